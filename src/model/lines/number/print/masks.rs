//! Printing a vector of numbers at a time, with masks of bytes.

use bytemuck::cast;

#[cfg(target_arch = "x86_64")]
use super::avx2::*;
#[cfg(target_arch = "aarch64")]
use super::neon::*;
use super::{Cell, EACH, Layout, ROUND};
use crate::model::lines::span::Span;
use crate::simd::kernels;

kernels! { Avx2OrNeon:
    /// Prints the first of `words` as the portable code does, and returns how many that was.
    /// `planes` hold the parts of the words, and then anything in the rows that were printed.
    pub fn print<const N: usize>(
        layout: &Layout<N>,
        words: &[i64],
        planes: &mut [[u64; ROUND]; N],
        cells: &mut [Cell<N>],
        base: usize,
        spans: &mut [Span],
    ) -> usize {
        for plane in &mut *planes {
            for parts in &mut plane.as_chunks_mut::<BATCH>().0[..words.len() / BATCH] {
                *parts = cast(spread_digits(cast(*parts)));
            }
        }
        let (spelling, size) = (layout.spelling, Layout::<N>::SIZE);
        let has_point = usize::from(spelling.scale > 0);
        // The digits before and after these bytes are printed only if they count.
        let optional = Layout::<N>::before(size - 1 - spelling.scale - has_point - spelling.least_digits);
        let droppable = spelling.scale - spelling.least_decimals;
        let droppable = droppable + if spelling.least_decimals == 0 { has_point } else { 0 };
        let undroppable = Layout::<N>::before(size - 1 - droppable);

        let (zero, ones) = (each(0), each(!0));
        let widest = each((size - 1 - spelling.width) as u64);
        let mut places = cast(std::array::from_fn::<_, BATCH, _>(|row| (base + row * size) as u64));
        let batches = words.as_chunks::<BATCH>().0.iter().zip(cells.as_chunks_mut::<BATCH>().0);
        for (((&batch, cells), spans), number) in batches.zip(spans.as_chunks_mut::<BATCH>().0).zip(0..ROUND / BATCH) {
            let negative = signs(cast(batch));
            let (mut placed, mut next) = ([zero; N], zero);
            for index in (0..N).rev() {
                let digits = cast(planes[index].as_chunks::<BATCH>().0[number]);
                let moved = and(shifted_down(digits, next), each(layout.moved[index]));
                placed[index] = or(moved, and(digits, each(layout.kept[index])));
                next = digits;
            }

            // The bytes before the first digit.
            let (mut leading, mut all_lead) = ([zero; N], ones);
            for index in 0..N {
                let printed = or(placed[index], each(!optional[index]));
                let below = and_not(printed, add(printed, ones));
                leading[index] = and(equal_bytes(below, ones), all_lead);
                all_lead = equal(leading[index], ones);
            }

            // Each byte of these counts -1 for each word in which it is before the start, or dropped.
            let (mut blanks, mut drops) = (zero, zero);
            let (mut next, mut all_dropped) = (zero, ones);
            for index in (0..N).rev() {
                let signed = shifted_down(leading[index], next);
                let blank = blend(leading[index], signed, negative);
                (blanks, next) = (add_bytes(blanks, blank), leading[index]);

                let dropped = if droppable == 0 {
                    each(!undroppable[index])
                } else {
                    let mut printed = or(placed[index], each(undroppable[index]));
                    printed = or(printed, shr::<8>(printed));
                    printed = or(printed, shr::<16>(printed));
                    printed = or(printed, shr::<32>(printed));
                    and(equal_bytes(printed, zero), all_dropped)
                };
                (drops, all_dropped) = (add_bytes(drops, dropped), equal(dropped, ones));

                let minus = and(leading[index], each(EACH * u64::from(b'0' ^ b'-')));
                let spaces = and(blank, each(EACH * u64::from(b'-' ^ b' ')));
                let digits = xor(placed[index], each(layout.fill[index]));
                let text = xor(digits, xor(minus, spaces));
                let text: [[u8; 8]; BATCH] = cast(blend(text, each(layout.ending), dropped));
                for (cell, text) in cells.iter_mut().zip(text) {
                    cell[index] = text;
                }
            }
            let start = least(total(blanks), widest);
            let len = sub(each(size as u64 + layout.ending_len), add(start, total(drops)));
            *spans = cast(or(add(places, start), shl::<32>(len)));
            places = add(places, each((BATCH * size) as u64));
        }
        words.len() / BATCH * BATCH
    }

    /// A word of each cell, moved towards its start by a byte.
    #[inline]
    fn shifted_down(words: Words, next: Words) -> Words {
        or(shr::<8>(words), shl::<56>(next))
    }
}
