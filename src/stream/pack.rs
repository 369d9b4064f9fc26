//! The work of compressing one block.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::budget::Footprint;
use super::mapping::Mapping;
use super::pool::Worker;
use crate::buffer::Buffer;
use crate::container::{Block, checksum};
use crate::error::Error;
use crate::model::{BlockEncoder, Settings};
use crate::simd::Isa;

/// What a job holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Load {
    #[default]
    Content,
    /// Content that is all zeros, and is not in the job's buffer.
    Zeros,
    Table,
}

/// A block on its way into an archive.
#[derive(Default)]
pub struct PackJob {
    pub load: Load,
    pub content: Buffer,
    /// Bytes of content.
    pub len: usize,
    /// Where the worker must first fetch the content, so that fetching is parallel too.
    pub source: Option<(Arc<Mapping>, usize)>,
    pub packed: Packed,
    pub failure: Option<Error>,
}

/// A compressed block.
#[derive(Default)]
pub struct Packed {
    pub block: Block,
    payload: Vec<u8>,
}

impl Packed {
    /// Makes room for the payload of any block of about `len` bytes, so that it never has to move.
    pub fn prepare(&mut self, len: usize) {
        self.payload.clear();
        if self.payload.capacity() < len + len / 16 {
            self.payload = Vec::with_capacity(len + len / 8);
        }
    }

    /// What goes into the archive for `content`.
    pub fn body<'a>(&'a self, content: &'a [u8]) -> &'a [u8] {
        if self.block.is_stored() {
            content
        } else {
            &self.payload
        }
    }
}

/// Compresses blocks.
pub struct Packer {
    isa: Isa,
    settings: Settings,
    codec: BlockEncoder,
    /// For content from a mapped file, so that the jobs that wait hold none.
    fetched: Buffer,
    /// The blocks of zeros met so far, by length. The lengths are powers of two.
    zero_blocks: BTreeMap<usize, (Block, Vec<u8>)>,
}

impl Packer {
    pub fn pack(&mut self, content: &[u8], packed: &mut Packed) {
        let checksum = checksum(self.isa, content);
        packed.prepare(content.len());
        self.codec
            .encode(content, &self.settings, &mut packed.payload);
        packed.block = Block {
            len: content.len(),
            size: packed.payload.len().min(content.len()),
            checksum,
        };
    }

    /// `len` must be enough for the payload to be shorter.
    pub fn pack_zeros(&mut self, len: usize, packed: &mut Packed) {
        let (block, payload) = self.zero_blocks.entry(len).or_insert_with(|| {
            let (mut zeros, mut payload) = (Buffer::default(), Vec::new());
            self.codec.encode_constant(zeros.room(len), &mut payload);
            (
                Block {
                    len,
                    size: payload.len(),
                    checksum: checksum(self.isa, zeros.bytes(len)),
                },
                payload,
            )
        });
        packed.block = *block;
        packed.payload.clear();
        packed.payload.extend_from_slice(payload);
    }
}

impl Worker for Packer {
    type Job = PackJob;
    type Setup = Settings;

    fn new(settings: Settings) -> Self {
        let isa = Isa::detect();
        Self {
            isa,
            settings,
            codec: BlockEncoder::new(isa),
            fetched: Buffer::default(),
            zero_blocks: BTreeMap::new(),
        }
    }

    fn footprint(settings: &Settings, block_len: usize) -> Footprint {
        Footprint {
            worker: settings.encoder_memory(block_len),
            job: 2 * block_len,
        }
    }

    fn run(&mut self, job: &mut PackJob) {
        if job.load == Load::Zeros {
            return self.pack_zeros(job.len, &mut job.packed);
        }
        let Some((mapping, start)) = job.source.take() else {
            return self.pack(job.content.bytes(job.len), &mut job.packed);
        };
        let mut fetched = std::mem::take(&mut self.fetched);
        job.failure = mapping.copy(start, fetched.room(job.len)).err();
        mapping.release(start, job.len);
        if job.failure.is_none() {
            self.pack(fetched.bytes(job.len), &mut job.packed);
            if job.packed.block.is_stored() {
                // The job needs the content after all.
                std::mem::swap(&mut job.content, &mut fetched);
            }
        }
        self.fetched = fetched;
    }
}
