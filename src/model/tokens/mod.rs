//! Lanes of residues as one byte for each, a *token*, and raw bits. The models for text share them.

mod alphabet;
mod expand;

pub use alphabet::{Alphabet, bucket, magnitude};
pub use expand::{Expander, TILE};
