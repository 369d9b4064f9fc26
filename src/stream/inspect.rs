//! Listing the blocks of an archive.

use std::fmt;
use std::io::{Read, Seek};

use super::budget::Budget;
use super::live::{self, LiveUnpacker};
use super::pool::Worker;
use super::unpack::{UnpackJob, Unpacker};
use crate::container::{ArchiveReader, Item, Located};
use crate::error::{Error, Result};
use crate::model::SectionReport;
use crate::options::Options;

/// One block of an archive.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockReport {
    /// Where its header starts in the archive.
    pub offset: u64,
    /// Where its bytes start in the content of the whole archive.
    pub position: u64,
    /// Bytes of content.
    pub len: usize,
    /// Bytes in the archive, after the header. Equal to `len` if the block is stored as it is.
    pub coded: usize,
    /// The XXH3 of its content. A live block has a check for each piece instead.
    pub checksum: Option<u64>,
    /// What it is made of. Empty for a stored block, and without [`Inspector::with_sections`].
    pub sections: Vec<SectionReport>,
}

/// Iterates over the blocks of an archive, and stops after the first error.
///
/// ```
/// let archive = torz::compress(&[7; 1000], &torz::Options::new())?;
/// let mut len = 0;
/// for block in torz::Inspector::new(std::io::Cursor::new(archive)) {
///     len += block?.len;
/// }
/// assert_eq!(len, 1000);
/// # Ok::<(), torz::Error>(())
/// ```
pub struct Inspector<R> {
    archive: ArchiveReader<R>,
    position: u64,
    describer: Option<(Unpacker, UnpackJob, Budget)>,
    /// To be reported after the live block that it cut short.
    failure: Option<Error>,
    ended: bool,
}

impl<R: Read + Seek> Inspector<R> {
    /// Reads and checks only the headers and the index. Where seeking fails, it reads instead.
    pub fn new(archive: R) -> Self {
        Self {
            archive: ArchiveReader::new(archive),
            position: 0,
            describer: None,
            failure: None,
            ended: false,
        }
    }

    /// Also decodes and checks each block, within the memory limit of `options`, to report its
    /// sections.
    pub fn with_sections(archive: R, options: &Options) -> Self {
        Self {
            describer: Some((
                Unpacker::new(()),
                UnpackJob::default(),
                Budget::new(options),
            )),
            ..Self::new(archive)
        }
    }

    /// The number of frames begun so far.
    pub fn frames(&self) -> u64 {
        self.archive.frames()
    }

    /// Bytes of archive passed so far.
    pub fn offset(&self) -> u64 {
        self.archive.offset()
    }

    /// The next block or table. A table has a checksum, and no content.
    pub(super) fn next_chunk(&mut self) -> Result<Option<BlockReport>> {
        self.failure.take().map_or(Ok(()), Err)?;
        loop {
            match self.archive.next_item()? {
                Some(Item::Block(located)) => return self.whole_block(located).map(Some),
                Some(Item::Table(located)) => {
                    let table = self.whole_block(located)?;
                    self.position = table.position;
                    return Ok(Some(BlockReport { len: 0, ..table }));
                }
                Some(Item::Live(offset)) => return Ok(Some(self.live_block(offset))),
                Some(_) => {}
                None => return Ok(None),
            }
        }
    }

    fn live_block(&mut self, offset: u64) -> BlockReport {
        let (position, start) = (self.position, self.archive.offset());
        let mut end = start;
        self.failure = self.pass_pieces(&mut end).err();
        let (len, coded) = ((self.position - position) as usize, (end - start) as usize);
        let section = SectionReport {
            model: "live",
            len,
            coded,
            ..SectionReport::default()
        };
        let sections = self.describer.iter().map(|_| section.clone()).collect();
        BlockReport {
            offset,
            position,
            len,
            coded,
            checksum: None,
            sections,
        }
    }

    /// Sets `end` to the end of each piece in turn.
    fn pass_pieces(&mut self, end: &mut u64) -> Result<()> {
        let mut unpacker = LiveUnpacker::default();
        while let Some(Item::Piece(located)) = self.archive.next_item()? {
            if let Some((.., budget)) = &self.describer {
                budget.check(live::footprint(
                    unpacker.content().len() + located.piece.len,
                ))?;
                unpacker.unpack(located, self.archive.code())?;
            }
            self.position += located.piece.len as u64;
            *end = self.archive.offset();
        }
        Ok(())
    }

    fn whole_block(&mut self, located: Located) -> Result<BlockReport> {
        let block = located.block;
        let sections = if let Some((unpacker, job, budget)) = &mut self.describer {
            budget.check(Unpacker::footprint(&(), block.len))?;
            job.load(located, &mut self.archive)?;
            unpacker.describe(job)?
        } else {
            self.archive.skip_body(block)?;
            Vec::new()
        };
        let position = self.position;
        self.position += block.len as u64;
        Ok(BlockReport {
            offset: located.offset,
            position,
            len: block.len,
            coded: block.size,
            checksum: Some(block.checksum),
            sections,
        })
    }
}

impl<R: Read + Seek> Iterator for Inspector<R> {
    type Item = Result<BlockReport>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let is_table = |report: &BlockReport| report.len == 0 && report.checksum.is_some();
        let item = std::iter::from_fn(|| self.next_chunk().transpose())
            .find(|item| !item.as_ref().is_ok_and(is_table));
        self.ended = !matches!(item, Some(Ok(_)));
        item
    }
}

impl<R> fmt::Debug for Inspector<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Inspector").finish_non_exhaustive()
    }
}
