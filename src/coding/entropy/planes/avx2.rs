//! The plane kernels for AVX2: byte shuffles, looked up. The parent module checks the sizes that
//! the unsafe ones need.

use std::arch::x86_64::*;

use bytemuck::{Pod, cast};

use super::shuffles::{HALVES, load, store};
use super::{Block, BlockBits, FieldSymbols, MAX_WIDTH, POSITIONS};
use crate::simd::kernels;

/// Byte shuffles and multipliers for 16 fields of one width.
#[derive(Clone, Copy)]
struct Layout {
    /// The two bytes that hold each even field, and each odd one.
    spread: [[u8; 16]; 2],
    /// What moves each of those fields to the upper of its two bytes.
    raise: [[u16; 8]; 2],
    /// Joins the first `width` bytes of two 64-bit elements.
    gather: [u8; 16],
}

static LAYOUTS: [Layout; MAX_WIDTH + 1] = {
    let mut layouts = [Layout {
        spread: [[0; 16]; 2],
        raise: [[0; 8]; 2],
        gather: [0; 16],
    }; MAX_WIDTH + 1];
    let mut entry = 16;
    while entry < (MAX_WIDTH + 1) * 16 {
        let (width, field) = (entry / 16, entry % 16);
        let (layout, start) = (&mut layouts[width], field * width);
        layout.spread[field % 2][field & !1] = (start / 8) as u8;
        layout.spread[field % 2][field | 1] = (start / 8 + 1) as u8;
        layout.raise[field % 2][field / 2] = 256 >> (start % 8);
        layout.gather[field] = ((field / width * 8 + field % width) % 16) as u8;
        entry += 1;
    }
    layouts
};

