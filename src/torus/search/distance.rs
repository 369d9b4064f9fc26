//! Finding the width of records, from how near bytes are to those some distance before them.

use super::MOST_CHANNELS;
use super::mismatch::{PROBE, add_mismatches};
use crate::coding::entropy::Ratio;
use crate::sample::spread;
use crate::simd::Isa;

/// Every distance up to this one is tried everywhere; longer ones on a few probes.
pub const SHORT: usize = 64;
/// The furthest distance tried: the time of a probe grows with it.
const LONG: usize = 1024;

/// The probes for short distances, and for long ones. A long probe tries up to sixteen times as many.
const SHORT_PROBES: usize = 16;
const LONG_PROBES: usize = 4;
/// Short data has a short probe for so many bytes, but enough that one odd place does not decide.
const BYTES_PER_PROBE: usize = 8 << 10;
const FEWEST_SHORT_PROBES: usize = 6;
/// Fewer long records than this do not repay the steps of their many lanes.
const FEWEST_LONG_RECORDS: usize = 512;
/// With so many, pricing their lanes takes a small share of the time that the fastest parse does.
const AMPLE_LONG_RECORDS: usize = 4096;
/// A width plainly stands out below these shares of the mean mismatch. Decimals in eight-byte floats
/// come near the first, since only two of their bytes are like those before.
const PLAIN_SHORT: Ratio = Ratio(7, 8);
const PLAIN_LONG: Ratio = Ratio(2, 3);
/// The same for pixels. Only text that is mostly padding comes so low.
const PLAIN_PIXELS: Ratio = Ratio(2, 3);
/// In noise, the sum of four probes has a deviation of 0.3%, and the least of all lies four of those down.
const BEYOND_CHANCE: Ratio = Ratio(63, 64);
/// Noise must hold in up to so many places, so that one array among it is noticed.
const NOISE_PROBES: usize = 64;
/// A long width must beat the best short one by one part in this many, since its multiples are
/// among the long distances too.
const LONG_LEAD_ONE_IN: u32 = 16;
/// A divisor does as well as the best distance if it gives up no more than one part in this many of
/// the lead over the mean. Multiples of the true width differ only by chance.
const EQUAL_ONE_IN: u32 = 16;
/// A distance that gives up less than one part in this many is still worth a look.
const CLOSE_ONE_IN: u32 = 2;

/// How much a width must show to be worth a closer look.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    Any,
    /// Content that repeats is left to LZ, unless a short width plainly stands out or a long one does.
    Plain,
    /// The same, and long records must be many.
    Ample,
}

/// Whether the least of `sums` is below this `share` of their mean.
fn stands_out(sums: &[u32], share: Ratio) -> bool {
    let least = sums.iter().min().map_or(0, |&least| least as usize);
    least * sums.len() <= share.of(sums.iter().map(|&sum| sum as usize).sum())
}

/// The mismatch at each distance up to `furthest`, summed over so many `probes`.
fn profile(isa: Isa, data: &[u8], probes: usize, furthest: usize) -> Option<Vec<u32>> {
    let last = data.len().checked_sub(furthest + PROBE)?;
    let mut sums = vec![0; furthest];
    for place in spread(probes.min(data.len() / PROBE), last) {
        add_mismatches(isa, data, furthest + place, &mut sums);
    }
    Some(sums)
}

/// Whether the bytes of `data` are nearer to those at some distance than chance explains.
pub fn shows_a_width(isa: Isa, data: &[u8]) -> bool {
    let furthest = (data.len() / FEWEST_LONG_RECORDS).clamp(SHORT, LONG);
    let probes = (data.len() / BYTES_PER_PROBE).clamp(FEWEST_SHORT_PROBES, NOISE_PROBES);
    [(probes, SHORT), (LONG_PROBES, furthest)]
        .into_iter()
        .any(|(probes, furthest)| {
            profile(isa, data, probes, furthest)
                .is_some_and(|sums| stands_out(&sums, BEYOND_CHANCE))
        })
}

/// Whether the bytes of `data` are as near to those of the pixel before as no text's are.
pub fn has_pixels(isa: Isa, data: &[u8]) -> bool {
    profile(isa, data, FEWEST_SHORT_PROBES, SHORT).is_some_and(|sums| {
        let mean = sums.iter().sum::<u32>() as usize / SHORT;
        (sums[..MOST_CHANNELS].iter()).any(|&sum| (sum as usize) < PLAIN_PIXELS.of(mean))
    })
}

/// Up to `count` short widths worth a closer look, then as many long ones, each in rising order.
pub fn likely_widths(isa: Isa, data: &[u8], count: usize, evidence: Evidence) -> [Vec<usize>; 2] {
    let is_enough = |sums: &Vec<u32>, share| evidence == Evidence::Any || stands_out(sums, share);
    let profile = |probes, furthest| profile(isa, data, probes, furthest);
    let probes = (data.len() / BYTES_PER_PROBE).clamp(FEWEST_SHORT_PROBES, SHORT_PROBES);
    let short = (profile(probes, SHORT).filter(|sums| is_enough(sums, PLAIN_SHORT)))
        .map_or(Vec::new(), |sums| best_with_divisors(&sums, count));
    let fewest = if evidence == Evidence::Ample {
        AMPLE_LONG_RECORDS
    } else {
        FEWEST_LONG_RECORDS
    };
    let furthest = LONG.min(data.len() / fewest);
    let long = (furthest > SHORT)
        .then(|| profile(LONG_PROBES, furthest))
        .flatten()
        .filter(|sums| is_enough(sums, PLAIN_LONG))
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
