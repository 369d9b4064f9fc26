//! Decompressing a stream.

use std::fmt;
use std::io::{self, BufRead, Read, Write};

use super::budget::Budget;
use super::live::{self, LiveUnpacker};
use super::pool::Pool;
use super::table::TableReader;
use super::unpack::{UnpackJob, Unpacker};
use crate::container::{ArchiveReader, Item, Located, LocatedPiece, MAX_TABLE};
use crate::error::{Error, Result};
use crate::options::Options;

/// Reads the content of an archive, or of several that follow one another.
///
/// No byte is handed out before its block has passed its checksum, and an error comes only after
/// every whole block before it. The decoder buffers its input, and reads it to the end. It hands
/// out all that an encoder has flushed or finished before it waits for more.
///
/// ```
/// use std::io::BufRead;
///
/// let archive = torz::compress(b"one\ntwo\n", &torz::Options::new())?;
/// let lines: Vec<String> = torz::Decoder::new(&archive[..]).lines().collect::<Result<_, _>>()?;
/// assert_eq!(lines, ["one", "two"]);
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder<R> {
    archive: ArchiveReader<R>,
    state: Input,
    pool: Pool<Unpacker>,
    spare: Vec<UnpackJob>,
    live: LiveUnpacker,
    tables: TableReader,
    budget: Budget,
    /// The block being handed out, or else it is the live one; and how much of it has been.
    current: Option<UnpackJob>,
    consumed: usize,
    /// Bytes of content in the blocks found so far, and the most there may be.
    announced: u64,
    limit: u64,
    /// Bytes in the tables found so far. They take time too, and are shorter than their content.
    tabled: u64,
}

/// How far reading the archive has got.
enum Input {
    BeforeHeader,
    /// The pool has yet to admit this block.
    BeforeBody(Located),
    /// The writer may have stopped here, so the blocks in flight come out first.
    Paused,
    Ended,
    /// To be reported after the blocks in flight.
    Failing(Error),
    Failed,
}

impl<R: Read> Decoder<R> {
    /// A decoder that works on the calling thread.
    pub fn new(archive: R) -> Self {
        Self::with_options(archive, &Options::new())
    }

    /// A decoder with the threads and the memory limit of `options`.
    pub fn with_options(archive: R, options: &Options) -> Self {
        Self {
            archive: ArchiveReader::new(archive),
            state: Input::BeforeHeader,
            pool: Pool::new((), Budget::new(options)),
            spare: Vec::new(),
            live: LiveUnpacker::default(),
            tables: TableReader::new(options),
            budget: Budget::new(options),
            current: None,
            consumed: 0,
            announced: 0,
            limit: u64::MAX,
            tabled: 0,
        }
    }

    /// Fails with [`Error::OutputLimit`] instead of decoding a block that ends past `bytes`.
    #[must_use]
    pub fn output_limit(mut self, bytes: u64) -> Self {
        self.limit = bytes;
        self
    }

    /// The reader underneath.
    pub fn get_ref(&self) -> &R {
        self.archive.input()
    }

    /// Writes the rest of the content to `output` without copying it, and returns its length.
    pub fn write_to(&mut self, mut output: impl Write) -> Result<u64> {
        let mut total = 0;
        loop {
            let content = self.available()?;
            let len = content.len();
            if len == 0 {
                return output.flush().map(|()| total).map_err(Error::Write);
            }
            let written = output.write_all(content);
            let may_wait = self.current.is_none() || matches!(self.state, Input::Paused);
            if let Err(cause) =
                written.and_then(|()| if may_wait { output.flush() } else { Ok(()) })
            {
                return Err(self.fail(Error::Write(cause)));
            }
            self.consumed += len;
            total += len as u64;
        }
    }

    /// Checked content that has not been handed out; empty only at the end.
    fn available(&mut self) -> Result<&[u8]> {
        if self.unread().is_empty() {
            self.advance().map_err(|error| self.fail(error))?;
        }
        Ok(self.unread())
    }

    fn unread(&self) -> &[u8] {
        &(self.current.as_ref()).map_or(self.live.content(), UnpackJob::content)[self.consumed..]
    }

    fn fail(&mut self, error: Error) -> Error {
        (self.state, self.current, self.consumed) = (Input::Failed, None, 0);
        self.live.begin();
        error
    }

    /// Moves on to the next block or the next pieces, if there are any.
    fn advance(&mut self) -> Result<()> {
        if matches!(self.state, Input::Failed) {
            return Err(Error::Poisoned);
        }
        if let Some(job) = self.current.take() {
            self.spare.push(job);
            self.consumed = 0;
        }
        loop {
            if let Err(error) = self.feed() {
                self.state = Input::Failing(error);
            }
            if !self.unread().is_empty() {
                return Ok(());
            }
            if let Some(job) = self.pool.next() {
                return self.current.insert(job).verdict();
            }
            match std::mem::replace(&mut self.state, Input::Ended) {
                Input::Paused => self.state = Input::BeforeHeader,
                Input::Failing(error) => return Err(error),
                _ => return Ok(()),
            }
        }
    }

    /// Reads until the pool will take no more, or what was read must be handed out.
    fn feed(&mut self) -> Result<()> {
        while !self.pool.is_full() {
            match self.state {
                Input::BeforeHeader => self.state = self.read_item()?,
                Input::BeforeBody(located) if self.pool.admit(located.block.len)? => {
                    self.spare.truncate(self.pool.vacancies());
                    let mut job = self.spare.pop().unwrap_or_default();
                    job.load(located, &mut self.archive)?;
                    self.pool.submit(job);
                    self.state = Input::BeforeHeader;
                }
                _ => break,
            }
        }
        Ok(())
    }

    fn read_item(&mut self) -> Result<Input> {
        Ok(match self.archive.next_item()? {
            None => Input::Ended,
            Some(Item::Block(located)) => {
                self.announce(located.block.len)?;
                Input::BeforeBody(located)
            }
            Some(Item::Table(located)) => {
                self.tabled += located.block.len as u64;
                if self.tabled.saturating_sub(MAX_TABLE as u64) > self.limit {
                    return Err(Error::OutputLimit { limit: self.limit });
                }
                self.tables.read(located, &mut self.archive)?;
                Input::BeforeHeader
            }
            Some(Item::Piece(located)) => self.unpack_piece(located)?,
            Some(Item::Close) => {
                self.live.begin();
                self.consumed = 0;
                Input::BeforeHeader
            }
            Some(Item::Live(_) | Item::End) => Input::Paused,
        })
    }

    fn unpack_piece(&mut self, located: LocatedPiece) -> Result<Input> {
        self.announce(located.piece.len)?;
        self.budget.check(live::footprint(
            self.live.content().len() + located.piece.len,
        ))?;
        self.live.unpack(located, self.archive.code())?;
        Ok(if self.archive.has_whole_piece() {
            Input::BeforeHeader
        } else {
            Input::Paused
        })
    }

    fn announce(&mut self, len: usize) -> Result<()> {
        self.announced += len as u64;
        if self.announced > self.limit {
            return Err(Error::OutputLimit { limit: self.limit });
        }
        Ok(())
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.available()?)
    }

    fn consume(&mut self, amount: usize) {
        self.consumed += amount.min(self.unread().len());
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.available()?.read(buffer)?;
        self.consumed += len;
        Ok(len)
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Decoder").finish_non_exhaustive()
    }
}
