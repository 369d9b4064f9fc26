//! Decompressing a stream.

use std::borrow::Borrow;
use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};
use std::ops::Range;

use super::scheduler::Scheduler;
use super::window::{Onward, Window};
use crate::block::{OutputLimit, Trailer};
use crate::container::{Form, Front, Item, Located, LocatedPiece, Source, TRAILER};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quota::Limit;

/// The most bytes of pieces that are kept undecoded, in case a range starts in their block.
const MAX_DEFERRED: usize = 8 << 20;

/// Reads the content of an archive, or of several that follow one another.
///
/// No byte is handed out before its block has passed its checksum, and an error comes only after
/// every whole block before it. The decoder buffers its input, and reads it to the end. It hands
/// out all that an encoder has flushed or finished before it waits for more, except the zeros
/// that end a tree, since an [addition](crate::Content::Addition) may take their place.
///
/// A [deduplicated](Options::deduplicate) frame refers back to itself. Unless the decoder is made
/// by [`Self::seeking`] or [`Self::mapping`], it copies such a frame of more than 16 MiB to a
/// temporary file.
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
    archive: Window<Onward<R>>,
    front: Front,
    state: State,
    scheduler: Scheduler,
    limit: OutputLimit,
    /// Bytes of content in the items found so far.
    announced: u64,
    /// The content that is yet to be handed out.
    wanted: Range<u64>,
    trailer: Trailer,
    checks_tables: bool,
    /// Pieces before what is wanted, with their code; and the bytes that they take.
    deferred: (Vec<(LocatedPiece, Vec<u8>)>, usize),
}

