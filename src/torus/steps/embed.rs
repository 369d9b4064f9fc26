//! Replacing words by their positions in a palette.

use crate::torus::word::{Wide, Word, WordSize};

/// With so many slots for each word, few lookups need a second try.
const SLOTS_PER_WORD: usize = 4;

/// A hash table from words to their positions, in the order they were added.
pub struct Positions {
    words: Vec<i64>,
    /// A position plus one, or zero in a free slot.
    slots: Vec<u32>,
    multiplier: u64,
    shift: u32,
    may_collide: bool,
}

impl Positions {
    /// Room for no more than `capacity` different words of `size`, which will be looked up
    /// about `lookups` times.
    pub fn new(capacity: usize, size: WordSize, lookups: usize) -> Self {
        let has_slot_for_each = size == WordSize::One || size == WordSize::Two && lookups >> 16 > 0;
        let (bits, multiplier) = if has_slot_for_each {
            (size.bits() as u32, 1 << (64 - size.bits()))
        } else {
            // 2^64 over the golden ratio, which spreads arithmetic sequences evenly.
            (
                (SLOTS_PER_WORD * capacity).next_power_of_two().ilog2(),
                0x9E37_79B9_7F4A_7C15,
            )
        };
        Self {
            words: Vec::new(),
            slots: vec![0; 1 << bits],
            multiplier,
            shift: 64 - bits,
            may_collide: !has_slot_for_each,
        }
    }

    /// The positions in `palette`. Of equal entries the first counts.
    pub fn of(palette: &[i64], size: WordSize, lookups: usize) -> Self {
        let mut positions = Self::new(palette.len(), size, lookups);
        for &entry in palette {
            let word = size.wrap(Wide::of(entry)).get();
            let known = positions.words.len();
            if positions.add(word) < known {
                positions.words.push(word);
            }
        }
        positions
    }

    pub fn words(&self) -> &[i64] {
        &self.words
    }

    pub fn contains(&self, word: i64) -> bool {
        self.slots[self.slot(word)] != 0
    }

    /// The position of `word`, which is added if it is new.
    #[inline(always)]
    pub fn add(&mut self, word: i64) -> usize {
        let slot = self.slot(word);
        if self.slots[slot] == 0 {
            self.words.push(word);
            self.slots[slot] = self.words.len() as u32;
        }
        self.slots[slot] as usize - 1
    }

    /// Only the padding of a tile can be missing from the palette, and gets any position.
    pub fn embed<W: Word>(&self, words: &mut [W], size: WordSize) {
        for word in words {
            *word = size.wrap(W::of(
                i64::from(self.slots[self.slot(size.wrap(*word).get())]) - 1,
            ));
        }
    }

    /// `word` must be wrapped to its size.
    #[inline(always)]
    fn slot(&self, word: i64) -> usize {
        let mut slot = ((word as u64).wrapping_mul(self.multiplier) >> self.shift) as usize;
        while self.may_collide
            && self.slots[slot] != 0
            && self.words[self.slots[slot] as usize - 1] != word
        {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }
}

/// Replaces positions by the palette's entries, which are not wrapped. One past its end stands for the last entry.
///
/// Plain loads are faster here than the gathers that a compiler would make.
pub fn look_up<W: Word>(palette: &[i64], words: &mut [W], size: WordSize) {
    /// Words in each turn of the loop.
    const BATCH: usize = 8;
    #[cold]
    fn last(palette: &[i64]) -> i64 {
        palette.last().copied().unwrap_or(0)
    }
    for batch in words.as_chunks_mut::<BATCH>().0 {
        for word in batch {
            let position = usize::try_from(size.unsigned(word.get())).unwrap_or(usize::MAX);
            *word = W::of(
                palette
                    .get(position)
                    .copied()
                    .unwrap_or_else(|| last(palette)),
            );
        }
    }
}
