//! Lanes of residues as one byte for each, a *token*, and raw bits. The models for text share them.

mod alphabet;
mod buckets;
mod expand;

pub use alphabet::Alphabet;
pub use buckets::{Buckets, FRACTION_BITS, RUN, highest_bit};
pub use expand::{Expander, TILE};
