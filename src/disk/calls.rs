//! The calls in which file systems differ: identity, syncing and closing.

use std::fs::{self, File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Linux's own `ENOTSUPP`, which NFS and Lustre let reach programs.
const KERNEL_UNSUPPORTED: i32 = 524;

/// How far written bytes must get before they count as written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Durability {
    /// To the operating system, where they outlive the process.
    #[default]
    Cached,
    /// To the disk, where they outlive a power failure.
    OnDisk,
}

/// Whether `cause` can only mean that the file system lacks the call.
fn is_unsupported(cause: &io::Error) -> bool {
    use libc::{EINVAL, ENOSYS, ENOTSUP, ENOTTY, EOPNOTSUPP, ESPIPE};
    let codes = [
        EINVAL,
        ENOSYS,
        ENOTSUP,
        ENOTTY,
        EOPNOTSUPP,
        ESPIPE,
        KERNEL_UNSUPPORTED,
    ];
    cause.raw_os_error().is_some_and(|it| codes.contains(&it))
}

/// Whether the file system lacks the call or forbids it. Many say the second for the first.
pub fn is_refusal(cause: &io::Error) -> bool {
    is_unsupported(cause) || cause.kind() == io::ErrorKind::PermissionDenied
}

/// Whether the storage has failed or is full, which no other call would mend.
pub fn is_fault(cause: &io::Error) -> bool {
    matches!(cause.raw_os_error(), Some(libc::EIO | libc::ENOSPC))
}

pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    (one.dev(), one.ino()) == (other.dev(), other.ino())
}

/// Whether `path` leads to the file of `metadata`.
pub fn leads_to(path: &Path, metadata: &Metadata) -> bool {
    fs::metadata(path).is_ok_and(|now| is_same_file(&now, metadata))
}

/// Whether `path` still leads to the file of `opened`, and nothing has touched that since.
pub fn is_unchanged(path: &Path, opened: &Metadata) -> bool {
    let state = |of: &Metadata| {
        let times = [of.mtime(), of.mtime_nsec(), of.ctime(), of.ctime_nsec()];
        (of.len(), times)
    };
    fs::metadata(path).is_ok_and(|now| is_same_file(&now, opened) && state(&now) == state(opened))
}

/// Whether the file belongs to the user.
pub(crate) fn is_own(metadata: &Metadata) -> bool {
    metadata.uid() == rustix::process::geteuid().as_raw()
}

/// The file that `path` leads to. Only a link needs the absolute path, which may be out of reach.
pub fn follow(path: &Path) -> io::Result<PathBuf> {
    match path.is_symlink() {
        true => fs::canonicalize(path),
        false => Ok(path.to_owned()),
    }
}

pub fn is_writable(path: &Path) -> bool {
    rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
}

pub fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// Puts `file` on disk, if its file system has any call for that.
pub fn sync(file: &File) -> io::Result<()> {
    // Not `is_refusal`: NFS reports a write that the server has forbidden only here.
    match file.sync_all() {
        Err(cause) if is_unsupported(&cause) => sync_file_system(file),
        synced => synced,
    }
}

/// Like [`sync`], but the times of `file` may stay behind.
pub fn sync_data(file: &File) -> io::Result<()> {
    match file.sync_data() {
        Err(cause) if is_unsupported(&cause) => sync(file),
        synced => synced,
    }
}

#[cfg(target_os = "linux")]
fn sync_file_system(file: &File) -> io::Result<()> {
    unless_refused(rustix::fs::syncfs(file).map_err(io::Error::from))
}

#[cfg(not(target_os = "linux"))]
fn sync_file_system(_: &File) -> io::Result<()> {
    Ok(())
}

fn unless_refused(result: io::Result<()>) -> io::Result<()> {
    match result {
        Err(cause) if is_refusal(&cause) => Ok(()),
        other => other,
    }
}

/// Puts the entries of `directory` on disk.
pub fn sync_entries(directory: &Path) -> io::Result<()> {
    let directory = match File::open(directory) {
        // A directory can be writable and not readable.
        Err(cause) if is_refusal(&cause) => {
            rustix::fs::sync();
            return Ok(());
        }
        opened => opened?,
    };
    // Some systems sync only what is open for writing, which a directory cannot be.
    let is_not_writable =
        |cause: &io::Error| matches!(cause.raw_os_error(), Some(libc::EBADF | libc::EISDIR));
    match directory.sync_all() {
        Err(cause) if is_refusal(&cause) || is_not_writable(&cause) => sync_file_system(&directory),
        synced => synced,
    }
}

/// Puts all that was written under `directory` on disk.
pub fn sync_tree(directory: &Path) -> io::Result<()> {
    // The tree may span file systems, but only a call for one of them can report a failed write.
    unless_refused(File::open(directory).and_then(|top| sync_file_system(&top)))?;
    rustix::fs::sync();
    sync_entries(directory)
}

/// Network file systems report a failed write only here, and dropping a `File` would hide it.
pub fn close(file: File) -> io::Result<()> {
    nix::unistd::close(file).map_err(io::Error::from)
}
