//! Finding the length of rows, and of the slices of a volume.

use super::mismatch::{RUN, mismatch};
use super::sample::Sample;
use crate::coding::adaptive::Geometry;
use crate::coding::entropy::Ratio;
use crate::sample::spread;
use crate::simd::{ByteSet, vectorize};
use crate::torus::plan::MIN_LAG;
use crate::torus::word::{Field, Word, with_bytes, with_word};

/// A lagged step takes in this many words on either side of the one above.
pub const SIDE: usize = 2;
/// A shorter row is out of reach for that step.
pub const SHORTEST_ROW: usize = MIN_LAG + SIDE;
/// Every lag up to these is tried, so they bound the time.
const LONGEST_ROW: usize = 8192;
const MOST_ROWS_IN_SLICE: usize = 640;
/// Half of the words that a plan's lagged steps may remember.
const LONGEST_SLICE: usize = 1 << 19;
/// A peak is measured against the lags this far on either side.
const FLANK: usize = 6;
/// The words of signs, 64 to a word, that are compared at each lag.
const STRETCH: usize = 16;
/// Several places are compared, since one may be blank.
const FEWEST_STRETCHES: usize = 2;
const MOST_STRETCHES: usize = 3;
const RECORDS_PER_STRETCH: usize = 128 << 10;

/// A section holds at least this many rows, since the first has none to be predicted from.
const FEWEST_ROWS: usize = 8;
/// A brief search asks for more, and ends with a stretch in which more than this share of the words move.
const FEWEST_ROWS_IF_BRIEF: usize = 16;
const LIVELY: Ratio = Ratio(3, 4);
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

/// As much of a `known` geometry as the steps of so many `records` can use.
pub fn usable(Geometry { row, slice }: Geometry, records: usize) -> Geometry {
    let longest = (records / 2).min(LONGEST_SLICE);
    let row = if (SHORTEST_ROW..longest / 2).contains(&row) {
        row
    } else {
        0
    };
    // The row two above has a lag of its own.
    let has_slices = row > 0 && (3 * row..=longest).contains(&slice);
    Geometry {
        row,
        slice: if has_slices { slice } else { 0 },
    }
}

/// The lag at which `field` most clearly rises and falls as it did before.
pub fn row_length(sample: &Sample, field: Field, is_brief: bool) -> Option<usize> {
    let fewest_rows = if is_brief {
        FEWEST_ROWS_IF_BRIEF
    } else {
        FEWEST_ROWS
    };
    let longest = LONGEST_ROW.min(sample.records / fewest_rows) / 8 * 8;
    let span = longest.next_multiple_of(64) + 64 * (STRETCH + 1) + 2;
    let last = sample
        .records
        .checked_sub(span)
        .filter(|_| longest > 2 * MIN_LAG)?;
    let mut agreements = vec![0; longest.next_multiple_of(64)];
    let (mut moving, stretches) = (
        0,
        (sample.records / RECORDS_PER_STRETCH).clamp(FEWEST_STRETCHES, MOST_STRETCHES),
    );
    for place in spread(stretches, MIDDLE.of(last)) {
        moving += add_agreements(sample, field, last / EDGE_ONE_IN + place, &mut agreements);
        if is_brief && LIVELY.is_exceeded(moving as usize, 64 * STRETCH) {
            break;
        }
    }
    let prominence =
        |lag: usize| 3 * agreements[lag] - agreements[lag - FLANK] - agreements[lag + FLANK];
    let first = SHORTEST_ROW;
    let best = vectorize!(sample.isa, || {
        let from = |lag: usize| &agreements[lag..][..longest - FLANK - first];
        let (own, flanks) = (
            from(first),
            from(first - FLANK).iter().zip(from(first + FLANK)),
        );
        // The lag goes in the low bits, so that the least of equals wins.
        let mut best = i32::MIN;
        for ((own, (before, after)), lag) in own.iter().zip(flanks).zip(first as i32..) {
            best = best.max(
                (3 * own - before - after) * LONGEST_ROW as i32 + (LONGEST_ROW as i32 - 1 - lag),
            );
        }
        LONGEST_ROW - 1 - best.rem_euclid(LONGEST_ROW as i32) as usize
    });
    let is_row = |&lag: &usize| 4 * prominence(lag) > DIVISOR_WINS * prominence(best);
    let divisors = (2..=best / first).rev().filter(|times| best % times == 0);
    let best = divisors
        .map(|times| best / times)
        .find(is_row)
        .unwrap_or(best);
    let height = i64::from(prominence(best) - agreements[best]) / 2;
    (height > 0 && height * height > LEAST_SIGNIFICANCE * i64::from(moving)).then_some(best)
}

