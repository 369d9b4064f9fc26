//! Listing the blocks of an archive.

use std::fmt;
use std::io::{Read, Seek};

use super::window::{Onward, Window};
use crate::block::Describer;
use crate::container::{Coverage, Front, Item, Located, TRAILER};
use crate::error::{Error, Result};
use crate::model::SectionReport;
use crate::options::Options;

/// One block of an archive.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockReport {
    /// Where its header starts in the archive.
    pub offset: u64,
    /// Where its bytes start in the content of the whole archive. The first block of an
    /// [addition](crate::Content::Addition) starts 1024 bytes before the end of the block before.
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
    archive: Window<Onward<R>>,
    front: Front,
    position: u64,
    describer: Option<Describer>,
    /// To be reported after the live block that it cut short.
    failure: Option<Error>,
    ended: bool,
}

impl<R: Read + Seek> Inspector<R> {
    /// Reads and checks only the headers and the index. Where seeking fails, it reads instead.
    pub fn new(archive: R) -> Self {
        Self {
            archive: Window::onward(archive),
            front: Front::default(),
            position: 0,
            describer: None,
            failure: None,
            ended: false,
        }
    }

    /// Also decodes and checks each block, within the memory limit of `options`, to report its
    /// sections. Of a deduplicated block, it checks only what is not repeated.
    pub fn with_sections(archive: R, options: &Options) -> Self {
        Self {
            describer: Some(Describer::new(options)),
            ..Self::new(archive)
        }
    }

    /// The number of frames begun so far.
    pub fn frames(&self) -> u64 {
        self.front.frames()
    }

    /// Bytes of archive passed so far.
    pub fn offset(&self) -> u64 {
        self.front.offset()
    }

    /// The parity of the frames passed so far, if they have any.
    pub fn coverage(&self) -> Option<Coverage> {
        self.front.coverage()
    }

    fn next_block(&mut self) -> Result<Option<BlockReport>> {
        self.failure.take().map_or(Ok(()), Err)?;
        loop {
            match self.front.next_item(&mut self.archive)? {
                Some(Item::Block(located)) => {
                    let report = self.whole_block(located)?;
                    self.position += report.len as u64;
                    return Ok(Some(report));
                }
                Some(Item::Table(located)) => drop(self.whole_block(located)?),
                Some(Item::Live(offset)) => return Ok(Some(self.live_block(offset))),
                Some(Item::Join(_)) => self.position -= TRAILER as u64,
                Some(_) => {}
                None => return Ok(None),
            }
        }
    }

    fn live_block(&mut self, offset: u64) -> BlockReport {
        let (position, start) = (self.position, self.front.offset());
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
        while let Some(Item::Piece(located)) = self.front.next_item(&mut self.archive)? {
            if let Some(describer) = &mut self.describer {
                describer.check_piece(located, &mut self.archive)?;
            }
            self.position += located.piece.len as u64;
            *end = self.front.offset();
        }
        Ok(())
    }

    fn whole_block(&mut self, located: Located) -> Result<BlockReport> {
        let block = located.block;
        let sections = if let Some(describer) = &mut self.describer {
            describer.describe(located, |body| self.archive.read_body(located.body, body))?
        } else {
            self.archive.seek_ahead(self.front.offset());
            Vec::new()
        };
        Ok(BlockReport {
            offset: located.offset,
            position: self.position,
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
        let item = self.next_block().transpose();
        self.ended = !matches!(item, Some(Ok(_)));
        item
    }
}

impl<R> fmt::Debug for Inspector<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Inspector").finish_non_exhaustive()
    }
}
