//! Symbols too rare for a slot of their own.
//!
//! They are all coded as one escape symbol, and a nested stream says which each really was. That
//! keeps the slots few enough for the fastest cache without wasting any.

use crate::coding::entropy::planes::{self, BLOCK, Zeros, whole_blocks};
use crate::simd::Isa;
use crate::wire::{Malformed, ensure};

const STRIDE: usize = 2 << 10;

/// The symbol that stands for the rare ones, and how often.
#[derive(Clone, Copy, Debug)]
pub struct Escape {
    pub symbol: u8,
    pub count: usize,
}

impl Escape {
    /// The size of a buffer for the rare symbols, with room to spare for the kernels.
    pub fn room(self) -> usize {
        self.count + STRIDE
    }

    /// Replaces the escape symbols with those at the front of `rare`.
    pub fn restore(self, isa: Isa, rare: &[u8], symbols: &mut [u8]) -> Result<(), Malformed> {
        let (blocks, rest) = symbols.split_at_mut(symbols.len() / BLOCK * BLOCK);
        let mut last = [!self.symbol; BLOCK];
        last[..rest.len()].copy_from_slice(rest);
        let (mut kept, mut bits) = ([0; STRIDE], [0; STRIDE / 8]);
        let mut count = 0;
        for run in blocks.chunks_mut(STRIDE).chain([&mut last[..]]) {
            let escapes = run.len() - planes::sift(isa, self.symbol, run, &mut kept, &mut bits);
            ensure(count + escapes <= self.count, "escape count")?;
            planes::merge(isa, &bits, Zeros::Symbols(&rare[count..]), &kept, run);
            count += escapes;
        }
        rest.copy_from_slice(&last[..rest.len()]);
        ensure(count == self.count, "escape count")
    }
}

/// Copies to `rare` the symbols that are not translated to `common` by `unless_common`.
pub fn collect(isa: Isa, unless_common: &[u8; 256], common: u8, symbols: &[u8], rare: &mut [u8]) {
    let (mut marked, mut bits) = ([0; STRIDE], [0; STRIDE / 8]);
    let mut count = 0;
    for run in symbols.chunks(STRIDE) {
        let marked = &mut marked[..whole_blocks(run.len())];
        planes::translate(isa, unless_common, run, marked);
        marked[run.len()..].fill(common);
        count += planes::sift(isa, common, marked, &mut rare[count..], &mut bits);
    }
}