/// A bit for each of `64 * len` records from `first` on: whether `field` moves, and whether it falls.
fn slopes(sample: &Sample, field: Field, first: usize, len: usize) -> [Vec<u64>; 2] {
    let records = &sample.data[first * sample.width..][..(64 * len + 2) * sample.width];
    let mut signs = vec![0; 64 * len];
    with_word!(field.size, W => with_bytes!(field.size, BYTES => vectorize!(sample.isa, || {
        let mut words = vec![W::ZERO; signs.len() + 2];
        if sample.width == BYTES {
            let field = Field { offset: 0, ..field };
            for (word, record) in words.iter_mut().zip(records.as_chunks::<BYTES>().0) {
                *word = W::of(field.read_sized::<BYTES>(record));
            }
        } else {
            for (word, record) in words.iter_mut().zip(records.chunks_exact(sample.width)) {
                *word = W::of(field.read_sized::<BYTES>(record));
            }
        }
        // A slope over two steps stands out of noise better than one over a single step.
        for (sign, (&before, &after)) in signs.iter_mut().zip(words.iter().zip(&words[2..])) {
            let slope = field.size.wrap(after - before);
            *sign = u8::from(slope != W::ZERO) + u8::from(slope < W::ZERO);
        }
    })));
    [ByteSet::of(&[1, 2]), ByteSet::of(&[2])].map(|set| {
        let mut marks = vec![0; len + 1];
        set.mark(sample.isa, &signs, &mut marks);
        marks
    })
}

/// Adds, for each lag, how many more slopes agree than differ. Returns how many slopes there are.
fn add_agreements(sample: &Sample, field: Field, first: usize, agreements: &mut [i32]) -> u32 {
    let newest = agreements.len() / 64;
    let [moves, falls] = slopes(sample, field, first, newest + STRETCH + 1);
    let (mut shared, mut differing) = (vec![0; newest], vec![0; newest]);
    vectorize!(sample.isa, || {
        for shift in 0..64 {
            // The newest stretch, moved on by `shift` bits, meets the older ones at whole words.
            let shifted = |bits: &[u64]| -> [u64; STRETCH] {
                let bits = &bits[newest..=newest + STRETCH];
                std::array::from_fn(|at| bits[at] >> shift | bits[at + 1] << 1 << (63 - shift))
            };
            let (own_moves, own_falls) = (shifted(&moves), shifted(&falls));
            let (moves, falls) = (&moves[1..newest + STRETCH], &falls[1..newest + STRETCH]);
            let (shared, differing) = (&mut shared[..newest], &mut differing[..newest]);
            for start in 0..newest {
                let (mut both, mut differ) = (0, 0);
                for at in 0..STRETCH {
                    let moving = own_moves[at] & moves[start + at];
                    both += u64::from(moving.count_ones());
                    differ +=
                        u64::from((moving & (own_falls[at] ^ falls[start + at])).count_ones());
                }
                (shared[start], differing[start]) = (both, differ);
            }
            for (lags, (&both, &differ)) in (agreements.as_chunks_mut::<64>().0.iter_mut().rev())
                .zip(shared.iter().zip(&*differing))
            {
                lags[shift] += both as i32 - 2 * differ as i32;
            }
        }
        moves[newest..][..STRETCH]
            .iter()
            .map(|word| word.count_ones())
            .sum()
    })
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
            .filter(|&at| at >= row_bytes && mismatch::<RUN>(data, at, row_bytes) > BLANK_MISMATCH);
        let busy: Vec<usize> = busy.collect();
        for &at in busy
            .iter()
            .step_by(busy.len().div_ceil(SLICE_PROBES).max(1))
        {
            for (rows, sum) in sums.iter_mut().enumerate() {
                *sum += mismatch::<RUN>(data, at, rows * row_bytes);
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
