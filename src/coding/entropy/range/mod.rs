//! Range coding: interleaved rANS (Jarek Duda; the interleaving is Fabian Giesen's).

mod decode;
mod encode;
mod escape;
mod frequencies;
mod states;

pub use decode::RangeDecoder;
pub use encode::RangeEncoder;
pub use escape::Escape;
#[cfg(test)]
pub use frequencies::roots;

/// Frequencies are in units of `2^-PRECISION`.
const PRECISION: u32 = 12;
const SLOTS: usize = 1 << PRECISION;
/// A state takes in or gives out this many bits at a time.
const WORD_BITS: u32 = 16;
/// The lowest value of a state, at which each starts when encoding and ends when decoding.
const FLOOR: u32 = 1 << WORD_BITS;
const MAX_STATES: usize = 64;
/// Set, in the byte that gives the logarithm of the number of states, if the stint has an escape symbol.
const HAS_ESCAPE: u8 = 8;
