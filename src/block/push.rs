//! Restoring an archive that the caller hands over in parts.

use std::ops::Range;
use std::{fmt, mem};

use super::decompressor::Decompressor;
use super::repeats::{Kept, Recall};
use super::trailer::Trailer;
use super::zeros;
use crate::container::{Content, Form, Front, Item, MAGIC, Source};
use crate::error::{Error, Result};
use crate::options::Options;

/// Restores an archive from parts of any length, on the calling thread.
///
/// It suits callers that cannot wait in a [`Read`](std::io::Read), such as event loops and bindings.
/// It makes the same checks as a [`Decoder`](crate::Decoder), and hands out the same content. Give
/// each part to [`Self::decode_part`], and then call [`Self::finish`].
///
/// A [deduplicated](Options::deduplicate) frame of more than 16 MiB is copied to a temporary file.
///
/// ```
/// let archive = torz::compress(b"one two three", &torz::Options::new())?;
/// let mut decoder = torz::PushDecoder::new(&torz::Options::new());
/// let (mut content, mut buffer) = (Vec::<u8>::new(), [0; 4]);
/// for mut part in archive.chunks(10) {
///     loop {
///         let len = decoder.decode_part(&mut part, &mut buffer)?;
///         content.extend(&buffer[..len]);
///         if len == 0 && part.is_empty() {
///             break;
///         }
///     }
/// }
/// while let len @ 1.. = decoder.finish(&mut buffer)? {
///     content.extend(&buffer[..len]);
/// }
/// assert_eq!(content, b"one two three");
/// # Ok::<(), torz::Error>(())
/// ```
pub struct PushDecoder {
    front: Front,
    decompressor: Decompressor,
    /// The bytes of the archive that were taken and may be needed again, and the offset of the first.
    held: Vec<u8>,
    start: u64,
    kept: Option<Kept>,
    /// The latest block or piece, and where that lies in the content.
    content: Vec<u8>,
    block: Range<u64>,
    trailer: Trailer,
    /// The bytes of content that have been handed out.
    given: u64,
    state: State,
}

/// How far reading the archive has got.
enum State {
    InFrame,
    /// The body of this item has not all come.
    Waiting(Item),
    /// A tree has ended. Its last byte stays with the caller until its trailer is out, since
    /// callers of zstd may stop as soon as all their input is taken.
    Closing,
    BetweenFrames,
    Failed,
}

/// What a caller knows of the bytes after those that it gives.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Rest {
    /// It will tell when there are no more.
    ToCome,
    /// There may be none.
    Unknown,
}

impl PushDecoder {
    /// A decoder that stays within the memory limit of `options`.
    pub fn new(options: &Options) -> Self {
        Self {
            front: Front::default(),
            decompressor: Decompressor::new(options),
            held: Vec::new(),
            start: 0,
            kept: None,
            content: Vec::new(),
            block: 0..0,
            trailer: Trailer::default(),
            given: 0,
            state: State::InFrame,
        }
    }

    /// Takes bytes from the front of `archive`, writes content to the front of `content`, and returns
    /// how much it wrote.
    ///
    /// With room in `content`, it writes nothing only if it has taken all of `archive`, or has just
    /// reached the end of a frame. It then leaves the bytes after that frame to the next call. Every
    /// error is final.
    ///
    /// The zeros that end a tree are held back until it is known that no
    /// [addition](Content::Addition) takes their place.
    pub fn decode_part(&mut self, archive: &mut &[u8], content: &mut [u8]) -> Result<usize> {
        self.give(archive, content, Rest::ToCome)
    }

    /// Says that there are no more parts. Writes what content is left to the front of `content`, and
    /// returns how much it wrote, which is 0 once all is out.
    ///
    /// It then fails with [`Error::Truncated`] unless the parts were whole frames. That error is not
    /// final, so the reader of a live log can go on when there is more.
    pub fn finish(&mut self, content: &mut [u8]) -> Result<usize> {
        match self.decode(&mut &[][..], content)? {
            0 if self.unread().is_empty() && !self.is_at_end() => Err(Error::Truncated),
            len => Ok(len),
        }
    }

    /// Like [`Self::decode_part`], for a caller that has the whole archive, or that cannot tell which
    /// part is the last. It needs no [`Self::finish`].
    ///
    /// So a tree ends where `archive` shows no sign of an addition. If a later part starts with one
    /// after all, that fails with [`Error::LateAddition`].
    pub fn decode(&mut self, archive: &mut &[u8], content: &mut [u8]) -> Result<usize> {
        self.give(archive, content, Rest::Unknown)
    }

    /// Whether the bytes taken so far are whole frames, and all their content has been handed out.
    /// If not when the input of [`Self::decode`] ends, the archive is truncated.
    pub fn is_at_end(&self) -> bool {
        matches!(self.state, State::BetweenFrames) && self.given == self.trailer.end()
    }

    fn give(&mut self, archive: &mut &[u8], content: &mut [u8], rest: Rest) -> Result<usize> {
        while self.unread().is_empty() {
            match self.step(archive, rest) {
                Ok(true) => {}
                Ok(false) | Err(Error::Truncated) => break,
                Err(error) => {
                    self.state = State::Failed;
                    return Err(error);
                }
            }
        }
        let unread = self.unread();
        let len = unread.len().min(content.len());
        content[..len].copy_from_slice(&unread[..len]);
        self.given += len as u64;
        Ok(len)
    }

