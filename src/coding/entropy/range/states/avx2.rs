//! The rANS loops for AVX2: 8 states to a vector.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use super::super::{PRECISION, SLOTS, WORD_BITS};
use super::{FREQUENCY_SHIFT, Intervals, JUST_UNDER_ONE, OFFSET_SHIFT, Slots};
use crate::simd::kernels;

const WIDTH: usize = 8;
/// A shuffle index that gives 0.
const NOTHING: u8 = 0x80;

/// Byte shuffles for each set of states.
#[repr(align(64))]
struct Shuffles {
    /// Deals consecutive words to the low halves of the states.
    deal: [[u8; 32]; 256],
    /// Moves the states' words, one from each, to the end of 16 bytes.
    collect: [[u8; 16]; 256],
}

static SHUFFLES: Shuffles = {
    let (mut deal, mut collect) = ([[NOTHING; 32]; 256], [[NOTHING; 16]; 256]);
    let mut entry = 0usize;
    while entry < 256 * WIDTH * 2 {
        let (set, place, byte) = (entry / 16, entry / 2 % WIDTH, entry % 2);
        if set >> place & 1 == 1 {
            let before = (set % (1 << place)).count_ones() as usize;
            let unused = WIDTH - set.count_ones() as usize;
            deal[set][4 * place + byte] = (2 * before + byte) as u8;
            collect[set][2 * (unused + before) + byte] = (2 * place + byte) as u8;
        }
        entry += 1;
    }
    Shuffles { deal, collect }
};

kernels! { Avx2:
    #[inline]
    fn state_set(mask: __m256i) -> u8 {
        _mm256_movemask_ps(_mm256_castsi256_ps(mask)) as u8
    }

    /// The low half of each element.
    #[inline]
    fn narrow(wide: __m256i, mask: i32) -> __m128i {
        let wide = _mm256_and_si256(wide, _mm256_set1_epi32(mask));
        _mm_packus_epi32(_mm256_castsi256_si128(wide), _mm256_extracti128_si256::<1>(wide))
    }

    /// Returns the symbols written and the bytes read.
    pub fn decode<const VECTORS: usize>(
        slots: &Slots,
        words: &[u8],
        states: &mut [u32],
        symbols: &mut [u8],
    ) -> (usize, usize) {
        let mut held = [_mm256_setzero_si256(); VECTORS];
        cast_slice_mut(&mut held).copy_from_slice(states);
        let slot_mask = _mm256_set1_epi32(SLOTS as i32 - 1);
        let (mut done, mut read) = (0, 0);
        for round in symbols.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<VECTORS>().0 {
            if read + 2 * WIDTH * VECTORS > words.len() {
                break;
            }
            for (state, out) in held.iter_mut().zip(round) {
                let index = _mm256_and_si256(*state, slot_mask);
                // SAFETY: the indices are below `SLOTS`.
                let slot = unsafe { _mm256_i32gather_epi32::<4>(slots.0.as_ptr().cast(), index) };
                let wide = narrow(slot, 0xFF);
                *out = _mm_cvtsi128_si64(_mm_packus_epi16(wide, wide)).to_le_bytes();
                let offset = _mm256_srli_epi32::<{ OFFSET_SHIFT as i32 }>(slot);
                let frequency = _mm256_srli_epi32::<{ FREQUENCY_SHIFT as i32 }>(slot);
                let whole = _mm256_srli_epi32::<{ PRECISION as i32 }>(*state);
                let scaled = _mm256_mullo_epi32(frequency, whole);
                let next = _mm256_add_epi32(scaled, _mm256_and_si256(offset, slot_mask));

                let top = _mm256_srli_epi32::<{ WORD_BITS as i32 }>(next);
                let low = _mm256_cmpeq_epi32(top, _mm256_setzero_si256());
                let set = state_set(low);
                // SAFETY: the round began with a word for each state.
                let fresh = unsafe { _mm_loadu_si128(words.as_ptr().add(read).cast()) };
                let deal = cast(SHUFFLES.deal[usize::from(set)]);
                let fresh = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(fresh), deal);
                let shifts = _mm256_and_si256(low, _mm256_set1_epi32(WORD_BITS as i32));
                *state = _mm256_or_si256(_mm256_sllv_epi32(next, shifts), fresh);
                read += 2 * set.count_ones() as usize;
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
        let mut held = [_mm256_setzero_si256(); VECTORS];
        cast_slice_mut(&mut held).copy_from_slice(states);
        let mut free = room.len();
        for round in symbols.as_chunks::<WIDTH>().0.as_chunks::<VECTORS>().0.iter().rev() {
            if free < 2 * WIDTH * VECTORS {
                return None;
            }
            for (state, symbols) in held.iter_mut().zip(round).rev() {
                let interval: [u32; WIDTH] = std::array::from_fn(|place| intervals.0[usize::from(symbols[place])]);
                let frequency = _mm256_and_si256(cast(interval), _mm256_set1_epi32(0xFFFF));
                let top = _mm256_srli_epi32::<{ (u32::BITS - PRECISION) as i32 }>(*state);
                let fits = _mm256_cmpgt_epi32(frequency, top);
                let set = !state_set(fits);
                let collect = cast(SHUFFLES.collect[usize::from(set)]);
                let given = _mm_shuffle_epi8(narrow(*state, 0xFFFF), collect);
                // SAFETY: the round began with room for a word from each state.
                unsafe { _mm_storeu_si128(room.as_mut_ptr().add(free - 2 * WIDTH).cast(), given) };
                free -= 2 * set.count_ones() as usize;
                let shifts = _mm256_andnot_si256(fits, _mm256_set1_epi32(WORD_BITS as i32));
                let kept = _mm256_srlv_epi32(*state, shifts);

                // Only signed numbers convert, so halve the large ones. The estimate is then the
                // right quotient or one too low.
                let inverse = _mm256_div_ps(_mm256_set1_ps(JUST_UNDER_ONE), _mm256_cvtepi32_ps(frequency));
                let large = _mm256_srli_epi32::<31>(kept);
                let halved = _mm256_cvtepi32_ps(_mm256_srlv_epi32(kept, large));
                let doubled = _mm256_add_epi32(cast(halved), _mm256_slli_epi32::<23>(large));
                let quotient = _mm256_cvttps_epi32(_mm256_mul_ps(cast(doubled), inverse));
                let remainder = _mm256_sub_epi32(kept, _mm256_mullo_epi32(quotient, frequency));
                let exact = _mm256_cmpgt_epi32(frequency, remainder);
                let slot = _mm256_add_epi32(remainder, _mm256_srli_epi32::<16>(cast(interval)));
                let next = _mm256_add_epi32(_mm256_slli_epi32::<{ PRECISION as i32 }>(quotient), slot);
                let carry = _mm256_sub_epi32(_mm256_set1_epi32(SLOTS as i32), frequency);
                *state = _mm256_add_epi32(next, _mm256_andnot_si256(exact, carry));
            }
        }
        states.copy_from_slice(cast_slice(&held));
        Some(free)
    }
}
