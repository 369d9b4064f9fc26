//! `torz DIR` and `-a`: putting trees into an archive.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::{fs, io};

use torz::archive::{Durability, Readers};
use torz::disk::Access;
use torz::disk::calls::is_same_file;
use torz::tree::{Naming, Roots, TreeEncoder, XattrPolicy, has_xattrs};

use super::gather::gather;
use super::roots::{archive_name, explain, look_at};
use crate::cli::flags::command::{Compress, Create, Storing};
use crate::cli::io::output::{Destination, Output};
use crate::cli::io::place::{IS_INPUT, Place};
use crate::cli::io::remove::Disposal;
use crate::cli::io::source::Source;
use crate::cli::io::target::Target;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Failure, Name, Outcome};

/// Archives a directory under its own name.
pub fn directory(path: &Path, storing: &Storing, console: &Console) -> Outcome {
    store(&[path.into()], Naming::Directories, storing, console)
}

/// Whether `job` sends several directories to one output. An archive for each would make content
/// that tar stops reading after the first.
pub fn joins_directories(job: &Compress) -> bool {
    let origins = &job.inputs.origins;
    let is_one_output = !job.storing.output.destination.is_named_after_source();
    (origins.len() > 1 && is_one_output && job.inputs.recursion.is_none())
        && (origins.iter()).all(|origin| origin.path().is_some_and(Path::is_dir))
}

/// Puts the directories of `job` into one archive, each under its own name.
pub fn directories(job: &Compress, console: &Console) -> Outcome {
    let paths = job.inputs.origins.iter().filter_map(|it| it.path());
    let paths: Vec<_> = paths.map(PathBuf::from).collect();
    store(&paths, Naming::Directories, &job.storing, console)
}

/// Archives all the paths given, under those paths.
pub fn run(job: &Create, console: &Console) -> Outcome {
    store(&job.paths, Naming::AsGiven, &job.storing, console)
}

/// Why the archive of the plain file `source`, which holds only content, is not enough for `storing`.
pub fn lack_of_xattrs(source: &Source, storing: &Storing) -> Option<Failure> {
    let outcome = match (storing.gathering.xattrs, storing.disposal) {
        (XattrPolicy::Ignore, _) | (XattrPolicy::Report, Disposal::Keep) => return None,
        (_, Disposal::Remove) => "not removed, because its",
        (_, Disposal::Keep) => "its",
    };
    let reason = match source.has_attributes().then(|| has_xattrs(&source.file))? {
        Ok(false) => return None,
        Ok(true) => "are not in the archive of a plain file; use -a --xattrs to store them",
        Err(_) => "cannot be listed; try again",
    };
    Some(source.name.failure(format_args!(
        "{outcome} extended attributes {reason}, or --no-xattrs to drop them"
    )))
}

/// Messages, and an output that was not named, are called after the first of `paths`.
pub fn store(paths: &[PathBuf], naming: Naming, storing: &Storing, console: &Console) -> Outcome {
    let Output {
        destination, force, ..
    } = &storing.output;
    let (first, inputs) = (&paths[0], look_at(paths, naming, storing.gathering)?);
    let source = Source::standing_for(Name::of(first))?;
    let roots = Roots::new(paths, naming).map_err(|it| explain(it, &source.name, &source.name))?;
    let output = match destination {
        Destination::Stdout => None,
        Destination::Named(path) => Some(path.clone()),
        _ => Some(destination.place(archive_name(first)?, &source.name)?),
    };
    let old = output.as_ref().and_then(|path| fs::canonicalize(path).ok());
    let old = old.and_then(|path| Some((fs::metadata(&path).ok()?, path)));
    if let (Some(path), Some((old, _))) = (&output, &old)
        && inputs.iter().any(|input| is_same_file(input, old))
    {
        return Err(Name::of(path).failure(IS_INPUT));
    }
    let place = match (&output, destination) {
        (None, _) => Place::stdout(&source),
        (Some(path), Destination::Beside | Destination::Folder(_)) => {
            Place::file(path, &source, *force)
        }
        (Some(path), _) => Place::named(path, &source, *force),
    };
    let target = Target::open(place?.for_archive(*force)?)?;

    let (archive, options) = target.archive_output(storing.parity, &storing.options);
    let mut encoder = TreeEncoder::new(archive, &options);
    let (narrowed, readers) = mpsc::channel();
    encoder.on_narrowing(move |readers| narrowed.send(readers).map_err(io::Error::other));
    let own = (target.file.metadata()).map_err(|cause| target.name.cannot("write", &cause))?;
    if own.is_file() {
        encoder.omit(&own, None);
        if own.len() > 0 {
            console.warn(&format!(
                "{}: is not empty; tar reads a tree that is joined to another only with --ignore-zeros",
                target.name
            ));
        }
    }
    if let Some((old, path)) = &old {
        encoder.omit(old, path.file_name());
    }
    let output = target.name.clone();
    let gathered = gather(
        encoder,
        |it| Ok(it.finish()?.written),
        roots,
        storing,
        &source,
        console,
    );
    let gathered = gathered.map_err(|error| explain(error, &source.name, &output))?;
    let readers = readers.try_iter().fold(Readers::EVERYONE, Readers::and);
    target.publish_with(&Access::Within(readers), Durability::Cached)?;
    gathered.conclude(&source.name, &output, console)?;
    if storing.disposal == Disposal::Remove {
        return Err((source.name).failure("not removed, because --rm never deletes a tree"));
    }
    Ok(())
}
