//! `torz DIR` and `-a`: putting trees into an archive.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use torz::tree::{TreeEncoder, TreeEvent, Trouble, XattrPolicy, has_xattrs, member_path};

use crate::cli::flags::command::{Compress, Create, Storing};
use crate::cli::flags::writing::Gathering;
use crate::cli::io::filesystem::is_same_file;
use crate::cli::io::metered::ArchiveOutput;
use crate::cli::io::names;
use crate::cli::io::output::{Destination, Output};
use crate::cli::io::remove::Disposal;
use crate::cli::io::source::Source;
use crate::cli::io::target::{Durability, IS_INPUT, Target};
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Failure, Name, Outcome};

/// A path to archive.
#[derive(Clone)]
struct Root {
    path: PathBuf,
    /// What it is called in the archive.
    name: PathBuf,
}

impl Root {
    /// A directory under its own name, without those of its parents.
    fn of_directory(path: &Path) -> Outcome<Self> {
        Ok(Self {
            // The slash makes a link to a directory count as the directory.
            path: path.join(""),
            name: spell_out(path)?.file_name().unwrap_or_default().into(),
        })
    }

    /// Where it is, with no link on the way but for one that is stored as a link.
    fn real_path(&self, gathering: Gathering) -> Option<PathBuf> {
        match (self.path.parent(), self.path.file_name()) {
            (Some(parent), Some(name)) if self.look(gathering).ok()?.is_symlink() => {
                Some(fs::canonicalize(parent.join(".")).ok()?.join(name))
            }
            _ => fs::canonicalize(&self.path).ok(),
        }
    }

    /// The metadata of what is stored for it.
    fn look(&self, gathering: Gathering) -> io::Result<Metadata> {
        match gathering.follows_links {
            true => fs::metadata(&self.path).or_else(|_| fs::symlink_metadata(&self.path)),
            false => fs::symlink_metadata(&self.path),
        }
    }
}

/// Archives a directory under its own name.
pub fn directory(path: &Path, storing: &Storing, console: &Console) -> Outcome {
    store(path, &[Root::of_directory(path)?], storing, console)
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
    let paths: Vec<_> = job
        .inputs
        .origins
        .iter()
        .filter_map(|it| it.path())
        .collect();
    let roots = paths.iter().map(|path| Root::of_directory(path));
    let roots = distinct(roots.collect::<Outcome<_>>()?, job.storing.gathering)?;
    store(paths[0], &roots, &job.storing, console)
}

/// Archives all the paths given, under those paths.
pub fn run(job: &Create, console: &Console) -> Outcome {
    let root = |path: &PathBuf| Root {
        path: path.clone(),
        name: member_path(path),
    };
    let roots = distinct(job.paths.iter().map(root).collect(), job.storing.gathering)?;
    store(&job.paths[0], &roots, &job.storing, console)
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

/// `path` with a name at its end, where it has `.` or `..`.
fn spell_out(path: &Path) -> Outcome<PathBuf> {
    match path.file_name() {
        Some(name) => Ok(path.with_file_name(name)),
        None => fs::canonicalize(path).map_err(|cause| Name::of(path).cannot("open", &cause)),
    }
}

/// Drops the roots that another one brings along, and refuses two that would share a name.
fn distinct(roots: Vec<Root>, gathering: Gathering) -> Outcome<Vec<Root>> {
    let mut first_of = BTreeMap::new();
    for (number, root) in roots.iter().enumerate() {
        first_of.entry(root.name.as_path()).or_insert(number);
    }
    let mut kept = Vec::new();
    for (number, root) in roots.iter().enumerate() {
        // What the walk of another root would store under this name.
        let rival = root.name.ancestors().find_map(|above| {
            let other = &roots[*first_of.get(above).filter(|&&other| other != number)?];
            let top = other.real_path(gathering)?;
            let mut rival = top.clone();
            rival.extend(root.name.strip_prefix(above).ok()?);
            rival.symlink_metadata().ok()?;
            if gathering.stops_at_mounts && passes_mount(&top, &rival) {
                return None;
            }
            let followed = gathering.follows_links.then(|| rival.canonicalize().ok());
            Some((other, followed.flatten().unwrap_or(rival)))
        });
        match rival.and_then(|rival| Some((rival, root.real_path(gathering)?))) {
            Some(((_, rival), real)) if rival == real => {}
            Some(((other, _), _)) => {
                return Err(Name::of(root.path.components()).failure(format_args!(
                    "its name in the archive clashes with {}; archive them apart",
                    Name::of(other.path.components())
                )));
            }
            None => kept.push(root.clone()),
        }
    }
    Ok(kept)
}

/// Whether a walk from `top` meets a directory of another file system on its way to `path`, or there.
fn passes_mount(top: &Path, path: &Path) -> bool {
    let device = |path: &Path| Some(fs::metadata(path).ok().filter(Metadata::is_dir)?.dev());
    let on_the_way = path.ancestors().take_while(|above| *above != top);
    on_the_way
        .filter_map(device)
        .any(|it| Some(it) != device(top))
}

/// Messages, and an output that was not named, are called after `first`.
fn store(first: &Path, roots: &[Root], storing: &Storing, console: &Console) -> Outcome {
    let Output {
        destination, force, ..
    } = &storing.output;
    let look = |root: &Root| root.look(storing.gathering);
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
    encoder.xattrs(storing.gathering.xattrs);
    encoder.dereference(storing.gathering.follows_links);
    encoder.one_file_system(storing.gathering.stops_at_mounts);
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
    let (mut progress, mut failures) = (source.progress(console), 0_u64);
    let (mut first_stripped, mut stripped) = (None, 0_u64);
    let mut tell = |event: TreeEvent| match event {
        TreeEvent::Progress(bytes) => progress.advance(bytes),
        TreeEvent::Trouble(path, trouble) => {
            failures += u64::from(report(&Name::of(path), trouble, console));
        }
        TreeEvent::XattrsLeftOut(path) => {
            first_stripped.get_or_insert_with(|| Name::of(path.components()));
            stripped += 1;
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
    if let Some(name) = first_stripped {
        warn_of_xattrs(&name, stripped - 1, console);
    }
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

/// One line for all, because a tree may have attributes on every file.
fn warn_of_xattrs(first: &Name, more: u64, console: &Console) {
    let others = match more {
        0 => String::new(),
        _ => format!(", and those of {more} more,"),
    };
    console.warn(&format!(
        "{first}: its extended attributes{others} are left out; use --xattrs to store them"
    ));
}

/// Returns whether `trouble` is a failure.
fn report(name: &Name, trouble: Trouble, console: &Console) -> bool {
    let cannot = |act, cause: io::Error| name.cannot(act, &cause);
    console.fail(&match trouble {
        Trouble::Socket => {
            console.warn(&format!("{name}: is a socket, and is left out"));
            return false;
        }
        Trouble::MountPoint => {
            console.warn(&format!(
                "{name}: is on another file system, and is stored empty"
            ));
            return false;
        }
        Trouble::Loop => {
            name.failure("leads back to a directory above it, and is stored as a link")
        }
        Trouble::Dangling(cause) => cannot("follow it, so it is stored as a link", cause),
        Trouble::XattrsMissing(cause) => cannot("store all its extended attributes", cause),
        Trouble::Unreadable(cause) => cannot("read", cause),
        Trouble::Unlisted(cause) => cannot("list", cause),
        Trouble::Incomplete(cause) => cannot("read it all, so zeros stand for the rest", cause),
        _ => name.failure("changed while it was read; the archive holds what was read"),
    });
    true
}
