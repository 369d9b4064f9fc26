//! Finding the rows whose values an earlier row of their stencil has had.

use std::hint::select_unpredictable;

use crate::buffer::Buffer;

/// The table has about so many slots for each row, up to what the second cache holds.
const SLOTS_PER_ROW: usize = 4;
const MOST_SLOTS: usize = 1 << 15;
/// It is odd, so no two values have the same product.
const MIXER: u32 = 0x9E37_79B1;

/// A value, and its row.
type Slot = [u32; 2];

/// The latest row for each hash. Rows are numbered through all stencils, so it is cleared only once.
#[derive(Default)]
pub struct Recurrence {
    slots: Buffer,
    len: usize,
    passed: u32,
}

impl Recurrence {
    /// Starts anew, for stencils of up to so many `rows`.
    pub fn clear(&mut self, rows: usize) {
        (self.len, self.passed) = (slots_for(rows), 1);
        self.slots.room::<Slot>(self.len).fill([0; 2]);
    }

    /// For each row, how far back a row has the same value, or 0.
    #[inline(always)]
    pub fn find(&mut self, values: &[u32], distances: &mut [u32]) {
        let slots = &mut self.slots.room::<Slot>(self.len)[..slots_for(values.len())];
        let (shift, first) = (u32::BITS - slots.len().ilog2(), self.passed);
        for ((row, &value), distance) in (first..).zip(values).zip(distances) {
            let slot = &mut slots[(value.wrapping_mul(MIXER) >> shift) as usize];
            let [earlier, earlier_row] = std::mem::replace(slot, [value, row]);
            *distance = select_unpredictable(
                (earlier == value) & (earlier_row >= first),
                row - earlier_row,
                0,
            );
        }
        self.passed += values.len() as u32;
    }

    /// The same for the values of several `numerals` together. `hashes` is scratch as long as `distances`.
    #[inline(always)]
    pub fn find_together<'a>(
        &mut self,
        numerals: impl Iterator<Item = &'a [u32]> + Clone,
        hashes: &mut [u32],
        distances: &mut [u32],
    ) {
        hashes.fill(0);
        for values in numerals.clone() {
            for (hash, &value) in hashes.iter_mut().zip(values) {
                *hash = (hash.rotate_left(13) ^ value).wrapping_mul(MIXER);
            }
        }
        self.find(hashes, distances);
        // With all the others, the hash tells the last value.
        for values in numerals.clone().take(numerals.count() - 1) {
            for ((row, distance), &value) in distances.iter_mut().enumerate().zip(values) {
                if values[row - *distance as usize] != value {
                    *distance = 0;
                }
            }
        }
    }
}

fn slots_for(rows: usize) -> usize {
    (SLOTS_PER_ROW * rows.max(1))
        .next_power_of_two()
        .min(MOST_SLOTS)
}
