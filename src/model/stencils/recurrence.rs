//! Finding the rows whose values an earlier row of their stencil has had.

use crate::buffer::Buffer;

/// The table has about so many slots for each row, up to what the second cache holds.
const SLOTS_PER_ROW: usize = 4;
const MOST_SLOTS: usize = 1 << 16;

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
        self.slots.room::<u32>(self.len).fill(0);
    }

    /// For each row, how far back a row has the same values in all `numerals`, or 0.
    #[inline(always)]
    pub fn find<'a>(
        &mut self,
        numerals: impl Iterator<Item = &'a [u32]> + Clone,
        distances: &mut [u32],
    ) {
        let rows = distances.len();
        distances.fill(0);
        for values in numerals.clone() {
            for (hash, &value) in distances.iter_mut().zip(values) {
                *hash = (hash.rotate_left(13) ^ value).wrapping_mul(0x9E37_79B1);
            }
        }
        let slots = &mut self.slots.room::<u32>(self.len)[..slots_for(rows)];
        let shift = u32::BITS - slots.len().ilog2();
        for (row, distance) in (self.passed..).zip(&mut *distances) {
            *distance = row - std::mem::replace(&mut slots[(*distance >> shift) as usize], row);
        }
        self.passed += rows as u32;
        for values in numerals {
            let values = &values[..rows];
            for (row, distance) in distances.iter_mut().enumerate() {
                let is_within = *distance as usize <= row;
                let earlier = values[std::hint::select_unpredictable(
                    is_within,
                    row.wrapping_sub(*distance as usize),
                    row,
                )];
                *distance *= u32::from(is_within & (earlier == values[row]));
            }
        }
    }
}

fn slots_for(rows: usize) -> usize {
    (SLOTS_PER_ROW * rows.max(1))
        .next_power_of_two()
        .min(MOST_SLOTS)
}
