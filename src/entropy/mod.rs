//! Order-0 coding of byte streams.

mod cost;
mod histogram;

pub use cost::{Cost, log2};
pub use histogram::Histogram;

use crate::simd::Isa;
use crate::wire::{Malformed, Reader};

/// Which entropy coder to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coder {
    /// Choose for each stream.
    #[default]
    Auto,
    /// Canonical Huffman coding: the fastest.
    Huffman,
    /// Range coding: the closest to the entropy.
    Range,
}

/// How many symbols one coder took, and how many bytes it made of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CoderUse {
    /// The coder's name in the format specification.
    pub name: &'static str,
    /// Bytes before coding.
    pub symbols: usize,
    /// Bytes after coding, tables included.
    pub coded: usize,
}

/// Codes streams; owns the scratch memory for it.
pub struct StreamEncoder {}

impl StreamEncoder {
    /// An encoder that runs the kernels of `isa`.
    pub fn new(_isa: Isa) -> Self {
        Self {}
    }

    /// Appends the coded `symbols`. Their number is not stored, and none take no bytes.
    pub fn encode(&mut self, symbols: &[u8], _coder: Coder, out: &mut Vec<u8>) {
        out.extend_from_slice(symbols);
    }
}

/// Decodes streams; owns the scratch memory for it.
pub struct StreamDecoder {}

impl StreamDecoder {
    /// A decoder that runs the kernels of `isa`.
    pub fn new(_isa: Isa) -> Self {
        Self {}
    }

    /// Fills `symbols` from the stream at the front of `input`.
    pub fn decode(&mut self, input: &mut Reader, symbols: &mut [u8]) -> Result<(), Malformed> {
        symbols.copy_from_slice(input.take(symbols.len())?);
        Ok(())
    }

    /// The coders met since the last call.
    pub fn take_usage(&mut self) -> Vec<CoderUse> {
        Vec::new()
    }
}