    fn unread(&self) -> &[u8] {
        let block = &self.content[..(self.block.end - self.block.start) as usize];
        (self.trailer).settled(&(self.given..u64::MAX), self.block.start, block)
    }

    /// Tells whether to go on. Running out of input is [`Error::Truncated`].
    fn step(&mut self, archive: &mut &[u8], rest: Rest) -> Result<bool> {
        let before = *archive;
        // A panic leaves the decoder failed.
        match mem::replace(&mut self.state, State::Failed) {
            State::Failed => Err(Error::Poisoned),
            State::Waiting(item) => self.restore(item, archive).map(|()| true),
            State::Closing => {
                let last = archive.split_off_first();
                self.state = last.map_or(State::Closing, |_| State::BetweenFrames);
                Ok(false)
            }
            State::InFrame | State::BetweenFrames => match self.next_item(archive)? {
                None | Some(Item::End) => Ok(self.end_frame(before, archive, rest)),
                Some(item) => self.begin(item).map(|()| true),
            },
        }
    }

    fn next_item(&mut self, archive: &mut &[u8]) -> Result<Option<Item>> {
        self.held
            .drain(..(self.front.offset() - self.start) as usize);
        self.start = self.front.offset();
        let item = self.front.next_item(&mut Taking {
            held: &mut self.held,
            start: self.start,
            kept: &mut self.kept,
            archive,
        });
        self.state = State::InFrame;
        item
    }

    /// Tells whether to go on into the next frame. `before` is `archive` as it was before this step.
    fn end_frame<'a>(&mut self, before: &'a [u8], archive: &mut &'a [u8], rest: Rest) -> bool {
        (self.kept, self.state) = (None, State::BetweenFrames);
        if !self.trailer.is_held() {
            return false;
        }
        if self.front.is_in_tree() && may_go_on(archive).unwrap_or(rest == Rest::ToCome) {
            return !archive.is_empty();
        }
        self.trailer.release();
        if let Some(last) = (before.len() - archive.len()).checked_sub(1) {
            (*archive, self.state) = (&before[last..], State::Closing);
        }
        false
    }

    fn begin(&mut self, item: Item) -> Result<()> {
        self.decompressor.count_copies(item)?;
        match item {
            Item::Join(offset) => self.trailer.join(offset)?,
            Item::Block(it) if it.block.form == Form::Deduplicated && self.kept.is_none() => {
                self.kept = Some(Kept::new(
                    self.start,
                    &self.held,
                    self.decompressor.limit(),
                )?);
            }
            _ => {}
        }
        let end = self.trailer.end();
        self.trailer.foresee(end + item.content_len() as u64);
        (self.state, self.block) = (State::Waiting(item), end..end);
        Ok(())
    }

    fn restore(&mut self, item: Item, archive: &mut &[u8]) -> Result<()> {
        let mut source = Taking {
            held: &mut self.held,
            start: self.start,
            kept: &mut self.kept,
            archive,
        };
        let (position, len) = (self.block.start, item.content_len());
        let restored =
            (self.decompressor).restore_item(item, &mut source, 0..len, &mut self.content);
        self.state = State::Waiting(item);
        restored?;
        (self.trailer).note(position, &self.content[..len], self.front.is_in_tree());
        (self.state, self.block) = (State::InFrame, position..position + len as u64);
        Ok(())
    }
}

/// Whether a tree may go on in the bytes `after` one of its frames, if they start another.
fn may_go_on(after: &[u8]) -> Option<bool> {
    let next = &after[zeros::leading(after)..];
    let is_cut_header = (1..Content::PREFIX_LEN).contains(&next.len())
        && next.iter().zip(MAGIC).all(|(&a, b)| a == b);
    match Content::of(next) {
        Some(content) => Some(matches!(content, Content::Addition | Content::Parity)),
        None => is_cut_header.then_some(true),
    }
}

impl fmt::Debug for PushDecoder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PushDecoder")
            .finish_non_exhaustive()
    }
}

/// Takes no more of the caller's bytes than the parser asks for.
struct Taking<'a, 'b> {
    held: &'a mut Vec<u8>,
    start: u64,
    kept: &'a mut Option<Kept>,
    archive: &'a mut &'b [u8],
}

impl Source for Taking<'_, '_> {
    fn peek(&mut self, offset: u64, wanted: usize) -> Result<&[u8]> {
        let skipped = (offset - self.start) as usize;
        let missing = (skipped + wanted).saturating_sub(self.held.len());
        let taken;
        (taken, *self.archive) = self.archive.split_at(missing.min(self.archive.len()));
        self.held.extend_from_slice(taken);
        if let Some(kept) = self.kept {
            kept.spool.push(taken)?;
        }
        Ok(self.held.get(skipped..).unwrap_or_default())
    }
}

impl Recall for Taking<'_, '_> {
    fn recall(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.kept.recall(offset, buffer)
    }
}
