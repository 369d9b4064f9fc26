//! Reading parts of an archive's content, and decoding only the blocks that hold them.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::scheduler::Scheduler;
use super::window::{Anywhere, Window};
use crate::block::{with_enough, zeros};
use crate::container::{
    Content, Extent, Form, Kind, MAX_BLOCK, Role, Source, TRAILER, from_headers, from_indexes,
    require, unless_unreadable,
};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quota::Quota;
use crate::wire::Malformed;

/// Where a block lies in an archive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockPlace {
    /// Where its header starts. It ends no later than the next block starts, or than the archive ends.
    pub offset: u64,
    /// Its bytes of content.
    pub len: u64,
}

/// Reads the content of an archive, or of several that follow one another, in any order.
///
/// It holds a table of the blocks and the last block read. A damaged block fails only the reads
/// that touch it, and the decoder stays usable.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let archive = torz::compress(b"one two three", &torz::Options::new())?;
/// let mut content = torz::SeekDecoder::new(Cursor::new(archive), &torz::Options::new())?;
/// content.seek(SeekFrom::End(-5))?;
/// assert_eq!(std::io::read_to_string(&mut content)?, "three");
/// let mut word = Vec::new();
/// content.write_range(4..7, &mut word)?;
/// assert_eq!(word, b"two");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct SeekDecoder<R> {
    archive: Window<Anywhere<R>>,
    extents: Vec<Extent>,
    tables: Vec<Extent>,
    /// What ended the search for blocks before the archive's end.
    fault: Option<Error>,
    scheduler: Scheduler,
    /// The number of the extent that the scheduler holds.
    held: Option<usize>,
    /// Why the scheduler holds less than all of it.
    shortfall: Option<Error>,
    position: u64,
}

impl<R: Read + Seek> SeekDecoder<R> {
    /// Finds the blocks of the archive that runs from where `archive` stands to its end: by the
    /// indexes, or by the block headers if an index is missing or damaged.
    ///
    /// The threads of `options` serve [`Self::write_range`] and [`Self::read_ranges`].
    pub fn new(archive: R, options: &Options) -> Result<Self> {
        let mut archive = Window::anywhere(archive)?;
        let len = archive.input.len;
        let quota = Quota::new(options.limit());
        let refusal = |error| with_enough(error, &quota, options.block_len());
        let indexed = unless_unreadable(quota.during(|| from_indexes(&mut archive, len)));
        if let Ok(extents) = indexed.map_err(refusal)? {
            return Ok(Self::of_extents(archive, extents, None, options));
        }
        let headers = (quota.during(|| from_headers(&mut archive, len))).map_err(refusal)?;
        let mut decoder = Self::of_extents(archive, headers.extents, headers.fault, options);
        if let Some(floor) = headers.open_tree.filter(|_| decoder.fault.is_some()) {
            decoder.drop_trailer(floor)?;
        }
        Ok(decoder)
    }

    /// Leaves out the last zeros after `floor`, since an addition past the fault may take their place.
    fn drop_trailer(&mut self, floor: u64) -> Result<()> {
        let (len, mut tail) = (self.content_len(), Vec::new());
        let start = len.saturating_sub(TRAILER as u64).max(floor.min(len));
        if unless_unreadable(self.write_range(start..len, &mut tail))?.is_err() {
            return Ok(());
        }
        let end = len - zeros::trailing(&tail) as u64;
        (self.extents).truncate(self.extents.partition_point(|it| it.position < end));
        if let Some(last) = self.extents.last_mut() {
            last.len = end - last.position;
        }
        self.held = None;
        Ok(())
    }

    /// A decoder whose content is that of `blocks`, in their order. It reads no index.
    ///
    /// So one machine can list the [blocks](Self::blocks) of an archive, and others can each decode
    /// some of them. `archive` may be only the part that holds them, if the offsets count from its start
    /// and it is not [deduplicated](Options::deduplicate).
    ///
    /// ```
    /// use std::io::Cursor;
    /// use torz::{BlockPlace, BlockSize, Options, SeekDecoder};
    ///
    /// let options = Options::new().block_size(BlockSize::MIN);
    /// let archive = torz::compress(&[[1; 1024], [2; 1024], [3; 1024]].concat(), &options)?;
    /// let blocks: Vec<_> = SeekDecoder::new(Cursor::new(&archive), &options)?.blocks().collect();
    ///
    /// let part = &archive[blocks[1].offset as usize..blocks[2].offset as usize];
    /// let second = BlockPlace { offset: 0, ..blocks[1] };
    /// let mut content = Vec::new();
    /// SeekDecoder::with_blocks(Cursor::new(part), [second], &options)?
    ///     .write_range(0..u64::MAX, &mut content)?;
    /// assert_eq!(content, [2; 1024]);
    /// # Ok::<(), torz::Error>(())
    /// ```
    pub fn with_blocks(
        archive: R,
        blocks: impl IntoIterator<Item = BlockPlace>,
        options: &Options,
    ) -> Result<Self> {
        let (mut extents, mut position) = (Vec::new(), 0);
        for BlockPlace { offset, len } in blocks {
            require(
                (1..=MAX_BLOCK as u64).contains(&len),
                "block length",
                offset,
            )?;
            extents.push(Extent {
                offset,
                position,
                len,
                form: Form::Plain,
                in_frame: None,
            });
            position += len;
        }
        Ok(Self::of_extents(
            Window::anywhere(archive)?,
            extents,
            None,
            options,
        ))
    }

