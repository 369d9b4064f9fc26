//! Replacing words by their positions in a palette.

use crate::torus::word::{Wide, Word, WordSize};
use crate::torus::word_map::WordMap;

/// The position of each word in a palette, plus one.
pub struct Positions(WordMap);

impl Positions {
    /// For about so many `lookups`. Of equal entries the first counts.
    pub fn of(palette: &[i64], size: WordSize, lookups: usize) -> Self {
        let mut map = WordMap::new(palette.len(), size, lookups);
        for (position, &entry) in palette.iter().enumerate().rev() {
            if let Some(number) = map.entry(size.wrap(Wide::of(entry)).get(), usize::MAX) {
                *number = position as u32 + 1;
            }
        }
        Self(map)
    }

    /// Only the padding of a tile can be missing from the palette, and gets any position.
    pub fn embed<W: Word>(&self, words: &mut [W], size: WordSize) {
        for word in words {
            *word = size.wrap(W::of(i64::from(self.0.get(size.wrap(*word).get())) - 1));
        }
    }
}

/// Replaces positions by the palette's entries, which are not wrapped. Any position past its end stands for the last entry.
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
