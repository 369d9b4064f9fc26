//! The lock that the writer of a live log, or of an addition, holds until it closes the file.
//!
//! A writer locks the file, and then checks that it still has its name. Whoever replaces or removes
//! a file shares the lock until that is done. So no writer goes on in a file that nobody can find.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use super::calls::{is_fault, is_own, leads_to};
use crate::error::FileError;

/// How often a name may pass to another file before that counts as a writer at work.
pub(crate) const RACES: usize = 8;

#[derive(Clone, Copy)]
enum Sharing {
    Shared,
    Exclusive,
}

/// Keeps other writers from the regular `file`, or tells why it cannot. Where there are no locks,
/// a log that is written is worth more than one that is guarded.
pub(crate) fn lock(file: &File) -> Result<Option<io::Error>, FileError> {
    match try_lock(file, Sharing::Exclusive) {
        Ok(()) => Ok(None),
        Err(TryLockError::WouldBlock) => Err(FileError::Locked),
        Err(TryLockError::Error(cause)) if is_fault(&cause) => {
            Err(FileError::cannot("lock")(cause))
        }
        Err(TryLockError::Error(cause)) => Ok(Some(cause)),
    }
}

/// Refuses a `file` that has a writer. Otherwise none can start while it stays open.
pub fn refuse_unfinished(file: &File) -> Result<(), FileError> {
    match try_lock(file, Sharing::Shared) {
        Err(TryLockError::WouldBlock) => Err(FileError::Unfinished),
        _ => Ok(()),
    }
}

/// The same for the regular file at `path`, if there is one, which is about to be replaced.
pub fn keep_writers_out(path: &Path) -> Result<Option<File>, FileError> {
    for _ in 0..RACES {
        let Some(old) = fs::symlink_metadata(path).ok().filter(|it| it.is_file()) else {
            return Ok(None);
        };
        let mut options = File::options();
        let file = match options.read(true).custom_flags(libc::O_NONBLOCK).open(path) {
            Ok(file) => file,
            // The private log of another user looks just so.
            Err(cause) if cause.kind() == ErrorKind::PermissionDenied && !is_own(&old) => {
                return Err(FileError::cannot("see whether it has a writer")(cause));
            }
            Err(_) => return Ok(None),
        };
        refuse_unfinished(&file).or(Err(FileError::Locked))?;
        if file.metadata().is_ok_and(|it| leads_to(path, &it)) {
            return Ok(Some(file));
        }
    }
    Err(FileError::Locked)
}

fn try_lock(file: &File, sharing: Sharing) -> Result<(), TryLockError> {
    let locked = match sharing {
        Sharing::Shared => file.try_lock_shared(),
        Sharing::Exclusive => file.try_lock(),
    };
    match locked {
        #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
        Err(TryLockError::Error(cause)) if !is_fault(&cause) => try_lock_range(file, sharing),
        locked => locked,
    }
}

/// The lock of `fcntl` that belongs to the open file, as that of `flock` does.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn try_lock_range(file: &File, sharing: Sharing) -> Result<(), TryLockError> {
    use nix::errno::Errno;
    use nix::fcntl::{FcntlArg, fcntl};

    let whole_file = libc::flock {
        l_type: match sharing {
            Sharing::Shared => libc::F_RDLCK,
            Sharing::Exclusive => libc::F_WRLCK,
        } as libc::c_short,
        l_whence: libc::SEEK_SET as libc::c_short,
        l_start: 0,
        l_len: 0,
        l_pid: 0,
    };
    match fcntl(file, FcntlArg::F_OFD_SETLK(&whole_file)) {
        Ok(_) => Ok(()),
        Err(Errno::EAGAIN | Errno::EACCES) => Err(TryLockError::WouldBlock),
        Err(cause) => Err(TryLockError::Error(cause.into())),
    }
}
