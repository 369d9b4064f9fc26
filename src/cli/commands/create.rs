//! `torz DIR` and `-a`: putting trees into an archive.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use torz::tree::{TreeEncoder, TreeEvent, Trouble, member_path};

use crate::cli::flags::command::{Create, Storing};
use crate::cli::io::filesystem::is_same_file;
use crate::cli::io::metered::ArchiveOutput;
use crate::cli::io::names;
use crate::cli::io::output::{Destination, Output};
use crate::cli::io::remove::Disposal;
use crate::cli::io::source::Source;
use crate::cli::io::target::{Durability, IS_INPUT, Target};
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};

/// A path to archive.
struct Root {
    path: PathBuf,
    /// What it is called in the archive.
    name: PathBuf,
}

/// Archives a directory under its own name, without those of its parents.
pub fn directory(path: &Path, storing: &Storing, console: &Console) -> Outcome {
    let spelled = spell_out(path)?;
    let root = Root {
        // The slash makes a link to a directory count as the directory.
        path: path.join(""),
        name: spelled.file_name().unwrap_or_default().into(),
    };
    store(path, &[root], storing, console)
}

/// Archives all the paths given, under those paths.
pub fn run(job: &Create, console: &Console) -> Outcome {
    let roots = distinct_roots(&job.paths)?;
    store(&job.paths[0], &roots, &job.storing, console)
}

/// `path` with a name at its end, where it has `.` or `..`.
fn spell_out(path: &Path) -> Outcome<PathBuf> {
    match path.file_name() {
        Some(name) => Ok(path.with_file_name(name)),
        None => fs::canonicalize(path).map_err(|cause| Name::of(path).cannot("open", &cause)),
    }
}

/// Drops the paths that another one brings along, and refuses two that would share a name.
fn distinct_roots(paths: &[PathBuf]) -> Outcome<Vec<Root>> {
    let real = |path: &Path| match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) if path.symlink_metadata().is_ok_and(|it| it.is_symlink()) => {
            Some(fs::canonicalize(parent.join(".")).ok()?.join(name))
        }
        _ => fs::canonicalize(path).ok(),
    };
    let members: Vec<_> = paths.iter().map(member_path).collect();
    let mut first_of = BTreeMap::new();
    for (number, name) in members.iter().enumerate() {
        first_of.entry(name.as_path()).or_insert(number);
    }
    let mut roots = Vec::new();
    for (number, (path, name)) in paths.iter().zip(&members).enumerate() {
        // What the walk of another root would store under this name.
        let rival = name.ancestors().find_map(|above| {
            let other = *first_of.get(above).filter(|&&other| other != number)?;
            let mut rival = real(&paths[other])?;
            rival.extend(name.strip_prefix(above).ok()?);
            rival.symlink_metadata().is_ok().then_some((other, rival))
        });
        match (rival, real(path)) {
            (Some((_, rival)), Some(real)) if rival == real => {}
            (Some((other, _)), Some(_)) => {
                return Err(Name::of(path).failure(format_args!(
                    "its name in the archive clashes with {}; archive them apart",
                    Name::of(&paths[other])
                )));
            }
            _ => roots.push(Root {
                path: path.to_owned(),
                name: name.clone(),
            }),
        }
    }
    Ok(roots)
}

/// Messages, and an output that was not named, are called after `first`.
fn store(first: &Path, roots: &[Root], storing: &Storing, console: &Console) -> Outcome {
    let Output {
        destination, force, ..
    } = &storing.output;
    let look = |root: &Root| fs::symlink_metadata(&root.path);
    let inputs: Vec<Metadata> = roots.iter().filter_map(|root| look(root).ok()).collect();
    // An archive of nothing must not take the place of an old one.
    if let (true, Some(Err(cause))) = (inputs.is_empty(), roots.first().map(look)) {
        return Err(Name::of(first).cannot("open", &cause));
    }
    // No one may read the archive who may not read each of the paths given.
    let mode = (inputs.iter()).fold(0o666, |mode, input| match input.mode() {
        own if own & 0o004 == 0 => mode & 0o600,
        _ => mode,
    });
    let source = Source::standing_for(Name::of(first), mode)?;
    let output = match destination {
        Destination::Stdout => None,
        Destination::Named(path) => Some(path.clone()),
        _ => Some(destination.place(names::archive_name(&spell_out(first)?), &source.name)?),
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

    let mut encoder = TreeEncoder::new(ArchiveOutput::new(&target.file), &storing.options);
    encoder.exclude(&storing.excluded);
    let own = (target.file.metadata()).map_err(|cause| target.name.cannot("write", &cause))?;
    if own.is_file() {
        encoder.omit(&own, None);
    }
    if let Some((old, path)) = &old {
        encoder.omit(old, path.file_name());
    }
    let (mut progress, mut failures) = (source.progress(console), 0_u64);
    let mut tell = |event: TreeEvent| match event {
        TreeEvent::Progress(bytes) => progress.advance(bytes),
        TreeEvent::Trouble(path, trouble) => {
            failures += u64::from(report(&Name::of(path), trouble, console));
        }
        _ => {}
    };
    let archive = (roots.iter())
        .try_for_each(|root| encoder.add(&root.path, &root.name, &mut tell))
        .and_then(|()| encoder.finish())
        .map_err(|error| source.name.explain(error, &target.name))?
        .written;
    let (content, output) = (progress.done(), target.name.clone());
    drop(progress);
    target.publish(&source, Durability::Cached)?;
    console.summarize_archive(&source.name, content, archive, &output);
    if failures > 0 {
        let reason = format_args!("holds all but the {failures} named above as they are on disk");
        return Err(output.failure(reason));
    }
    if storing.disposal == Disposal::Remove {
        return Err((source.name).failure("not removed, because --rm never deletes a tree"));
    }
    Ok(())
}

/// Returns whether `trouble` is a failure.
fn report(name: &Name, trouble: Trouble, console: &Console) -> bool {
    let cannot = |act, cause: io::Error| name.cannot(act, &cause);
    console.fail(&match trouble {
        Trouble::Socket => {
            console.warn(&format!("{name}: is a socket, and is left out"));
            return false;
        }
        Trouble::Unreadable(cause) => cannot("read", cause),
        Trouble::Unlisted(cause) => cannot("list", cause),
        Trouble::Incomplete(cause) => cannot("read it all, so zeros stand for the rest", cause),
        _ => name.failure("changed while it was read; the archive holds what was read"),
    });
    true
}
