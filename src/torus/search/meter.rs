//! Estimating what a lane takes under each fold.

use std::array::from_fn;

use super::column::{Column, MARGIN, VALID, WINDOW};
use crate::coding::entropy::{Cost, Histogram, Ratio, log2};
use crate::simd::{Isa, vectorize};
use crate::torus::fold::bricks::{BRICK_ROWS, OCTET};
use crate::torus::fold::scale::{GROUP, zigzag_group};
use crate::torus::plan::Fold;
use crate::torus::word::Word;

/// What a codebook takes for each symbol in it, roughly.
const CODEBOOK_ENTRY: Cost = Cost::bits(4);

/// A constant stint takes a header and its symbol.
const CONSTANT_PLANE: Cost = Cost::bytes(2);
/// What a stored plane takes besides its symbols, in bytes, roughly.
const STORED_HEADER: usize = 2;
/// A geometric group has about a fifth of its words below a quarter of the mean. With more than
/// twice that, magnitudes alone are a poor guide.
const HEAVY_TAILS: Ratio = Ratio(2, 5);
/// What the scale of a group takes, roughly. Groups of zeros come in runs, and so take less.
const SCALE: Cost = Cost::bits(1);
const ZERO_SCALE: Cost = Cost(SCALE.0 / 4);
/// From this sum on, which is a mean of 64, the cost of a group is as good as its limit.
const LARGE_SUM: u64 = 2048;
/// In that limit each of 32 words takes log2(e) bits more than the logarithm of the mean: 46 bits
/// in all, and one for the scale.
const LARGE_GROUP_EXCESS: Cost = Cost::bits(47);
/// Miller and Madow's correction: a sample's entropy is too low by about log2(e) / 2 bits for each
/// distinct symbol.
const SHORTFALL: Ratio = Ratio(3, 4);
/// Symbols that agree less than once in this many pairs count as noise. True noise does once in 256,
/// but a small sample scatters around that.
const NOISE_ODDS: u64 = 180;

/// Turns what a sample takes into what its section will.
#[derive(Clone, Copy)]
pub struct Meter {
    pub isa: Isa,
    pub records: usize,
    /// The records of the sample.
    pub counted: usize,
}

impl Meter {
    /// A toll of so many 256ths of a bit on each word.
    pub fn toll(self, toll: usize) -> Cost {
        Cost::bits(self.records).scaled(toll, 256)
    }

    /// The better fold for words that lie around zero.
    pub fn signed<W: Word>(self, column: &Column<W>) -> (Cost, Fold) {
        let (scaled, heavy_tails) = self.scaled(column);
        // Counting planes is slow, and they only win where magnitudes alone are a poor guide.
        let planes = if heavy_tails {
            self.planes(column, Fold::Zigzag)
        } else {
            Cost::INFINITE
        };
        if planes < scaled {
            (planes, Fold::Zigzag)
        } else {
            (scaled, Fold::Scaled)
        }
    }

    /// The cost of [`Fold::Planes`] or [`Fold::Zigzag`].
    pub fn planes<W: Word>(self, column: &Column<W>, fold: Fold) -> Cost {
        let mut plane = vec![0; column.windows().len() * VALID];
        let cost_of_plane = |index: usize| {
            let varies = vectorize!(self.isa, || {
                for (bytes, words) in plane.chunks_exact_mut(VALID).zip(column.windows()) {
                    for (byte, &word) in bytes.iter_mut().zip(words) {
                        let word = if fold == Fold::Zigzag {
                            word.zigzag()
                        } else {
                            word
                        };
                        *byte = (word >> (8 * index)).get() as u8;
                    }
                }
                plane
                    .iter()
                    .fold(0, |varies, byte| varies | (byte ^ plane[0]))
                    != 0
            },);
            if !varies {
                return CONSTANT_PLANE;
            }
            let histogram = Histogram::with(self.isa, &plane);
            let coded = sampled_entropy(self.isa, &histogram).scaled(self.records, self.counted);
            (coded + CODEBOOK_ENTRY.scaled(histogram.distinct(), 1))
                .min(Cost::bytes(self.records + STORED_HEADER))
        };
        (0..column.size.bytes()).map(cost_of_plane).sum()
    }

