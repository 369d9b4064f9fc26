//! `torz DIR` and `-a`: putting trees into an archive.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use torz::tree::{Naming, Roots, TreeEncoder, XattrPolicy, has_xattrs};

use super::gather::gather;
use super::roots::{archive_name, explain, look_at};
use crate::cli::flags::command::{Compress, Create, Storing};
use crate::cli::io::filesystem::is_same_file;
use crate::cli::io::output::{Destination, Output};
use crate::cli::io::remove::Disposal;
use crate::cli::io::source::Source;
use crate::cli::io::target::{Durability, IS_INPUT, Target};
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
    // No one may read the archive who may not read each of the paths given.
    let mode = (inputs.iter()).fold(0o666, |mode, input| match input.mode() {
        own if own & 0o004 == 0 => mode & 0o600,
        _ => mode,
    });
    let source = Source::standing_for(Name::of(first), mode)?;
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
    let target = match (&output, destination) {
        (None, _) => Target::stdout(&source),
        (Some(path), Destination::Beside | Destination::Folder(_)) => {
            Target::file(path, &source, *force)
        }
        (Some(path), _) => Target::named(path, &source, *force),
    }?;
    target.refuse_terminal(*force)?;

    let mut encoder = TreeEncoder::new(target.archive_output(storing.parity), &storing.options);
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
    let gathered = gather(encoder, roots, storing, &source, console);
    let gathered = gathered.map_err(|error| explain(error, &source.name, &output))?;
    target.publish(&source, Durability::Cached)?;
    gathered.conclude(&source.name, &output, console)?;
    if storing.disposal == Disposal::Remove {
        return Err((source.name).failure("not removed, because --rm never deletes a tree"));
    }
    Ok(())
}
