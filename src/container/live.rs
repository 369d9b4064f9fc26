//! The pieces that a live block is made of.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::wire::{Malformed, Reader, ensure, put_count};

/// The most content that a piece may hold.
pub const MAX_PIECE: usize = 1 << 20;
/// Stands in the place of a piece, and closes the block.
pub const CLOSE: u8 = 0;

/// The header of a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// Bytes of content.
    pub len: usize,
    /// Bytes of code.
    pub size: usize,
    /// See [`Self::check_of`].
    pub check: u32,
}

impl Piece {
    /// The check of `content` that starts at `position` in its frame's content.
    pub fn check_of(content: &[u8], position: u64) -> u32 {
        xxh3_64_with_seed(content, position) as u32
    }

    /// Appends the header, and returns its length.
    pub fn write(&self, out: &mut Vec<u8>) -> usize {
        let start = out.len();
        put_count(out, self.len);
        put_count(out, self.size);
        out.push(guard(&out[start..]));
        out.extend(self.check.to_le_bytes());
        out.len() - start
    }

    /// Reads the header at the front of `input`.
    pub fn read(input: &mut Reader) -> Result<Self, Malformed> {
        let bytes = input.rest();
        let len = input.count(MAX_PIECE, "piece header")?;
        let size = input.count(16 * len + 16, "piece header")?;
        let varints = &bytes[..bytes.len() - input.rest().len()];
        ensure(input.byte()? == guard(varints) && len > 0, "piece header")?;
        Ok(Self {
            len,
            size,
            check: u32::from_le_bytes(input.array()?),
        })
    }
}

/// Keeps a damaged size from passing for a piece that a crash cut off.
fn guard(varints: &[u8]) -> u8 {
    !varints
        .iter()
        .fold(0u8, |sum, &byte| sum.wrapping_add(byte))
}
