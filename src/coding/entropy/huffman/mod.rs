//! Canonical Huffman coding in bit planes.
//!
//! Each fork of the code's tree stores one bit for every symbol that passes it, so a whole vector
//! of symbols takes a fork at once. The layout is from Marcin Żukowski's PivCo-Huffman.

mod decode;
mod encode;
mod lengths;
mod tree;

pub use decode::HuffmanDecoder;
pub use encode::HuffmanEncoder;
pub use lengths::code_lengths;

/// The longest code, in bits.
pub const MAX_LENGTH: u8 = 15;
/// Symbols go through the tree this many at a time, so that all planes stay in cache.
const TILE: usize = 32 << 10;