/// How far reading the archive has got.
enum State {
    BeforeHeader,
    /// The scheduler has yet to take this block with its position, or this table.
    BeforeBody(Located, Option<u64>),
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
            archive: Window::onward(archive),
            front: Front::default(),
            state: State::BeforeHeader,
            scheduler: Scheduler::new(options),
            limit: OutputLimit::new(u64::MAX),
            announced: 0,
            wanted: 0..u64::MAX,
            trailer: Trailer::default(),
            checks_tables: true,
            deferred: Default::default(),
        }
    }

    /// Like [`Self::with_options`], but goes back in `archive` instead of using a temporary file.
    pub fn seeking(mut archive: R, options: &Options) -> Self
    where
        R: Seek,
    {
        let can_seek = archive.stream_position().is_ok();
        let mut decoder = Self::with_options(archive, options);
        decoder.archive.input.mover = can_seek.then_some(R::seek_relative);
        decoder
    }

    /// Like [`Self::seeking`] for the archive that starts where `file` stands, but maps the
    /// file, so that the threads fetch their own blocks. Whatever cannot be mapped is read.
    ///
    /// If the file **shrinks** meanwhile, Unix may end the process with `SIGBUS`, as for
    /// [`Encoder::map_from`](crate::Encoder::map_from).
    pub fn mapping(file: R, options: &Options) -> Self
    where
        R: Borrow<File>,
    {
        let is_file = file.borrow().metadata().is_ok_and(|it| it.is_file());
        let can_seek = is_file && file.borrow().stream_position().is_ok();
        let mut decoder = Self::with_options(file, options);
        decoder.archive.input.mover =
            can_seek.then_some(|file, by| R::borrow(file).seek_relative(by));
        if options.threads != 1 {
            decoder.archive.map(R::borrow);
        }
        decoder
    }

    /// Fails with [`Error::OutputLimit`] instead of decoding a block that ends past `bytes`.
    #[must_use]
    pub fn output_limit(mut self, bytes: u64) -> Self {
        self.limit.limit = bytes;
        self
    }

    /// The reader underneath.
    pub fn get_ref(&self) -> &R {
        &self.archive.input.reader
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
            let may_wait = matches!(self.state, State::Paused | State::Failing(_));
            if let Err(cause) =
                written.and_then(|()| if may_wait { output.flush() } else { Ok(()) })
            {
                return Err(self.fail(Error::Write(cause)));
            }
            self.wanted.start += len as u64;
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
        let (position, bytes) = self.scheduler.current();
        (self.trailer).settled(&self.wanted, position.unwrap_or(u64::MAX), bytes)
    }

    fn note_current(&mut self) {
        if let (Some(position), bytes) = self.scheduler.current() {
            self.trailer.note(position, bytes, self.front.is_in_tree());
        }
    }

    fn fail(&mut self, error: Error) -> Error {
        (self.state, self.wanted) = (State::Failed, 0..0);
        error
    }

    /// Moves on to the next block or the next pieces, if there are any.
    fn advance(&mut self) -> Result<()> {
        if matches!(self.state, State::Failed) {
            return Err(Error::Poisoned);
        }
        while self.unread().is_empty() {
            if let Err(error) = self.feed() {
                self.state = State::Failing(error);
            }
            self.trailer.foresee(self.announced);
            if !self.unread().is_empty() {
                break;
            }
            if self.scheduler.advance(&mut self.archive)? {
                if let Some(fault) = self.scheduler.take_fault() {
                    self.scheduler.abandon();
                    self.state = State::Failing(fault);
                }
                self.note_current();
                continue;
            }
            if matches!(self.state, State::Ended) && self.trailer.release() {
                continue;
            }
            match std::mem::replace(&mut self.state, State::Ended) {
                State::Paused => self.state = State::BeforeHeader,
                // In a tree, a block past the range may have been read.
                State::Failing(_) if self.wanted.is_empty() && self.front.is_in_tree() => break,
                State::Failing(error) => return Err(error),
                _ => break,
            }
        }
        Ok(())
    }

    /// Reads until the scheduler will take no more, or what was read must be handed out.
    fn feed(&mut self) -> Result<()> {
        while !self.scheduler.is_full() {
            self.state = match self.state {
                State::BeforeHeader if self.has_announced_all() => State::Ended,
                State::BeforeHeader => self.read_item()?,
                State::BeforeBody(located, position)
                    if self.scheduler.offer(&mut self.archive, located, position)? =>
                {
                    State::BeforeHeader
                }
                _ => break,
            };
        }
        Ok(())
    }

    fn has_announced_all(&self) -> bool {
        let unsure = TRAILER as u64 * u64::from(self.front.is_in_tree());
        self.announced.saturating_sub(unsure) >= self.wanted.end
    }

    fn read_item(&mut self) -> Result<State> {
        let frames = self.front.frames();
        let Some(item) = self.front.next_item(&mut self.archive)? else {
            return Ok(State::Ended);
        };
        if self.front.frames() > frames {
            self.archive.input.kept = None;
        }
        if let Item::Block(located) = item
            && located.block.form == Form::Deduplicated
        {
            self.archive
                .keep_from(located.offset, self.scheduler.limit())?;
        }
        let position = std::mem::replace(&mut self.announced, self.limit.count(item)?);
        Ok(match item {
            Item::Block(located) if self.announced > self.wanted.start => {
                State::BeforeBody(located, Some(position))
            }
            Item::Table(located) if self.checks_tables => State::BeforeBody(located, None),
            Item::Piece(located) => {
                self.restore_piece(located, position - located.in_block as u64)?
            }
            Item::Block(_) => {
                self.trailer.skip_to(self.announced);
                State::BeforeHeader
            }
            // The end of a frame has paused, so nothing is in flight.
            Item::Join(offset) => self.trailer.join(offset).map(|()| State::BeforeHeader)?,
            Item::Table(_) | Item::Close => State::BeforeHeader,
            Item::Live(_) | Item::End => State::Paused,
        })
    }

    /// Restores a piece of the live block at `position`, unless none of that may be wanted.
    fn restore_piece(&mut self, located: LocatedPiece, position: u64) -> Result<State> {
        self.scheduler.admit_piece(located)?;
        let most_deferred = Limit::side_store(self.scheduler.limit(), MAX_DEFERRED);
        let code = self.archive.exactly(located.code, located.piece.size)?;
        if located.in_block == 0 {
            self.deferred = Default::default();
        }
        let (deferred, held) = &mut self.deferred;
        *held += size_of::<(LocatedPiece, Vec<u8>)>() + code.len();
        if self.announced <= self.wanted.start && *held <= most_deferred {
            deferred.push((located, code.to_vec()));
            self.trailer.skip_to(self.announced);
            return Ok(State::BeforeHeader);
        }
        for (earlier, code) in std::mem::take(&mut self.deferred).0 {
            self.scheduler.add_piece(earlier, &code, position)?;
        }
        self.scheduler.add_piece(located, code, position)?;
        self.note_current();
        let goes_on = self
            .front
            .has_whole_piece(self.archive.held(self.front.offset()));
        Ok(if goes_on {
            State::BeforeHeader
        } else {
            State::Paused
        })
    }
}

/// Writes as much of `range` as the content of `archive` has to `output`, and returns how much that is.
///
/// The blocks before the range are read but not decoded, and those after it are not read. For an
/// archive that can seek, [`SeekDecoder`](crate::SeekDecoder) is quicker.
///
/// ```
/// let options = torz::Options::new();
/// let archive = torz::compress(b"one two three", &options)?;
/// let mut word = Vec::new();
/// torz::decompress_range(&archive[..], 4..7, &mut word, &options)?;
/// assert_eq!(word, b"two");
/// # Ok::<(), torz::Error>(())
/// ```
pub fn decompress_range(
    archive: impl Read,
    range: Range<u64>,
    mut output: impl Write,
    options: &Options,
) -> Result<u64> {
    let mut decoder = Decoder::with_options(archive, options);
    (decoder.wanted, decoder.checks_tables) = (range, false);
    // What came before a fault is flushed too.
    let written = decoder.write_to(&mut output);
    output.flush().map_err(Error::Write).and(written)
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.available()?)
    }

    fn consume(&mut self, amount: usize) {
        self.wanted.start += amount.min(self.unread().len()) as u64;
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.available()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

impl<R> fmt::Debug for Decoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Decoder").finish_non_exhaustive()
    }
}
