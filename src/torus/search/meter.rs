//! Estimating what a lane takes under each fold.

use super::column::{Column, VALID};
use crate::coding::entropy::{Cost, Histogram, log2};
use crate::simd::{Isa, vectorize};
use crate::torus::fold::scale::{GROUP, zigzag_group};
use crate::torus::plan::Fold;
use crate::torus::word::Word;

/// What a codebook takes for each symbol in it, roughly.
const CODEBOOK_ENTRY: Cost = Cost::bits(4);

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
                return Cost::bytes(2);
            }
            let histogram = Histogram::with(self.isa, &plane);
            let coded = sampled_entropy(self.isa, &histogram).scaled(self.records, self.counted);
            (coded + CODEBOOK_ENTRY.scaled(histogram.distinct(), 1))
                .min(Cost::bytes(self.records + 2))
        };
        (0..column.size.bytes()).map(cost_of_plane).sum()
    }

    /// The cost of [`Fold::Scaled`] if each group is geometric, and whether many words are too small for that.
    fn scaled<W: Word>(self, column: &Column<W>) -> (Cost, bool) {
        let most = Cost::bits(GROUP * column.size.bits());
        let (cost, small, counted) = vectorize!(self.isa, || {
            let (mut cost, mut small, mut counted) = (Cost(0), 0, 0);
            for window in column.windows() {
                for words in window.as_chunks().0 {
                    let (group, sum) = zigzag_group(words);
                    cost += group_cost(sum).min(most);
                    // A geometric group has a fifth of its words below a quarter of the mean.
                    let quarter = W::of((sum / (4 * GROUP as u64)) as i64);
                    let below: u32 = group
                        .iter()
                        .map(|&word| u32::from(word.shift_in_zeros(1) <= quarter >> 1))
                        .sum();
                    small += below as usize;
                    counted += GROUP;
                }
            }
            (cost, small, counted)
        },);
        (
            cost.scaled(self.records, self.counted),
            5 * small > 2 * counted,
        )
    }
}

/// What a group takes whose words add up to `sum`, with its scale.
#[inline(always)]
fn group_cost(sum: u64) -> Cost {
    const WORDS: u64 = GROUP as u64;
    let log = |value: u64| {
        let dropped = 32u32.saturating_sub(value.leading_zeros());
        u64::from(log2((value >> dropped) as u32)) + Cost::bits(dropped as usize).0
    };
    match sum {
        0 => Cost::bits(1).scaled(1, 4),
        1..2048 => {
            Cost((WORDS + sum) * log(WORDS + sum) - sum * log(sum) - WORDS * log(WORDS))
                + Cost::bits(1)
        }
        // The limit of the same: each word takes log2(e) bits more than the logarithm of the mean.
        _ => Cost(WORDS * (log(sum) - log(WORDS))) + Cost::bits(47),
    }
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
    let corrected = histogram.entropy_with(isa) + Cost::bits(distinct).scaled(3, 4);
    // In a small one, the chance that two symbols are equal still bounds the entropy from below.
    let pairs = (total * total.saturating_sub(1)) as u64;
    let odds = ((pairs << 8) / equal_pairs.max(1)).clamp(1 << 8, 1 << 16);
    let bound = if odds > 180 << 8 {
        Cost::bits(8)
    } else {
        Cost(log2(odds as u32).into()) - Cost::bits(8)
    };
    corrected
        .max(bound.scaled(total, 1))
        .min(Cost::bytes(total))
}
