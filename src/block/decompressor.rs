//! Restoring a whole archive into a slice.

use std::fmt;
use std::ops::Range;

use super::live::PieceRestorer;
use super::memory::{room, within};
use super::repeats::{Assembler, Recall, Repeats};
use super::restorer::Restorer;
use super::zeros;
use crate::buffer::Buffer;
use crate::container::{Form, Front, Item, MAX_TABLE, Source, TRAILER, require};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quota::{Lease, Limit, Quota};

/// Restores archives on the calling thread, straight from their bytes into the caller's slice.
///
/// It keeps its scratch memory from call to call, so once it has met an archive of some kind, it
/// allocates nothing that grows with the block. It can be used again after an error.
///
/// ```
/// let options = torz::Options::new();
/// let archive = torz::compress(b"one two three", &options)?;
/// let mut content = vec![0; torz::content_len(&archive)? as usize];
/// let len = torz::Decompressor::new(&options).decompress_into(&archive, &mut content)?;
/// assert_eq!(&content[..len], b"one two three");
/// # Ok::<(), torz::Error>(())
/// ```
pub struct Decompressor {
    restorer: Restorer,
    pieces: PieceRestorer,
    assembler: Assembler,
    repeats: Repeats,
    /// For a table, which is checked and then dropped, or for a remainder.
    aside: Buffer,
    quota: Quota,
    /// For the vectors of a caller that holds an item, coded and restored.
    copies: Lease,
}

impl Decompressor {
    /// A decompressor whose scratch memory stays within the memory limit of `options`.
    pub fn new(options: &Options) -> Self {
        Self {
            restorer: Restorer::default(),
            pieces: PieceRestorer::default(),
            assembler: Assembler::new(options),
            repeats: Repeats::default(),
            aside: Buffer::default(),
            quota: Quota::new(options.limit()),
            copies: Lease::default(),
        }
    }

    /// Restores `archive`, or several that follow one another, to the front of `content`, and
    /// returns the length. The rest of `content` is left as it was.
    ///
    /// Fails with [`Error::OutputLimit`] if `content` is too short. After any error, `content` may
    /// hold bytes that have not passed their checksum.
    pub fn decompress_into(&mut self, archive: &[u8], content: &mut [u8]) -> Result<usize> {
        self.restore(archive, content.len(), content)
    }

    /// The content of `archive`, in a vector that grows only as the blocks prove to be sound.
    pub(crate) fn decompress(&mut self, archive: &[u8], limit: usize) -> Result<Vec<u8>> {
        let mut content = Vec::new();
        self.restore(archive, limit, &mut content).map(|_| content)
    }

    fn restore(
        &mut self,
        mut archive: &[u8],
        limit: usize,
        content: &mut (impl Output + ?Sized),
    ) -> Result<usize> {
        let (mut front, mut limit, mut len) = (Front::default(), OutputLimit::new(limit as u64), 0);
        self.assembler.forget();
        while let Some(item) = front.next_item(&mut archive)? {
            let start = len;
            len = limit.count(item)? as usize;
            if let Item::Join(offset) = item {
                let trailer = content.room(len..start)?;
                require(zeros::leading(trailer) == TRAILER, "addition", offset)?;
            } else {
                self.restore_item(item, &mut archive, start..len, content)?;
            }
        }
        Ok(len)
    }

    pub(super) fn limit(&self) -> Option<Limit> {
        self.quota.limit()
    }

    /// Counts the caller's copies of `item`: of its content, and of its body, which doubles as it comes.
    pub(super) fn count_copies(&mut self, item: Item) -> Result<()> {
        let (Item::Block(located) | Item::Table(located)) = item else {
            return Ok(());
        };
        let memory = located.block.len + 2 * located.block.size;
        within(
            (&self.quota.clone(), located.block.len),
            self,
            |this| (this.copies.cover(memory)).map_err(|it| Error::malformed(it, located.offset)),
            |this| this.shed(item),
        )
    }

    /// Checks `item`, and puts what content it has at `range`.
    pub(super) fn restore_item(
        &mut self,
        item: Item,
        archive: &mut (impl Source + Recall),
        range: Range<usize>,
        content: &mut (impl Output + ?Sized),
    ) -> Result<()> {
        within(
            (&self.quota.clone(), item.content_len()),
            self,
            |this| this.try_item(item, archive, range.clone(), content),
            |this| this.shed(item),
        )
    }