    /// What [`Fold::Bricks`] saves over [`Fold::Scaled`] on words like those of `rows`, which lie one above another.
    pub fn saved_by_bricks<W: Word>(self, rows: &[Column<W>; BRICK_ROWS]) -> Cost {
        let (mut in_rows, mut in_bricks) = (Cost(0), Cost(0));
        let sum = |octet: &[W]| {
            octet.iter().fold(0u64, |sum, word| {
                sum.saturating_add(rows[0].size.unsigned(word.zigzag().get()))
            })
        };
        let cost =
            |sums: [u64; BRICK_ROWS]| group_cost(sums.into_iter().fold(0, u64::saturating_add));
        let firsts = (MARGIN..WINDOW).step_by(GROUP);
        for first in (0..rows[0].windows().len())
            .flat_map(|window| firsts.clone().map(move |first| window * WINDOW + first))
        {
            let sums: [[u64; BRICK_ROWS]; BRICK_ROWS] = from_fn(|row| {
                from_fn(|octet| sum(&rows[row].words[first + octet * OCTET..][..OCTET]))
            });
            for index in 0..BRICK_ROWS {
                in_rows += cost(sums[index]);
                in_bricks += cost(sums.map(|row| row[index]));
            }
        }
        (in_rows - in_bricks).scaled(self.records, BRICK_ROWS * self.counted)
    }

    /// The cost of [`Fold::Scaled`] if each group is geometric, and whether many words are too small for that.
    fn scaled<W: Word>(self, column: &Column<W>) -> (Cost, bool) {
        let most = Cost::bits(GROUP * column.size.bits());
        let (cost, small) = vectorize!(self.isa, || {
            let (mut cost, mut small) = (Cost(0), [0u32; GROUP]);
            for window in column.windows() {
                for words in window.as_chunks().0 {
                    let (group, sum) = zigzag_group(words);
                    cost += group_cost(sum).min(most);
                    let quarter = W::of((sum / (4 * GROUP as u64)) as i64);
                    for index in 0..GROUP {
                        small[index] += u32::from(group[index].shift_in_zeros(1) <= quarter >> 1);
                    }
                }
            }
            (cost, small.iter().sum::<u32>() as usize)
        },);
        (
            cost.scaled(self.records, self.counted),
            HEAVY_TAILS.is_exceeded(small, column.windows().len() * VALID),
        )
    }
}

/// What a geometric group takes whose words add up to each sum below [`LARGE_SUM`], with its scale.
static SMALL_GROUPS: [u32; LARGE_SUM as usize] = {
    const fn weight(count: usize) -> u64 {
        count as u64 * log2(count as u32) as u64
    }
    let (mut costs, mut sum) = ([ZERO_SCALE.0 as u32; LARGE_SUM as usize], 1);
    while sum < costs.len() {
        costs[sum] = (weight(GROUP + sum) - weight(sum) - weight(GROUP) + SCALE.0) as u32;
        sum += 1;
    }
    costs
};

/// What a group takes whose words add up to `sum`, with its scale.
#[inline(always)]
fn group_cost(sum: u64) -> Cost {
    if sum < LARGE_SUM {
        return Cost(SMALL_GROUPS[sum as usize].into());
    }
    let dropped = 32u32.saturating_sub(sum.leading_zeros());
    let log = Cost(log2((sum >> dropped) as u32).into()) + Cost::bits(dropped as usize);
    Cost(GROUP as u64 * (log - Cost::bits(GROUP.ilog2() as usize)).0) + LARGE_GROUP_EXCESS
}

/// What the symbols counted would take under the best code for all that they were sampled from.
pub fn sampled_entropy(isa: Isa, histogram: &Histogram) -> Cost {
    let (total, distinct, equal_pairs) = vectorize!(isa, || {
        let pairs = histogram
            .0
            .iter()
            .map(|&count| u64::from(count) * u64::from(count.saturating_sub(1)));
        (histogram.total(), histogram.distinct(), pairs.sum::<u64>())
    },);
    // A sample's own entropy is too low. Miller and Madow's correction mends a large sample.
    let corrected = histogram.entropy_with(isa) + Cost::bits(distinct).times(SHORTFALL);
    // In a small one, the chance that two symbols are equal still bounds the entropy from below.
    let pairs = (total * total.saturating_sub(1)) as u64;
    let odds = ((pairs << 8) / equal_pairs.max(1)).clamp(1 << 8, 1 << 16);
    let bound = if odds > NOISE_ODDS << 8 {
        Cost::bits(8)
    } else {
        Cost(log2(odds as u32).into()) - Cost::bits(8)
    };
    corrected
        .max(bound.scaled(total, 1))
        .min(Cost::bytes(total))
}
