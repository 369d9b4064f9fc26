//! The plane kernels for AVX-512. The parent module checks the sizes that the unsafe ones need.
//!
//! Expanding and compressing always merge into a register. On Zen the zeroing forms wait for the
//! register's last value, and compressing straight to memory is many times slower.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{BLOCK, Block, BlockBits, FieldSymbols, MAX_WIDTH};
use crate::simd::kernels;

/// Byte shuffles and shifts for one field width. Eight fields fill `width` bytes.
#[derive(Clone, Copy)]
struct Layout {
    /// Gives each 64-bit element the bytes of its eight fields.
    spread: Block,
    /// The inverse of `spread`.
    gather: Block,
    /// Where in its element each field starts.
    shifts: Block,
}

static LAYOUTS: [Layout; MAX_WIDTH + 1] = {
    let mut layouts = [Layout {
        spread: [0; BLOCK],
        gather: [0; BLOCK],
        shifts: [0; BLOCK],
    }; MAX_WIDTH + 1];
    let mut entry = BLOCK;
    while entry < (MAX_WIDTH + 1) * BLOCK {
        let (width, byte) = (entry / BLOCK, entry % BLOCK);
        layouts[width].spread[byte] = (byte / 8 * width + byte % 8) as u8;
        layouts[width].gather[byte] = ((byte / width * 8 + byte % width) % BLOCK) as u8;
        layouts[width].shifts[byte] = (byte % 8 * width) as u8;
        entry += 1;
    }
    layouts
};

