//! The paths that go into a tree: a first look at them, and the words for their refusal.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use torz::tree::{Cause, Naming, Refusal, StoreError};

use crate::cli::flags::writing::Gathering;
use crate::cli::io::names;
use crate::cli::report::failure::{Failure, Name, Outcome};

/// The name of the archive of `path`, even if that ends in `.` or `..`.
pub fn archive_name(path: &Path) -> Outcome<PathBuf> {
    let spelled = match path.file_name() {
        Some(name) => path.with_file_name(name),
        None => fs::canonicalize(path).map_err(|cause| Name::of(path).cannot("open", &cause))?,
    };
    Ok(names::archive_name(&spelled))
}

/// The metadata of the `paths` that exist. An archive of nothing must not take the place of an old
/// one, so if none does, the first is blamed.
pub fn look_at(paths: &[PathBuf], naming: Naming, gathering: Gathering) -> Outcome<Vec<Metadata>> {
    let look = |path: &PathBuf| match gathering.follows_links || naming == Naming::Directories {
        true => fs::metadata(path).or_else(|_| fs::symlink_metadata(path)),
        false => fs::symlink_metadata(path),
    };
    let found: Vec<Metadata> = paths.iter().filter_map(|path| look(path).ok()).collect();
    match paths.first().map(look) {
        Some(Err(cause)) if found.is_empty() => Err(Name::of(&paths[0]).cannot("open", &cause)),
        _ => Ok(found),
    }
}

/// The failure to store the paths, which messages call `input`, in `archive`.
pub fn explain(error: StoreError, input: &Name, archive: &Name) -> Failure {
    match error {
        StoreError::Archive(error) => input.explain(error, archive),
        StoreError::Refused { path, refusal } => refuse(&Name::of(path), refusal),
        error => archive.failure(format_args!("{error}; name another output")),
    }
}

pub fn refuse(name: &Name, refusal: Refusal) -> Failure {
    let reason = match refusal {
        Refusal::Unreadable(cause) => return name.cannot("open or read", &cause),
        Refusal::Clash(other) => format!(
            "its name in the archive clashes with {}; archive them apart",
            Name::of(other)
        ),
        Refusal::Namesake(member) => format!(
            "would replace the member {0}, which may be another file; \
             to replace it, go to where this is called {0}, or to keep both, give its whole path with -a",
            Name::of(member)
        ),
        Refusal::Ambiguous(one, other) => format!(
            "could be {} or {} in the archive; go to where it has the right name, and give that with -a",
            Name::of(one),
            Name::of(other)
        ),
        Refusal::Unrestorable(Cause::Occupied) => "is a directory with entries in the archive, \
             which tar cannot replace; use --exclude, or write a new archive"
            .into(),
        Refusal::Unrestorable(Cause::Obstructed) => {
            "leads through what is a link or a file in the \
             archive; give its real path, or use --dereference"
                .into()
        }
        refusal => refusal.to_string(),
    };
    name.failure(reason)
}
