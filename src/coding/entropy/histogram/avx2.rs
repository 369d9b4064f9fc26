//! Counting a dominant byte a vector at a time.

use super::{Histogram, portable};
use crate::coding::entropy::planes::{self, BLOCK};
use crate::simd::{Isa, kernels};

const STRIDE: usize = 8 << 10;

kernels! { Avx2:
    /// Adds `symbols` to `counts`; fastest if they are distributed as in `guess`.
    pub fn count(isa: Isa, symbols: &[u8], guess: &Histogram, counts: &mut [u32; 256]) {
        let (common, common_count) = guess.commonest();
        if common_count * 5 < guess.total() * 2 {
            return portable::count(symbols, counts);
        }
        let (blocks, rest) = symbols.split_at(symbols.len() / BLOCK * BLOCK);
        let (mut others, mut bits) = ([0; STRIDE], [0; STRIDE / 8]);
        for run in blocks.chunks(STRIDE) {
            let other_count = planes::sift(isa, common, run, &mut others, &mut bits);
            counts[usize::from(common)] += (run.len() - other_count) as u32;
            portable::count(&others[..other_count], counts);
        }
        portable::count(rest, counts);
    }
}
