//! `--append` with paths: adding members to a tree, in place.

use std::fs::{self, File};
use std::io::Seek;
use std::path::Path;

use torz::parity::ParityWriter;
use torz::tree::{Naming, Roots, StoreError, TreeEncoder, holds_tar};
use torz::{Content, Error, SeekDecoder};

use super::create;
use super::gather::gather;
use super::roots::{archive_name, explain, look_at};
use crate::cli::flags::command::{Append, Live, Opening, Storing};
use crate::cli::io::filesystem::{self, is_same_file, leads_to};
use crate::cli::io::force::Force;
use crate::cli::io::lock::{LOCKED, lock};
use crate::cli::io::metered::ArchiveOutput;
use crate::cli::io::output::Destination;
use crate::cli::io::peeked::is_tree;
use crate::cli::io::reopen::reopen;
use crate::cli::io::signals::StopRequest;
use crate::cli::io::source::Source;
use crate::cli::io::target::{IS_INPUT, waiting_beside};
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};

const NO_TREE: &str = "is no tree, so it takes no paths; name another output";

pub fn run(job: &Append, console: &Console) -> Outcome {
    let (first, storing) = (&job.create.paths[0], &job.create.storing);
    let path = match &storing.output.destination {
        Destination::Named(path) => path.clone(),
        _ => archive_name(first)?,
    };
    let name = Name::of(&path);
    match fs::metadata(&path) {
        Ok(old) if !old.is_file() => Err(name.failure("--append needs a regular file")),
        Ok(old) if old.len() > 0 && !is_tree(&path) => Err(name.failure(NO_TREE)),
        Ok(old) if old.len() > 0 => add(job, &path, &name, console),
        // A new tree appears whole or not at all, so no crash leaves one that takes no addition.
        old => {
            let mut storing = storing.clone();
            storing.output.force = if old.is_ok() { Force::On } else { Force::Off };
            create::store(&job.create.paths, naming(job), &storing, console)
        }
    }
}

fn add(job: &Append, path: &Path, name: &Name, console: &Console) -> Outcome {
    let (first, storing) = (&job.create.paths[0], &job.create.storing);
    let Storing {
        options, gathering, ..
    } = storing;
    let file = File::options().read(true).append(true).open(path);
    let mut file = &file.map_err(|cause| name.cannot("open", &cause))?;
    lock(name, file, console)?;
    let own = file
        .metadata()
        .map_err(|cause| name.cannot("open", &cause))?;
    if !leads_to(path, &own) {
        return Err(name.failure(LOCKED));
    }
    let reopened = reopen(name, file, options, console)?;
    if !matches!(reopened.content, Some(Content::Tree | Content::Addition)) {
        return Err(name.failure(NO_TREE));
    }
    let unreadable = |cause| name.cannot("read", &cause);
    let old_len = file.stream_position().map_err(unreadable)?;
    file.rewind().map_err(unreadable)?;
    let paths = &job.create.paths;
    let roots = (SeekDecoder::new(file, options).map_err(StoreError::from))
        .and_then(|mut tree| Roots::for_addition(paths, naming(job), &mut tree, path))
        .map_err(|error| explain(error, name, name))?;
    if (look_at(paths, naming(job), *gathering)?.iter()).any(|input| is_same_file(input, &own)) {
        return Err(name.failure(IS_INPUT));
    }

    file.rewind().map_err(unreadable)?;
    let output = ParityWriter::new(ArchiveOutput::new(file), storing.parity.or(reopened.parity));
    let output = waiting_beside(output, path).continuing(file);
    let mut encoder =
        TreeEncoder::appending(output.map_err(|error| name.explain(error, name))?, options);
    encoder.omit(&own, None);
    let source = Source::standing_for(Name::of(first), 0)?;
    let stop = StopRequest::listen().map_err(unreadable)?;
    let gathered = gather(encoder, roots, storing, &source, console)
        .and_then(|it| Ok(filesystem::sync(file).map(|()| it).map_err(Error::Write)?));
    if gathered.is_err() {
        // Should this fail too, the next addition cuts the rest off.
        let _ = file.set_len(old_len);
    }
    stop.obey();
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
    if job.opening != Opening::Append || !source.has_attributes() || !has_content || is_tree(path) {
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
