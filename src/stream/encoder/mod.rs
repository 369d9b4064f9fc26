//! Compressing a stream.

mod files;
mod job;
#[cfg(test)]
mod tests;

use std::io::{self, Read, Write};
use std::{fmt, mem};

use self::job::{Job, Load, SealingWorker};
use super::budget::Budget;
use super::pool::Pool;
use crate::block::cut::Cut;
use crate::block::{LONGEST_PIECE, PieceSealer, Schedule, Sealer, Slot};
use crate::buffer::Buffer;
use crate::container::{Content, FrameWriter};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::spool::Spool;

/// The room that a stream starts with, so that a short one does not pay for a whole block.
const FIRST_ROOM: usize = 32 << 10;

/// What takes memory beside the pool and its jobs.
#[derive(Clone, Copy)]
enum Beside {
    Finder,
    Live,
    #[cfg_attr(not(all(unix, feature = "tree")), expect(dead_code))]
    Caller,
}

/// Compresses what is written to it into one archive.
///
/// [`Self::finish`] completes the archive. An encoder that is dropped instead leaves one that
/// decoders report as truncated. The archive does not depend on how the content is split into
/// writes. [`Write::flush`] makes all written so far decodable; small flushes share their history,
/// so that one for each line of a log stays cheap.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = torz::Encoder::new(Vec::new(), &torz::Options::new());
/// writeln!(encoder, "time,volts")?;
/// let archive = encoder.finish()?;
/// assert_eq!(torz::decompress(&archive, 100)?, b"time,volts\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Encoder<W: Write> {
    frame: FrameWriter<W>,
    options: Options,
    block_len: usize,
    /// The most memory that each of [`Beside`] has needed.
    beside: [usize; 3],
    pool: Pool<SealingWorker>,
    spare: Vec<Job>,
    /// The block being filled, and the bytes of room that it has.
    open: Job,
    room: usize,
    schedule: Schedule,
    /// What a cut has left, on its way from one block to the next.
    rest: Vec<u8>,
    live: PieceSealer,
    /// Whether no block was submitted since a flush, so that the frame ends in a live block.
    is_live: bool,
    failed: bool,
}

impl<W: Write> Encoder<W> {
    /// An encoder that writes to `output`, which needs no buffering.
    pub fn new(output: W, options: &Options) -> Self {
        Self::with_content(output, options, Content::Bytes)
    }

    pub(crate) fn with_content(output: W, options: &Options, content: Content) -> Self {
        Self {
            frame: FrameWriter::new(output, content)
                .bound(options.bond)
                .floating(options.is_rsyncable),
            options: *options,
            block_len: options.block_len(),
            beside: [0; 3],
            pool: Pool::new(*options, Budget::new(options)),
            spare: Vec::new(),
            open: Job::default(),
            room: 0,
            rest: Vec::new(),
            schedule: Schedule::new(options, Spool::within(options.limit())),
            live: PieceSealer::new(options),
            is_live: false,
            failed: false,
        }
    }

    /// The writer underneath.
    pub fn get_ref(&self) -> &W {
        self.frame.output()
    }

    /// The writer underneath, for example to take what has gathered in a `Vec`.
    ///
    /// Bytes that are written to it land in the middle of the archive, and damage it.
    pub fn get_mut(&mut self) -> &mut W {
        self.frame.output_mut()
    }

    /// Compresses the rest of `input`, reading straight into the blocks, and returns its length.
    pub fn read_from(&mut self, mut input: impl Read) -> Result<u64> {
        self.guarded(|this| this.fill_from(&mut input, |_| ()))
    }

    /// Goes on after [`Self::read_file`] failed to read. The content has all that `progress` was told.
    #[cfg(all(unix, feature = "tree"))]
    pub(crate) fn resume_after_failed_read(&mut self) {
        self.failed = false;
    }

    /// Leaves so many `bytes` of the memory limit to the caller, or fails if no thread would fit then.
    #[cfg(all(unix, feature = "tree"))]
    pub(crate) fn leave(&mut self, bytes: usize) -> Result<()> {
        /// The part of a limit that is the program's own covers this much.
        const UNCOUNTED: usize = 1 << 20;
        if bytes > UNCOUNTED {
            // More is likely to follow.
            self.keep(Beside::Caller, bytes.next_power_of_two());
        }
        self.guarded(|this| this.admit(0))
    }

