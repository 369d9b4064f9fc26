//! Finding the length of rows, and of the slices of a volume.

use super::distance::{RUN, mismatch};
use super::sample::Sample;
use super::spread;
use crate::simd::vectorize;
use crate::torus::plan::MIN_LAG;
use crate::torus::word::{Field, Wide, Word};

/// A lagged step takes in this many words on either side of the one above.
pub const SIDE: usize = 2;
const LONGEST_ROW: usize = 8192;
const MOST_ROWS_IN_SLICE: usize = 640;
const LONGEST_SLICE: usize = 1 << 19;
/// A peak is measured against the lags this far on either side.
const FLANK: usize = 6;
/// The bytes of signs, eight to a byte, that are compared at each lag.
const STRETCH: usize = 128;
const STRETCHES: usize = 3;

/// The lag at which `field` most clearly rises and falls as it did before.
pub fn row_length(sample: &Sample, field: Field) -> Option<usize> {
    let longest = LONGEST_ROW.min(sample.records / 8) / 8 * 8;
    let span = longest + 8 * STRETCH + 16;
    let last = sample
        .records
        .checked_sub(span)
        .filter(|_| longest > 2 * MIN_LAG)?;
    let mut agreements = vec![0; longest];
    let mut moving = 0;
    // The edges of a picture are often blank.
    for place in spread(STRETCHES, last * 3 / 4) {
        moving += add_agreements(sample, field, last / 8 + place, &mut agreements);
    }
    let prominence =
        |lag: usize| 3 * agreements[lag] - agreements[lag - FLANK] - agreements[lag + FLANK];
    let best = (MIN_LAG + SIDE..longest - FLANK)
        .rev()
        .max_by_key(|&lag| prominence(lag))?;
    // Where all rows are alike, any multiple of their length may come out on top.
    let is_row = |&lag: &usize| best % lag == 0 && 4 * prominence(lag) > 3 * prominence(best);
    let best = (MIN_LAG + SIDE..=best / 2).find(is_row).unwrap_or(best);
    // Chance agreement has a deviation of the root of the count, and the best of thousands is four of those.
    let height = i64::from(prominence(best) - agreements[best]) / 2;
    (height > 0 && height * height > 20 * i64::from(moving)).then_some(best)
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
    const PROBES: usize = 16;
    const FEWEST_ROWS: usize = 8;
    let most_rows = MOST_ROWS_IN_SLICE.min((sample.records / 2).min(LONGEST_SLICE) / row);
    let (row_bytes, data) = (row * sample.width, sample.data);
    let last = data.len().checked_sub(most_rows * row_bytes + RUN)?;
    let mut sums = vec![0; most_rows + 1];
    vectorize!(sample.isa, || {
        let places = spread(4 * PROBES, last).map(|place| most_rows * row_bytes + place);
        let busy =
            places.filter(|&at| at >= row_bytes && mismatch(data, at, RUN, row_bytes) > RUN as u32);
        let busy: Vec<usize> = busy.collect();
        for &at in busy.iter().step_by(busy.len().div_ceil(PROBES).max(1)) {
            for (rows, sum) in sums.iter_mut().enumerate() {
                *sum += mismatch(data, at, RUN, rows * row_bytes);
            }
        }
    },);
    let best = (FEWEST_ROWS..most_rows).min_by_key(|&rows| sums[rows])?;
    let near_best = sums[best] + (sums[FEWEST_ROWS / 2].saturating_sub(sums[best])) / 4;
    let best = (FEWEST_ROWS..best)
        .find(|&rows| best % rows == 0 && sums[rows] <= near_best)
        .unwrap_or(best);
    // Within one picture, the nearest rows are the most alike.
    (sums[best] < sums[FEWEST_ROWS / 2] && best > FEWEST_ROWS).then_some(best * row)
}
