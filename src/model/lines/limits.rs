//! The limits of the format, which keep a decoder's time and memory linear in a section's length.

use crate::wire::{Malformed, ensure};

/// The longest section.
pub const MAX_SECTION: usize = 16 << 20;
/// The most columns, and the most templates, in one join.
pub const MAX_PARTS: usize = 4096;
/// The most columns in a section.
pub const MAX_COLUMNS: usize = 1 << 14;
/// The most literals in all templates of a section.
pub const MAX_LITERALS: usize = 1 << 17;
/// The most columns above any column.
pub const MAX_DEPTH: usize = 12;
/// The most values that one value may be made from, itself included.
pub const MAX_WEIGHT: usize = 1 << 15;
/// The most lanes in one torus coding.
pub const MAX_SIGNALS: usize = 64;
/// The longest description of columns and lanes.
pub const MAX_STRUCTURE: usize = 1 << 20;

/// What a section may still use.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// Values of all columns.
    pub values: usize,
    /// Words of all lanes, and values of text columns.
    pub words: usize,
    /// Bytes in the values of joins and in the entries of dictionaries.
    pub joined: usize,
    pub columns: usize,
    pub literals: usize,
}

impl Allowance {
    /// All that a section of `len` bytes may use.
    pub fn of(len: usize) -> Self {
        Self {
            values: 2 * len + 1024,
            words: len + 1024,
            joined: 4 * len + 1024,
            columns: MAX_COLUMNS,
            literals: MAX_LITERALS,
        }
    }

    /// The most bytes of values that a printer stores in its arena. Each has room for an ending.
    pub fn storable(&self) -> usize {
        self.joined + self.values
    }
}

/// The longest text of a section of `len` bytes.
pub fn most_text(len: usize) -> usize {
    len + 1024
}

/// Takes `amount` from what is `left`, or fails on `field`.
pub fn spend(left: &mut usize, amount: usize, field: &'static str) -> Result<(), Malformed> {
    ensure(amount <= *left, field)?;
    *left -= amount;
    Ok(())
}
