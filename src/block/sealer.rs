//! Sealing one block: its content becomes a body and a checksum.

use std::collections::BTreeMap;

use super::memory::Footprint;
use crate::buffer::Buffer;
use crate::container::{Block, checksum};
use crate::model::{BlockEncoder, Settings};
use crate::simd::Isa;

/// A block that is ready for the container.
#[derive(Default)]
pub struct Sealed {
    pub block: Block,
    payload: Vec<u8>,
}

impl Sealed {
    /// Makes room for the payload of any block of about `len` bytes, so that it never has to move.
    pub fn prepare(&mut self, len: usize) {
        self.payload.clear();
        if self.payload.capacity() < len + len / 16 {
            self.payload = Vec::with_capacity(len + len / 8);
        }
    }

    /// The payload, unless the block is stored and its body is its content.
    pub fn payload(&self) -> Option<&[u8]> {
        (!self.block.is_stored()).then_some(&self.payload)
    }

    fn fill(&mut self, isa: Isa, content: &[u8], encode: impl FnOnce(&mut Vec<u8>)) {
        let (len, checksum) = (content.len(), checksum(isa, content));
        encode(&mut self.payload);
        let size = self.payload.len().min(len);
        self.block = Block {
            len,
            size,
            checksum,
        };
    }
}

/// Seals blocks, and keeps the scratch memory for it.
pub struct Sealer {
    isa: Isa,
    settings: Settings,
    encoder: BlockEncoder,
    /// The blocks of zeros met so far, by length. The lengths are powers of two.
    zero_blocks: BTreeMap<usize, Sealed>,
}

impl Sealer {
    pub fn new(settings: Settings) -> Self {
        let isa = Isa::detect();
        Self {
            isa,
            settings,
            encoder: BlockEncoder::new(isa),
            zero_blocks: BTreeMap::new(),
        }
    }

    pub fn footprint(settings: &Settings, block_len: usize) -> Footprint {
        Footprint {
            worker: settings.encoder_memory(block_len),
            job: 2 * block_len,
        }
    }

    pub fn seal(&mut self, content: &[u8], sealed: &mut Sealed) {
        sealed.prepare(content.len());
        sealed.fill(self.isa, content, |payload| {
            self.encoder.encode(content, &self.settings, payload)
        });
    }

    /// Seals `len` zeros, which must be enough for the payload to be shorter.
    pub fn seal_zeros(&mut self, len: usize, sealed: &mut Sealed) {
        let known = self.zero_blocks.entry(len).or_insert_with(|| {
            let (mut buffer, mut known) = (Buffer::default(), Sealed::default());
            let zeros = buffer.room(len);
            known.fill(self.isa, zeros, |payload| {
                self.encoder.encode_constant(zeros, payload)
            });
            known
        });
        sealed.block = known.block;
        sealed.payload.clone_from(&known.payload);
    }
}
