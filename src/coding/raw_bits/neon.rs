//! Each field takes the five bytes that hold it by table lookups.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::{BATCH, layout};
use crate::simd::kernels;

kernels! { Neon:
    /// Reads whole batches that lie well inside `bits`. Returns the fields read, and the place.
    pub fn read<const SHIFT: u32>(widths: &[u8], bits: &[u8], mut place: usize, fields: &mut [u32]) -> (usize, usize) {
        let spread = |bytes: u64| {
            let halves = vmovl_u8(vcreate_u8(bytes));
            [vmovl_u16(vget_low_u16(halves)), vmovl_high_u16(halves)]
        };
        let mut done = 0;
        for (&widths, fields) in widths.as_chunks().0.iter().zip(fields.as_chunks_mut::<BATCH>().0) {
            let Some(&bytes) = bits.get(place / 8..).and_then(<[u8]>::first_chunk::<32>) else {
                break;
            };
            let (widths, starts, after) = layout::<SHIFT>(widths, place);
            let [first, second]: [uint8x16_t; 2] = cast(bytes);
            let lookup = |indexes: uint32x4_t| -> uint32x4_t { cast(vqtbl2q_u8(uint8x16x2_t(first, second), cast(indexes))) };
            let four = |widths: uint32x4_t, starts: uint32x4_t| {
                let indexes = vmlaq_n_u32(vdupq_n_u32(0x0302_0100), vshrq_n_u32::<3>(starts), 0x0101_0101);
                let shift: int32x4_t = cast(vandq_u32(starts, vdupq_n_u32(7)));
                let low = vshlq_u32(lookup(indexes), vnegq_s32(shift));
                let high = lookup(vaddq_u32(indexes, vdupq_n_u32(0x0404_0404)));
                let both = vorrq_u32(low, vshlq_u32(high, vsubq_s32(vdupq_n_s32(32), shift)));
                vbicq_u32(both, vshlq_u32(vdupq_n_u32(!0), cast(widths)))
            };
            let (widths, starts) = (spread(widths), spread(starts));
            *fields = cast([four(widths[0], starts[0]), four(widths[1], starts[1])]);
            (done, place) = (done + BATCH, after);
        }
        (done, place)
    }
}
