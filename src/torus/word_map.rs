//! A hash table from the words of a lane to numbers, for counting them and for palettes.

use super::word::{Wide, Word, WordSize};

/// With so many slots for each word, nearly all lie in the first two slots that are tried.
const SLOTS_PER_WORD: usize = 4;
/// Past so many slots, their memory takes longer than the searches that they spare.
const CACHED_SLOTS: usize = 1 << 15;
/// From so many lookups on, words of two bytes repay clearing a slot for each.
const FEWEST_DIRECT_LOOKUPS: usize = 16 << 10;

/// A number for each word, which is zero until it is set. Words must be wrapped to their size.
pub struct WordMap {
    size: WordSize,
    /// The word in each slot. Zero marks a free one, and has the first to itself. Empty if each
    /// word has a slot of its own.
    words: Vec<i64>,
    numbers: Vec<u32>,
    shift: u32,
    /// The slots after the first that are taken.
    taken: usize,
}

impl WordMap {
    /// A map for about `expected` different words of `size`, and about so many `lookups`.
    pub fn new(expected: usize, size: WordSize, lookups: usize) -> Self {
        let is_direct =
            size == WordSize::One || size == WordSize::Two && lookups >= FEWEST_DIRECT_LOOKUPS;
        let bits = match is_direct {
            true => size.bits() as u32,
            false => (SLOTS_PER_WORD * (expected + 1))
                .min(CACHED_SLOTS.max(2 * expected))
                .next_power_of_two()
                .ilog2(),
        };
        // The last slot has a neighbour too.
        let slots = (1 << bits) + usize::from(!is_direct);
        Self {
            size,
            words: vec![0; if is_direct { 0 } else { slots }],
            numbers: vec![0; slots],
            shift: 64 - bits,
            taken: 0,
        }
    }

    #[inline(always)]
    pub fn get(&self, word: i64) -> u32 {
        self.numbers[self.find(word).unwrap_or_else(|| self.search(word))]
    }

    /// The number of `word`, which the caller must leave above zero. Nothing, if that would take
    /// more than about `most` slots.
    #[inline(always)]
    pub fn entry(&mut self, word: i64, most: usize) -> Option<&mut u32> {
        let slot = match self.find(word) {
            Some(slot) => slot,
            None => self.take_slot(word, most)?,
        };
        Some(&mut self.numbers[slot])
    }

    /// Each word whose number is set, with that number, in no order.
    pub fn entries(&self) -> Vec<(i64, u32)> {
        /// Most slots of a direct map are free, so they are passed over so many at a time.
        const RUN: usize = 16;
        let mut entries = Vec::with_capacity(self.taken + RUN);
        for (run, numbers) in self.numbers.chunks(RUN).enumerate() {
            if numbers.iter().fold(0, |any, number| any | number) == 0 {
                continue;
            }
            let (mut found, mut count) = ([(0, 0); RUN], 0);
            for (slot, &number) in (run * RUN..).zip(numbers) {
                let own = self.size.wrap(Wide::of(slot as i64)).get();
                found[count % RUN] = (self.words.get(slot).copied().unwrap_or(own), number);
                count += usize::from(number != 0);
            }
            entries.extend_from_slice(&found[..count]);
        }
        entries
    }

    #[inline(always)]
    fn home(&self, word: i64) -> usize {
        // 2^64 over the golden ratio, which spreads arithmetic sequences evenly.
        ((word as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> self.shift) as usize
    }

    /// The slot of `word`, if it is one of the first two. Which of them takes no branch.
    #[inline(always)]
    fn find(&self, word: i64) -> Option<usize> {
        if self.words.is_empty() {
            return Some(word as usize & (self.numbers.len() - 1));
        }
        let home = self.home(word);
        let slot = home + usize::from(self.words[home] != word);
        (self.words[slot] == word).then_some(slot)
    }

    /// The slot that has `word`, which is not zero, or the free one that would.
    fn search(&self, word: i64) -> usize {
        let mut slot = self.home(word).max(1);
        while self.words[slot] != word && self.words[slot] != 0 {
            slot = if slot + 1 < self.words.len() {
                slot + 1
            } else {
                1
            };
        }
        slot
    }

    fn take_slot(&mut self, word: i64, most: usize) -> Option<usize> {
        let slot = self.search(word);
        if self.words[slot] == word {
            return Some(slot);
        }
        if self.taken >= most {
            return None;
        }
        if 2 * self.taken >= self.words.len() {
            self.grow();
            return self.take_slot(word, most);
        }
        (self.words[slot], self.taken) = (word, self.taken + 1);
        Some(slot)
    }

    #[cold]
    fn grow(&mut self) {
        let mut larger = Self::new(self.taken, self.size, 0);
        for (word, number) in self.entries() {
            if let Some(entry) = larger.entry(word, usize::MAX) {
                *entry = number;
            }
        }
        *self = larger;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::testing::Random;

    #[test]
    fn counts_equal_those_of_a_tree() {
        let mut random = Random(1);
        for (size, lookups) in WordSize::ALL
            .into_iter()
            .flat_map(|it| [(it, 0), (it, 1 << 20)])
        {
            let (mut map, mut tree) = (WordMap::new(1, size, lookups), BTreeMap::new());
            for _ in 0..5000 {
                let word = size
                    .wrap(Wide::of((random.below(900) as i64 - 450) * 77_777))
                    .get();
                *map.entry(word, usize::MAX).unwrap() += 1;
                *tree.entry(word).or_insert(0) += 1;
            }
            assert!(tree.iter().all(|(&word, &count)| map.get(word) == count));
            assert_eq!(map.get(1), tree.get(&1).copied().unwrap_or(0));
            assert_eq!(BTreeMap::from_iter(map.entries()), tree);
        }
    }

    #[test]
    fn a_full_map_takes_no_new_word() {
        let mut map = WordMap::new(2, WordSize::Four, 0);
        let added = [5, 6, 7, 5].map(|word| map.entry(word, 2).map(|count| *count += 1));
        assert_eq!(added, [Some(()), Some(()), None, Some(())]);
    }
}
