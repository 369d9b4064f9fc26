//! The work of restoring one block.

use std::collections::BTreeMap;
use std::io::Read;

use super::budget::Footprint;
use super::pool::Worker;
use super::zeros;
use crate::buffer::Buffer;
use crate::container::{ArchiveReader, Block, Located, checksum};
use crate::error::{Error, Result};
use crate::model::{BlockDecoder, SectionReport};
use crate::simd::Isa;
use crate::wire::{Malformed, ensure};

/// A block on its way out of an archive.
#[derive(Default)]
pub struct UnpackJob {
    located: Located,
    payload: Buffer,
    content: Buffer,
    /// Never written, and so not resident. Stands in for the content if that is known to be zeros.
    zeros: Buffer,
    is_zeros: bool,
    failure: Option<Malformed>,
}

impl UnpackJob {
    /// Reads the body of the block that `archive` has just found.
    pub fn load(&mut self, located: Located, archive: &mut ArchiveReader<impl Read>) -> Result<()> {
        (self.located, self.is_zeros) = (located, false);
        let body = if located.block.is_stored() {
            &mut self.content
        } else {
            &mut self.payload
        };
        let room = body.try_room(located.block.size);
        archive.read_body(room.map_err(|cause| Error::malformed(cause, located.offset))?)
    }

    /// Whether the job, having run, holds the block's true content.
    pub fn verdict(&self) -> Result<()> {
        let offset = self.located.offset;
        self.failure
            .map_or(Ok(()), |cause| Err(Error::malformed(cause, offset)))
    }

    pub fn content(&self) -> &[u8] {
        let content = if self.is_zeros {
            &self.zeros
        } else {
            &self.content
        };
        content.bytes(self.located.block.len)
    }
}

/// Restores and checks blocks.
pub struct Unpacker {
    isa: Isa,
    codec: BlockDecoder,
    /// For each power of two, a block of so many zeros and its payload. Holes are made of those.
    zero_blocks: BTreeMap<usize, (Block, Vec<u8>)>,
}

impl Unpacker {
    /// Runs `job`, and tells what its payload is made of.
    pub fn describe(&mut self, job: &mut UnpackJob) -> Result<Vec<SectionReport>> {
        self.unpack(job, BlockDecoder::describe)
            .map_err(|cause| Error::malformed(cause, job.located.offset))
    }

    fn unpack<T: Default>(
        &mut self,
        job: &mut UnpackJob,
        decode: impl FnOnce(&mut BlockDecoder, &[u8], &mut [u8]) -> Result<T, Malformed>,
    ) -> Result<T, Malformed> {
        let block = job.located.block;
        let content = job.content.try_room(block.len)?;
        let found = if block.is_stored() {
            T::default()
        } else {
            decode(&mut self.codec, job.payload.bytes(block.size), content)?
        };
        ensure(
            checksum(self.isa, content) == block.checksum,
            "block checksum",
        )?;
        Ok(found)
    }
}

impl Worker for Unpacker {
    type Job = UnpackJob;
    type Setup = ();

    fn new((): ()) -> Self {
        let isa = Isa::detect();
        Self {
            isa,
            codec: BlockDecoder::new(isa),
            zero_blocks: BTreeMap::new(),
        }
    }

    fn footprint((): &(), block_len: usize) -> Footprint {
        Footprint {
            worker: BlockDecoder::memory(block_len),
            job: 2 * block_len,
        }
    }

    fn run(&mut self, job: &mut UnpackJob) {
        let block = job.located.block;
        let may_be_zeros = block.len.is_power_of_two() && block.size <= block.len / 64;
        let is_known = |(known, payload): &(Block, Vec<u8>)| {
            *known == block && payload == job.payload.bytes(block.size)
        };
        if may_be_zeros && self.zero_blocks.get(&block.len).is_some_and(is_known) {
            (job.is_zeros, job.failure) = (true, job.zeros.try_room::<u8>(block.len).err());
            return;
        }
        job.failure = self.unpack(job, BlockDecoder::decode).err();
        if may_be_zeros && job.failure.is_none() && zeros::leading(job.content()) == block.len {
            self.zero_blocks
                .insert(block.len, (block, job.payload.bytes(block.size).to_vec()));
        }
    }
}
