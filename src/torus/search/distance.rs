//! Finding the width of records, from how near bytes are to those some distance before them.

use super::spread;
use crate::simd::{Isa, vectorize};

/// Every distance up to this one is tried everywhere; longer ones on a few probes.
pub const SHORT: usize = 64;
const LONG: usize = 1024;
/// [`mismatch`] takes multiples of this many bytes.
pub const RUN: usize = 64;
pub const PROBE: usize = 8 * RUN;
/// The mismatch of two bytes that have nothing to do with each other.
pub const UNRELATED: u32 = 24;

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
    let short = profile(32, SHORT).map_or(Vec::new(), |sums| best_with_divisors(&sums, count));
    // Few records do not repay the steps of many lanes.
    let furthest = LONG.min(data.len() / 512);
    let long = (furthest > SHORT)
        .then(|| profile(6, furthest))
        .flatten()
        .map_or(Vec::new(), |sums| {
            let best_short = sums[..SHORT]
                .iter()
                .fold(u32::MAX, |best, &sum| best.min(sum));
            let mut widths = best_with_divisors(&sums, 1);
            widths.retain(|&width| width > SHORT && sums[width - 1] < best_short - best_short / 16);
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
        let width = least_divisor(lead / 16);
        // A field that repeats every few records makes a multiple of the width stand out.
        for width in [width, least_divisor(lead / 2)] {
            if !widths.contains(&width) {
                widths.push(width);
            }
        }
        open.retain(|&distance| distance % width != 0 && sum(distance) < sum(best) + lead / 2);
    }
    widths.sort_unstable();
    widths
}
