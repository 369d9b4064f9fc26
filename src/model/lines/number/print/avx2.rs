//! Printing four numbers at a time, with narrow multiplications and masks of bytes.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Cell, Layout};
use crate::model::lines::span::Span;
use crate::simd::kernels;

const BATCH: usize = 4;

kernels! { Avx2:
    /// Prints the first of `words` as the portable code does, and returns how many that was.
    pub fn print<const N: usize>(
        layout: &Layout<N>,
        words: &[i64],
        cells: &mut [Cell<N>],
        base: usize,
        spans: &mut [Span],
        parts: &impl Fn(u64) -> [u32; N],
    ) -> usize {
        let (spelling, size) = (layout.spelling, Layout::<N>::SIZE);
        let has_point = usize::from(spelling.scale > 0);
        // The digits before and after these bytes are printed only if they count.
        let optional = Layout::<N>::before(size - spelling.scale - has_point - spelling.least_digits);
        let droppable = spelling.scale - spelling.least_decimals;
        let droppable = droppable + if spelling.least_decimals == 0 { has_point } else { 0 };
        let undroppable = Layout::<N>::before(size - droppable);

        let each = |word: u64| _mm256_set1_epi64x(word as i64);
        let (zero, ones) = (_mm256_setzero_si256(), each(!0));
        let widest = each((size - spelling.width) as u64);
        let mut places = cast([0, 1, 2, 3].map(|row| (base + row * size) as u64));
        let batches = words.as_chunks::<BATCH>().0.iter().zip(cells.as_chunks_mut::<BATCH>().0);
        for ((&batch, cells), spans) in batches.zip(spans.as_chunks_mut::<BATCH>().0) {
            let negative = _mm256_cmpgt_epi64(zero, cast(batch));
            let magnitudes = _mm256_sub_epi64(_mm256_xor_si256(cast(batch), negative), negative);
            let [a, b, c, d]: [u64; BATCH] = cast(magnitudes);
            let [a, b, c, d] = [parts(a), parts(b), parts(c), parts(d)];
            let (mut placed, mut next) = ([zero; N], zero);
            for index in (0..N).rev() {
                let part = [a[index], b[index], c[index], d[index]].map(u64::from);
                let digits = spread_digits(cast(part));
                let moved = _mm256_and_si256(shifted_down(digits, next), each(layout.moved[index]));
                placed[index] = _mm256_or_si256(moved, _mm256_and_si256(digits, each(layout.kept[index])));
                next = digits;
            }

            // The bytes before the first digit.
            let (mut leading, mut all_lead) = ([zero; N], ones);
            for index in 0..N {
                let printed = _mm256_or_si256(placed[index], each(!optional[index]));
                let below = _mm256_andnot_si256(printed, _mm256_add_epi64(printed, ones));
                leading[index] = _mm256_and_si256(_mm256_cmpeq_epi8(below, ones), all_lead);
                all_lead = _mm256_cmpeq_epi64(leading[index], ones);
            }

            // Each byte of these counts -1 for each word in which it is before the start, or dropped.
            let (mut blanks, mut drops) = (zero, zero);
            let (mut next, mut all_dropped) = (zero, ones);
            for index in (0..N).rev() {
                let signed = shifted_down(leading[index], next);
                let blank = _mm256_blendv_epi8(leading[index], signed, negative);
                (blanks, next) = (_mm256_add_epi8(blanks, blank), leading[index]);

                let mut printed = _mm256_or_si256(placed[index], each(undroppable[index]));
                printed = _mm256_or_si256(printed, _mm256_srli_epi64::<8>(printed));
                printed = _mm256_or_si256(printed, _mm256_srli_epi64::<16>(printed));
                printed = _mm256_or_si256(printed, _mm256_srli_epi64::<32>(printed));
                let dropped = _mm256_and_si256(_mm256_cmpeq_epi8(printed, zero), all_dropped);
                (drops, all_dropped) = (_mm256_add_epi8(drops, dropped), _mm256_cmpeq_epi64(dropped, ones));

                let minus = _mm256_and_si256(leading[index], _mm256_set1_epi8((b'0' ^ b'-') as i8));
                let spaces = _mm256_and_si256(blank, _mm256_set1_epi8((b'-' ^ b' ') as i8));
                let digits = _mm256_xor_si256(placed[index], each(layout.fill[index]));
                let text: [[u8; 8]; BATCH] = cast(_mm256_xor_si256(digits, _mm256_xor_si256(minus, spaces)));
                for (cell, text) in cells.iter_mut().zip(text) {
                    cell[index] = text;
                }
            }
            let total = |counts| _mm256_sad_epu8(_mm256_abs_epi8(counts), zero);
            let start = _mm256_min_epu32(total(blanks), widest);
            let len = _mm256_sub_epi64(each(size as u64), _mm256_add_epi64(start, total(drops)));
            *spans = cast(_mm256_or_si256(_mm256_add_epi64(places, start), _mm256_slli_epi64::<32>(len)));
            places = _mm256_add_epi64(places, each((BATCH * size) as u64));
        }
        words.len() / BATCH * BATCH
    }

    /// The digits of four numbers below 10^8. Each step halves them, dividing by a multiplication.
    #[inline]
    fn spread_digits(values: __m256i) -> __m256i {
        let high = _mm256_srli_epi64::<45>(_mm256_mul_epu32(values, _mm256_set1_epi64x(0xD1B7_1759)));
        let low = _mm256_sub_epi32(values, _mm256_mul_epu32(high, _mm256_set1_epi64x(10_000)));
        let fours = _mm256_or_si256(high, _mm256_slli_epi64::<32>(low));
        let high = _mm256_srli_epi16::<3>(_mm256_mulhi_epu16(fours, _mm256_set1_epi16(5243)));
        let low = _mm256_sub_epi16(fours, _mm256_mullo_epi16(high, _mm256_set1_epi16(100)));
        let pairs = _mm256_or_si256(high, _mm256_slli_epi32::<16>(low));
        let high = _mm256_mulhi_epu16(pairs, _mm256_set1_epi16(6554));
        let low = _mm256_sub_epi16(pairs, _mm256_mullo_epi16(high, _mm256_set1_epi16(10)));
        _mm256_or_si256(high, _mm256_slli_epi16::<8>(low))
    }

    /// A word of each cell, moved towards its start by a byte.
    #[inline]
    fn shifted_down(words: __m256i, next: __m256i) -> __m256i {
        _mm256_or_si256(_mm256_srli_epi64::<8>(words), _mm256_slli_epi64::<56>(next))
    }
}
