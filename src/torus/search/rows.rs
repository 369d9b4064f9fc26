//! Finding the length of rows, and of the slices of a volume.

use super::distance::{RUN, mismatch};
use super::sample::Sample;
use super::spread;
use crate::coding::entropy::Ratio;
use crate::simd::vectorize;
use crate::torus::plan::MIN_LAG;
use crate::torus::word::{Field, Wide, Word};

/// A lagged step takes in this many words on either side of the one above.
pub const SIDE: usize = 2;
/// Every lag up to these is tried, so they bound the time.
const LONGEST_ROW: usize = 8192;
const MOST_ROWS_IN_SLICE: usize = 640;
/// Half of the words that a plan's lagged steps may remember.
const LONGEST_SLICE: usize = 1 << 19;
/// A peak is measured against the lags this far on either side.
const FLANK: usize = 6;
/// The bytes of signs, eight to a byte, that are compared at each lag.
const STRETCH: usize = 128;
/// Several places are compared, since one may be blank.
const STRETCHES: usize = 3;

/// A section holds at least this many rows, since the first has none to be predicted from.
const FEWEST_ROWS: usize = 8;
/// The edges of a picture are often blank, so one part in this many is left out at each end.
const EDGE_ONE_IN: usize = 8;
/// The share that lies between the edges.
const MIDDLE: Ratio = Ratio(EDGE_ONE_IN - 2, EDGE_ONE_IN);
/// Where all rows are alike, any multiple of their length may come out on top. So a divisor is taken
/// if it has more than this many quarters of the prominence.
const DIVISOR_WINS: i32 = 3;
/// The square of the deviations by which a peak must stand out. Chance agreement has a deviation of
/// the root of the count, and the best of thousands of lags is about four of those.
const LEAST_SIGNIFICANCE: i64 = 20;

/// The places at which slices are compared.
const SLICE_PROBES: usize = 16;
/// They are picked among this many, because blank places match at every lag.
const SLICE_PLACES: usize = 4 * SLICE_PROBES;
/// A place is blank if it differs from the row above by no more than this: one for each byte.
const BLANK_MISMATCH: u32 = RUN as u32;
/// A slice has more rows than this. Within one picture, the nearest rows are the most alike.
const FEWEST_ROWS_IN_SLICE: usize = 8;
/// So a slice must match better than the row this far above.
const NEAR_ROWS: usize = FEWEST_ROWS_IN_SLICE / 2;
/// A divisor of the best lag is the true slice if it gives up no more than one part in this many of
/// that lead.
const SLICE_SLACK_ONE_IN: u32 = 4;

/// The lag at which `field` most clearly rises and falls as it did before.
pub fn row_length(sample: &Sample, field: Field) -> Option<usize> {
    let longest = LONGEST_ROW.min(sample.records / FEWEST_ROWS) / 8 * 8;
    let span = longest + 8 * STRETCH + 16;
    let last = sample
        .records
        .checked_sub(span)
        .filter(|_| longest > 2 * MIN_LAG)?;
    let mut agreements = vec![0; longest];
    let mut moving = 0;
    for place in spread(STRETCHES, MIDDLE.of(last)) {
        moving += add_agreements(sample, field, last / EDGE_ONE_IN + place, &mut agreements);
    }
    let prominence =
        |lag: usize| 3 * agreements[lag] - agreements[lag - FLANK] - agreements[lag + FLANK];
    let best = (MIN_LAG + SIDE..longest - FLANK)
        .rev()
        .max_by_key(|&lag| prominence(lag))?;
    let is_row =
        |&lag: &usize| best % lag == 0 && 4 * prominence(lag) > DIVISOR_WINS * prominence(best);
    let best = (MIN_LAG + SIDE..=best / 2).find(is_row).unwrap_or(best);
    let height = i64::from(prominence(best) - agreements[best]) / 2;
    (height > 0 && height * height > LEAST_SIGNIFICANCE * i64::from(moving)).then_some(best)
}

