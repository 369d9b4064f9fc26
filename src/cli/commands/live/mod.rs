//! `--flush-interval` and `--append`: compressing an input that may never end.

mod log;
mod watch;

use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Instant;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use torz::archive::Extending;

use crate::cli::flags::command::Live;
use crate::cli::io::signals::{StopRequest, stop_is_requested};
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Outcome;
use crate::cli::report::size;
use log::Log;

/// The most input that is held back from the encoder, and the most that a pipe holds.
const BATCH: usize = 1 << 20;

/// Writes `source` in place until it ends, or a signal asks to stop.
pub fn run(job: &Live, source: &Source, console: &Console) -> Outcome {
    let unreadable = |cause| source.name.cannot("read", &cause);
    let mut log = Log::open(job, source, console)?;
    // Otherwise a signal takes back what was added.
    let is_live = log.extending == Extending::Live;
    let stop = (is_live.then(StopRequest::listen).transpose()).map_err(unreadable)?;
    log.start()?;
    let mut batch = Batch::new(source);
    let mut due: Option<Instant> = None;
    while batch.is_open() && !stop_is_requested() {
        let others = stop.iter().map(AsFd::as_fd).chain(log.watch());
        let ready = wait(source.file.as_fd(), others, due).map_err(unreadable)?;
        if ready.input && batch.read() > 0 && due.is_none() {
            due = job.interval.and_then(|it| Instant::now().checked_add(it));
        }
        if ready.other || due.is_some_and(|due| Instant::now() >= due) {
            log.write_and_flush(batch.take())?;
            due = None;
        } else if batch.is_full() {
            log.write(batch.take())?;
        }
    }
    if let Some(Err(cause)) = batch.end.take_if(|end| end.is_err() && !is_live) {
        return Err(unreadable(cause));
    }
    log.write(batch.take())?;
    // What is in the pipe has left its writer, and would be lost.
    while batch.is_open() && !batch.is_full() && batch.is_waiting() {
        batch.read();
    }
    log.write(batch.take())?;
    let output = log.name.clone();
    log.close()?;
    batch.end.transpose().map_err(unreadable)?;
    let total = size::human(batch.total);
    console.summarize(format_args!("{}: {total}, {output}", source.name));
    stop.into_iter().for_each(StopRequest::obey);
    Ok(())
}

/// Input that has been read, and not yet given to the log.
struct Batch<'a> {
    source: &'a Source,
    bytes: Vec<u8>,
    len: usize,
    total: u64,
    /// How the input ended. A failure waits until all that came before it is stored.
    end: Option<io::Result<()>>,
}

impl<'a> Batch<'a> {
    fn new(source: &'a Source) -> Self {
        Self {
            source,
            bytes: vec![0; BATCH],
            len: 0,
            total: 0,
            end: None,
        }
    }

    fn is_open(&self) -> bool {
        self.end.is_none()
    }

    fn is_full(&self) -> bool {
        self.len == self.bytes.len()
    }

    fn is_waiting(&self) -> bool {
        wait(self.source.file.as_fd(), [], Some(Instant::now())).is_ok_and(|ready| ready.input)
    }

    /// Reads once, and returns the number of bytes. The batch must not be full.
    fn read(&mut self) -> usize {
        use io::ErrorKind::{Interrupted, WouldBlock};
        match (&self.source.file).read(&mut self.bytes[self.len..]) {
            Ok(0) => self.end = Some(Ok(())),
            Ok(len) => {
                self.len += len;
                self.total += len as u64;
                return len;
            }
            Err(cause) if matches!(cause.kind(), Interrupted | WouldBlock) => {}
            Err(cause) => self.end = Some(Err(cause)),
        }
        0
    }

    fn take(&mut self) -> &[u8] {
        &self.bytes[..std::mem::take(&mut self.len)]
    }
}

/// What can be read without waiting.
struct Ready {
    input: bool,
    other: bool,
}

/// Sleeps until something can be read, or until `deadline`. Without one, nothing else wakes it.
fn wait<'a>(
    input: BorrowedFd<'a>,
    others: impl IntoIterator<Item = BorrowedFd<'a>>,
    deadline: Option<Instant>,
) -> io::Result<Ready> {
    let all = [input].into_iter().chain(others);
    let mut all: Vec<_> = all.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
    let timeout = deadline.map_or(PollTimeout::NONE, |deadline| {
        // Rounding down would spin through the last millisecond.
        let left = deadline.saturating_duration_since(Instant::now());
        PollTimeout::try_from(left.as_micros().div_ceil(1000)).unwrap_or(PollTimeout::MAX)
    });
    match poll(&mut all, timeout) {
        Ok(_) | Err(Errno::EINTR) => {}
        Err(cause) => return Err(cause.into()),
    }
    let is_ready = |fd: &PollFd| fd.any() != Some(false);
    Ok(Ready {
        input: is_ready(&all[0]),
        other: all[1..].iter().any(is_ready),
    })
}
