//! Estimating what the residues of a sample take.

use crate::coding::entropy::{Cost, Histogram};
use crate::model::tokens::{bucket, magnitude};
use crate::simd::{Isa, vectorize};

/// Any residue but 0 is taken to cost this many bits besides its magnitude, for its sign and length.
const NONZERO_BITS: u64 = 2;
/// Coarse tokens, since a small sample would make fine ones look cheaper than they are.
const PRECISION: u32 = 2;
/// A residue that fills its token would be a favourite, so its number of raw bits is shifted by this.
const FAVOURITE_SHIFT: u8 = 2;
/// Residues become tokens so many at a time, in vectors.
const RUN: usize = 64;

/// A rough size of a residue, in bits. It is quick to sum, and only good for comparing.
#[inline(always)]
pub fn rough_bits(residue: i64) -> u64 {
    u64::from(64 - residue.unsigned_abs().leading_zeros()) + NONZERO_BITS * u64::from(residue != 0)
}

/// What `residues` take as tokens and raw bits.
pub fn cost(isa: Isa, residues: &[i64]) -> Cost {
    vectorize!(isa, || {
        let (mut histogram, mut latest, mut raw_bits) = (Histogram([0; 256]), [0; 256], 0);
        let (mut tokens, mut widths) = ([0u8; RUN], [0u8; RUN]);
        for run in residues.chunks(RUN) {
            for ((&residue, token), width) in run.iter().zip(&mut tokens).zip(&mut widths) {
                let (raw, rank) = bucket(magnitude(residue), PRECISION);
                (*token, *width) = ((2 * rank + u64::from(residue < 0)) as u8, raw as u8);
            }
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