    fn try_item(
        &mut self,
        item: Item,
        archive: &mut (impl Source + Recall),
        range: Range<usize>,
        content: &mut (impl Output + ?Sized),
    ) -> Result<()> {
        match item {
            Item::Block(located) if located.block.form == Form::Deduplicated => {
                let body = archive.exactly(located.body, located.block.size)?;
                let len = (self.restorer).restore_remainder(
                    located,
                    body,
                    &mut self.repeats,
                    &mut self.aside,
                )?;
                let parts = (&self.repeats, self.aside.bytes(len));
                (self.assembler).assemble(located, parts, archive, content.room(range)?)?;
            }
            Item::Block(located) => {
                let body = archive.exactly(located.body, located.block.size)?;
                let room = content.room(range)?;
                if self.restorer.knows_as_zeros(located.block, body) {
                    room.fill(0);
                } else {
                    self.restorer.restore(located, body, room)?;
                }
            }
            Item::Table(located) => {
                let body = archive.exactly(located.body, located.block.size)?;
                let table = room(&mut self.aside, located.block.len, located)?;
                self.restorer.restore(located, body, table)?;
            }
            Item::Piece(located) => {
                self.pieces.admit(located)?;
                let code = archive.exactly(located.code, located.piece.size)?;
                let piece = self.pieces.restore(located, code)?;
                content.room(range)?.copy_from_slice(piece);
            }
            Item::Live(_) | Item::Close | Item::Join(_) | Item::End => {}
        }
        Ok(())
    }

    /// Frees the scratch memory that `item` can do without.
    fn shed(&mut self, item: Item) {
        (self.restorer, self.repeats, self.aside) = Default::default();
        self.assembler.shed();
        if !matches!(item, Item::Piece(_)) {
            self.pieces = PieceRestorer::default();
        }
    }
}

impl fmt::Debug for Decompressor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Decompressor")
            .finish_non_exhaustive()
    }
}

/// The length of the content of `archive`, or of several that follow one another.
///
/// It reads and checks only the headers. A few bytes of archive can claim gigabytes, so compare the
/// length with a limit of your own before you allocate it.
pub fn content_len(mut archive: &[u8]) -> Result<u64> {
    let (mut front, mut unlimited, mut len) = (Front::default(), OutputLimit::new(u64::MAX), 0);
    while let Some(item) = front.next_item(&mut archive)? {
        len = unlimited.count(item)?;
    }
    Ok(len)
}

/// Where content goes.
pub(super) trait Output {
    /// The place for `range`, which is within the limit. What follows it may be lost.
    fn room(&mut self, range: Range<usize>) -> Result<&mut [u8]>;
}

impl Output for [u8] {
    fn room(&mut self, range: Range<usize>) -> Result<&mut [u8]> {
        Ok(&mut self[range])
    }
}

impl Output for Vec<u8> {
    fn room(&mut self, range: Range<usize>) -> Result<&mut [u8]> {
        let needed = range.len() as u64;
        self.try_reserve(range.end.saturating_sub(self.len()))
            .map_err(|_| Error::OutOfMemory { needed })?;
        self.resize(range.end, 0);
        Ok(&mut self[range])
    }
}

/// Counts what an archive announces, before it is decoded.
#[derive(Clone, Copy, Debug)]
pub struct OutputLimit {
    pub limit: u64,
    content: u64,
    /// Coded tables take time too, and are shorter than the content that they list.
    tables: u64,
}

impl OutputLimit {
    pub fn new(limit: u64) -> Self {
        Self {
            limit,
            content: 0,
            tables: 0,
        }
    }

    /// Adds `item`, and gives the length of the content so far, unless that exceeds the limit.
    pub fn count(&mut self, item: Item) -> Result<u64> {
        self.content += item.content_len() as u64;
        match item {
            Item::Table(it) if !it.block.is_stored() => self.tables += it.block.len as u64,
            Item::Join(_) => self.content -= TRAILER as u64,
            _ => {}
        }
        if self
            .content
            .max(self.tables.saturating_sub(MAX_TABLE as u64))
            > self.limit
        {
            return Err(Error::OutputLimit { limit: self.limit });
        }
        Ok(self.content)
    }
}
