//! Whether the numbers of a column are so few and far apart that a dictionary pays.

use super::lanes::common_divisor;
use crate::coding::entropy::Ratio;

/// Fewer repeats in the sample say too little about how many distinct numbers there are.
const FEWEST_REPEATS: usize = 4;
/// The same as a share of the changes, for a large sample.
const REPEATS: Ratio = Ratio(1, 32);
/// An entry is taken to cost this many bits more than a change saves.
const ENTRY_BITS: usize = 4;
/// A dictionary must save its entries, and a bit for each change, this many times over, since the
/// estimate is rough and a look-up takes time.
const MARGIN: Ratio = Ratio(3, 2);
/// Ranks in no order differ by about a quarter of their range, which is 2 bits less. They count as
/// smooth if their steps are shorter than the range by this many half bits.
const SMOOTH_HALF_BITS: usize = 7;

/// The order of a dictionary's entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbering {
    FirstUse,
    /// By their numbers, so that near ids are near values.
    Rising,
}

/// What a sample tells of a column's numbers. Sizes are in bits, summed over the sample.
pub struct Spread {
    sampled: usize,
    count: usize,
    /// The sampled numbers that equal an earlier one, but not the one just before.
    repeats: usize,
    /// Those that differ from the one just before, and the size of the differences.
    changes: usize,
    change_bits: usize,
    /// The same if the numbers were ranks in the sample.
    rank_bits: usize,
    /// The distinct numbers, and those of them that were met only once.
    distinct: usize,
    single: usize,
}

impl Spread {
    /// From runs of `words` out of `count`.
    pub fn of(words: &[i64], count: usize) -> Self {
        let mut changed = words.to_vec();
        changed.dedup();
        let mut sorted: Vec<(i64, usize)> = changed.iter().copied().zip(0..).collect();
        sorted.sort_unstable_by_key(|&(word, _)| word);
        let (mut ranks, mut distinct, mut single) = (vec![0i64; changed.len()], 0, 0);
        for equal in sorted.chunk_by(|a, b| a.0 == b.0) {
            equal
                .iter()
                .for_each(|&(_, place)| ranks[place] = distinct as i64);
            (distinct, single) = (distinct + 1, single + usize::from(equal.len() == 1));
        }
        let divisor = common_divisor(changed.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])));
        let bits = |words: &[i64], divisor: u64| {
            words
                .windows(2)
                .map(|pair| (pair[0].abs_diff(pair[1]) / divisor).max(1).ilog2() as usize)
                .sum()
        };
        Self {
            sampled: words.len(),
            count,
            repeats: changed.len() - distinct,
            changes: changed.len(),
            change_bits: bits(&changed, divisor),
            rank_bits: bits(&ranks, 1),
            distinct,
            single,
        }
    }

    /// The dictionary that is likely to pay, if any.
    pub fn numbering(&self) -> Option<Numbering> {
        if self.repeats < FEWEST_REPEATS || REPEATS.is_missed(self.repeats, self.changes) {
            return None;
        }
        // After Good and Turing: the share of numbers met once is the chance that the next is new.
        let all = (self.distinct + self.single * self.single / (2 * (self.distinct - self.single)))
            .min(self.count);
        let unseen_bits = (4 * all * all / (self.distinct * self.distinct)).ilog2() as usize - 2;
        let ranked = self.rank_bits + self.changes * unseen_bits / 2;
        let saved = self.change_bits.saturating_sub(ranked);
        let entry_bits = saved / self.changes + ENTRY_BITS;
        let spent = (self.changes * self.count).max(entry_bits * all * self.sampled);
        if saved * self.count < spent * MARGIN.0 / MARGIN.1 {
            return None;
        }
        let is_smooth = 2 * self.rank_bits + SMOOTH_HALF_BITS * self.changes
            < self.changes * (self.distinct * self.distinct).ilog2() as usize;
        Some(if is_smooth {
            Numbering::Rising
        } else {
            Numbering::FirstUse
        })
    }
}
