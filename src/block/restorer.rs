//! Restoring one block: its body becomes content that has passed its checksum.

use std::collections::BTreeMap;

use super::memory::room;
use super::repeats::Repeats;
use super::zeros;
use crate::buffer::Buffer;
use crate::container::{Block, Located, checksum, require};
use crate::error::{Error, Result};
use crate::model::{BlockDecoder, SectionReport};
use crate::quota::Lease;
use crate::simd::Isa;
use crate::wire::Malformed;

/// The payload of a run of zeros is at least this many times shorter than the run.
const ZEROS_SHRINK: usize = 64;
/// The codebooks and tables of the coders, whose sizes are fixed, take less than this.
const CODER_TABLES: usize = 256 << 10;

/// Restores blocks, and keeps the scratch memory for it.
pub struct Restorer {
    decoder: BlockDecoder,
    /// For each power of two, a block of so many zeros and its payload. Holes are made of those.
    zero_blocks: BTreeMap<usize, (Block, Buffer)>,
    lease: Lease,
}

impl Default for Restorer {
    fn default() -> Self {
        Self {
            decoder: BlockDecoder::new(Isa::detect()),
            zero_blocks: BTreeMap::new(),
            lease: Lease::default(),
        }
    }
}

impl Restorer {
    /// Whether this very block was restored before, and held only zeros.
    pub fn knows_as_zeros(&self, block: Block, body: &[u8]) -> bool {
        let known = self.zero_blocks.get(&block.len);
        known.is_some_and(|(known, payload)| *known == block && payload.bytes(block.size) == body)
    }

    /// Fills `content`, which has the block's length, from its `body`.
    pub fn restore(&mut self, located: Located, body: &[u8], content: &mut [u8]) -> Result<()> {
        self.restore_by(BlockDecoder::decode, located, body, content)?;
        let block = located.block;
        let may_be_zeros = block.len.is_power_of_two() && block.size <= block.len / ZEROS_SHRINK;
        if may_be_zeros && zeros::leading(content) == block.len {
            // This only saves time, so it is left out if there is no room.
            let mut payload = Buffer::default();
            if let Ok(room) = payload.try_room(body.len()) {
                room.copy_from_slice(body);
                self.zero_blocks.insert(block.len, (block, payload));
            }
        }
        Ok(())
    }

    /// Takes the `repeats` of the deduplicated block at `located` from its `body`, and restores its
    /// remainder to the front of `buffer`. Returns the length of that.
    pub fn restore_remainder(
        &mut self,
        located: Located,
        body: &[u8],
        repeats: &mut Repeats,
        buffer: &mut Buffer,
    ) -> Result<usize> {
        let (remainder, body) = repeats.read(located, body)?;
        let content = room(buffer, remainder.block.len, located)?;
        if !content.is_empty() {
            self.restore(remainder, body, content)?;
        }
        Ok(content.len())
    }

    /// Frees the scratch memory that the last blocks have not used.
    pub fn free_idle(&mut self) {
        self.decoder.free_idle();
    }

    /// The same as [`Self::restore`], and tells what the body is made of.
    pub fn describe(
        &mut self,
        located: Located,
        body: &[u8],
        content: &mut [u8],
    ) -> Result<Vec<SectionReport>> {
        self.restore_by(BlockDecoder::describe, located, body, content)
    }

    /// Checks `content` that is in place already, as that of a stored block may be.
    pub fn check(located: Located, content: &[u8]) -> Result<()> {
        let is_sound = checksum(Isa::detect(), content) == located.block.checksum;
        require(is_sound, "block checksum", located.offset)
    }

    fn restore_by<T: Default>(
        &mut self,
        decode: impl FnOnce(&mut BlockDecoder, &[u8], &mut [u8]) -> Result<T, Malformed>,
        located: Located,
        body: &[u8],
        content: &mut [u8],
    ) -> Result<T> {
        let malformed = |cause| Error::malformed(cause, located.offset);
        self.lease.cover(CODER_TABLES).map_err(malformed)?;
        let found = if located.block.is_stored() {
            content.copy_from_slice(body);
            T::default()
        } else {
            decode(&mut self.decoder, body, content).map_err(malformed)?
        };
        Self::check(located, content).map(|()| found)
    }
}
