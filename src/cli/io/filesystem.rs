//! The calls in which file systems differ: identity, attributes, syncing and closing.

use std::fs::{self, File, FileTimes, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use crate::cli::report::failure::{Name, Outcome};

/// Linux's own `ENOTSUPP`, which NFS and Lustre let reach programs.
const KERNEL_UNSUPPORTED: i32 = 524;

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

/// Whether two paths differ only in case, and lead to one file. FUSE gives each spelling an inode
/// number of its own, so [`is_same_file`] cannot tell.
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

/// Whether `path` leads to the file of `metadata`.
pub fn leads_to(path: &Path, metadata: &Metadata) -> bool {
    fs::metadata(path).is_ok_and(|now| is_same_file(&now, metadata))
}

pub fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

/// As far as the user and the file system allow; the file stays private where they do not. Only a
/// fault of the storage is an error.
pub fn copy_attributes(source: &Metadata, file: &File) -> io::Result<()> {
    let times = (source.accessed()).and_then(|accessed| {
        let times = FileTimes::new().set_accessed(accessed);
        file.set_times(times.set_modified(source.modified()?))
    });
    let mut mode = source.mode() & 0o777;
    let group = fchown(file, None, Some(source.gid()));
    if group.is_err() && !file.metadata().is_ok_and(|it| it.gid() == source.gid()) {
        // Another group gets no more than everyone had.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    let mode = file.set_permissions(Permissions::from_mode(mode));
    let owner = fchown(file, Some(source.uid()), None);
    let mut causes = [times, group, mode, owner]
        .into_iter()
        .filter_map(Result::err);
    causes.find(is_fault).map_or(Ok(()), Err)
}

/// Whether `file` is on a FUSE mount that says `EIO` for "no extended attributes", as rclone's does.
#[cfg(target_os = "linux")]
pub fn knows_no_xattrs(file: &File) -> bool {
    use nix::sys::statfs::{FUSE_SUPER_MAGIC, fstatfs};
    fstatfs(file).is_ok_and(|it| it.filesystem_type() == FUSE_SUPER_MAGIC)
        && torz::tree::has_xattrs(file).is_err_and(|it| it.raw_os_error() == Some(libc::EIO))
}

#[cfg(not(target_os = "linux"))]
pub fn knows_no_xattrs(_: &File) -> bool {
    false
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

/// Puts the entry for `path`, which is called `name`, on disk.
pub fn sync_directory(name: &Name, path: &Path) -> Outcome {
    let synced = sync_entries(directory_of(path));
    synced.map_err(|cause| name.cannot("sync its directory", &cause))
}

fn sync_entries(directory: &Path) -> io::Result<()> {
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
