//! Estimating what the residues of a sample take.

use crate::coding::entropy::{Cost, Histogram};
use crate::model::tokens::{Buckets, FRACTION_BITS, RUN, highest_bit};
use crate::simd::{Isa, vectorize};

/// Any residue but 0 is taken to cost this many bits besides its magnitude, for its sign and length.
const NONZERO_BITS: u64 = 2;
/// Coarse tokens, since a small sample would make fine ones look cheaper than they are.
const BUCKETS: Buckets = Buckets {
    precision: 2,
    is_signed: true,
};
/// A residue that fills its token would be a favourite, so its number of raw bits is shifted by this.
const FAVOURITE_SHIFT: u8 = 2;

/// A rough size of a residue, in bits. It is quick to sum, and only good for comparing.
#[inline(always)]
pub fn rough_bits(residue: i64) -> u64 {
    let size = residue.unsigned_abs();
    let capped = (size % (1 << FRACTION_BITS))
        | u64::from(size >> FRACTION_BITS != 0) << (FRACTION_BITS - 1);
    let bits = highest_bit(capped).wrapping_add(1 + NONZERO_BITS);
    if residue == 0 { 0 } else { bits }
}

/// What `residues` take as tokens and raw bits.
pub fn cost(isa: Isa, residues: &[i64]) -> Cost {
    vectorize!(isa, || {
        let (mut histogram, mut latest, mut raw_bits) = (Histogram([0; 256]), [0; 256], 0);
        let (mut tokens, mut widths) = ([0u8; RUN], [0u8; RUN]);
        for run in residues.chunks(RUN) {
            BUCKETS.fill(run, &mut tokens, &mut widths);
            if widths[..run.len()].iter().fold(0, |any, width| any | width) == 0 {
                for &token in &tokens[..run.len()] {
                    histogram.0[usize::from(token)] += 1;
                }
                continue;
            }
            for ((&residue, &token), &raw) in run.iter().zip(&tokens).zip(&widths) {
                histogram.0[usize::from(token)] += 1;
                let is_favourite =
                    std::mem::replace(&mut latest[usize::from(token)], residue as u32)
                        == residue as u32;
                raw_bits += usize::from(raw >> (FAVOURITE_SHIFT * u8::from(is_favourite)));
            }
        }
        histogram.entropy_with(isa) + Cost::bits(raw_bits + histogram.distinct())
    },)
}
