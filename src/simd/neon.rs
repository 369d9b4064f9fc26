//! What NEON kernels share.

use std::arch::aarch64::*;

use bytemuck::cast;

super::kernels! { Neon:
    /// A bit for each of 64 bytes, the first the lowest: whether `test` sets that byte.
    #[inline]
    pub fn marks(bytes: [u8; 64], test: impl Fn(uint8x16_t) -> uint8x16_t) -> u64 {
        let weights = cast([[1u8, 2, 4, 8, 16, 32, 64, 128]; 2]);
        let [a, b, c, d] = cast::<_, [uint8x16_t; 4]>(bytes).map(|part| vandq_u8(test(part), weights));
        let pairs = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
        cast(vget_low_u8(vpaddq_u8(pairs, pairs)))
    }
}