    fn of_extents(
        archive: Window<Anywhere<R>>,
        extents: Vec<Extent>,
        fault: Option<Error>,
        options: &Options,
    ) -> Self {
        let options = &options.keeping(size_of_val(&*extents));
        let (extents, tables) = extents.into_iter().partition(|extent| extent.len > 0);
        Self {
            archive,
            extents,
            tables,
            fault,
            scheduler: Scheduler::new(options),
            held: None,
            shortfall: None,
            position: 0,
        }
    }

    /// The blocks that hold the content, in order. With a [`Self::fault`], those before that.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = BlockPlace> {
        (self.extents.iter()).map(|&Extent { offset, len, .. }| BlockPlace { offset, len })
    }

    /// The length of the content, or with a [`Self::fault`], of the part before that.
    pub fn content_len(&self) -> u64 {
        self.extents.last().map_or(0, Extent::end)
    }

    /// Why the content's true end is unknown, such as [`Error::Truncated`]. A read that goes past
    /// [`Self::content_len`] fails with it.
    pub fn fault(&self) -> Option<&Error> {
        self.fault.as_ref()
    }

    /// Writes as much of `range` as the content has to `output`, and returns how much that is.
    pub fn write_range(&mut self, range: Range<u64>, mut output: impl Write) -> Result<u64> {
        let mut total = 0;
        self.read_ranges(&[range], |_, bytes| {
            total += bytes.len() as u64;
            output.write_all(bytes)
        })?;
        output.flush().map(|()| total).map_err(Error::Write)
    }

    /// Decodes `ranges` on all threads, and calls `take` with each one's number and its bytes, in
    /// order and in as many parts as it has blocks. Neighbours that share a block decode it once.
    ///
    /// Ranges are cut to the content. An error of `take` comes back as [`Error::Write`].
    pub fn read_ranges(
        &mut self,
        ranges: &[Range<u64>],
        mut take: impl FnMut(usize, &[u8]) -> io::Result<()>,
    ) -> Result<()> {
        let spans: Vec<_> = ranges.iter().map(|range| self.span(range)).collect();
        let mut previous = self.held;
        let mut ahead = (spans.iter().cloned().flatten())
            .filter(|&extent| previous.replace(extent) != Some(extent))
            .peekable();
        let mut failure = None;
        self.scheduler.abandon();
        for (number, (range, span)) in ranges.iter().zip(&spans).enumerate() {
            for extent in span.clone() {
                if self.held != Some(extent) {
                    self.held = None;
                    while let (Some(&next), None) = (ahead.peek(), &failure) {
                        match self.offer(next) {
                            Ok(true) => drop(ahead.next()),
                            Ok(false) => break,
                            Err(error) => failure = Some(error),
                        }
                    }
                    if !self.scheduler.advance(&mut self.archive)? {
                        return failure.map_or(Ok(()), Err);
                    }
                    self.hold(extent)?;
                }
                self.hand_out(extent, range, |bytes| take(number, bytes))?;
            }
            if !range.is_empty() && range.end > self.content_len() {
                repeat(self.fault())?;
            }
        }
        Ok(())
    }

    /// Gives `take` each table of a tree, with what its frame holds and the position at which that starts.
    /// Then fails with the [`Self::fault`], if there is one.
    #[cfg_attr(not(all(unix, feature = "tree")), expect(dead_code))]
    pub(crate) fn for_each_table<E: From<Error>>(
        &mut self,
        mut take: impl FnMut(Content, u64, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.held = None;
        self.scheduler.abandon();
        for extent in &self.tables {
            let chunk = self.archive.chunk(extent.offset)?;
            let (Ok(Role::Table(located)), Ok(frame), Some(start)) = (
                chunk.role(),
                u64::try_from(chunk.frame()),
                extent.position.checked_sub(chunk.header.position),
            ) else {
                return Err(Error::malformed(Malformed::Invalid("index"), extent.offset).into());
            };
            let content = self.archive.frame_header(frame)?;
            if content.has_members() {
                self.scheduler.offer(&mut self.archive, located, None)?;
                self.scheduler.advance(&mut self.archive)?;
                self.scheduler.take_fault().map_or(Ok(()), Err)?;
                take(content, start, self.scheduler.current().1)?;
            }
        }
        Ok(repeat(self.fault())?)
    }

    /// The numbers of the extents that `range` touches.
    fn span(&self, range: &Range<u64>) -> Range<usize> {
        let first = (self.extents).partition_point(|extent| extent.end() <= range.start);
        let end = (self.extents).partition_point(|extent| extent.position < range.end);
        first..if range.is_empty() { first } else { end }
    }

    fn offer(&mut self, number: usize) -> Result<bool> {
        let extent = self.extents[number];
        let chunk = self.archive.chunk(extent.offset)?;
        let stated = (chunk.header.offset, chunk.header.position);
        let floats = chunk.header.kind == Kind::Floating;
        let in_place = floats || extent.in_frame.is_none_or(|place| place == stated);
        require(in_place, "block position", extent.offset)?;
        self.scheduler
            .offer_chunk(&mut self.archive, &chunk, extent.position)
    }

    /// Accepts the scheduler's current block as the extent `number`.
    fn hold(&mut self, number: usize) -> Result<()> {
        let extent = self.extents[number];
        let len = self.scheduler.current().1.len() as u64;
        let mismatch = Error::malformed(Malformed::Invalid("index"), extent.offset);
        // An addition may have taken the place of its last zeros.
        let excess = self.scheduler.part(&(extent.end()..u64::MAX));
        if excess.len() > TRAILER || zeros::leading(excess) < excess.len() {
            return Err(mismatch);
        }
        self.shortfall =
            (len < extent.len).then(|| self.scheduler.take_fault().unwrap_or(mismatch));
        self.held = Some(number);
        Ok(())
    }

    /// What the held extent has of `range`.
    fn part(&self, range: &Range<u64>) -> &[u8] {
        let end = self.held.map_or(0, |number| self.extents[number].end());
        self.scheduler.part(&(range.start..range.end.min(end)))
    }

    /// Gives `take` what the held extent `number` has of `range`, and fails if it should have more.
    fn hand_out(
        &self,
        number: usize,
        range: &Range<u64>,
        take: impl FnOnce(&[u8]) -> io::Result<()>,
    ) -> Result<()> {
        let bytes = self.part(range);
        if !bytes.is_empty() {
            take(bytes).map_err(Error::Write)?;
        }
        let reached = range.start.max(self.extents[number].position) + bytes.len() as u64;
        repeat(self.shortfall.as_ref().filter(|_| reached < range.end))
    }
}

