//! Sixteen offsets at a time: a prefix sum of the widths tells each element where its bits are.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{BIAS, KEPT, KEPT_BITS, LOW, LOW_BITS};
use crate::simd::kernels;

kernels! { Avx512:
    /// Returns the offsets written and the bits read. It stops short of the end of `bits`.
    pub fn decode(classes: &[u8], bits: &[u8], offsets: &mut [u32]) -> (usize, usize) {
        let all = |value: u32| _mm512_set1_epi32(value as i32);
        let (mut done, mut read) = (0, 0);
        for (&classes, out) in classes.as_chunks::<16>().0.iter().zip(offsets.as_chunks_mut::<16>().0) {
            let Some(&window) = bits.get(read / 8..).and_then(<[u8]>::first_chunk::<64>) else {
                break;
            };
            let classes = _mm512_cvtepu8_epi32(cast(classes));
            let widths = _mm512_srli_epi32::<KEPT_BITS>(classes);
            let mut ends = _mm512_add_epi32(widths, _mm512_alignr_epi32::<15>(widths, all(0)));
            ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<14>(ends, all(0)));
            ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<12>(ends, all(0)));
            ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<8>(ends, all(0)));
            let starts = _mm512_add_epi32(_mm512_sub_epi32(ends, widths), all(read as u32 % 8));

            let first_bytes = _mm512_mullo_epi32(_mm512_srli_epi32::<3>(starts), all(0x0101_0101));
            let bytes = _mm512_add_epi32(first_bytes, all(0x0302_0100));
            let words = _mm512_permutexvar_epi8(bytes, cast(window));
            let words = _mm512_srlv_epi32(words, _mm512_and_si512(starts, all(7)));
            let raw = _mm512_andnot_si512(_mm512_sllv_epi32(all(!0), widths), words);

            let top = _mm512_or_si512(_mm512_and_si512(classes, all(KEPT & !LOW)), all(1 << KEPT_BITS));
            let base = _mm512_or_si512(_mm512_sllv_epi32(top, widths), _mm512_and_si512(classes, all(LOW)));
            let biased = _mm512_or_si512(base, _mm512_slli_epi32::<LOW_BITS>(raw));
            *out = cast(_mm512_sub_epi32(biased, all(BIAS)));
            read += cast::<_, [u32; 16]>(ends)[15] as usize;
            done += 16;
        }
        (done, read)
    }
}