    /// Adds a table, which is no part of the content. It has from one byte to `MAX_TABLE`.
    #[cfg_attr(not(any(test, all(unix, feature = "tree"))), expect(dead_code))]
    pub(crate) fn put_table(&mut self, table: &[u8]) -> Result<()> {
        self.guarded(|this| {
            let mut job = this.spare.pop().unwrap_or_default();
            job.content.room(table.len()).copy_from_slice(table);
            this.submit(job, Load::Table, table.len())
        })
    }

    /// Completes the archive, flushes the writer, and returns it.
    pub fn finish(mut self) -> Result<W> {
        self.guarded(|this| {
            if this.is_live && this.open.len > 0 {
                this.drain_live()
            } else {
                this.drain()
            }
        })?;
        self.frame.finish().map_err(Error::Write)
    }

    /// Keeps a failed step from being followed by others, which would leave a gap in the content.
    fn guarded<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if mem::replace(&mut self.failed, true) {
            return Err(Error::Poisoned);
        }
        let value = step(self)?;
        self.failed = false;
        Ok(value)
    }

    fn fill_from(&mut self, input: &mut dyn Read, mut progress: impl FnMut(u64)) -> Result<u64> {
        let mut total = 0;
        // Under a limit, the open block must not fill far beyond what could be sealed.
        let step = self
            .options
            .limit()
            .map_or(u64::MAX, |_| LONGEST_PIECE as u64);
        loop {
            let len = match input.take(step).read(self.vacant()) {
                Ok(0) => return Ok(total),
                Ok(len) => len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(Error::Read(error)),
            };
            total += len as u64;
            progress(len as u64);
            self.open.len += len;
            if self.open.len == self.block_len {
                self.submit_next()?;
            } else if self.open.len as u64 > step {
                self.admit(self.open.len)?;
            }
        }
    }

    /// The unfilled part of the open block: never empty.
    fn vacant(&mut self) -> &mut [u8] {
        let len = self.open.len;
        if self.room == 0 {
            self.room = FIRST_ROOM.min(self.block_len);
        } else if self.room == len {
            let mut larger = Buffer::default();
            larger.room(self.block_len)[..len].copy_from_slice(self.open.content.bytes(len));
            (self.open.content, self.room) = (larger, self.block_len);
        }
        &mut self.open.content.room(self.room)[len..]
    }

    /// Submits one block or more of the bytes that wait in the open one, and keeps the rest.
    fn submit_next(&mut self) -> Result<()> {
        let (waiting, mut done) = (self.open.len, 0);
        let mut next = Some(self.schedule.cutter.next(self.open.content.bytes(waiting)));
        while let Some(cut) = next {
            match cut {
                Cut::Bytes(len) if done == 0 && 2 * len >= waiting => return self.submit_open(len),
                Cut::Bytes(len) => {
                    let mut job = self.spare.pop().unwrap_or_default();
                    job.content
                        .room(len)
                        .copy_from_slice(&self.open.content.bytes(done + len)[done..]);
                    self.submit(job, Load::Content, len)?;
                }
                Cut::Zeros(len) => self.submit_zeros(len)?,
            }
            done += cut.len();
            next = self
                .schedule
                .cutter
                .next_if_sure(&self.open.content.bytes(waiting)[done..]);
        }
        self.open.content.room::<u8>(waiting).copy_within(done.., 0);
        self.open.len = waiting - done;
        Ok(())
    }

    /// Submits the first `len` bytes of the open block where they are, and opens the next with the rest.
    fn submit_open(&mut self, len: usize) -> Result<()> {
        let waiting = self.open.len;
        let job = mem::take(&mut self.open);
        self.rest.clear();
        self.rest
            .extend_from_slice(&job.content.bytes(waiting)[len..]);
        self.submit(job, Load::Content, len)?;
        self.open = self.spare.pop().unwrap_or_default();
        self.open.len = self.rest.len();
        if self.open.len > 0 {
            self.open.content.room(self.room)[..self.open.len].copy_from_slice(&self.rest);
        }
        Ok(())
    }

    fn submit_zeros(&mut self, len: usize) -> Result<()> {
        let job = self.spare.pop().unwrap_or_default();
        self.submit(job, Load::Zeros, len)
    }

    /// Hands `len` bytes of `job` to the pool, and writes what is done.
    fn submit(&mut self, mut job: Job, load: Load, len: usize) -> Result<()> {
        if let Some(finder) = &self.schedule.finder {
            self.keep(Beside::Finder, finder.memory_for(len, len));
        }
        self.admit(len)?;
        Slot {
            position: job.position,
            len: job.len,
            role: job.role,
            thinned: job.thinned,
        } = match load {
            Load::Content => self.schedule.content(len, || job.content.room(len))?,
            Load::Zeros => self.schedule.unsearched(len),
            Load::Table => self.schedule.table(len),
        };
        (job.load, self.is_live) = (load, false);
        if load != Load::Zeros {
            // Allocators serve the calling thread from their main heap, which the program may have tuned.
            job.sealed.prepare(job.len);
        }
        self.pool.submit(job);
        while self.pool.is_full() || self.pool.is_ready() {
            self.write_next()?;
        }
        self.spare.truncate(self.pool.vacancies());
        Ok(())
    }

    fn admit(&mut self, len: usize) -> Result<()> {
        while !self
            .pool
            .admit(len)
            .map_err(|error| self.with_growth(error))?
        {
            self.write_next()?;
        }
        Ok(())
    }

    /// Leaves the pool only as much of the memory limit as lets `part` have so many `bytes`.
    fn keep(&mut self, part: Beside, bytes: usize) {
        if bytes > self.beside[part as usize] {
            self.beside[part as usize] = bytes;
            let left = self.options.keeping(self.beside.iter().sum());
            self.pool.set_budget(Budget::new(&left));
        }
    }

    /// Raises the figure of a refusal to one that does for the longest block, and for long content.
    fn with_growth(&self, error: Error) -> Error {
        let mut beside = self.beside;
        if let Some(finder) = &self.schedule.finder {
            beside[Beside::Finder as usize] = finder.memory_for(usize::MAX, self.room);
        }
        let limit = self.options.keeping(beside.iter().sum()).limit();
        let longest = Sealer::footprint(&self.options, self.room).check(limit);
        longest.err().unwrap_or(error)
    }

    /// Writes the oldest block in flight, and tells whether there was one.
    fn write_next(&mut self) -> Result<bool> {
        let Some(mut job) = self.pool.next() else {
            return Ok(false);
        };
        if let Some(error) = job.failure.take() {
            return Err(error);
        }
        let len = mem::take(&mut job.len);
        let body = (job.sealed.payload()).unwrap_or_else(|| job.content.bytes(len));
        let (block, frame) = (job.sealed.block, &mut self.frame);
        match job.load {
            Load::Table => frame.table(block, body).map_err(Error::Write)?,
            Load::Content | Load::Zeros => {
                self.schedule
                    .write(job.thinned.take(), block, body, frame)?
            }
        }
        self.spare.push(job);
        Ok(true)
    }

    /// Writes all content taken in so far.
    fn drain(&mut self) -> Result<()> {
        while self.open.len > 0 {
            self.submit_next()?;
        }
        while self.write_next()? {}
        Ok(())
    }

    /// The same, ending in a live block. Even an empty one tells a decoder not to wait for more.
    fn drain_live(&mut self) -> Result<()> {
        while self.open.len > LONGEST_PIECE {
            self.submit_next()?;
        }
        while self.write_next()? {}
        let len = mem::take(&mut self.open.len);
        if len > 0 || self.frame.ledger().position() > 0 {
            let held = self.frame.ledger().live_len().unwrap_or(0);
            // The open block keeps its buffer meanwhile.
            self.keep(Beside::Live, self.live.memory(held + len) + self.room);
            self.admit(0)?;
            self.live
                .seal(self.open.content.bytes(len), &mut self.frame)?;
            self.schedule.unsearched(len);
            self.schedule.cutter.pass(self.open.content.bytes(len));
            self.is_live = true;
        }
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, content: &[u8]) -> io::Result<usize> {
        self.read_from(content)?;
        Ok(content.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(self.guarded(|this| {
            this.drain_live()?;
            this.frame.flush().map_err(Error::Write)
        })?)
    }
}

impl<W: Write> fmt::Debug for Encoder<W> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Encoder").finish_non_exhaustive()
    }
}
