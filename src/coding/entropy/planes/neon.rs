//! The plane kernels for NEON: byte look-ups. The parent module checks the sizes that the unsafe
//! ones need.

use std::arch::aarch64::*;
use std::array::from_fn;

use bytemuck::cast;

use super::shuffles::{HALVES, load, store};
use super::{Block, BlockBits, FieldSymbols, POSITIONS};
use crate::simd::kernels;
use crate::simd::neon::marks;

kernels! { Neon:
    #[inline]
    fn sources([first, second]: [u8; 2]) -> uint8x16_t {
        vaddq_u8(cast(HALVES.0[0][usize::from(first)]), cast(HALVES.0[1][usize::from(second)]))
    }

    /// The set bits in each byte, all counted at once: there is no scalar instruction for it.
    #[inline]
    fn counts(bits: BlockBits) -> [u8; 8] {
        cast::<_, u64>(vcnt_u8(cast(bits))).to_le_bytes()
    }

    #[inline]
    fn merge_with(
        bits: &[BlockBits],
        out: &mut [Block],
        mut sixteen: impl FnMut(uint8x16_t, usize, usize) -> uint8x16_t,
    ) -> usize {
        let (mut done, mut taken) = (0, 0);
        for (&bits, out) in bits.iter().zip(out) {
            let counts = counts(bits);
            for (index, out) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                *out = cast(sixteen(sources(bits.as_chunks().0[index]), done - taken, taken));
                taken += usize::from(counts[2 * index] + counts[2 * index + 1]);
                done += 16;
            }
        }
        taken
    }

    pub unsafe fn merge(bits: &[BlockBits], zeros: &[u8], ones: &[u8], out: &mut [Block]) -> usize {
        merge_with(bits, out, |sources, next_zero, next_one| {
            // SAFETY: neither source is ahead of `out`, and both are as long.
            let (clear, set) = unsafe { (load(zeros, next_zero), load(ones, next_one)) };
            vqtbx1q_u8(vqtbl1q_u8(clear, vmvnq_u8(sources)), set, sources)
        })
    }

    pub unsafe fn scatter(bits: &[BlockBits], common: u8, ones: &[u8], out: &mut [Block]) -> usize {
        merge_with(bits, out, |sources, _, next_one| {
            // SAFETY: `ones` is not ahead of `out`, and is as long.
            vqtbx1q_u8(vdupq_n_u8(common), unsafe { load(ones, next_one) }, sources)
        })
    }

    /// The symbols for the set bits and the symbols for the clear ones.
    #[inline]
    fn sort_octet(symbols: [u8; 8], bits: u8) -> [uint8x8_t; 2] {
        cast(vqtbl1q_u8(cast([symbols; 2]), cast(POSITIONS[usize::from(bits)])))
    }

    pub unsafe fn partition(threshold: u8, ranks: &mut [u8], zeros: &mut [u8], bits: &mut [BlockBits]) -> usize {
        let (mut done, mut ones) = (0, 0);
        for bits in bits {
            // SAFETY: both slices have a byte for each bit, and no store is ahead of its load.
            unsafe {
                let block: Block = load(ranks, done);
                *bits = marks(block, |ranks| vcgeq_u8(ranks, vdupq_n_u8(threshold))).to_le_bytes();
                for ((&eight, bits), count) in block.as_chunks().0.iter().zip(*bits).zip(counts(*bits)) {
                    let [set, clear] = sort_octet(eight, bits);
                    store(ranks, ones, set);
                    store(zeros, done - ones, clear);
                    ones += usize::from(count);
                    done += 8;
                }
            }
        }
        ones
    }

    pub unsafe fn sift(common: u8, symbols: &[Block], others: &mut [u8], bits: &mut [BlockBits]) -> usize {
        let mut total = 0;
        for (&block, bits) in symbols.iter().zip(bits) {
            *bits = (!marks(block, |symbols| vceqq_u8(symbols, vdupq_n_u8(common)))).to_le_bytes();
            for ((&eight, bits), count) in block.as_chunks().0.iter().zip(*bits).zip(counts(*bits)) {
                // SAFETY: `others` is not ahead of `symbols`, and is as long.
                unsafe { store(others, total, sort_octet(eight, bits)[0]) };
                total += usize::from(count);
            }
        }
        total
    }

    /// A look-up keeps what it has for an index past its 64 bytes, so the parts add up.
    #[inline]
    fn lookup(map: &[uint8x16x4_t], mut indices: uint8x16_t) -> uint8x16_t {
        let mut found = vdupq_n_u8(0);
        for &part in map {
            found = vqtbx4q_u8(found, part, indices);
            indices = vsubq_u8(indices, vdupq_n_u8(64));
        }
        found
    }

    pub unsafe fn unpack(width: usize, fields: &[u8], symbols: &FieldSymbols, out: &mut [Block]) {
        // For each half of 16 fields: the two bytes that hold each, and the shift that brings it down.
        let spread: [uint8x16_t; 2] = from_fn(|half| cast::<[u8; 16], _>(from_fn(|byte| (half * width + byte / 2 * width / 8 + byte % 2) as u8)));
        let shifts = cast::<[i16; 8], _>(from_fn(|field| -((field * width % 8) as i16)));
        let mask = vdupq_n_u8((1 << width) - 1);
        let map: [uint8x16x4_t; 2] = cast(*symbols);
        for (index, out) in out.as_flattened_mut().as_chunks_mut::<16>().0.iter_mut().enumerate() {
            // SAFETY: `fields` has a block to spare after the last field.
            let bytes = unsafe { load(fields, index * 2 * width) };
            let [low, high] = spread.map(|spread| cast(vshlq_u16(cast(vqtbl1q_u8(bytes, spread)), shifts)));
            let indices = vandq_u8(vuzp1q_u8(low, high), mask);
            *out = cast(if width < 7 { vqtbl4q_u8(map[0], indices) } else { lookup(&map, indices) });
        }
    }

    pub unsafe fn pack(width: usize, first: u8, ranks: &[Block], fields: &mut [u8]) {
        for (index, &sixteen) in ranks.as_flattened().as_chunks::<16>().0.iter().enumerate() {
            // Each step moves the upper half of a word down to the end of the lower.
            let words: uint16x8_t = cast(vqsubq_u8(cast(sixteen), vdupq_n_u8(first)));
            let upper = vshlq_u16(vshrq_n_u16::<8>(words), vdupq_n_s16(width as i16));
            let words: uint32x4_t = cast(vorrq_u16(vandq_u16(words, vdupq_n_u16(0xFF)), upper));
            let upper = vshlq_u32(vshrq_n_u32::<16>(words), vdupq_n_s32(2 * width as i32));
            let words: uint64x2_t = cast(vorrq_u32(vandq_u32(words, vdupq_n_u32(0xFFFF)), upper));
            let upper = vshlq_u64(vshrq_n_u64::<32>(words), vdupq_n_s64(4 * width as i64));
            let eights: [u64; 2] = cast(vorrq_u64(vandq_u64(words, vdupq_n_u64(0xFFFF_FFFF)), upper));
            // SAFETY: `fields` has a block to spare after the last field.
            unsafe {
                store(fields, index * 2 * width, eights[0]);
                store(fields, index * 2 * width + width, eights[1]);
            }
        }
    }

    pub fn translate(map: &[u8; 256], symbols: &[Block], out: &mut [Block]) {
        let map: [uint8x16x4_t; 4] = cast(*map);
        for (&block, out) in symbols.iter().zip(out) {
            *out = cast(cast::<_, [uint8x16_t; 4]>(block).map(|indices| lookup(&map, indices)));
        }
    }
}
