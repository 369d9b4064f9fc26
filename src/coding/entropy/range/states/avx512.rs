//! The rANS loops for AVX-512: 16 states to a vector.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use super::super::{FLOOR, PRECISION, SLOTS, WORD_BITS};
use super::{FREQUENCY_SHIFT, Intervals, JUST_UNDER_ONE, OFFSET_SHIFT, Slots};
use crate::coding::entropy::planes::avx512::lookup_words;
use crate::simd::kernels;

const WIDTH: usize = 16;

kernels! { Avx512:
    /// Returns the symbols written and the bytes read.
    pub fn decode<const VECTORS: usize>(
        slots: &Slots,
        words: &[u8],
        states: &mut [u32],
        symbols: &mut [u8],
    ) -> (usize, usize) {
        let mut held = [_mm512_setzero_si512(); VECTORS];
        cast_slice_mut(&mut held).copy_from_slice(states);
        let slot_mask = _mm512_set1_epi32(SLOTS as i32 - 1);
        let (mut done, mut read) = (0, 0);
        for round in symbols.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<VECTORS>().0 {
            if read + 2 * WIDTH * VECTORS > words.len() {
                break;
            }
            for (state, out) in held.iter_mut().zip(round) {
                let index = _mm512_and_si512(*state, slot_mask);
                // SAFETY: the indices are below `SLOTS`.
                let slot = unsafe { _mm512_i32gather_epi32::<4>(index, slots.0.as_ptr().cast()) };
                *out = cast(_mm512_cvtepi32_epi8(slot));
                let offset = _mm512_and_si512(_mm512_srli_epi32::<OFFSET_SHIFT>(slot), slot_mask);
                let frequency = _mm512_srli_epi32::<FREQUENCY_SHIFT>(slot);
                let scaled = _mm512_mullo_epi32(frequency, _mm512_srli_epi32::<PRECISION>(*state));
                let next = _mm512_add_epi32(scaled, offset);

                let low = _mm512_cmplt_epu32_mask(next, _mm512_set1_epi32(FLOOR as i32));
                // SAFETY: the round began with a word for each state.
                let fresh = unsafe { _mm256_loadu_si256(words.as_ptr().add(read).cast()) };
                let fresh = _mm512_cvtepu16_epi32(fresh);
                let fresh = _mm512_mask_expand_epi32(fresh, low, fresh);
                *state = _mm512_mask_or_epi32(next, low, _mm512_slli_epi32::<WORD_BITS>(next), fresh);
                read += 2 * low.count_ones() as usize;
            }
            done += WIDTH * VECTORS;
        }
        states.copy_from_slice(cast_slice(&held));
        (done, read)
    }

    /// Codes whole rounds into the end of `room`, and returns how much of it is still free.
    pub fn encode<const VECTORS: usize>(
        intervals: &Intervals,
        symbols: &[u8],
        states: &mut [u32],
        room: &mut [u8],
    ) -> Option<usize> {
        let mut held = [_mm512_setzero_si512(); VECTORS];
        cast_slice_mut(&mut held).copy_from_slice(states);
        let by_symbol = cast(intervals.0);
        let mut free = room.len();
        for round in symbols.as_chunks::<WIDTH>().0.as_chunks::<VECTORS>().0.iter().rev() {
            if free < 2 * WIDTH * VECTORS {
                return None;
            }
            for (state, &symbols) in held.iter_mut().zip(round).rev() {
                let interval = lookup_words(&by_symbol, _mm512_cvtepu8_epi32(cast(symbols)));
                let frequency = _mm512_and_si512(interval, _mm512_set1_epi32(0xFFFF));
                let top = _mm512_srli_epi32::<{ u32::BITS - PRECISION }>(*state);
                let full = _mm512_cmpge_epu32_mask(top, frequency);
                let given = _mm512_cvtepi32_epi16(_mm512_mask_compress_epi32(*state, full, *state));
                free -= 2 * full.count_ones() as usize;
                let used = ((1u32 << full.count_ones()) - 1) as u16;
                // SAFETY: the round began with room for a word from each state.
                unsafe { _mm256_mask_storeu_epi16(room.as_mut_ptr().add(free).cast(), used, given) };
                let kept = _mm512_mask_srli_epi32::<WORD_BITS>(*state, full, *state);

                // The quotient is below 2^20, so this estimate is the right one or one too low.
                let inverse = _mm512_div_ps(_mm512_set1_ps(JUST_UNDER_ONE), _mm512_cvtepi32_ps(frequency));
                let quotient = _mm512_cvttps_epi32(_mm512_mul_ps(_mm512_cvtepu32_ps(kept), inverse));
                let remainder = _mm512_sub_epi32(kept, _mm512_mullo_epi32(quotient, frequency));
                let short = _mm512_cmpge_epu32_mask(remainder, frequency);
                let slot = _mm512_add_epi32(remainder, _mm512_srli_epi32::<16>(interval));
                let next = _mm512_add_epi32(_mm512_slli_epi32::<PRECISION>(quotient), slot);
                let carry = _mm512_sub_epi32(_mm512_set1_epi32(SLOTS as i32), frequency);
                *state = _mm512_mask_add_epi32(next, short, next, carry);
            }
        }
        states.copy_from_slice(cast_slice(&held));
        Some(free)
    }
}