/// Adds, for each lag, how many more slopes agree than differ. Returns how many slopes there are.
fn add_agreements(sample: &Sample, field: Field, first: usize, agreements: &mut [i32]) -> u32 {
    let bytes = agreements.len() / 8 + STRETCH + 1;
    let (mut moves, mut falls) = (vec![0u8; bytes], vec![0u8; bytes]);
    let word = |record: usize| Wide::of(field.read(sample.data, record * sample.width));
    // A slope over two steps stands out of noise better than one over a single step.
    let mut before = [word(first), word(first + 1)];
    for (index, (moves, falls)) in moves.iter_mut().zip(&mut falls).enumerate() {
        for bit in 0..8 {
            let next = word(first + 2 + 8 * index + bit);
            let slope = field.size.wrap(next - before[bit % 2]).get();
            before[bit % 2] = next;
            *moves |= u8::from(slope != 0) << bit;
            *falls |= u8::from(slope < 0) << bit;
        }
    }
    vectorize!(sample.isa, || {
        let words = |bits: &[u8], at: usize| -> [u64; STRETCH / 8] {
            bytemuck::pod_read_unaligned(&bits[at..at + STRETCH])
        };
        let newest = agreements.len() / 8;
        let mut moving = 0;
        for shift in 0..8 {
            // The newest stretch, moved on by `shift` bits, meets the older ones at whole bytes.
            let shifted = |bits: &[u8]| {
                let pairs = bits[newest..].windows(2);
                words(
                    &pairs
                        .map(|pair| (u16::from_le_bytes([pair[0], pair[1]]) >> shift) as u8)
                        .collect::<Vec<_>>(),
                    0,
                )
            };
            let (own_moves, own_falls) = (shifted(&moves), shifted(&falls));
            moving = own_moves.iter().map(|word| word.count_ones()).sum();
            for back in 0..newest {
                let (old_moves, old_falls) =
                    (words(&moves, newest - back), words(&falls, newest - back));
                let mut balance = 0i64;
                for index in 0..STRETCH / 8 {
                    let both = own_moves[index] & old_moves[index];
                    let differ = both & (own_falls[index] ^ old_falls[index]);
                    balance += i64::from(both.count_ones()) - 2 * i64::from(differ.count_ones());
                }
                agreements[8 * back + shift] += balance as i32;
            }
        }
        moving
    },)
}

/// The multiple of `row` at which the bytes come back closest, if that stands out.
pub fn slice_length(sample: &Sample, row: usize) -> Option<usize> {
    let most_rows = MOST_ROWS_IN_SLICE.min((sample.records / 2).min(LONGEST_SLICE) / row);
    let (row_bytes, data) = (row * sample.width, sample.data);
    let last = data.len().checked_sub(most_rows * row_bytes + RUN)?;
    let mut sums = vec![0; most_rows + 1];
    vectorize!(sample.isa, || {
        let places = spread(SLICE_PLACES, last).map(|place| most_rows * row_bytes + place);
        let busy = places
            .filter(|&at| at >= row_bytes && mismatch(data, at, RUN, row_bytes) > BLANK_MISMATCH);
        let busy: Vec<usize> = busy.collect();
        for &at in busy
            .iter()
            .step_by(busy.len().div_ceil(SLICE_PROBES).max(1))
        {
            for (rows, sum) in sums.iter_mut().enumerate() {
                *sum += mismatch(data, at, RUN, rows * row_bytes);
            }
        }
    },);
    let best = (FEWEST_ROWS_IN_SLICE..most_rows).min_by_key(|&rows| sums[rows])?;
    let near_best = sums[best] + (sums[NEAR_ROWS].saturating_sub(sums[best])) / SLICE_SLACK_ONE_IN;
    let best = (FEWEST_ROWS_IN_SLICE..best)
        .find(|&rows| best % rows == 0 && sums[rows] <= near_best)
        .unwrap_or(best);
    (sums[best] < sums[NEAR_ROWS] && best > FEWEST_ROWS_IN_SLICE).then_some(best * row)
}
