//! Order-0 coding of byte streams.
//!
//! A stream is cut into stints where its statistics change, and each stint takes the coder that
//! suits it. The section "Streams" of `format-spec.md` gives the bytes.

pub mod bits;
mod codebook;
mod cost;
mod cut;
mod decoder;
mod encoder;
mod histogram;
mod huffman;
pub mod planes;
mod policy;
mod range;
mod sparse;
mod stint;
#[cfg(test)]
mod tests;

pub use cost::{Cost, Ratio, log2};
pub use cut::looks_like_noise;
pub use decoder::StreamDecoder;
pub use encoder::StreamEncoder;
pub use histogram::Histogram;
#[cfg(test)]
pub use huffman::code_lengths;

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
#[non_exhaustive]
pub struct CoderUse {
    /// The coder's name in the format specification.
    pub name: &'static str,
    /// Bytes before coding.
    pub symbols: usize,
    /// Bytes after coding, codebooks included.
    pub coded: usize,
}

/// How an encoder weighs size against the time to encode and decode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Bias {
    /// Long stints, and no range coding unless it is forced.
    Speed,
    /// A slower coder must save clearly more.
    #[default]
    Balanced,
    /// A close look for where to cut, but the range coder must still pay for its time.
    Close,
    /// The smallest coder, and a close look for where to cut.
    Size,
}