kernels! { Avx512:
    pub unsafe fn merge(bits: &[BlockBits], zeros: &[u8], ones: &[u8], out: &mut [Block]) -> usize {
        let (mut zeros_taken, mut taken) = (0, 0);
        for (&bits, out) in bits.iter().zip(out) {
            let mask = u64::from_le_bytes(bits);
            // SAFETY: neither source is ahead of `out`, and both are as long.
            let (clear, set) = unsafe { (load(zeros, zeros_taken), load(ones, taken)) };
            let clear = _mm512_mask_expand_epi8(clear, !mask, clear);
            *out = cast(_mm512_mask_expand_epi8(clear, mask, set));
            taken += mask.count_ones() as usize;
            zeros_taken += BLOCK - mask.count_ones() as usize;
        }
        taken
    }

    pub unsafe fn scatter(bits: &[BlockBits], common: u8, ones: &[u8], out: &mut [Block]) -> usize {
        let common = _mm512_set1_epi8(common as i8);
        let mut taken = 0;
        for (&bits, out) in bits.iter().zip(out) {
            let mask = u64::from_le_bytes(bits);
            // SAFETY: `ones` is not ahead of `out`, and is as long.
            *out = cast(_mm512_mask_expand_epi8(common, mask, unsafe { load(ones, taken) }));
            taken += mask.count_ones() as usize;
        }
        taken
    }

    pub unsafe fn partition(
        threshold: u8,
        ranks: &mut [u8],
        zeros: &mut [u8],
        bits: &mut [BlockBits],
    ) -> usize {
        let threshold = _mm512_set1_epi8(threshold as i8);
        let mut ones = 0;
        for (index, bits) in bits.iter_mut().enumerate() {
            // SAFETY: both slices have a block for each of `bits`, and no store is ahead of the load.
            unsafe {
                let block = load(ranks, index * BLOCK);
                let mask = _mm512_cmpge_epu8_mask(block, threshold);
                store(zeros, index * BLOCK - ones, _mm512_mask_compress_epi8(block, !mask, block));
                store(ranks, ones, _mm512_mask_compress_epi8(block, mask, block));
                *bits = mask.to_le_bytes();
                ones += mask.count_ones() as usize;
            }
        }
        ones
    }

    pub unsafe fn sift(
        common: u8,
        symbols: &[Block],
        others: &mut [u8],
        bits: &mut [BlockBits],
    ) -> usize {
        let common = _mm512_set1_epi8(common as i8);
        let mut count = 0;
        for (&block, bits) in symbols.iter().zip(bits) {
            let block = cast(block);
            let mask = _mm512_cmpneq_epi8_mask(block, common);
            // SAFETY: `others` is not ahead of `symbols`, and is as long.
            unsafe { store(others, count, _mm512_mask_compress_epi8(block, mask, block)) };
            *bits = mask.to_le_bytes();
            count += mask.count_ones() as usize;
        }
        count
    }

    pub unsafe fn unpack(width: usize, fields: &[u8], symbols: &FieldSymbols, out: &mut [Block]) {
        let (spread, shifts) = (cast(LAYOUTS[width].spread), cast(LAYOUTS[width].shifts));
        let mask = _mm512_set1_epi8(((1 << width) - 1) as i8);
        let [low, high]: [__m512i; 2] = cast(*symbols);
        for (index, out) in out.iter_mut().enumerate() {
            // SAFETY: `fields` has a block to spare after the last field.
            let elements = _mm512_permutexvar_epi8(spread, unsafe { load(fields, index * 8 * width) });
            let values = _mm512_and_si512(_mm512_multishift_epi64_epi8(shifts, elements), mask);
            *out = cast(_mm512_permutex2var_epi8(low, values, high));
        }
    }

    pub unsafe fn pack(width: usize, first: u8, ranks: &[Block], fields: &mut [u8]) {
        let first = _mm512_set1_epi8(first as i8);
        let join_bytes = _mm512_set1_epi16((1 | 1 << (8 + width)) as i16);
        let join_pairs = _mm512_set1_epi32(1 | 1 << (16 + 2 * width));
        let gap = _mm512_set1_epi64(32 - 4 * width as i64);
        let low_half = _mm512_set1_epi64(u32::MAX.into());
        let gather = cast(LAYOUTS[width].gather);
        for (index, &block) in ranks.iter().enumerate() {
            let pairs = _mm512_maddubs_epi16(join_bytes, _mm512_subs_epu8(cast(block), first));
            let fours = _mm512_madd_epi16(pairs, join_pairs);
            let high = _mm512_srlv_epi64(_mm512_andnot_si512(low_half, fours), gap);
            let eights = _mm512_or_si512(_mm512_and_si512(fours, low_half), high);
            // SAFETY: `fields` has a block to spare after the last field.
            unsafe { store(fields, index * 8 * width, _mm512_permutexvar_epi8(gather, eights)) };
        }
    }

    pub fn translate(map: &[u8; 256], symbols: &[Block], out: &mut [Block]) {
        let quarters: [__m512i; 4] = cast(*map);
        for (&block, out) in symbols.iter().zip(out) {
            *out = cast(lookup_bytes(&quarters, cast(block)));
        }
    }

    /// Looks up each byte in a map of 256.
    #[inline]
    pub fn lookup_bytes(map: &[__m512i; 4], indices: __m512i) -> __m512i {
        let low = _mm512_permutex2var_epi8(map[0], indices, map[1]);
        let high = _mm512_permutex2var_epi8(map[2], indices, map[3]);
        _mm512_mask_blend_epi8(_mm512_movepi8_mask(indices), low, high)
    }

    /// Looks up each 32-bit word in a map of 256, with permutes, since gathers are slow on Zen.
    #[inline]
    pub fn lookup_words(map: &[__m512i; 16], indices: __m512i) -> __m512i {
        let bit = |bit: i32| _mm512_test_epi32_mask(indices, _mm512_set1_epi32(1 << bit));
        let of_32 = |at: usize| _mm512_permutex2var_epi32(map[at], indices, map[at + 1]);
        let of_64 = |at: usize| _mm512_mask_blend_epi32(bit(5), of_32(at), of_32(at + 2));
        let of_128 = |at: usize| _mm512_mask_blend_epi32(bit(6), of_64(at), of_64(at + 4));
        _mm512_mask_blend_epi32(bit(7), of_128(0), of_128(8))
    }

    #[inline]
    unsafe fn load(bytes: &[u8], start: usize) -> __m512i {
        debug_assert!(start + BLOCK <= bytes.len());
        // SAFETY: the caller keeps the block inside `bytes`.
        unsafe { _mm512_loadu_si512(bytes.as_ptr().add(start).cast()) }
    }

    #[inline]
    unsafe fn store(bytes: &mut [u8], start: usize, block: __m512i) {
        debug_assert!(start + BLOCK <= bytes.len());
        // SAFETY: the caller keeps the block inside `bytes`.
        unsafe { _mm512_storeu_si512(bytes.as_mut_ptr().add(start).cast(), block) }
    }
}
