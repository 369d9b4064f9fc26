//! What printing needs of AVX2: arithmetic on four 64-bit words.

use std::arch::x86_64::*;

use crate::simd::kernels;

pub type Words = __m256i;
pub const BATCH: usize = 4;

kernels! { Avx2:
    /// The digits of four numbers below 10^8. Each step halves them, dividing by a multiplication.
    #[inline]
    pub fn spread_digits(values: Words) -> Words {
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

    #[inline]
    pub fn each(word: u64) -> Words {
        _mm256_set1_epi64x(word as i64)
    }

    #[inline]
    pub fn and(a: Words, b: Words) -> Words {
        _mm256_and_si256(a, b)
    }

    #[inline]
    pub fn or(a: Words, b: Words) -> Words {
        _mm256_or_si256(a, b)
    }

    #[inline]
    pub fn xor(a: Words, b: Words) -> Words {
        _mm256_xor_si256(a, b)
    }

    #[inline]
    pub fn and_not(inverted: Words, b: Words) -> Words {
        _mm256_andnot_si256(inverted, b)
    }

    #[inline]
    pub fn add(a: Words, b: Words) -> Words {
        _mm256_add_epi64(a, b)
    }

    #[inline]
    pub fn sub(a: Words, b: Words) -> Words {
        _mm256_sub_epi64(a, b)
    }

    #[inline]
    pub fn add_bytes(a: Words, b: Words) -> Words {
        _mm256_add_epi8(a, b)
    }

    #[inline]
    pub fn shl<const BITS: i32>(a: Words) -> Words {
        _mm256_slli_epi64::<BITS>(a)
    }

    #[inline]
    pub fn shr<const BITS: i32>(a: Words) -> Words {
        _mm256_srli_epi64::<BITS>(a)
    }

    #[inline]
    pub fn equal(a: Words, b: Words) -> Words {
        _mm256_cmpeq_epi64(a, b)
    }

    #[inline]
    pub fn equal_bytes(a: Words, b: Words) -> Words {
        _mm256_cmpeq_epi8(a, b)
    }

    /// A mask of the words that are negative.
    #[inline]
    pub fn signs(a: Words) -> Words {
        _mm256_cmpgt_epi64(_mm256_setzero_si256(), a)
    }

    /// The `mask` is of whole bytes.
    #[inline]
    pub fn blend(clear: Words, set: Words, mask: Words) -> Words {
        _mm256_blendv_epi8(clear, set, mask)
    }

    /// Of words below 2^32.
    #[inline]
    pub fn least(a: Words, b: Words) -> Words {
        _mm256_min_epu32(a, b)
    }

    /// The sum of the magnitudes of the signed bytes in each word.
    #[inline]
    pub fn total(bytes: Words) -> Words {
        _mm256_sad_epu8(_mm256_abs_epi8(bytes), _mm256_setzero_si256())
    }
}
