//! The header of a stint: how it is coded and how many symbols it holds.

use crate::wire::{IdKind, Malformed, Reader, ensure, put_count};

/// Every stint but the last of a stream holds a multiple of this many symbols.
pub const UNIT: usize = 4 << 10;
/// The most symbols in a stint.
pub const MAX_STINT: usize = 256 * UNIT;
/// How many streams may lie inside one another, below the outermost.
pub const MAX_NESTING: usize = 4;

const KIND_BITS: u32 = 4;

/// How a stint is coded. The values are the ids of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StintKind {
    Stored = 0,
    Constant = 1,
    Huffman = 2,
    Range = 3,
    Sparse = 4,
}

impl StintKind {
    /// In the order of their ids.
    pub const ALL: [Self; 5] = [
        Self::Stored,
        Self::Constant,
        Self::Huffman,
        Self::Range,
        Self::Sparse,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Constant => "constant",
            Self::Huffman => "huffman",
            Self::Range => "range",
            Self::Sparse => "sparse",
        }
    }
}

/// Appends the header of a stint of `len` symbols.
pub fn put_header(out: &mut Vec<u8>, kind: StintKind, len: usize) {
    put_count(out, (len.div_ceil(UNIT) - 1) << KIND_BITS | kind as usize);
}

/// The kind and length of the next stint, in a stream that has `remaining` symbols to go.
pub fn read_header(input: &mut Reader, remaining: usize) -> Result<(StintKind, usize), Malformed> {
    let header = input.varint()?;
    let id = (header % (1 << KIND_BITS)) as u8;
    let kind = IdKind::Coder.pick(&StintKind::ALL, id)?;
    let units = (header >> KIND_BITS) + 1;
    let most_units = remaining.min(MAX_STINT).div_ceil(UNIT);
    ensure(units <= most_units as u64, "piece length")?;
    Ok((kind, remaining.min(units as usize * UNIT)))
}
