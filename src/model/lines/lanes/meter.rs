//! Estimating what the residues of a sample take.

use super::tokens::bucket;
use crate::coding::entropy::{Cost, Histogram};
use crate::simd::{Isa, vectorize};

/// A rough size of a residue, in bits. It is quick to sum, and only good for comparing.
#[inline(always)]
pub fn rough_bits(residue: i64) -> u64 {
    u64::from(64 - residue.unsigned_abs().leading_zeros()) + 2 * u64::from(residue != 0)
}

/// What `residues` take as tokens and raw bits.
pub fn cost(isa: Isa, residues: &[i64]) -> Cost {
    const PRECISION: u32 = 2;
    vectorize!(isa, || {
        let (mut histogram, mut latest, mut raw_bits) = (Histogram([0; 256]), [0; 256], 0);
        for &residue in residues {
            let (raw, rank) = bucket((residue ^ residue >> 63) as u64, PRECISION);
            let token = usize::from((2 * rank + u64::from(residue < 0)) as u8);
            histogram.0[token] += 1;
            // A residue that fills its token would be a favourite.
            raw_bits += std::hint::select_unpredictable(latest[token] == residue, raw / 4, raw);
            latest[token] = residue;
        }
        histogram.entropy_with(isa) + Cost::bits(raw_bits as usize + histogram.distinct())
    },)
}

/// Whether a parse is worth trying: most changes in `tokens` are what followed the same four before.
pub fn repeats(tokens: &[u8]) -> bool {
    let mut followers = [0u8; 1 << 12];
    let (mut context, mut changes, mut foreseen) = (0u32, 0, 0);
    for &token in &tokens[..tokens.len().min(1024)] {
        let follower = &mut followers[(context.wrapping_mul(0x9E37_79B1) >> 20) as usize];
        let is_change = token != context as u8;
        changes += usize::from(is_change);
        foreseen += usize::from(is_change & (*follower == token));
        (*follower, context) = (token, context << 8 | u32::from(token));
    }
    changes > 16 && 5 * foreseen > 3 * changes
}