/// Fails with a copy of `fault`.
fn repeat(fault: Option<&Error>) -> Result<()> {
    Err(match fault {
        None => return Ok(()),
        Some(&Error::Unsupported { what, id, offset }) => Error::Unsupported { what, id, offset },
        Some(&Error::Damaged { field, offset }) => Error::Damaged { field, offset },
        Some(&Error::TrailingData { offset }) => Error::TrailingData { offset },
        Some(&Error::OutOfMemory { needed }) => Error::OutOfMemory { needed },
        Some(_) => Error::Truncated,
    })
}

impl<R: Read + Seek> BufRead for SeekDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        let position = self.position;
        if position >= self.content_len() {
            repeat(self.fault())?;
            return Ok(&[]);
        }
        let next = position..position + 1;
        if self.part(&next).is_empty() {
            self.write_range(next, io::sink())?;
        }
        Ok(self.part(&(position..u64::MAX)))
    }

    fn consume(&mut self, amount: usize) {
        self.position = self.position.saturating_add(amount as u64);
    }
}

impl<R: Read + Seek> Read for SeekDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}

/// Seeking reads nothing. The end is at [`SeekDecoder::content_len`], and may be passed.
impl<R: Read + Seek> Seek for SeekDecoder<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.content_len().checked_add_signed(step),
        };
        let outside = || io::Error::new(io::ErrorKind::InvalidInput, "no such position");
        self.position = position.ok_or_else(outside)?;
        Ok(self.position)
    }
}

impl<R> fmt::Debug for SeekDecoder<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("SeekDecoder")
            .finish_non_exhaustive()
    }
}
