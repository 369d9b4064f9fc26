//! What printing needs of NEON: arithmetic on two 64-bit words.

use std::arch::aarch64::*;

use bytemuck::cast;

use crate::simd::kernels;

pub type Words = uint64x2_t;
pub const BATCH: usize = 2;

kernels! { Neon:
    /// The digits of two numbers below 10^8. Each step halves them, dividing by a multiplication.
    #[inline]
    pub fn spread_digits(values: Words) -> Words {
        let high = vshrq_n_u64::<45>(vmull_n_u32(vmovn_u64(values), 0xD1B7_1759));
        let low = vmlsq_n_u32(cast(values), cast(high), 10_000);
        let fours: uint32x4_t = cast(vsliq_n_u64::<32>(high, cast(low)));
        let high = vshrq_n_u32::<19>(vmulq_n_u32(fours, 5243));
        let pairs: uint16x8_t = cast(vsliq_n_u32::<16>(high, vmlsq_n_u32(fours, high, 100)));
        let high = vshrq_n_u16::<10>(vmulq_n_u16(pairs, 103));
        cast(vsliq_n_u16::<8>(high, vmlsq_n_u16(pairs, high, 10)))
    }

    #[inline]
    pub fn each(word: u64) -> Words {
        vdupq_n_u64(word)
    }

    #[inline]
    pub fn and(a: Words, b: Words) -> Words {
        vandq_u64(a, b)
    }

    #[inline]
    pub fn or(a: Words, b: Words) -> Words {
        vorrq_u64(a, b)
    }

    #[inline]
    pub fn xor(a: Words, b: Words) -> Words {
        veorq_u64(a, b)
    }

    #[inline]
    pub fn and_not(inverted: Words, b: Words) -> Words {
        vbicq_u64(b, inverted)
    }

    #[inline]
    pub fn add(a: Words, b: Words) -> Words {
        vaddq_u64(a, b)
    }

    #[inline]
    pub fn sub(a: Words, b: Words) -> Words {
        vsubq_u64(a, b)
    }

    #[inline]
    pub fn add_bytes(a: Words, b: Words) -> Words {
        cast(vaddq_u8(cast(a), cast(b)))
    }

    #[inline]
    pub fn shl<const BITS: i32>(a: Words) -> Words {
        vshlq_n_u64::<BITS>(a)
    }

    #[inline]
    pub fn shr<const BITS: i32>(a: Words) -> Words {
        vshrq_n_u64::<BITS>(a)
    }

    #[inline]
    pub fn equal(a: Words, b: Words) -> Words {
        vceqq_u64(a, b)
    }

    #[inline]
    pub fn equal_bytes(a: Words, b: Words) -> Words {
        cast(vceqq_u8(cast(a), cast(b)))
    }

    /// A mask of the words that are negative.
    #[inline]
    pub fn signs(a: Words) -> Words {
        vcltzq_s64(cast(a))
    }

    /// The `mask` is of whole bytes.
    #[inline]
    pub fn blend(clear: Words, set: Words, mask: Words) -> Words {
        vbslq_u64(mask, set, clear)
    }

    /// Of words below 2^32.
    #[inline]
    pub fn least(a: Words, b: Words) -> Words {
        cast(vminq_u32(cast(a), cast(b)))
    }

    /// The sum of the magnitudes of the signed bytes in each word.
    #[inline]
    pub fn total(bytes: Words) -> Words {
        vpaddlq_u32(vpaddlq_u16(vpaddlq_u8(cast(vabsq_s8(cast(bytes))))))
    }
}
