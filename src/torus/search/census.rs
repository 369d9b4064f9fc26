//! Counting the different words of a lane: at a glance, in a sample, or all of them.

use std::cmp::Reverse;

use super::column::Column;
use super::meter::Meter;
use crate::coding::entropy::{Cost, Ratio, log2};
use crate::torus::word::{Field, Wide, Word, WordSize, with_bytes};
use crate::torus::word_map::WordMap;

/// So many words are looked at first, to dismiss quickly the lanes whose values hardly recur.
const GLANCE_WORDS: usize = 256;
/// They are told apart by so many bits of a hash, at which about two pairs collide.
const GLANCE_BITS: u32 = 14;
/// Values hardly recur if more than this share of those words are distinct, which takes about 4,000
/// equally likely values.
const MOST_DISTINCT_AT_A_GLANCE: Ratio = Ratio(31, 32);
/// If more than this share of the values have their successor among them, a palette closes few gaps.
const MOST_ADJACENT: Ratio = Ratio(1, 2);

/// What a few words of a sample show. Here and in a sample a run counts once, since it does not
/// show that values recur.
pub struct Glance {
    /// Whether the values lie so close that a palette would close few gaps.
    pub is_dense: bool,
    /// The least that a word can take, going by the chance that two are equal.
    pub least_cost: Cost,
}

impl Glance {
    /// Nothing, if hardly any words recur.
    pub fn of<W: Word>(column: &Column<W>) -> Option<Self> {
        let slot = |word: W| {
            ((word.get() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - GLANCE_BITS)) as usize
        };
        let (mut words, mut counts) = (column.probe(GLANCE_WORDS), [0u8; 1 << GLANCE_BITS]);
        let (len, mut before) = (words.len(), words[0] - W::ONE);
        let (mut runs, mut distinct, mut equal_pairs) = (0u32, 0, 0);
        for index in 0..len {
            let (word, count) = (words[index], &mut counts[slot(words[index])]);
            let starts_run = u8::from(std::mem::replace(&mut before, word) != word);
            words[distinct] = word;
            distinct += usize::from(*count == 0);
            equal_pairs += 2 * u32::from(*count * starts_run);
            (*count, runs) = (
                count.saturating_add(starts_run),
                runs + u32::from(starts_run),
            );
        }
        let has_successor = |&&word: &&W| counts[slot(column.size.wrap(word + W::ONE))] > 0;
        let bits = Cost(log2(runs * (runs - 1)).into()) - Cost(log2(equal_pairs).into());
        (distinct <= MOST_DISTINCT_AT_A_GLANCE.of(len)).then(|| Self {
            is_dense: MOST_ADJACENT.is_exceeded(
                words[..distinct].iter().filter(has_successor).count(),
                distinct,
            ),
            least_cost: bits.scaled(runs as usize, len),
        })
    }
}

/// The different words of a lane, and how often each occurs.
pub struct Census {
    counts: WordMap,
    entries: Vec<(i64, u32)>,
}

impl Census {
    fn of_counts(counts: WordMap, most: usize) -> Option<Self> {
        let entries = counts.entries();
        (entries.len() <= most).then_some(Self { counts, entries })
    }

    /// The census of a sample, unless more than `most` words are different.
    pub fn of_sample<W: Word>(column: &Column<W>, most: usize) -> Option<Self> {
        let mut counts = WordMap::new(most / 2, column.size, column.words.len());
        let mut before = column.words[0] - W::ONE;
        for &word in &column.words {
            *counts.entry(word.get(), most)? += u32::from(word != before);
            before = word;
        }
        Self::of_counts(counts, most)
    }

    /// The census of `field` in all `records`, or of its differences, unless more than `most` are different.
    pub fn of_lane(
        records: std::slice::ChunksExact<u8>,
        field: Field,
        is_differenced: bool,
        [expected, most]: [usize; 2],
    ) -> Option<Self> {
        let mut counts = WordMap::new(expected, field.size, records.len());
        let (kept, mut before) = (-i64::from(is_differenced), 0);
        with_bytes!(field.size, BYTES => for record in records {
            let (word, unused) = (field.read_sized::<BYTES>(record), 64 - 8 * BYTES);
            *counts.entry(word.wrapping_sub(before) << unused >> unused, most)? += 1;
            before = word & kept;
        });
        Self::of_counts(counts, most)
    }

    /// Whether the values lie so close that a palette would close few gaps.
    pub fn is_dense(&self, size: WordSize) -> bool {
        let has_successor = |&&(word, _): &&(i64, u32)| {
            self.counts.get(size.wrap(Wide::of(word) + Wide::ONE).get()) > 0
        };
        MOST_ADJACENT.is_exceeded(
            self.entries.iter().filter(has_successor).count(),
            self.len(),
        )
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn occurring(&self, times: u32) -> usize {
        self.entries.iter().filter(|entry| entry.1 == times).count()
    }

    /// About how many values a sample has missed: Chao's estimate from those seen once and twice.
    pub fn unseen(&self, meter: Meter) -> usize {
        let once = self.occurring(1);
        let if_none_recurs = once * (meter.records - meter.counted) / meter.counted;
        (once * once / (2 * self.occurring(2) + 1)).min(if_none_recurs)
    }

    pub fn sorted(&self) -> Vec<i64> {
        let mut palette: Vec<i64> = self.entries.iter().map(|entry| entry.0).collect();
        palette.sort_unstable();
        palette
    }

    /// The commonest first. Equally common values are sorted, which keeps their differences short.
    pub fn ranked(&self) -> Vec<i64> {
        // Most values are rare, and bare words sort several times as fast as pairs.
        const RARE: usize = 8;
        let (mut common, mut rare) = (Vec::new(), [const { Vec::new() }; RARE]);
        for &(word, count) in &self.entries {
            match rare.get_mut(count as usize) {
                Some(words) => words.push(word),
                None => common.push((Reverse(count), word)),
            }
        }
        common.sort_unstable();
        let mut palette: Vec<i64> = common.into_iter().map(|(_, word)| word).collect();
        for words in rare.iter_mut().rev() {
            words.sort_unstable();
            palette.append(words);
        }
        palette
    }
}
