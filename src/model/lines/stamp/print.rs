//! Printing stamps. The fields that all of them share are printed once, and the others in vectors.

use super::{Field, Form, MONTHS, MOST_BYTES, Pattern};
use crate::model::lines::number::spread_digits;
use crate::model::lines::span::Span;

/// The most bytes that printing takes for a stamp.
pub const CELL: usize = 64;
/// Below this, a division is one multiplication of 32-bit numbers.
const NARROW: u64 = 1 << 31;

const _: () = assert!(MOST_BYTES < CELL);

impl Pattern {
    /// Prints up to `MOST` `words`, each with the `ending`, into `cells`, which starts at `base` and
    /// has [`CELL`] bytes for each. Leaves anything in `words`. Returns the bytes used.
    #[inline(always)]
    pub fn print<const MOST: usize>(
        &self,
        words: &mut [i64],
        ending: Option<u8>,
        cells: &mut [u8],
        base: usize,
        spans: &mut [Span],
    ) -> usize {
        let words: &mut [u64] = bytemuck::cast_slice_mut(words);
        let (least, most) = words.iter().fold((u64::MAX, 0), |(least, most), &word| {
            (least.min(word), most.max(word))
        });
        let (mut low, mut high, mut unit, mut shared) = (least, most, 1_u64, self.fields.len());
        // Where fields overlap, the order of printing counts.
        while shared > 0 && (low != high || self.overlaps) {
            shared -= 1;
            let radix = self.fields[shared].radix;
            (low, high, unit) = (low / radix, high / radix, unit.wrapping_mul(radix));
        }
        let floor = low.wrapping_mul(unit);

        let mut blank = [0; CELL];
        blank[..self.bytes.len()].copy_from_slice(&self.bytes);
        blank[self.bytes.len()] = ending.unwrap_or(0);
        for field in self.fields[..shared].iter().rev() {
            field.write(&mut [(low % field.radix) as u32], &mut blank, CELL);
            low /= field.radix;
        }
        let len = self.bytes.len() + usize::from(ending.is_some());
        let size = match len {
            ..=16 => repeat::<16>(&blank, cells, words.len()),
            17..=32 => repeat::<32>(&blank, cells, words.len()),
            _ => repeat::<CELL>(&blank, cells, words.len()),
        };
        let mut next = Span::new(base, len);
        for span in spans {
            (*span, next) = (next, Span::holding(next.word() + size as i64));
        }

        let (mut rests, mut numbers) = ([0; MOST], [0; MOST]);
        let (rests, numbers) = (&mut rests[..words.len()], &mut numbers[..words.len()]);
        let (mut fields, mut bound) =
            (self.fields[shared..].iter().rev(), most.wrapping_sub(floor));
        words.iter_mut().for_each(|word| *word -= floor);
        while bound >= NARROW
            && let Some(field) = fields.next()
        {
            let reciprocal = u128::from(u64::MAX / field.radix);
            for (word, number) in words.iter_mut().zip(&mut *numbers) {
                // At most one too low.
                let quotient = ((u128::from(*word) * reciprocal) >> 64) as u64;
                let quotient = quotient + u64::from(*word - quotient * field.radix >= field.radix);
                (*number, *word) = ((*word - quotient * field.radix) as u32, quotient);
            }
            field.write(numbers, cells, size);
            bound /= field.radix;
        }
        rests
            .iter_mut()
            .zip(&*words)
            .for_each(|(rest, &word)| *rest = word as u32);
        for field in fields {
            let (radix, shift) = (
                field.radix as u32,
                31 + field.radix.next_power_of_two().ilog2(),
            );
            let factor = (1_u64 << shift).div_ceil(field.radix) as u32;
            for (rest, number) in rests.iter_mut().zip(&mut *numbers) {
                let quotient = ((u64::from(*rest) * u64::from(factor)) >> (shift & 63)) as u32;
                (*number, *rest) = (*rest - quotient * radix, quotient);
            }
            field.write(numbers, cells, size);
        }
        size * words.len()
    }
}

/// Fills `count` cells of `SIZE` bytes with the start of `blank`, and returns that size.
#[inline(always)]
fn repeat<const SIZE: usize>(blank: &[u8; CELL], cells: &mut [u8], count: usize) -> usize {
    let blank = *blank.first_chunk::<SIZE>().expect("no cell is larger");
    cells.as_chunks_mut().0[..count].fill(blank);
    SIZE
}

impl Field {
    /// Writes one of `numbers`, each below the radix, to each of the cells of `size` bytes. Leaves
    /// anything in `numbers`.
    #[inline(always)]
    fn write(&self, numbers: &mut [u32], cells: &mut [u8], size: usize) {
        let least = self.least as u32;
        let eight =
            |number: u32| (spread_digits(number + least) | 0x3030_3030_3030_3030).to_le_bytes();
        match self.form {
            Form::Digits(..=2) => numbers
                .iter_mut()
                .for_each(|number| *number = two_digits(*number + least) << 16),
            Form::Digits(..=4) => numbers
                .iter_mut()
                .for_each(|number| *number = four_digits(*number + least)),
            _ => {}
        }
        match self.form {
            Form::Month => self.place::<3, 3>(numbers, cells, size, |month| {
                MONTHS.as_chunks().0[(month + least) as usize]
            }),
            Form::Digits(1) => self.place::<4, 1>(numbers, cells, size, u32::to_le_bytes),
            Form::Digits(2) => self.place::<4, 2>(numbers, cells, size, u32::to_le_bytes),
            Form::Digits(3) => self.place::<4, 3>(numbers, cells, size, u32::to_le_bytes),
            Form::Digits(4) => self.place::<4, 4>(numbers, cells, size, u32::to_le_bytes),
            Form::Digits(5) => self.place::<8, 5>(numbers, cells, size, eight),
            Form::Digits(6) => self.place::<8, 6>(numbers, cells, size, eight),
            Form::Digits(7) => self.place::<8, 7>(numbers, cells, size, eight),
            Form::Digits(_) => self.place::<8, 8>(numbers, cells, size, eight),
        }
    }

    /// Writes the last `LEN` bytes of the text of each of `numbers`.
    #[inline(always)]
    fn place<const TEXT: usize, const LEN: usize>(
        &self,
        numbers: &[u32],
        cells: &mut [u8],
        size: usize,
        text: impl Fn(u32) -> [u8; TEXT],
    ) {
        let places = self.place..self.place + LEN;
        assert!(places.start < places.end && places.end <= size);
        for (cell, &number) in cells.chunks_exact_mut(size).zip(numbers) {
            cell[places.clone()].copy_from_slice(&text(number)[TEXT - LEN..]);
        }
    }
}

/// The text of a number below 100, the first digit lowest.
#[inline(always)]
fn two_digits(number: u32) -> u32 {
    let tens = (number as u16).wrapping_mul(103) >> 10;
    u32::from(tens | (number as u16).wrapping_sub(10 * tens) << 8 | 0x3030)
}

/// The same for a number below 10,000.
#[inline(always)]
fn four_digits(number: u32) -> u32 {
    let hundreds = number.wrapping_mul(5243) >> 19;
    two_digits(hundreds) | two_digits(number.wrapping_sub(100 * hundreds)) << 16
}
