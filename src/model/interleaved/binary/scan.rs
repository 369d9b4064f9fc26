//! Looking for a place in content, eight bytes at a time.

use std::ops::Range;

const ONES: u64 = u64::MAX / 0xFF;
const TOP_BITS: u64 = 0x80 * ONES;

/// The eight bytes at `at`, the first one lowest. Zeros stand for those past the end.
#[inline(always)]
pub fn word(content: &[u8], at: usize) -> u64 {
    let rest = content.get(at..).unwrap_or_default();
    u64::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(|| padded(rest)))
}

#[cold]
fn padded(rest: &[u8]) -> [u8; 8] {
    let mut padded = [0; 8];
    padded[..rest.len()].copy_from_slice(rest);
    padded
}

/// A flag for each of the eight places from `at` on whose byte lies in `least..least + count`.
///
/// `count` is a power of two that divides `least`.
#[inline(always)]
pub fn flags(content: &[u8], at: usize, least: u8, count: u8) -> u64 {
    let apart = (word(content, at) ^ (u64::from(least) * ONES)) & !(u64::from(count - 1) * ONES);
    !(((apart & !TOP_BITS) + !TOP_BITS) | apart) & TOP_BITS
}

/// The first of `places` that has a flag, where `flags_at` gives those of eight places.
#[inline(always)]
pub fn first(places: Range<usize>, flags_at: impl Fn(usize) -> u64) -> Option<usize> {
    let mut at = places.start;
    while at < places.end {
        let flags = flags_at(at);
        if flags != 0 {
            return Some(at + flags.trailing_zeros() as usize / 8).filter(|&it| it < places.end);
        }
        at += 8;
    }
    None
}
