//! Taking the common symbol out of a stint, and putting it back.
//!
//! What remains is a bitmap of where the others stand, and the others. A byte of the bitmap covers
//! eight symbols, so Huffman coding it gets below one bit a symbol, and gains from runs.

use super::planes::{self, BLOCK, Zeros};
use crate::buffer::Buffer;
use crate::simd::Isa;
use crate::wire::{Malformed, ensure};

/// Kernels want room for every symbol to be another, so they get this many at a time.
const STRIDE: usize = 4 << 10;

/// The two streams of a sparse stint, each with room to spare for the kernels.
pub struct Parts<'a> {
    bitmap: &'a mut [u8],
    others: &'a mut [u8],
    len: usize,
    other_count: usize,
}

impl<'a> Parts<'a> {
    /// The bytes of scratch memory that [`Self::new`] takes.
    pub fn memory(len: usize, other_count: usize) -> usize {
        Self::bitmap_room(len) + other_count + STRIDE
    }

    fn bitmap_room(len: usize) -> usize {
        planes::whole_blocks(len.div_ceil(8))
    }

    /// Room for a stint of `len` symbols, of which `other_count` are not the common one.
    pub fn new(scratch: &'a mut Buffer, len: usize, other_count: usize) -> Self {
        let room = scratch.room(Self::memory(len, other_count));
        let (bitmap, others) = room.split_at_mut(Self::bitmap_room(len));
        Self {
            bitmap,
            others,
            len,
            other_count,
        }
    }

    /// A set bit for each symbol that is not the common one.
    pub fn bitmap(&mut self) -> &mut [u8] {
        &mut self.bitmap[..self.len.div_ceil(8)]
    }

    /// Those symbols.
    pub fn others(&mut self) -> &mut [u8] {
        &mut self.others[..self.other_count]
    }

    /// Fills the parts from `symbols`.
    pub fn split(&mut self, isa: Isa, common: u8, symbols: &[u8]) {
        let (blocks, rest) = symbols.split_at(symbols.len() / BLOCK * BLOCK);
        let mut last = [common; BLOCK];
        last[..rest.len()].copy_from_slice(rest);
        let (mut done, mut count) = (0, 0);
        for run in (blocks.chunks(STRIDE)).chain((!rest.is_empty()).then_some(&last[..])) {
            let (others, bits) = (&mut self.others[count..], &mut self.bitmap[done / 8..]);
            count += planes::sift(isa, common, run, others, bits);
            done += run.len();
        }
    }

    /// Fills `symbols` from the parts.
    pub fn join(&self, isa: Isa, common: u8, symbols: &mut [u8]) -> Result<(), Malformed> {
        let set = planes::count_ones(isa, self.bitmap, self.len);
        ensure(set == self.other_count, "sparse bitmap")?;
        let (blocks, rest) = symbols.split_at_mut(self.len / BLOCK * BLOCK);
        let mut last = [0; BLOCK];
        let (mut done, mut count) = (0, 0);
        for run in (blocks.chunks_mut(STRIDE)).chain((!rest.is_empty()).then_some(&mut last[..])) {
            let (others, bits) = (&self.others[count..], &self.bitmap[done / 8..]);
            count += planes::merge(isa, bits, Zeros::Constant(common), others, run);
            done += run.len();
        }
        rest.copy_from_slice(&last[..rest.len()]);
        Ok(())
    }
}
