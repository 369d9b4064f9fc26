//! Replacing words by their positions in a palette.

use crate::simd::{Isa, vectorize};
use crate::torus::word::{Wide, Word, WordSize};

/// A hash table from words to their positions, in the order they were added.
pub struct Positions {
    words: Vec<i64>,
    /// A position plus one, or zero in a free slot.
    slots: Vec<u32>,
    multiplier: u64,
    shift: u32,
}

impl Positions {
    /// Room for no more than `capacity` different words of `size`, and be asked
    /// about `lookups` times.
    pub fn new(capacity: usize, size: WordSize, lookups: usize) -> Self {
        let (bits, multiplier) =
            if size == WordSize::One || size == WordSize::Two && lookups >> 16 > 0 {
                // Each word gets a slot of its own.
                (size.bits() as u32, 1 << (64 - size.bits()))
            } else {
                // 2^64 over the golden ratio, which spreads arithmetic sequences evenly.
                (
                    (4 * capacity).next_power_of_two().ilog2(),
                    0x9E37_79B9_7F4A_7C15,
                )
            };
        Self {
            words: Vec::new(),
            slots: vec![0; 1 << bits],
            multiplier,
            shift: 64 - bits,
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

    /// `word` must be wrapped to its size: a small size has no free slot to end on.
    #[inline(always)]
    fn slot(&self, word: i64) -> usize {
        let mut slot = ((word as u64).wrapping_mul(self.multiplier) >> self.shift) as usize;
        while self.slots[slot] != 0 && self.words[self.slots[slot] as usize - 1] != word {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }
}

/// Replaces positions by the palette's entries. One past its end stands for the last entry.
pub fn look_up<W: Word>(isa: Isa, palette: &[i64], words: &mut [W], size: WordSize) {
    let Some(last) = palette.len().checked_sub(1) else {
        return;
    };
    vectorize!(isa, move || {
        for word in words {
            let position = size.unsigned(word.get()).min(last as u64);
            *word = size.wrap(W::of(palette[position as usize]));
        }
    },);
}
