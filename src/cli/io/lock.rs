//! The lock that the writer of a live log, or of an addition, holds until it closes the file.

use std::fs::{File, TryLockError};

use super::filesystem::is_fault;
use super::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};

pub const LOCKED: &str = "is locked by another writer; stop that one, or name another output";

#[derive(Clone, Copy)]
enum Access {
    Shared,
    Exclusive,
}

/// Keeps other writers from `file`, which is called `name`, if it is a regular file. Where there
/// are no locks, a log that is written is worth more than one that is guarded.
pub fn lock(name: &Name, file: &File, console: &Console) -> Outcome {
    if !file.metadata().is_ok_and(|it| it.is_file()) {
        return Ok(());
    }
    match try_lock(file, Access::Exclusive) {
        Ok(()) => Ok(()),
        Err(TryLockError::WouldBlock) => Err(name.failure(LOCKED)),
        Err(TryLockError::Error(cause)) if is_fault(&cause) => Err(name.cannot("lock", &cause)),
        Err(TryLockError::Error(cause)) => {
            let failure = name.cannot("lock", &cause);
            console.warn(&format!("{failure}; see that it has no second writer"));
            Ok(())
        }
    }
}

/// Whether the writer of a live log holds `file`. If not, none can while `file` stays open.
pub fn is_being_written(file: &File) -> bool {
    matches!(
        try_lock(file, Access::Shared),
        Err(TryLockError::WouldBlock)
    )
}

/// Refuses a `source` that has a writer, and otherwise keeps writers out.
pub fn refuse_unfinished(source: &Source) -> Outcome {
    if source.metadata.is_file() && is_being_written(&source.file) {
        return Err((source.name).failure("is still being written; rotate it, or stop its writer"));
    }
    Ok(())
}

fn try_lock(file: &File, access: Access) -> Result<(), TryLockError> {
    let locked = match access {
        Access::Shared => file.try_lock_shared(),
        Access::Exclusive => file.try_lock(),
    };
    match locked {
        #[cfg(all(target_os = "linux", target_pointer_width = "64"))]
        Err(TryLockError::Error(cause)) if !is_fault(&cause) => try_lock_range(file, access),
        locked => locked,
    }
}

/// The lock of `fcntl` that belongs to the open file, as that of `flock` does.
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn try_lock_range(file: &File, access: Access) -> Result<(), TryLockError> {
    use nix::errno::Errno;
    use nix::fcntl::{FcntlArg, fcntl};

    let whole_file = libc::flock {
        l_type: match access {
            Access::Shared => libc::F_RDLCK,
            Access::Exclusive => libc::F_WRLCK,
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
