//! Sealing one block: its content becomes a body and a checksum.

use std::collections::BTreeMap;

use super::memory::Footprint;
use super::verifier::Verifier;
use crate::buffer::Buffer;
use crate::container::{Block, Form, checksum};
use crate::error::Result;
use crate::model::{BlockEncoder, Role};
use crate::options::Options;
use crate::quota::PROGRAM;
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
        // No payload at all says that none would be shorter.
        let size = if self.payload.is_empty() {
            len
        } else {
            self.payload.len().min(len)
        };
        self.block = Block {
            form: Form::Plain,
            len,
            size,
            checksum,
        };
    }
}

/// Seals blocks, and keeps the scratch memory for it.
pub struct Sealer {
    isa: Isa,
    options: Options,
    encoder: BlockEncoder,
    verifier: Option<Box<Verifier>>,
    /// The blocks of zeros met so far, by length. The lengths are powers of two.
    zero_blocks: BTreeMap<usize, Sealed>,
}

impl Sealer {
    pub fn new(options: &Options) -> Self {
        let isa = Isa::detect();
        Self {
            isa,
            options: *options,
            encoder: BlockEncoder::new(isa),
            verifier: options.verifies.then(|| Box::new(Verifier::new(isa))),
            zero_blocks: BTreeMap::new(),
        }
    }

    pub fn set_options(&mut self, options: &Options) {
        if options.verifies != self.options.verifies {
            *self = Self::new(options);
        }
        self.options = *options;
    }

    /// Includes the program itself, and a side store. Where text has its own model and the blocks are
    /// long, the bounds of the models leave room for those, since they never hold all at once.
    pub fn footprint(options: &Options, block_len: usize) -> Footprint {
        /// The tables of the searches and the parsers, and what the heap keeps of them, take up to this
        /// for each byte, and in all. This and the next were measured on mixed data at level 1.
        const TABLES_PER_BYTE: usize = 128;
        const TABLES: usize = 12 << 20;
        /// For the open block, the streams of the models and their rival payloads.
        const BUFFERS_PER_BYTE: usize = 6;
        let tables = TABLES.min(block_len.saturating_mul(TABLES_PER_BYTE));
        let least = PROGRAM as usize + tables + BUFFERS_PER_BYTE * block_len;
        if block_len == 0 {
            return Footprint {
                worker: least,
                job: 0,
            };
        }
        let verifier = match options.verifies {
            true => Verifier::memory(block_len),
            false => 0,
        };
        Footprint {
            worker: options.settings.encoder_memory(block_len).max(least) + verifier,
            job: 2 * block_len,
        }
    }

    /// Seals the block at `position` in the whole content. Fails only in verification.
    pub fn seal(
        &mut self,
        content: &[u8],
        position: u64,
        role: Role,
        sealed: &mut Sealed,
    ) -> Result<()> {
        if content.is_empty() {
            // Repeats may leave nothing of a block.
            sealed.block = Block::default();
            return Ok(());
        }
        sealed.prepare(content.len());
        sealed.fill(self.isa, content, |payload| {
            let settings = self.options.settings.for_block(position, content.len());
            if !self.encoder.is_noise(content, &settings) {
                self.encoder.encode_as(role, content, &settings, payload);
            }
        });
        self.verify(content, sealed)
    }

    /// Seals `len` zeros, which must be enough for the payload to be shorter.
    pub fn seal_zeros(&mut self, len: usize, sealed: &mut Sealed) -> Result<()> {
        if !self.zero_blocks.contains_key(&len) {
            let (mut buffer, mut known) = (Buffer::default(), Sealed::default());
            let zeros = buffer.room(len);
            known.fill(self.isa, zeros, |payload| {
                self.encoder.encode_constant(zeros, payload)
            });
            self.verify(zeros, &mut known)?;
            self.zero_blocks.insert(len, known);
        }
        let known = &self.zero_blocks[&len];
        sealed.block = known.block;
        sealed.payload.clone_from(&known.payload);
        Ok(())
    }

    fn verify(&mut self, content: &[u8], sealed: &mut Sealed) -> Result<()> {
        #[cfg(test)]
        super::verifier::spoil(&self.options, content, &mut sealed.payload);
        match &mut self.verifier {
            Some(verifier) => verifier.verify(content, sealed.block, sealed.payload()),
            None => Ok(()),
        }
    }
}
