//! The one plan of a frame's blocks: where each ends, what is left of it, and whose search it shares.

use std::io::Write;

use super::cut::Cutter;
use super::repeats::{Finder, Thinned};
use crate::container::{Block, FrameWriter};
use crate::error::{Error, Result};
use crate::model::{Parties, Role};
use crate::options::Options;
use crate::spool::Spool;

/// Takes the blocks of a frame in order. It depends only on them and the options, and not on the threads.
pub struct Schedule {
    pub cutter: Cutter,
    /// Present if repeats are taken out.
    pub finder: Option<Finder>,
    parties: Parties,
    /// The bytes of content so far.
    position: u64,
}

/// What the schedule has decided for a block.
#[derive(Default)]
pub struct Slot {
    /// The bytes of content before it.
    pub position: u64,
    /// The bytes that are left to seal.
    pub len: usize,
    pub role: Role,
    pub thinned: Option<Thinned>,
}

impl Schedule {
    /// `lists` is for the finder of repeats.
    pub fn new(options: &Options, lists: Spool) -> Self {
        // A block that follows a scout would change with it, however far from an edit it is.
        let full_block = Some(options.block_len()).filter(|_| !options.is_rsyncable);
        Self {
            cutter: Cutter::new(options),
            finder: options.deduplicates.then(|| Finder::new(lists)),
            parties: Parties::new(full_block),
            position: 0,
        }
    }

    /// The slot of a block of `len` bytes. If repeats are taken out, that is done to what `bytes` gives.
    pub fn content<'a>(
        &mut self,
        len: usize,
        bytes: impl FnOnce() -> &'a mut [u8],
    ) -> Result<Slot> {
        let thinned = self
            .finder
            .as_mut()
            .map(|it| it.thin(bytes()))
            .transpose()?;
        let left = thinned.as_ref().map_or(len, |it| it.remainder_len);
        let slot = Slot {
            role: self.parties.next(left),
            thinned,
            ..self.table(left)
        };
        self.position += len as u64;
        Ok(slot)
    }

    /// The slot of `len` bytes that need no search: zeros, or a piece of a live block.
    pub fn unsearched(&mut self, len: usize) -> Slot {
        let slot = self.table(len);
        self.parties.disband();
        self.position += len as u64;
        slot
    }

    /// The slot of a table, which is no part of the content.
    pub fn table(&self, len: usize) -> Slot {
        Slot {
            position: self.position,
            len,
            ..Slot::default()
        }
    }

    /// Writes a sealed block of content, with the repeats that were `thinned` out of it.
    pub fn write(
        &mut self,
        thinned: Option<Thinned>,
        block: Block,
        body: &[u8],
        frame: &mut FrameWriter<impl Write>,
    ) -> Result<()> {
        match thinned.zip(self.finder.as_mut()) {
            Some((thinned, finder)) => finder.write(thinned, block, body, frame),
            None => frame.block(block, body).map_err(Error::Write),
        }
    }
}
