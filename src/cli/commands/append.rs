//! `--append` with paths: adding members to a tree, in place.

use std::fs::{self, File};
use std::path::Path;

use torz::SeekDecoder;
use torz::archive::{ArchiveFile, Extending, Extension, Opening};
use torz::disk::calls::is_same_file;
use torz::tree::{Naming, Roots, StoreError, TreeEncoder, holds_tar};

use super::create;
use super::gather::gather;
use super::roots::{archive_name, explain, look_at};
use crate::cli::flags::command::{Append, Live};
use crate::cli::io::extending::extend;
use crate::cli::io::force::Force;
use crate::cli::io::output::Destination;
use crate::cli::io::peeked::is_tree;
use crate::cli::io::place::IS_INPUT;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};

pub fn run(job: &Append, console: &Console) -> Outcome {
    let (first, storing) = (&job.create.paths[0], &job.create.storing);
    let path = match &storing.output.destination {
        Destination::Named(path) => path.clone(),
        _ => archive_name(first)?,
    };
    match fs::metadata(&path) {
        Ok(old) if !old.is_file() || old.len() > 0 => add(job, &path, console),
        // A new tree appears whole or not at all, so no crash leaves one that takes no addition.
        old => {
            let mut storing = storing.clone();
            storing.output.force = if old.is_ok() { Force::On } else { Force::Off };
            create::store(&job.create.paths, naming(job), &storing, console)
        }
    }
}

fn add(job: &Append, path: &Path, console: &Console) -> Outcome {
    let (paths, storing, name) = (&job.create.paths, &job.create.storing, &Name::of(path));
    let archive = ArchiveFile::new(path, &storing.options).parity(storing.parity);
    let extension = extend(
        archive,
        Opening::Continued,
        Extending::Members,
        name,
        console,
    )?;
    let file = extension.archive().map_err(|it| name.explain(it, name))?;
    let own = file.metadata().map_err(|it| name.cannot("open", &it))?;
    let roots = (SeekDecoder::new(file, &storing.options).map_err(StoreError::from))
        .and_then(|mut tree| Roots::for_addition(paths, naming(job), &mut tree, path))
        .map_err(|error| explain(error, name, name))?;
    if (look_at(paths, naming(job), storing.gathering)?.iter()).any(|it| is_same_file(it, &own)) {
        return Err(name.failure(IS_INPUT));
    }

    let (options, confine) = (extension.options(), extension.confiner());
    let mut encoder = TreeEncoder::appending(extension, &options);
    encoder.omit(&own, None);
    encoder.on_narrowing(confine);
    let source = Source::standing_for(Name::of(&paths[0]))?;
    let gathered = gather(encoder, Extension::finish, roots, storing, &source, console);
    let gathered = gathered.map_err(|error| explain(error, &source.name, name))?;
    gathered.conclude(&source.name, name, console)
}

fn naming(job: &Append) -> Naming {
    match job.keeps_paths {
        true => Naming::AsGiven,
        false => Naming::Fitted,
    }
}

/// Refuses to take a file for more of a log, if that log is a tar stream. It would be no member.
pub fn refuse_tar(job: &Live, source: &Source) -> Outcome {
    let Destination::Named(path) = &job.output.destination else {
        return Ok(());
    };
    let has_content = fs::metadata(path).is_ok_and(|it| it.is_file() && it.len() > 0);
    if job.opening != Opening::Continued
        || !source.has_attributes()
        || !has_content
        || is_tree(path)
    {
        return Ok(());
    }
    // A tar stream with no members has no header. Any fault of the archive is for the log to tell.
    let is_tar = path.with_extension("").extension() == Some("tar".as_ref())
        || File::open(path).is_ok_and(|file| holds_tar(file, &job.options).unwrap_or(false));
    match is_tar {
        true => Err(Name::of(path).failure(
            "holds a tar stream that is no tree, so it takes no paths; \
             extract it with -d -C DIR, and archive that",
        )),
        false => Ok(()),
    }
}
