//! The calls in which file systems differ: identity, locks, attributes, renaming and syncing.

use std::fs::{self, File, FileTimes, Metadata, Permissions, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use tempfile::TempPath;

use super::force::Force;
use crate::cli::report::failure::{Name, Outcome};

pub const LOCKED: &str = "is locked by another writer; stop that one, or name another output";

pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// Whether `path` leads to the file of `metadata`.
pub fn leads_to(path: &Path, metadata: &Metadata) -> bool {
    fs::metadata(path).is_ok_and(|now| is_same_file(&now, metadata))
}

pub fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// Keeps other writers from `file`, which is called `name`, if it is a regular file.
pub fn lock(name: &Name, file: &File) -> Outcome {
    if !file.metadata().is_ok_and(|it| it.is_file()) {
        return Ok(());
    }
    file.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => name.failure(LOCKED),
        TryLockError::Error(cause) => name.cannot("lock", &cause),
    })
}

/// Whether the writer of a live log holds `file`. If not, none can while `file` stays open.
pub fn is_being_written(file: &File) -> bool {
    matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock))
}

/// As far as the user and the file system allow; the file stays private where they do not.
pub fn copy_attributes(source: &Metadata, file: &File) {
    if let (Ok(accessed), Ok(modified)) = (source.accessed(), source.modified()) {
        let _ = file.set_times(
            FileTimes::new()
                .set_accessed(accessed)
                .set_modified(modified),
        );
    }
    let mut mode = source.mode() & 0o777;
    if fchown(file, None, Some(source.gid())).is_err() {
        // Another group gets no more than everyone had.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    let _ = file.set_permissions(Permissions::from_mode(mode));
    let _ = fchown(file, Some(source.uid()), None);
}

/// Moves `temporary` to `path` in one step, which only force lets replace a file. A failure
/// removes `temporary`.
pub fn rename(temporary: TempPath, path: &Path, force: Force) -> io::Result<()> {
    let renamed = match force {
        Force::On => temporary.persist(path),
        Force::Off => temporary.persist_noclobber(path),
    };
    renamed.map_err(|failed| failed.error)
}

/// Puts the entry for `path`, which is called `name`, on disk.
pub fn sync_directory(name: &Name, path: &Path) -> Outcome {
    let synced = File::open(directory_of(path)).and_then(|it| it.sync_all());
    synced.map_err(|cause| name.cannot("sync its directory", &cause))
}

/// Puts all that was written under `directory` on disk.
pub fn sync_tree(directory: &Path) -> io::Result<()> {
    let top = File::open(directory)?;
    // The tree may span file systems, but only a call for one of them can report a failed write.
    #[cfg(target_os = "linux")]
    rustix::fs::syncfs(&top)?;
    rustix::fs::sync();
    top.sync_all()
}

/// Network file systems report a failed write only here, and dropping a `File` would hide it.
pub fn close(file: File) -> io::Result<()> {
    nix::unistd::close(file).map_err(io::Error::from)
}
