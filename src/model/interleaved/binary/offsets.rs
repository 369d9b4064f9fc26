//! Tables of 16-bit offsets, such as those that lead to the rows of a database page.

use std::ops::Range;

use super::scan;
use crate::torus::word::ByteOrder;

/// The bytes of an offset.
pub const SIZE: usize = size_of::<u16>();
/// A shorter table saves no more than its turn and its length take.
const SHORTEST_TABLE: usize = 16 * SIZE;
/// A probe reads a few words, so each table holds a whole one if they lie this far apart.
const PROBE_SPACING: usize = SHORTEST_TABLE - size_of::<u64>();
/// Neighbours lie less than this far apart, which random words do once in 128 times.
const FURTHEST_STEP: u16 = 256;

/// Gives `found` each table in `range`: words that all rise, or all fall, by small steps.
pub fn tables(content: &[u8], range: Range<usize>, mut found: impl FnMut(Range<usize>, ByteOrder)) {
    let (mut done, mut at) = (range.start, range.start);
    while at + size_of::<u64>() < range.end {
        if !may_start(content, at) {
            at += PROBE_SPACING;
            continue;
        }
        let views =
            [at, at + 1].map(|at| [ByteOrder::Little, ByteOrder::Big].map(|order| (at, order)));
        let tables = views
            .as_flattened()
            .iter()
            .map(|&(at, order)| (around(content, done..range.end, at, order), order));
        match tables.max_by_key(|(table, _)| table.len()) {
            Some((table, order)) if table.len() >= SHORTEST_TABLE => {
                (done, at) = (table.end, table.end);
                found(table, order);
            }
            _ => at += PROBE_SPACING,
        }
    }
}

/// Whether the words from `at` on, or from the next byte on, may be in a table: every other byte is
/// nearly that of the word before, and none of the bytes between is.
#[inline(always)]
fn may_start(content: &[u8], at: usize) -> bool {
    let bytes = scan::word(content, at).to_le_bytes();
    let step = |place: usize| bytes[place + SIZE].wrapping_sub(bytes[place]);
    let is_high = |first: usize| {
        (0..3).fold(true, |all, word| {
            all & (step(first + SIZE * word).wrapping_add(1) <= 2)
        })
    };
    let is_low =
        |first: usize| (0..3).fold(true, |all, word| all & (step(first + SIZE * word) != 0));
    is_high(0) & is_low(1) | is_high(1) & is_low(0)
}

/// The table within `bounds` that holds the word at `at` and the next.
#[inline(always)]
fn around(content: &[u8], bounds: Range<usize>, at: usize, order: ByteOrder) -> Range<usize> {
    let word = |at: usize| match order {
        ByteOrder::Little => scan::word(content, at) as u16,
        ByteOrder::Big => (scan::word(content, at) as u16).swap_bytes(),
    };
    let step = |at: usize| word(at + SIZE).wrapping_sub(word(at)) as i16;
    let sign = step(at).signum();
    let goes_on = |at: usize| (1..FURTHEST_STEP).contains(&(step(at).wrapping_mul(sign) as u16));
    let (mut first, mut last) = (at, at);
    while last + 2 * SIZE <= bounds.end && goes_on(last) {
        last += SIZE;
    }
    while last > at && first >= bounds.start + SIZE && goes_on(first - SIZE) {
        first -= SIZE;
    }
    first..last + SIZE
}
