//! Tables of 16-bit offsets, such as those that lead to the rows of a database page.

use std::ops::Range;

use super::scan;
use crate::torus::word::ByteOrder;

/// The bytes of an offset.
pub const SIZE: usize = size_of::<u16>();
/// A shorter table saves no more than its turn and its length take. Tables are looked for this far apart.
const SHORTEST_TABLE: usize = 16 * SIZE;
/// Neighbours lie less than this far apart, which random words do once in 128 times.
const FURTHEST_STEP: u16 = 256;

/// Gives `found` each table in `range`: words that all rise, or all fall, by small steps.
pub fn tables(content: &[u8], range: Range<usize>, mut found: impl FnMut(Range<usize>, ByteOrder)) {
    let (mut done, mut at) = (range.start, range.start);
    while at + SHORTEST_TABLE <= range.end {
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
            _ => at += SHORTEST_TABLE,
        }
    }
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
