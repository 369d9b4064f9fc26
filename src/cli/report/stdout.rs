//! Standard output: the text of listings, analyses and benchmarks, and the close that ends a run.

use std::fs::File;
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::failure::{Name, Outcome};

/// The duplicate that is not in use. Closing it would end the file on some mounts, such as rclone's.
static SPARE: Mutex<Option<File>> = Mutex::new(None);

/// Whom a report is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

/// Standard output without a buffer. [`io::Stdout`] would also hide that it is not open for writing.
pub struct Writer;

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(nix::unistd::write(io::stdout(), bytes)?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn print(text: &str) -> Outcome {
    let written = Writer.write_all(text.as_bytes());
    written.map_err(|cause| Name::of("stdout").cannot("write", &cause))
}

fn spare() -> MutexGuard<'static, Option<File>> {
    SPARE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Standard output as a file, which goes to [`give_back`] after its use.
pub fn take() -> io::Result<File> {
    let duplicate = || io::stdout().as_fd().try_clone_to_owned().map(File::from);
    spare().take().map_or_else(duplicate, Ok)
}

pub fn give_back(file: File) {
    *spare() = Some(file);
}

/// Ends the output of a run. Network file systems report a failed write only now, and only to the
/// first close.
pub fn close() -> Outcome {
    let flushed = io::stdout().flush();
    let duplicate = spare().take().map_or(Ok(()), nix::unistd::close);
    let closed = duplicate.and(nix::unistd::close(libc::STDOUT_FILENO));
    let ended = flushed.and(closed.map_err(io::Error::from));
    ended.map_err(|cause| Name::of("stdout").cannot("write", &cause))
}
