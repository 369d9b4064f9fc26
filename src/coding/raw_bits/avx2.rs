//! Each field takes the two 32-bit words that hold it by a permutation, and not by a gather.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{BATCH, layout};
use crate::simd::kernels;

kernels! { Avx2:
    /// Reads whole batches that lie well inside `bits`. Returns the fields read, and the place.
    pub fn read<const SHIFT: u32>(widths: &[u8], bits: &[u8], mut place: usize, fields: &mut [u32]) -> (usize, usize) {
        let spread = |bytes: u64| _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(bytes as i64));
        let (each, mut done) = (_mm256_set1_epi32, 0);
        for (&widths, fields) in widths.as_chunks().0.iter().zip(fields.as_chunks_mut::<BATCH>().0) {
            let Some(&words) = bits.get(place / 8..).and_then(<[u8]>::first_chunk::<32>) else {
                break;
            };
            let (widths, starts, after) = layout::<SHIFT>(widths, place);
            let (words, starts) = (cast(words), spread(starts));
            let (index, shift) = (_mm256_srli_epi32::<5>(starts), _mm256_and_si256(starts, each(31)));
            let low = _mm256_srlv_epi32(_mm256_permutevar8x32_epi32(words, index), shift);
            let high = _mm256_permutevar8x32_epi32(words, _mm256_add_epi32(index, each(1)));
            let both = _mm256_or_si256(low, _mm256_sllv_epi32(high, _mm256_sub_epi32(each(32), shift)));
            *fields = cast(_mm256_andnot_si256(_mm256_sllv_epi32(each(-1), spread(widths)), both));
            (done, place) = (done + BATCH, after);
        }
        (done, place)
    }
}
