//! Turns a block into a payload and back, by the model that suits it.

mod settings;

pub use settings::{Dimension, Level, Model, Settings};

use crate::entropy::{CoderUse, StreamDecoder, StreamEncoder};
use crate::simd::Isa;
use crate::wire::{Malformed, Reader, ensure};

/// What was found in one section of a block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SectionReport {
    /// The model's name in the format specification.
    pub model: &'static str,
    /// Bytes of content.
    pub len: usize,
    /// Bytes of payload.
    pub coded: usize,
    /// The record width in bytes, for a model that has records.
    pub record_width: Option<usize>,
    /// Each lane, such as `16le scaled`.
    pub lanes: Vec<String>,
    /// Each step in the order it was applied, such as `x1 -= x0`.
    pub steps: Vec<String>,
    /// The coders of the section's streams.
    pub coders: Vec<CoderUse>,
}

/// Codes blocks; owns the scratch memory for it.
pub struct BlockEncoder {
    streams: StreamEncoder,
}

impl BlockEncoder {
    /// An encoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            streams: StreamEncoder::new(isa),
        }
    }

    /// Appends the payload for `block`. It may be longer than the block.
    pub fn encode(&mut self, block: &[u8], settings: &Settings, out: &mut Vec<u8>) {
        self.streams.encode(block, settings.coder, out);
    }
}

/// Decodes blocks; owns the scratch memory for it.
pub struct BlockDecoder {
    streams: StreamDecoder,
}

impl BlockDecoder {
    /// A decoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            streams: StreamDecoder::new(isa),
        }
    }

    /// The most scratch memory that one decoder holds for blocks of `block_size` bytes.
    pub fn memory(block_size: usize) -> usize {
        2 * block_size + (8 << 20)
    }

    /// Fills `block`, whatever it holds, from its whole `payload`.
    pub fn decode(&mut self, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
        let mut input = Reader::new(payload);
        self.streams.decode(&mut input, block)?;
        ensure(input.rest().is_empty(), "payload length")
    }

    /// Decodes like [`Self::decode`], and tells what the payload is made of.
    pub fn describe(
        &mut self,
        payload: &[u8],
        block: &mut [u8],
    ) -> Result<Vec<SectionReport>, Malformed> {
        self.decode(payload, block)?;
        Ok(vec![SectionReport {
            model: "bytes",
            len: block.len(),
            coded: payload.len(),
            record_width: None,
            lanes: Vec::new(),
            steps: Vec::new(),
            coders: self.streams.take_usage(),
        }])
    }
}
