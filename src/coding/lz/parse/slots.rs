//! Hash tables of positions.
//!
//! The bits that a position leaves free in its entry hold more of the hash. The difference of two
//! entries is then their offset if those bits agree, and too large for one if not, so most false
//! candidates are dismissed without a look at the data.

use super::Candidate;
use crate::simd::prefetch;

/// Even the shortest segment gets this many slots, which take no time to clear.
const FEWEST_SLOTS: usize = 64;

/// Hashes the first `gram` bytes of `word`. The low bits are the best mixed.
#[inline(always)]
pub fn hash(word: u64, gram: u32) -> u32 {
    word.wrapping_mul(0x9E37_79B1_85EB_CA87 << (64 - 8 * gram))
        .swap_bytes() as u32
}

/// About one slot for every other of `len` positions, and up to `2^most_bits`.
pub fn slot_count(len: usize, most_bits: u32) -> usize {
    (len / 2)
        .next_power_of_two()
        .max(FEWEST_SLOTS)
        .min(1 << most_bits)
}

/// Makes the entries for a segment.
#[derive(Clone, Copy)]
pub struct Tagger {
    tag_mask: u32,
}

impl Tagger {
    pub fn new(len: usize) -> Self {
        Self {
            tag_mask: (len.next_power_of_two() as u32).wrapping_neg(),
        }
    }

    #[inline(always)]
    pub fn entry(self, hash: u32, at: usize) -> u32 {
        hash & self.tag_mask | at as u32
    }
}

/// The slot for `hash` among `len` slots, a power of two.
#[inline(always)]
pub fn index(hash: u32, len: usize) -> usize {
    hash as usize & (len - 1)
}

/// Whether `offset`, a difference of entries, leads from `at` to an earlier position.
#[inline(always)]
pub fn is_candidate(offset: usize, at: usize) -> bool {
    offset.wrapping_sub(1) < at
}

/// The last position of each hash.
pub struct Slots<'a> {
    entries: &'a mut [u32],
    tagger: Tagger,
}

impl<'a> Slots<'a> {
    /// Empty slots in `entries`, a power of two of them, for a segment of `len` bytes.
    pub fn new(entries: &'a mut [u32], len: usize) -> Self {
        entries.fill(0);
        Self {
            entries,
            tagger: Tagger::new(len),
        }
    }

    /// The same slots, as a local that the compiler can keep in registers.
    #[inline(always)]
    pub fn borrow(&mut self) -> Slots<'_> {
        assert!(!self.entries.is_empty());
        Slots {
            entries: self.entries,
            tagger: self.tagger,
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        prefetch(self.entries, index(hash, self.entries.len()));
    }

    /// Enters `at`, and returns the match with the position that it replaces.
    #[inline(always)]
    pub(super) fn candidate(&mut self, hash: u32, at: usize) -> Candidate {
        Candidate {
            start: at,
            offset: self.replace(hash, at),
        }
    }

    /// Enters `at`, and returns the offset to the position that it replaces: see [`is_candidate`].
    #[inline(always)]
    pub fn replace(&mut self, hash: u32, at: usize) -> usize {
        let entry = self.tagger.entry(hash, at);
        let slot = &mut self.entries[index(hash, self.entries.len())];
        entry.wrapping_sub(std::mem::replace(slot, entry)) as usize
    }
}