kernels! { Avx2:
    #[inline]
    fn sources([first, second]: [u8; 2]) -> __m128i {
        let halves = (HALVES.0[0][usize::from(first)], HALVES.0[1][usize::from(second)]);
        _mm_add_epi8(cast(halves.0), cast(halves.1))
    }

    pub unsafe fn merge(bits: &[BlockBits], zeros: &[u8], ones: &[u8], out: &mut [Block]) -> usize {
        let (mut done, mut taken) = (0, 0);
        for (bits, out) in bits.iter().zip(out) {
            for (&bits, out) in bits.as_chunks().0.iter().zip(out.as_chunks_mut::<16>().0) {
                // SAFETY: neither source is ahead of `out`, and both are as long.
                let (clear, set) = unsafe { (load(zeros, done - taken), load(ones, taken)) };
                let sources = sources(bits);
                let clear = _mm_shuffle_epi8(clear, _mm_xor_si128(sources, _mm_set1_epi8(-1)));
                *out = cast(_mm_or_si128(clear, _mm_shuffle_epi8(set, sources)));
                taken += u16::from_le_bytes(bits).count_ones() as usize;
                done += 16;
            }
        }
        taken
    }

    pub unsafe fn scatter(bits: &[BlockBits], common: u8, ones: &[u8], out: &mut [Block]) -> usize {
        let common = _mm_set1_epi8(common as i8);
        let mut taken = 0;
        for (bits, out) in bits.iter().zip(out) {
            for (&bits, out) in bits.as_chunks().0.iter().zip(out.as_chunks_mut::<16>().0) {
                // SAFETY: `ones` is not ahead of `out`, and is as long.
                let set = _mm_xor_si128(unsafe { load(ones, taken) }, common);
                *out = cast(_mm_xor_si128(_mm_shuffle_epi8(set, sources(bits)), common));
                taken += u16::from_le_bytes(bits).count_ones() as usize;
            }
        }
        taken
    }

    /// The symbols for the set bits and the symbols for the clear ones.
    #[inline]
    fn sort_octet(symbols: u64, bits: u8) -> [u64; 2] {
        let positions = cast(POSITIONS[usize::from(bits)]);
        cast(_mm_shuffle_epi8(_mm_cvtsi64_si128(symbols as i64), positions))
    }

    pub unsafe fn partition(
        threshold: u8,
        ranks: &mut [u8],
        zeros: &mut [u8],
        bits: &mut [BlockBits],
    ) -> usize {
        let threshold = _mm256_set1_epi8(threshold as i8);
        let (mut done, mut ones) = (0, 0);
        for bits in bits.as_flattened_mut().as_chunks_mut::<4>().0 {
            // SAFETY: both slices have a byte for each bit, and no store is ahead of its load.
            unsafe {
                let half = load(ranks, done);
                let passed = _mm256_cmpeq_epi8(_mm256_max_epu8(half, threshold), half);
                *bits = _mm256_movemask_epi8(passed).to_le_bytes();
                for bits in *bits {
                    let [set, clear] = sort_octet(load(ranks, done), bits);
                    store(ranks, ones, set);
                    store(zeros, done - ones, clear);
                    ones += bits.count_ones() as usize;
                    done += 8;
                }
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
        let common = _mm256_set1_epi8(common as i8);
        let mut count = 0;
        let halves = symbols.as_flattened().as_chunks::<32>().0;
        for (half, bits) in halves.iter().zip(bits.as_flattened_mut().as_chunks_mut::<4>().0) {
            *bits = (!_mm256_movemask_epi8(_mm256_cmpeq_epi8(cast(*half), common))).to_le_bytes();
            for (&eight, bits) in half.as_chunks().0.iter().zip(*bits) {
                // SAFETY: `others` is not ahead of `symbols`, and is as long.
                unsafe { store(others, count, sort_octet(u64::from_le_bytes(eight), bits)[0]) };
                count += bits.count_ones() as usize;
            }
        }
        count
    }

    #[inline]
    fn both_halves<T: Pod>(half: T) -> __m256i {
        _mm256_broadcastsi128_si256(cast(half))
    }

    /// The rows of a map of up to 128 bytes, each but the first as its difference from the last.
    #[inline]
    fn lookup_rows<const ROWS: usize>(map: &[u8]) -> [__m256i; ROWS] {
        let mut rows = [_mm256_setzero_si256(); ROWS];
        let mut last = _mm256_setzero_si256();
        for (row, &bytes) in rows.iter_mut().zip(map.as_chunks::<16>().0) {
            *row = _mm256_xor_si256(both_halves(bytes), last);
            last = both_halves(bytes);
        }
        rows
    }

    /// A shuffle gives 0 for a negative index, so the rows up to the right one add up to it.
    #[inline]
    fn lookup<const ROWS: usize>(rows: &[__m256i; ROWS], mut indices: __m256i) -> __m256i {
        let mut found = _mm256_setzero_si256();
        for &row in rows {
            found = _mm256_xor_si256(found, _mm256_shuffle_epi8(row, indices));
            indices = _mm256_sub_epi8(indices, _mm256_set1_epi8(16));
        }
        found
    }

    pub unsafe fn unpack(width: usize, fields: &[u8], symbols: &FieldSymbols, out: &mut [Block]) {
        // SAFETY: the same sizes are needed.
        unsafe {
            match width {
                ..=4 => unpack_rows::<1>(width, fields, symbols, out),
                5 => unpack_rows::<2>(width, fields, symbols, out),
                6 => unpack_rows::<4>(width, fields, symbols, out),
                _ => unpack_rows::<8>(width, fields, symbols, out),
            }
        }
    }

    #[inline]
    unsafe fn unpack_rows<const ROWS: usize>(
        width: usize,
        fields: &[u8],
        symbols: &FieldSymbols,
        out: &mut [Block],
    ) {
        let Layout { spread, raise, .. } = &LAYOUTS[width];
        let spread = [both_halves(spread[0]), both_halves(spread[1])];
        let raise = [both_halves(raise[0]), both_halves(raise[1])];
        let mask = _mm256_set1_epi16((((1 << width) - 1) << 8) as i16);
        let rows = lookup_rows::<ROWS>(symbols);
        for (index, out) in out.as_flattened_mut().as_chunks_mut::<32>().0.iter_mut().enumerate() {
            let start = index * 4 * width;
            // SAFETY: `fields` has a block to spare after the last field.
            let halves = unsafe { _mm256_set_m128i(load(fields, start + 2 * width), load(fields, start)) };
            let raised = |parity: usize| {
                let words = _mm256_shuffle_epi8(halves, spread[parity]);
                _mm256_and_si256(_mm256_mullo_epi16(words, raise[parity]), mask)
            };
            *out = cast(lookup(&rows, _mm256_or_si256(_mm256_srli_epi16::<8>(raised(0)), raised(1))));
        }
    }

    pub unsafe fn pack(width: usize, first: u8, ranks: &[Block], fields: &mut [u8]) {
        let first = _mm256_set1_epi8(first as i8);
        let join_bytes = _mm256_set1_epi16((1 | 1 << (8 + width)) as i16);
        let join_pairs = _mm256_set1_epi32(1 | 1 << (16 + 2 * width));
        let gap = _mm256_set1_epi64x(32 - 4 * width as i64);
        let low_half = _mm256_set1_epi64x(u32::MAX.into());
        let gather = both_halves(LAYOUTS[width].gather);
        for (index, &half) in ranks.as_flattened().as_chunks::<32>().0.iter().enumerate() {
            let pairs = _mm256_maddubs_epi16(join_bytes, _mm256_subs_epu8(cast(half), first));
            let fours = _mm256_madd_epi16(pairs, join_pairs);
            let high = _mm256_srlv_epi64(_mm256_andnot_si256(low_half, fours), gap);
            let eights = _mm256_or_si256(_mm256_and_si256(fours, low_half), high);
            let halves: [__m128i; 2] = cast(_mm256_shuffle_epi8(eights, gather));
            // SAFETY: `fields` has a block to spare after the last field.
            unsafe {
                store(fields, index * 4 * width, halves[0]);
                store(fields, index * 4 * width + 2 * width, halves[1]);
            }
        }
    }

    pub fn translate(map: &[u8; 256], symbols: &[Block], out: &mut [Block]) {
        let (low, high) = (lookup_rows::<8>(&map[..128]), lookup_rows::<8>(&map[128..]));
        let halves = symbols.as_flattened().as_chunks::<32>().0;
        for (&half, out) in halves.iter().zip(out.as_flattened_mut().as_chunks_mut::<32>().0) {
            let half = cast(half);
            let indices = _mm256_and_si256(half, _mm256_set1_epi8(0x7F));
            *out = cast(_mm256_blendv_epi8(lookup(&low, indices), lookup(&high, indices), half));
        }
    }
}
