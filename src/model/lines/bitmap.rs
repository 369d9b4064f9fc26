//! One bit for each byte of a text.

use std::ops::Range;

use crate::simd::{ByteSet, Isa, places, vectorize};

/// The bits after the text's last are clear, and fill at least one word.
#[derive(Default)]
pub struct Bitmap {
    pub words: Vec<u64>,
}

impl Bitmap {
    /// Marks the members of `set`.
    pub fn of(isa: Isa, text: &[u8], set: &ByteSet) -> Self {
        let mut words = vec![0; text.len() / 64 + 2];
        set.mark(isa, text, &mut words);
        Self { words }
    }

    /// The same in the memory of this bitmap.
    pub fn mark(&mut self, isa: Isa, text: &[u8], set: &ByteSet) {
        Self::mark_each(isa, text, &[*set], [self]);
    }

    /// The same for several `sets`, in one pass.
    pub fn mark_each<const N: usize>(
        isa: Isa,
        text: &[u8],
        sets: &[ByteSet; N],
        bitmaps: [&mut Self; N],
    ) {
        let whole = text.len() / 64;
        let marks = bitmaps.map(|Self { words }| {
            words.truncate(whole);
            words.reserve_exact(whole + 2 - words.len());
            words.resize(whole + 2, 0);
            &mut words[..]
        });
        ByteSet::mark_each(isa, sets, text, marks);
    }

    pub fn count(&self, isa: Isa) -> usize {
        vectorize!(isa, || {
            self.words
                .iter()
                .map(|word| word.count_ones() as usize)
                .sum()
        },)
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    pub fn has(&self, place: usize) -> bool {
        self.words[place / 64] >> (place % 64) & 1 == 1
    }

    /// Each word with the one after it, and so all but the last.
    #[inline(always)]
    pub fn pairs(&self) -> impl Iterator<Item = (u64, u64)> {
        self.words
            .iter()
            .copied()
            .zip(self.words[1..].iter().copied())
    }

    /// Marks each bit that differs from the one before it.
    pub fn changes(mut self, isa: Isa) -> Self {
        vectorize!(isa, || {
            let mut before = 0;
            for word in &mut self.words {
                (*word, before) = (*word ^ (*word << 1 | before >> 63), *word);
            }
        });
        self
    }

    #[inline(always)]
    pub fn clear(&mut self, places: Range<usize>) {
        let (first, last) = (places.start / 64, places.end / 64);
        let (before, after) = (!(!0 << (places.start % 64)), !0 << (places.end % 64));
        if first == last {
            self.words[first] &= before | after;
        } else {
            self.words[first] &= before;
            self.words[first + 1..last].fill(0);
            self.words[last] &= after;
        }
    }

    /// The places of the set bits from `place` on.
    #[inline(always)]
    pub fn ones(&self, place: usize) -> Ones<'_> {
        Ones {
            words: &self.words,
            index: place / 64,
            word: self.words[place / 64] & !0 << (place % 64),
        }
    }

    /// Sets the bits that `other`, which is as long, has.
    pub fn add(&mut self, other: &Self) {
        for (word, other) in self.words.iter_mut().zip(&other.words) {
            *word |= other;
        }
    }

    /// Keeps only the bits that come straight after a bit of `others`.
    pub fn keep_after(&mut self, others: &Self) {
        let mut carry = 0;
        for (word, other) in self.words.iter_mut().zip(&others.words) {
            *word &= other << 1 | carry;
            carry = other >> 63;
        }
    }

    /// Marks what lies after each bit and before the next of `stops`. With no stop, that runs on
    /// past the end of the text.
    pub fn stretches_until(mut self, stops: &Self) -> Self {
        let (mut last, mut carry) = (0, false);
        for (word, stops) in self.words.iter_mut().zip(&stops.words) {
            let seeds = (*word << 1 | last) & !stops;
            (last, *word) = (*word >> 63, fill(!stops, seeds, &mut carry));
        }
        self
    }

    /// Keeps only the runs of set bits that hold a bit of `seeds`, which has no others.
    #[inline(always)]
    pub fn keep_runs_with(&mut self, mut seeds: Self) {
        let mut carry = false;
        for (&runs, seeds) in self.words.iter().zip(&mut seeds.words) {
            *seeds = fill(runs, *seeds, &mut carry);
        }
        // Reversed words fill a run towards its start. Reversing is quick only in a loop of its own.
        self.reverse_words();
        seeds.reverse_words();
        for (runs, &seeds) in self.words.iter_mut().zip(&seeds.words).rev() {
            *runs = fill(*runs, seeds, &mut carry);
        }
        self.reverse_words();
    }

    #[inline(always)]
    fn reverse_words(&mut self) {
        for word in &mut self.words {
            *word = word.reverse_bits();
        }
    }
}

/// The bits of `runs` from each of its `seeds` to the end of that run, where adding the seed carries to.
#[inline(always)]
fn fill(runs: u64, seeds: u64, carry: &mut bool) -> u64 {
    let sum = u128::from(runs) + u128::from(seeds) + u128::from(*carry);
    *carry = sum >> 64 != 0;
    runs & !(sum as u64) | seeds
}

/// The places of the set bits in some words.
#[derive(Default)]
pub struct Places {
    places: Vec<u32>,
    count: usize,
    /// How many come before each word.
    ranks: Vec<u32>,
}

impl Places {
    /// Lists those of `words`, counted from `first`.
    pub fn list(&mut self, isa: Isa, words: &[u64], first: usize) {
        let ones = vectorize!(isa, || words
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum::<usize>());
        self.places
            .resize(self.places.len().max(ones + places::SLACK), 0);
        self.ranks.resize(words.len(), 0);
        self.count = places::list(isa, words, first as u32, &mut self.places, &mut self.ranks);
    }

    #[inline(always)]
    pub fn all(&self) -> &[u32] {
        &self.places[..self.count]
    }

    /// How many lie before the bit numbered `place` of the `words` that were listed.
    #[inline(always)]
    pub fn rank(&self, words: &[u64], place: usize) -> usize {
        let before = words[place / 64] & !(!0 << (place % 64));
        (self.ranks[place / 64] + before.count_ones()) as usize
    }
}

/// The places of set bits, rising.
pub struct Ones<'a> {
    words: &'a [u64],
    index: usize,
    word: u64,
}

impl Iterator for Ones<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.word == 0 {
            self.index += 1;
            self.word = *self.words.get(self.index)?;
        }
        let place = 64 * self.index + self.word.trailing_zeros() as usize;
        self.word &= self.word - 1;
        Some(place)
    }

    /// Passes whole words by their counts.
    fn nth(&mut self, mut skipped: usize) -> Option<usize> {
        while skipped > 0 && skipped >= self.word.count_ones() as usize {
            skipped -= self.word.count_ones() as usize;
            self.index += 1;
            self.word = *self.words.get(self.index)?;
        }
        (0..skipped).for_each(|_| self.word &= self.word - 1);
        self.next()
    }
}
