//! Telling at a glance whether a short stream repeats itself.

use crate::coding::entropy::Ratio;

/// So many symbols are read, which takes less time than the parse that it may spare.
const READ: usize = 1024;
/// Four slots for each of those symbols, so that contexts seldom collide.
const CONTEXT_BITS: u32 = 12;
/// Symbols with no more changes than this are runs, which take next to nothing without a parse.
const FEW_CHANGES: usize = 16;
/// More changes than this must be foreseen, beyond chance. A stream that repeats in part still gains by a parse.
const FORESEEN: Ratio = Ratio(1, 5);
/// A prime, so that few periods divide it.
const CHANCE_LAG: usize = 61;
/// After each part, the reading ends if no more than this share of many changes were foreseen.
const PART: usize = READ / 8;
const NOISE: Ratio = Ratio(1, 32);

/// Whether a parse is worth trying: enough changes in `symbols` are what followed the same four before.
pub fn repeats(symbols: &[u8]) -> bool {
    let len = symbols.len().min(READ);
    let symbols = &symbols[(symbols.len() - len) / 2..][..len];
    if len <= FEW_CHANGES || changes(symbols) <= FEW_CHANGES {
        return false;
    }
    let mut followers = [0u8; 1 << CONTEXT_BITS];
    let (mut context, mut changes, mut foreseen) = (0u32, 0, 0);
    for part in symbols.chunks(PART) {
        for &symbol in part {
            let follower =
                &mut followers[(context.wrapping_mul(0x9E37_79B1) >> (32 - CONTEXT_BITS)) as usize];
            let is_change = symbol != context as u8;
            changes += usize::from(is_change);
            foreseen += usize::from(is_change & (*follower == symbol));
            (*follower, context) = (symbol, context << 8 | u32::from(symbol));
        }
        if changes > PART && !NOISE.is_exceeded(foreseen, changes) {
            return false;
        }
    }
    // A symbol from an arbitrary distance foresees some changes too.
    let later = symbols.get(CHANCE_LAG..).unwrap_or_default();
    let triples = later
        .iter()
        .zip(symbols.get(CHANCE_LAG - 1..).unwrap_or_default())
        .zip(symbols);
    let chance: u16 = triples
        .map(|((own, before), far)| u16::from((own != before) & (own == far)))
        .sum();
    let chance = usize::from(chance).min(changes / 2);
    FORESEEN.is_exceeded(foreseen.saturating_sub(chance), changes - chance)
}

/// How many of `symbols` differ from the one before. They must be from 1 to 2^16.
#[inline(always)]
pub(super) fn changes(symbols: &[u8]) -> usize {
    let pairs = symbols.iter().zip(&symbols[1..]);
    pairs
        .map(|(one, next)| u16::from(one != next))
        .sum::<u16>()
        .into()
}
