//! Coding the integer lanes of a section.
//!
//! Lanes that are signals go through the torus together. Each of the others has a recipe: it is
//! sheared by other lanes, compared with an earlier row, and what is left becomes tokens.

mod decoder;
mod encoder;
mod meter;
mod recipe;
mod residue;
mod restored;
mod search;
mod signals;
#[cfg(test)]
mod tests;
mod undo;

use crate::torus::word::greatest_divisor;
pub use decoder::LaneDecoder;
pub use encoder::{LaneEncoder, Tools};
pub use restored::{Indexes, Restored};
pub use search::Effort;

/// How some lanes are stored: the ids of the format.
#[derive(Clone, Copy)]
enum Coding {
    Tokens,
    Torus,
}

/// What the words of a lane stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Numbers,
    /// Things, numbered from 0 in the order of their first use.
    Ids,
}

#[derive(Clone, Copy)]
pub struct Lane<'a> {
    pub words: &'a [i64],
    pub meaning: Meaning,
}

/// The greatest common divisor of `words`, or 1 if all are 0.
pub fn common_divisor(words: impl Iterator<Item = i64>) -> u64 {
    greatest_divisor(words.map(i64::unsigned_abs)).max(1)
}
