//! Compressing a stream.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::{fmt, mem};

use super::budget::Budget;
use super::cut;
use super::live::{self, LONGEST_PIECE, LivePacker};
use super::mapping::Mapping;
use super::pack::{PackJob, Packer};
use super::pool::Pool;
use crate::buffer::Buffer;
use crate::container::FrameWriter;
use crate::error::{Error, Result};
use crate::options::Options;

/// The room that a stream starts with, so that a short one does not pay for a whole block.
const FIRST_ROOM: usize = 32 << 10;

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
    block_len: usize,
    pool: Pool<Packer>,
    spare: Vec<PackJob>,
    /// The block being filled, and the bytes of room that it has.
    open: PackJob,
    room: usize,
    /// The unfinished line on its way from one block to the next.
    overhang: Vec<u8>,
    live: LivePacker,
    /// Whether no block was submitted since a flush, so that the frame ends in a live block.
    is_live: bool,
    budget: Budget,
    failed: bool,
}

impl<W: Write> Encoder<W> {
    /// An encoder that writes to `output`, which needs no buffering.
    pub fn new(output: W, options: &Options) -> Self {
        Self {
            frame: FrameWriter::new(output),
            block_len: options.block_len(),
            pool: Pool::new(options.settings, Budget::new(options)),
            spare: Vec::new(),
            open: PackJob::default(),
            room: 0,
            overhang: Vec::new(),
            live: LivePacker::default(),
            is_live: false,
            budget: Budget::new(options),
            failed: false,
        }
    }

    /// The writer underneath.
    pub fn get_ref(&self) -> &W {
        self.frame.output()
    }

    /// Compresses the rest of `input`, reading straight into the blocks, and returns its length.
    pub fn read_from(&mut self, mut input: impl Read) -> Result<u64> {
        self.guarded(|this| this.fill_from(&mut input, |_| ()))
    }

    /// Like [`Self::read_from`], but maps the file, so that the threads fetch their own blocks.
    /// Whatever cannot be mapped is read. `progress` is told each number of bytes taken in.
    ///
    /// The file may grow or be rewritten meanwhile. If it **shrinks**, Unix may end the process
    /// with `SIGBUS`, and this crate installs no handler: where that can happen, handle the signal
    /// or use [`Self::read_from`].
    pub fn map_from(&mut self, mut file: &File, mut progress: impl FnMut(u64)) -> Result<u64> {
        self.guarded(|this| {
            let metadata = file.metadata().map_err(Error::Read)?;
            if this.open.len == 0 {
                // One byte more lets the read that finds the end do without a larger buffer.
                let hint = metadata.len().saturating_add(1).max(FIRST_ROOM as u64);
                this.room = this.room.max(hint.min(this.block_len as u64) as usize);
            }
            let mapped = this.submit_mapped(file, &mut progress)?;
            Ok(mapped + this.fill_from(&mut file, progress)?)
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

    /// Compresses `content` as the whole archive, without copying it where one thread does the work.
    pub(crate) fn finish_with(mut self, mut content: &[u8]) -> Result<W> {
        while !content.is_empty() {
            let len = match content.get(..self.block_len) {
                Some(full) => cut::kept(full),
                None => content.len(),
            };
            self.admit(len)?;
            let Some(packer) = self.pool.lone_worker(len == content.len()) else {
                self.read_from(content)?;
                break;
            };
            let (block, rest) = content.split_at(len);
            let packed = &mut self.open.packed;
            packer.pack(block, packed);
            (self.frame.block(packed.block, packed.body(block))).map_err(Error::Write)?;
            content = rest;
        }
        self.finish()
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
        loop {
            let len = match input.read(self.vacant()) {
                Ok(0) => return Ok(total),
                Ok(len) => len,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(Error::Read(error)),
            };
            total += len as u64;
            progress(len as u64);
            self.open.len += len;
            if self.open.len == self.block_len {
                self.submit_full()?;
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

    /// Submits the full blocks that `file` has from its position on, and moves it past them.
    fn submit_mapped(&mut self, mut file: &File, progress: &mut impl FnMut(u64)) -> Result<u64> {
        let mapping = Mapping::new(file, self.block_len).filter(|_| self.open.len == 0);
        let Some(mapping) = mapping.map(Arc::new) else {
            return Ok(0);
        };
        let first = file.stream_position().map_err(Error::Read)?;
        let mut start = first;
        while (mapping.len() as u64).saturating_sub(start) >= self.block_len as u64 {
            self.room = self.block_len;
            let window_start = self.block_len - cut::window(self.block_len);
            let window = &mut self.open.content.room(self.room)[window_start..];
            mapping.copy(start as usize + window_start, window)?;
            let len = self.block_len - cut::overhang(window);
            self.open.len = len;
            self.open.source = Some((Arc::clone(&mapping), start as usize));
            self.submit()?;
            start += len as u64;
            progress(len as u64);
        }
        file.seek(SeekFrom::Start(start)).map_err(Error::Read)?;
        Ok(start - first)
    }

    /// Submits the open block up to its cut, and opens the next with the rest.
    fn submit_full(&mut self) -> Result<()> {
        let content = self.open.content.bytes(self.block_len);
        self.open.len = cut::kept(content);
        self.overhang.clear();
        self.overhang.extend(&content[self.open.len..]);
        self.submit()?;
        self.open.len = self.overhang.len();
        self.open.content.room(self.room)[..self.open.len].copy_from_slice(&self.overhang);
        Ok(())
    }

    /// Hands the open block to the pool, writes what is done, and opens an empty block.
    fn submit(&mut self) -> Result<()> {
        self.admit(self.open.len)?;
        self.is_live = false;
        // Allocators serve the calling thread from their main heap, which the program may have tuned.
        self.open.packed.prepare(self.open.len);
        self.pool.submit(mem::take(&mut self.open));
        while self.pool.is_full() || self.pool.is_ready() {
            self.write_next()?;
        }
        self.spare.truncate(self.pool.vacancies());
        self.open = self.spare.pop().unwrap_or_default();
        self.open.len = 0;
        Ok(())
    }

    fn admit(&mut self, len: usize) -> Result<()> {
        while !self.pool.admit(len)? {
            self.write_next()?;
        }
        Ok(())
    }

    /// Writes the oldest block in flight, and tells whether there was one.
    fn write_next(&mut self) -> Result<bool> {
        let Some(mut job) = self.pool.next() else {
            return Ok(false);
        };
        if let Some(error) = job.failure.take() {
            return Err(error);
        }
        let body = job.packed.body(job.content.bytes(job.len));
        (self.frame.block(job.packed.block, body)).map_err(Error::Write)?;
        self.spare.push(job);
        Ok(true)
    }

    /// Writes all content taken in so far.
    fn drain(&mut self) -> Result<()> {
        if self.open.len > 0 {
            self.submit()?;
        }
        while self.write_next()? {}
        Ok(())
    }

    /// The same, ending in a live block. Even an empty one tells a decoder not to wait for more.
    fn drain_live(&mut self) -> Result<()> {
        if self.open.len > LONGEST_PIECE {
            self.submit()?;
        }
        while self.write_next()? {}
        let len = mem::take(&mut self.open.len);
        if len > 0 || self.frame.ledger().position() > 0 {
            let held = self.frame.ledger().live_len().unwrap_or(0);
            self.budget
                .check(live::footprint(self.block_len.min(held + len)))?;
            self.live.pack(
                self.open.content.bytes(len),
                self.block_len,
                &mut self.frame,
            );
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
