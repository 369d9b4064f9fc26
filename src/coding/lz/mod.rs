//! LZ77 for any byte stream: parsers of rising effort, one format, one decoder.
//!
//! The section "LZ" of `format-spec.md` gives the bytes.

mod calls;
mod copy;
mod decoder;
mod effort;
mod encoder;
mod estimate;
mod format;
mod lengths;
mod offsets;
mod parse;
mod recents;
mod repeats;
mod sequences;
#[cfg(test)]
mod tests;
mod window;

pub use decoder::LzDecoder;
pub use effort::Effort;
pub use encoder::{LzEncoder, Matches, Stretch};
pub use estimate::Estimate;
pub use repeats::repeats;
