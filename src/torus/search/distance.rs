//! Finding the width of records, from how near bytes are to those some distance before them.

use super::spread;
use crate::simd::{Isa, vectorize};

/// Every distance up to this one is tried everywhere; longer ones on a few probes.
pub const SHORT: usize = 64;
/// The furthest distance tried: the time of a probe grows with it.
const LONG: usize = 1024;
/// [`mismatch`] takes multiples of this many bytes.
pub const RUN: usize = 64;
/// The bytes compared at one place. Their mismatch still fits 16 bits.
pub const PROBE: usize = 8 * RUN;
/// The mismatch of two bytes that have nothing to do with each other.
pub const UNRELATED: u32 = 24;

/// The probes for short distances, and for long ones. A long probe tries up to sixteen times as many.
const SHORT_PROBES: usize = 32;
const LONG_PROBES: usize = 6;
/// Fewer long records than this do not repay the steps of their many lanes.
const FEWEST_LONG_RECORDS: usize = 512;
/// A long width must beat the best short one by one part in this many, since its multiples are
/// among the long distances too.
const LONG_LEAD_ONE_IN: u32 = 16;
/// A divisor does as well as the best distance if it gives up no more than one part in this many of
/// the lead over the mean. Multiples of the true width differ only by chance.
const EQUAL_ONE_IN: u32 = 16;
/// A distance that gives up less than one part in this many is still worth a look.
const CLOSE_ONE_IN: u32 = 2;

/// How far the `len` bytes at `at` are from those `distance` before. `len` is at most [`PROBE`].
#[inline(always)]
pub fn mismatch(data: &[u8], at: usize, len: usize, distance: usize) -> u32 {
    let (here, before) = (&data[at..][..len], &data[at - distance..][..len]);
    let mut sum = 0u16;
    for index in 0..len {
        let apart = (here[index].wrapping_sub(before[index]) as i8).unsigned_abs();
        // Steep at first and then flat, like the logarithm.
        sum += u16::from(apart.min(16) + 4 * apart.min(2));
    }
    sum.into()
}

/// Adds the mismatch of the probe at `at` to `sums`, whose first entry is for `nearest`.
pub fn add_mismatches(isa: Isa, data: &[u8], at: usize, nearest: usize, sums: &mut [u32]) {
    vectorize!(isa, move || {
        for (distance, sum) in (nearest..).zip(sums) {
            *sum += mismatch(data, at, PROBE, distance);
        }
    },);
}

/// Up to `count` short widths worth a closer look, then as many long ones, each in rising order.
pub fn likely_widths(isa: Isa, data: &[u8], count: usize) -> [Vec<usize>; 2] {
    let profile = |probes: usize, furthest: usize| {
        let last = data.len().checked_sub(furthest + PROBE)?;
        let mut sums = vec![0; furthest];
        for place in spread(probes.min(data.len() / PROBE), last) {
            add_mismatches(isa, data, furthest + place, 1, &mut sums);
        }
        Some(sums)
    };
    let short =
        profile(SHORT_PROBES, SHORT).map_or(Vec::new(), |sums| best_with_divisors(&sums, count));
    let furthest = LONG.min(data.len() / FEWEST_LONG_RECORDS);
    let long = (furthest > SHORT)
        .then(|| profile(LONG_PROBES, furthest))
        .flatten()
        .map_or(Vec::new(), |sums| {
            let best_short = sums[..SHORT]
                .iter()
                .fold(u32::MAX, |best, &sum| best.min(sum));
            let mut widths = best_with_divisors(&sums, 1);
            widths.retain(|&width| {
                width > SHORT && sums[width - 1] < best_short - best_short / LONG_LEAD_ONE_IN
            });
            widths
        });
    [short, long]
}

/// The `count` distances that match best, each replaced by its least divisor that does about as well.
fn best_with_divisors(sums: &[u32], count: usize) -> Vec<usize> {
    let sum = |distance: usize| sums[distance - 1];
    let mean = (sums.iter().map(|&sum| u64::from(sum)).sum::<u64>() / sums.len() as u64) as u32;
    let mut open: Vec<usize> = (1..=sums.len()).collect();
    let mut widths = Vec::new();
    while widths.len() < count
        && let Some(&best) = open.iter().min_by_key(|&&distance| sum(distance))
    {
        let lead = mean.saturating_sub(sum(best));
        let least_divisor = |slack: u32| {
            let divides =
                |divisor: &usize| best % divisor == 0 && sum(*divisor) <= sum(best) + slack;
            (1..best).find(divides).unwrap_or(best)
        };
        let width = least_divisor(lead / EQUAL_ONE_IN);
        // A field that repeats every few records makes a multiple of the width stand out.
        for width in [width, least_divisor(lead / CLOSE_ONE_IN)] {
            if !widths.contains(&width) {
                widths.push(width);
            }
        }
        open.retain(|&distance| {
            distance % width != 0 && sum(distance) < sum(best) + lead / CLOSE_ONE_IN
        });
    }
    widths.sort_unstable();
    widths
}
