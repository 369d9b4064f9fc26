//! Numbering the distinct values of a column, in the order in which they first occur.

use super::span::{Span, are_equal, head, mix, word_at};
use crate::simd::{Isa, vectorize};

/// After this many probes a value counts as new, so that no input takes more than linear time.
const MOST_PROBES: usize = 32;
/// The slots start at 4 KiB, which is quick to clear for each column.
const FIRST_BITS: u32 = 10;
/// They grow fourfold, so that entries are seldom placed again.
const GROWTH_BITS: u32 = 2;
/// Sparse slots mispredict fewer branches, but from this size on they must be dense to stay in the cache.
const DENSE_FROM_BITS: u32 = 16;
/// The slots for each entry, as powers of two.
const SPARSE_BITS: u32 = 3;
const DENSE_BITS: u32 = 1;
/// Hashing runs this far ahead, so that a mispredicted look-up does not hold up reading the text.
const AHEAD: usize = 64;

#[derive(Clone, Copy)]
struct Entry {
    /// For up to eight bytes this tells values apart by itself.
    hash: u64,
    value: Span,
}

/// A hash map from values to their numbers; kept from column to column for its memory.
#[derive(Default)]
pub struct Dictionary {
    /// One more than the number of an entry, or 0.
    slots: Vec<u32>,
    bits: u32,
    entries: Vec<Entry>,
}

impl Dictionary {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.resize(FIRST_BITS);
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn value(&self, id: usize) -> Span {
        self.entries[id].value
    }

    /// Replaces each of `values` by its number, which is the next one if it is new.
    pub fn number(&mut self, isa: Isa, text: &[u8], values: &mut [Span]) {
        vectorize!(isa, || self.number_runs(text, values));
    }

    #[inline(always)]
    fn number_runs(&mut self, text: &[u8], values: &mut [Span]) {
        let mut hashes = [0; AHEAD];
        for run in values.chunks_mut(hashes.len()) {
            for (slot, &value) in hashes.iter_mut().zip(&*run) {
                *slot = hash(text, value);
            }
            for (&hash, value) in hashes.iter().zip(run) {
                *value = Span::holding(self.id(text, *value, hash) as i64);
            }
        }
    }

    #[inline(always)]
    fn id(&mut self, text: &[u8], value: Span, hash: u64) -> usize {
        let mut place = (hash >> (64 - self.bits)) as usize;
        for _ in 0..MOST_PROBES {
            let id = (self.slots[place] as usize).wrapping_sub(1);
            let Some(entry) = self.entries.get(id) else {
                break;
            };
            if entry.hash == hash
                && entry.value.len() == value.len()
                && (value.len() <= 8
                    || are_equal(text, entry.value.start(), value.start(), value.len()))
            {
                return id;
            }
            place = (place + 1) & (self.slots.len() - 1);
        }
        self.entries.push(Entry { hash, value });
        self.slots[place] = self.entries.len() as u32;
        let spare_bits = if self.bits < DENSE_FROM_BITS {
            SPARSE_BITS
        } else {
            DENSE_BITS
        };
        if self.entries.len() << spare_bits > self.slots.len() {
            self.resize(self.bits + GROWTH_BITS);
        }
        self.entries.len() - 1
    }

    #[cold]
    fn resize(&mut self, bits: u32) {
        self.bits = bits;
        self.slots.clear();
        self.slots.resize(1 << bits, 0);
        for (id, entry) in self.entries.iter().enumerate() {
            let home = (entry.hash >> (64 - bits)) as usize;
            let mut places = (home..home + MOST_PROBES).map(|place| place & ((1 << bits) - 1));
            if let Some(place) = places.find(|&place| self.slots[place] == 0) {
                self.slots[place] = id as u32 + 1;
            }
        }
    }
}

/// One to one on the values of each length up to eight.
#[inline(always)]
fn hash(text: &[u8], value: Span) -> u64 {
    let mut hash = mix(value.len() as u64, head(text, value));
    if value.len() > 8 {
        let (mut other, mut at) = (word_at(text, value.end() - 8), value.start() + 8);
        while at + 8 < value.end() {
            hash = mix(hash, word_at(text, at));
            other = mix(other, word_at(text, (at + 8).min(value.end() - 8)));
            at += 16;
        }
        hash = mix(hash, other);
    }
    hash
}
