//! Restoring an archive that the caller hands over in parts.

use std::ops::Range;
use std::{fmt, mem};

use super::decompressor::Decompressor;
use super::repeats::{Kept, Recall};
use crate::container::{Form, Front, Item, Source};
use crate::error::{Error, Result};
use crate::options::Options;

/// Restores an archive from parts of any length, on the calling thread.
///
/// It suits callers that cannot wait in a [`Read`](std::io::Read), such as event loops and bindings.
/// It makes the same checks as a [`Decoder`](crate::Decoder), and hands out only checked content.
///
/// It gives each frame's own content, since it never learns whether another will follow. So a tree
/// that was [added to](crate::Content::Addition) comes as several tar streams, each with its own end.
/// A [deduplicated](Options::deduplicate) frame of more than 16 MiB is copied to a temporary file.
///
/// ```
/// let archive = torz::compress(b"one two three", &torz::Options::new())?;
/// let mut decoder = torz::PushDecoder::new(&torz::Options::new());
/// let (mut content, mut buffer) = (Vec::<u8>::new(), [0; 4]);
/// for mut part in archive.chunks(10) {
///     loop {
///         let len = decoder.decode(&mut part, &mut buffer)?;
///         content.extend(&buffer[..len]);
///         if len == 0 && part.is_empty() {
///             break;
///         }
///     }
/// }
/// assert!(decoder.is_at_end());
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
    /// An item whose body has not all come.
    waiting: Option<Item>,
    content: Vec<u8>,
    unread: Range<usize>,
    is_between_frames: bool,
    failed: bool,
}

impl PushDecoder {
    /// A decoder whose scratch memory stays within the memory limit of `options`. Besides that it
    /// holds one block, coded and restored.
    pub fn new(options: &Options) -> Self {
        Self {
            front: Front::default(),
            decompressor: Decompressor::new(options),
            held: Vec::new(),
            start: 0,
            kept: None,
            waiting: None,
            content: Vec::new(),
            unread: 0..0,
            is_between_frames: false,
            failed: false,
        }
    }

    /// Takes bytes from the front of `archive`, writes content to the front of `content`, and returns
    /// how much it wrote.
    ///
    /// With room in `content`, it writes nothing only if it has taken all of `archive`, or has just
    /// reached the end of a frame. It then leaves the bytes after that frame to the next call. Every
    /// error is final.
    pub fn decode(&mut self, archive: &mut &[u8], content: &mut [u8]) -> Result<usize> {
        if mem::replace(&mut self.failed, true) {
            return Err(Error::Poisoned);
        }
        match self.advance(archive) {
            Ok(()) | Err(Error::Truncated) => self.failed = false,
            Err(error) => return Err(error),
        }
        let len = self.unread.len().min(content.len());
        content[..len].copy_from_slice(&self.content[self.unread.start..][..len]);
        self.unread.start += len;
        Ok(len)
    }

    /// Whether the bytes taken so far are whole frames, and all their content has been handed out.
    /// If not when the input ends, the archive is truncated.
    pub fn is_at_end(&self) -> bool {
        self.is_between_frames && !self.failed
    }

    /// Goes on until there is content or a frame ends. Running out of input is [`Error::Truncated`].
    fn advance(&mut self, archive: &mut &[u8]) -> Result<()> {
        while self.unread.is_empty() {
            if self.waiting.is_none() {
                self.held
                    .drain(..(self.front.offset() - self.start) as usize);
                self.start = self.front.offset();
            }
            let mut source = Taking {
                held: &mut self.held,
                start: self.start,
                kept: &mut self.kept,
                archive,
            };
            let item = match self.waiting {
                Some(item) => Ok(Some(item)),
                None => self.front.next_item(&mut source),
            };
            self.is_between_frames = matches!(item, Ok(None | Some(Item::End)));
            let Some(item) = item?.filter(|_| !self.is_between_frames) else {
                self.kept = None;
                break;
            };
            if let (Item::Block(located), None) = (item, &source.kept)
                && located.block.form == Form::Deduplicated
            {
                *source.kept = Some(Kept::new(source.start, source.held)?);
            }
            let (range, content) = (0..item.content_len(), &mut self.content);
            self.waiting = Some(item);
            (self.decompressor).restore_item(item, &mut source, range.clone(), content)?;
            (self.waiting, self.unread) = (None, range);
        }
        Ok(())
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
