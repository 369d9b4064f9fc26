//! Estimating what the residues of a sample take.

use super::tokens::bucket;
use crate::coding::entropy::{Cost, Histogram};
use crate::model::share::Share;
use crate::simd::{Isa, vectorize};

/// Any residue but 0 is taken to cost this many bits besides its magnitude, for its sign and length.
const NONZERO_BITS: u64 = 2;
/// Coarse tokens, since a small sample would make fine ones look cheaper than they are.
const PRECISION: u32 = 2;
/// A residue that fills its token would be a favourite, so it pays one in this many of its raw bits.
const FAVOURITE_PAYS_ONE_IN: u64 = 4;

/// So many tokens are read for repeats, which takes less time than the parse that it may spare.
const REPEAT_TOKENS: usize = 1024;
/// Four slots for each of those tokens, so that contexts seldom collide.
const CONTEXT_BITS: u32 = 12;
/// Tokens with no more changes than this are runs, which take next to nothing without a parse.
const FEW_CHANGES: usize = 16;
/// More changes than this must be foreseen. It is above the half that chance gives a choice of two.
const FORESEEN: Share = Share(3, 5);

/// A rough size of a residue, in bits. It is quick to sum, and only good for comparing.
#[inline(always)]
pub fn rough_bits(residue: i64) -> u64 {
    u64::from(64 - residue.unsigned_abs().leading_zeros()) + NONZERO_BITS * u64::from(residue != 0)
}

/// What `residues` take as tokens and raw bits.
pub fn cost(isa: Isa, residues: &[i64]) -> Cost {
    vectorize!(isa, || {
        let (mut histogram, mut latest, mut raw_bits) = (Histogram([0; 256]), [0; 256], 0);
        for &residue in residues {
            let (raw, rank) = bucket((residue ^ residue >> 63) as u64, PRECISION);
            let token = usize::from((2 * rank + u64::from(residue < 0)) as u8);
            histogram.0[token] += 1;
            raw_bits += std::hint::select_unpredictable(
                latest[token] == residue,
                raw / FAVOURITE_PAYS_ONE_IN,
                raw,
            );
            latest[token] = residue;
        }
        histogram.entropy_with(isa) + Cost::bits(raw_bits as usize + histogram.distinct())
    },)
}

/// Whether a parse is worth trying: most changes in `tokens` are what followed the same four before.
pub fn repeats(tokens: &[u8]) -> bool {
    let mut followers = [0u8; 1 << CONTEXT_BITS];
    let (mut context, mut changes, mut foreseen) = (0u32, 0, 0);
    for &token in &tokens[..tokens.len().min(REPEAT_TOKENS)] {
        let follower =
            &mut followers[(context.wrapping_mul(0x9E37_79B1) >> (32 - CONTEXT_BITS)) as usize];
        let is_change = token != context as u8;
        changes += usize::from(is_change);
        foreseen += usize::from(is_change & (*follower == token));
        (*follower, context) = (token, context << 8 | u32::from(token));
    }
    changes > FEW_CHANGES && FORESEEN.is_exceeded(foreseen, changes)
}
