//! Whether the numbers of a column are so few and far apart that a dictionary pays.

use super::lanes::common_divisor;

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
        if self.repeats < 4 || 32 * self.repeats < self.changes {
            return None;
        }
        // After Good and Turing: the share of numbers met once is the chance that the next is new.
        let all = (self.distinct + self.single * self.single / (2 * (self.distinct - self.single)))
            .min(self.count);
        let unseen_bits = (4 * all * all / (self.distinct * self.distinct)).ilog2() as usize - 2;
        let ranked = self.rank_bits + self.changes * unseen_bits / 2;
        let saved = self.change_bits.saturating_sub(ranked);
        let entry_bits = saved / self.changes + 4;
        if saved * self.count
            < (self.changes * self.count).max(entry_bits * all * self.sampled) * 3 / 2
        {
            return None;
        }
        // Ranks in no order differ by about a quarter of their range.
        let is_smooth = 2 * self.rank_bits + 7 * self.changes
            < self.changes * (self.distinct * self.distinct).ilog2() as usize;
        Some(if is_smooth {
            Numbering::Rising
        } else {
            Numbering::FirstUse
        })
    }
}
