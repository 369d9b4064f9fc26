//! Pipes that hold more than their usual 64 KiB.

use std::fs::{File, Metadata};

/// Lets the program at the other end of a pipe go on while a block is being coded.
#[cfg(target_os = "linux")]
pub fn widen(file: &File, metadata: &Metadata) {
    use std::os::unix::fs::FileTypeExt;

    use nix::fcntl::{FcntlArg, fcntl};

    /// The most that Linux grants by default.
    const CAPACITY: i32 = 1 << 20;
    if metadata.file_type().is_fifo()
        && fcntl(file, FcntlArg::F_GETPIPE_SZ).is_ok_and(|now| now < CAPACITY)
    {
        // A pipe that stays narrow works all the same.
        let _ = fcntl(file, FcntlArg::F_SETPIPE_SZ(CAPACITY));
    }
}

/// Other systems size their pipes themselves.
#[cfg(not(target_os = "linux"))]
pub fn widen(_: &File, _: &Metadata) {}
