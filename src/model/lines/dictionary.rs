//! Numbering the distinct values of a column, in the order in which they first occur.

use std::hint::select_unpredictable;

use super::span::{STEP, Span, are_equal, step_at, word_at};
use crate::simd::{Isa, vectorize};

/// After this many probes a value counts as new, so that no input takes more than linear time.
const MOST_PROBES: usize = 32;
/// The slots start at 4 KiB, which is quick to clear for each column.
const FIRST_BITS: u32 = 8;
/// They grow fourfold, so that entries are seldom placed again, until they would leave the cache.
const GROWTH_BITS: u32 = 2;
const DOUBLING_FROM_BITS: u32 = 16;
/// The slots for each entry in a small table and in a large one, as powers of two.
const DENSE_FROM_BITS: u32 = 14;
const SPARSE_BITS: u32 = 3;
const DENSE_BITS: u32 = 1;
/// Values are hashed, looked up and compared so many at a time, with a bit of one word for each.
const RUN: usize = u64::BITS as usize;
/// A value of up to this length is its own key, with its length.
const SHORT: usize = 7;

/// Odd constants with no pattern: the fractions of the golden ratio and of the roots of 2, 3 and 5.
const MIXERS: [u64; 4] = [
    0x9E37_79B9_7F4A_7C15,
    0x6A09_E667_F3BC_C909,
    0xBB67_AE85_84CA_A73B,
    0x3C6E_F372_FE94_F82B,
];

#[derive(Clone, Copy, Default)]
struct Slot {
    /// Zero in a free slot.
    key: u64,
    id: u32,
}

/// A hash map from values to their numbers; kept from column to column for its memory.
#[derive(Default)]
pub struct Dictionary {
    /// Probes run on into [`MOST_PROBES`] more.
    slots: Vec<Slot>,
    bits: u32,
    entries: Vec<Span>,
    most: usize,
    /// With more entries, the slots grow.
    roomy: usize,
}

impl Dictionary {
    /// Starts anew. Once there are `most` entries, all other values get the next number.
    pub fn clear(&mut self, most: usize) {
        self.most = most;
        self.entries.clear();
        self.slots.clear();
        self.resize(FIRST_BITS);
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn value(&self, id: usize) -> Span {
        self.entries[id]
    }

    /// Replaces each of `values` by its number, which is the next one if it is new.
    pub fn number(&mut self, isa: Isa, text: &[u8], values: &mut [Span]) {
        vectorize!(isa, || {
            let mut keys = [0; RUN];
            for run in values.chunks_mut(RUN) {
                if run.iter().fold(0, |all, value| all | value.len()) <= SHORT {
                    for (key, &value) in keys.iter_mut().zip(&*run) {
                        *key = word_at(text, value.start());
                    }
                    for (key, value) in keys.iter_mut().zip(&*run) {
                        *key = short_key(*key, value.len());
                    }
                    self.look_up::<false>(text, &keys, run);
                } else {
                    for (key, &value) in keys.iter_mut().zip(&*run) {
                        *key = any_key(text, value);
                    }
                    self.look_up::<true>(text, &keys, run);
                }
            }
        });
    }

    #[inline(always)]
    fn look_up<const COMPARES: bool>(&mut self, text: &[u8], keys: &[u64], values: &mut [Span]) {
        let (slots, entries, shift) = (&self.slots[..], &self.entries[..], 64 - self.bits);
        // Most values are in one of their first two slots. The others wait, so that they hold up none.
        let mut missed = 0u64;
        for index in (0..values.len().min(keys.len())).rev() {
            let (key, value) = (keys[index], values[index]);
            let home = (key >> shift) as usize;
            let pair = &slots[home..home + 2];
            let slot = pair[usize::from(pair[0].key != key)];
            let is_known =
                slot.key == key && (!COMPARES || are_same(text, entries[slot.id as usize], value));
            values[index] = select_unpredictable(is_known, Span::holding(slot.id.into()), value);
            missed = 2 * missed + u64::from(!is_known);
        }
        while missed != 0 {
            let index = missed.trailing_zeros() as usize;
            values[index] = Span::holding(self.search(text, values[index], keys[index]) as i64);
            missed &= missed - 1;
        }
    }

    #[inline(always)]
    fn search(&mut self, text: &[u8], value: Span, key: u64) -> usize {
        let (home, id) = ((key >> (64 - self.bits)) as usize, self.entries.len());
        for slot in &mut self.slots[home..][..MOST_PROBES] {
            if slot.key == 0 {
                if id < self.most {
                    *slot = Slot { key, id: id as u32 };
                }
                break;
            }
            if slot.key == key
                && (value.len() <= SHORT || are_same(text, self.entries[slot.id as usize], value))
            {
                return slot.id as usize;
            }
        }
        if id == self.most {
            return id;
        }
        self.entries.push(value);
        if self.entries.len() > self.roomy {
            self.resize(
                self.bits
                    + if self.bits < DOUBLING_FROM_BITS {
                        GROWTH_BITS
                    } else {
                        1
                    },
            );
        }
        id
    }

    #[cold]
    fn resize(&mut self, bits: u32) {
        // Written without a branch: a free slot is overwritten by the next.
        let mut count = 0;
        for index in 0..self.slots.len() {
            self.slots[count] = self.slots[index];
            count += usize::from(self.slots[count].key != 0);
        }
        let taken = self.slots[..count].to_vec();
        let spare_bits = if bits < DENSE_FROM_BITS {
            SPARSE_BITS
        } else {
            DENSE_BITS
        };
        (self.bits, self.roomy) = (bits, 1 << (bits - spare_bits));
        self.slots.clear();
        self.slots
            .resize((1 << bits) + MOST_PROBES, Slot::default());
        for own in taken {
            let near = &mut self.slots[(own.key >> (64 - bits)) as usize..][..MOST_PROBES];
            if let Some(free) = near.iter_mut().find(|slot| slot.key == 0) {
                *free = own;
            }
        }
    }
}

#[inline(always)]
fn are_same(text: &[u8], one: Span, other: Span) -> bool {
    one.len() == other.len() && are_equal(text, one.start(), other.start(), one.len())
}

/// One to one on the values of up to [`SHORT`] bytes, and odd. `front` starts with the value.
#[inline(always)]
fn short_key(front: u64, len: usize) -> u64 {
    let bytes = (front << 8) & !(!0xFF << (8 * (len & SHORT)));
    (bytes | (len as u64) << 1 | 1).wrapping_mul(MIXERS[0])
}

/// The same for a short value. That of a longer one is a hash, even, and not zero.
#[inline(always)]
fn any_key(text: &[u8], value: Span) -> u64 {
    let fold = |one: u64, other: u64| {
        let product = u128::from(one) * u128::from(other);
        product as u64 ^ (product >> 64) as u64
    };
    let (mut hash, mut done) = (value.len() as u64, 0);
    let mut add = |words: [u64; STEP / 8]| {
        hash = fold(words[0] ^ MIXERS[0], words[1] ^ MIXERS[1] ^ hash)
            ^ fold(words[2] ^ MIXERS[2], words[3] ^ MIXERS[3]).wrapping_add(hash);
    };
    while value.len() - done > STEP {
        add(step_at(text, value.start() + done, STEP));
        done += STEP;
    }
    let last = step_at(text, value.start() + done, value.len() - done);
    add(last);
    select_unpredictable(
        value.len() <= SHORT,
        short_key(last[0], value.len()),
        hash & !3 | 2,
    )
}
