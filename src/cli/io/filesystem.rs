//! Telling whether two paths are one file, where a file system ignores case.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Whether two paths differ only in case, and lead to one file. FUSE gives each spelling an inode
/// number of its own, so their metadata cannot tell.
pub fn is_respelling(one: &Path, other: &Path) -> bool {
    let look = |path: &Path| {
        let (real, it) = (fs::canonicalize(path).ok()?, fs::metadata(path).ok()?);
        let folded = real.to_string_lossy().to_uppercase();
        Some((real, (folded, it.dev(), it.len())))
    };
    // A directory lists only the spelling that an entry was made with.
    let is_listed = |real: &Path| {
        real.ancestors()
            .all(|path| match (path.parent(), path.file_name()) {
                (Some(parent), Some(name)) => fs::read_dir(parent)
                    .map_or(true, |all| all.flatten().any(|it| it.file_name() == name)),
                _ => true,
            })
    };
    look(one)
        .zip(look(other))
        .is_some_and(|(one, other)| one.1 == other.1 && !(is_listed(&one.0) && is_listed(&other.0)))
}
