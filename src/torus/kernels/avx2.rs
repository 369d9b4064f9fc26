//! The torus kernels for AVX2.

use std::arch::x86_64::*;
use std::array::from_fn;

use bytemuck::{cast, pod_read_unaligned};

use super::shuffle::{Shuffle, Shuffles, WINDOW, records_in_reach, strips};
use crate::simd::kernels;
use crate::torus::word::{Narrow, WordSize};

const BATCH: usize = 8;

fn load(words: &[Narrow], at: usize) -> __m256i {
    pod_read_unaligned(bytemuck::cast_slice(&words[at..at + BATCH]))
}

fn store(words: &mut [Narrow], at: usize, vector: __m256i) {
    words[at..at + BATCH].copy_from_slice(&cast::<_, [Narrow; BATCH]>(vector));
}

fn window(bytes: &[u8]) -> __m128i {
    pod_read_unaligned(&bytes[..WINDOW])
}

kernels! { Avx2:
    /// Gathers the narrow lanes of the first records, and returns how many records that was.
    pub fn gather(shuffles: &Shuffles, width: usize, data: &[u8], words: &mut [Narrow]) -> usize {
        match shuffles {
            Shuffles::Dense(lanes) => gather_dense(lanes, width, data, words),
            Shuffles::Quads(quads) => gather_quads(quads, width, data, words),
        }
    }

    /// The reverse of [`gather`]. Bytes that it does not restore may be overwritten.
    pub fn scatter(shuffles: &Shuffles, width: usize, words: &[Narrow], data: &mut [u8]) -> usize {
        match shuffles {
            Shuffles::Dense(lanes) => match &lanes[..] {
                [a] => scatter_dense([a], width, words, data),
                [a, b] => scatter_dense([a, b], width, words, data),
                [a, b, c] => scatter_dense([a, b, c], width, words, data),
                [a, b, c, d] => scatter_dense([a, b, c, d], width, words, data),
                _ => 0,
            },
            Shuffles::Quads(quads) => scatter_quads(quads, width, words, data),
        }
    }

    fn gather_dense(lanes: &[Shuffle<64, 1>], width: usize, data: &[u8], words: &mut [Narrow]) -> usize {
        let records = records_in_reach(data.len(), width, WINDOW, BATCH);
        for lane in lanes {
            let order = _mm256_broadcastsi128_si256(window(&lane.gather));
            let unused = _mm256_set1_epi32(lane.unused_bits[0]);
            let (batches, _) = words[lane.starts[0]..][..records].as_chunks_mut::<BATCH>();
            for (index, batch) in batches.iter_mut().enumerate() {
                let bytes = &data[index * BATCH * width..][..4 * width + WINDOW];
                let both = _mm256_set_m128i(window(&bytes[4 * width..]), window(bytes));
                *batch = cast(_mm256_srav_epi32(_mm256_shuffle_epi8(both, order), unused));
            }
        }
        records
    }

    fn scatter_dense<const LANES: usize>(lanes: [&Shuffle<64, 1>; LANES], width: usize, words: &[Narrow], data: &mut [u8]) -> usize {
        let records = records_in_reach(data.len(), width, WINDOW, BATCH);
        let orders = lanes.map(|lane| _mm256_broadcastsi128_si256(window(&lane.scatter)));
        let lanes = lanes.map(|lane| &words[lane.starts[0]..].as_chunks::<BATCH>().0[..records / BATCH]);
        // Each half of a vector starts with four records. What follows them, the next store replaces.
        let halves = |batch: usize| {
            let mut merged = _mm256_setzero_si256();
            for lane in 0..LANES {
                merged = _mm256_or_si256(merged, _mm256_shuffle_epi8(cast(lanes[lane][batch]), orders[lane]));
            }
            merged
        };
        let joined = cast(from_fn::<_, BATCH, _>(|at| (if at < width { at } else { at - width + 4 }) as u32));
        match width {
            1 => for (batch, bytes) in (0..records / BATCH).zip(data.as_chunks_mut::<8>().0) {
                [*bytes, _, _, _] = cast::<_, [[u8; 8]; 4]>(_mm256_permutevar8x32_epi32(halves(batch), joined));
            },
            2 => for (batch, bytes) in (0..records / BATCH).zip(data.as_chunks_mut::<16>().0) {
                *bytes = cast(_mm256_castsi256_si128(_mm256_permute4x64_epi64::<0b1000>(halves(batch))));
            },
            3 => for batch in 0..records / BATCH {
                let bytes: [u8; 32] = cast(_mm256_permutevar8x32_epi32(halves(batch), joined));
                data[3 * BATCH * batch..][..32].copy_from_slice(&bytes);
            },
            _ => for (batch, bytes) in (0..records / BATCH).zip(data.as_chunks_mut::<32>().0) {
                *bytes = cast(halves(batch));
            },
        }
        records
    }

    pub fn gather_quads(quads: &[Shuffle<WINDOW, 4>], width: usize, data: &[u8], words: &mut [Narrow]) -> usize {
        let Some(last) = quads.last() else { return 0 };
        let records = records_in_reach(data.len(), width, last.offset + WINDOW, BATCH);
        for strip in strips(records, width, BATCH) {
            for quad in quads {
                let order = _mm256_broadcastsi128_si256(cast(quad.gather));
                let unused = _mm256_broadcastsi128_si256(cast(quad.unused_bits));
                for record in strip.clone() {
                    let bytes = &data[record * width + quad.offset..][..(BATCH - 1) * width + WINDOW];
                    // SAFETY: `bytes` holds a window at each multiple of `width` below `BATCH`.
                    let read = |index: usize| unsafe { _mm_loadu_si128(bytes.as_ptr().add(index * width).cast()) };
                    let rows = from_fn(|row| {
                        let both = _mm256_set_m128i(read(row + 4), read(row));
                        _mm256_srav_epi32(_mm256_shuffle_epi8(both, order), unused)
                    });
                    for (start, lane) in quad.starts.into_iter().zip(transpose_fours(rows)) {
                        store(words, start + record, lane);
                    }
                }
            }
        }
        records
    }

    pub fn scatter_quads(quads: &[Shuffle<WINDOW, 4>], width: usize, words: &[Narrow], data: &mut [u8]) -> usize {
        let Some(last) = quads.last() else { return 0 };
        let records = records_in_reach(data.len(), width, last.offset + WINDOW, BATCH);
        for strip in strips(records, width, BATCH) {
            for (index, quad) in quads.iter().enumerate() {
                let order: __m128i = cast(quad.scatter);
                let both_orders = _mm256_broadcastsi128_si256(order);
                // Such a window reaches into the next record, where earlier quads are in place.
                let must_blend = index > 0 && quad.offset + WINDOW > width;
                for record in strip.clone() {
                    let rows = transpose_fours(from_fn(|slot| load(words, quad.starts[slot] + record)));
                    let rows: [[__m128i; 2]; 4] = from_fn(|row| cast(_mm256_shuffle_epi8(rows[row], both_orders)));
                    let bytes = &mut data[record * width + quad.offset..][..(BATCH - 1) * width + WINDOW];
                    for index in 0..BATCH {
                        let new = rows[index % 4][index / 4];
                        // SAFETY: `bytes` holds a window at each multiple of `width` below `BATCH`.
                        unsafe {
                            let place = bytes.as_mut_ptr().add(index * width).cast();
                            let new = if must_blend { _mm_blendv_epi8(new, _mm_loadu_si128(place), order) } else { new };
                            _mm_storeu_si128(place, new);
                        }
                    }
                }
            }
        }
        records
    }

    /// Transposes the 4 by 4 matrix in each half of the vectors.
    #[inline]
    fn transpose_fours([a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
        let (ab_low, ab_high) = (_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
        let (cd_low, cd_high) = (_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
        [
            _mm256_unpacklo_epi64(ab_low, cd_low),
            _mm256_unpackhi_epi64(ab_low, cd_low),
            _mm256_unpacklo_epi64(ab_high, cd_high),
            _mm256_unpackhi_epi64(ab_high, cd_high),
        ]
    }

    pub fn running_sum(words: &mut [Narrow], before: i32, size: WordSize) {
        let unused = _mm256_set1_epi32(32 - size.bits() as i32);
        match size {
            WordSize::Four => sum_and(words, before, |sums| sums),
            _ => sum_and(words, before, |sums| _mm256_srav_epi32(_mm256_sllv_epi32(sums, unused), unused)),
        }
    }

    /// Shuffles and shifts set the pace, so two vectors share those that cross their halves.
    #[inline]
    fn sum_and(words: &mut [Narrow], before: i32, wrap: impl Fn(__m256i) -> __m256i) {
        let in_halves = |words: __m256i| {
            let pairs = _mm256_add_epi32(words, _mm256_slli_si256::<4>(words));
            _mm256_add_epi32(pairs, _mm256_slli_si256::<8>(pairs))
        };
        let (mut carry, zero) = (_mm256_set1_epi32(before), _mm256_setzero_si256());
        for batch in words.as_chunks_mut::<{ 2 * BATCH }>().0 {
            // The first eight words are in the lower halves.
            let [a, b, c, d]: [__m128i; 4] = cast(*batch);
            let first = in_halves(_mm256_set_m128i(c, a));
            let second = _mm256_add_epi32(in_halves(_mm256_set_m128i(d, b)), _mm256_shuffle_epi32::<0xFF>(first));
            let totals = _mm256_shuffle_epi32::<0xFF>(second);
            let swapped = _mm256_permute2x128_si256::<0x01>(totals, totals);
            let start = _mm256_add_epi32(carry, _mm256_blend_epi32::<0xF0>(zero, swapped));
            let [a, c]: [__m128i; 2] = cast(wrap(_mm256_add_epi32(first, start)));
            let [b, d]: [__m128i; 2] = cast(wrap(_mm256_add_epi32(second, start)));
            *batch = cast([a, b, c, d]);
            carry = _mm256_add_epi32(carry, _mm256_add_epi32(totals, swapped));
        }
    }

    pub fn transpose(from: &[Narrow], rows: usize, to: &mut [Narrow]) {
        let columns = from.len() / rows;
        for top in (0..rows).step_by(BATCH) {
            for left in (0..columns).step_by(BATCH) {
                let upper = transpose_fours(from_fn(|row| load(from, (top + row) * columns + left)));
                let lower = transpose_fours(from_fn(|row| load(from, (top + 4 + row) * columns + left)));
                for (column, (upper, lower)) in (left..).zip(upper.into_iter().zip(lower)) {
                    store(to, column * rows + top, _mm256_permute2x128_si256::<0x20>(upper, lower));
                    store(to, (column + 4) * rows + top, _mm256_permute2x128_si256::<0x31>(upper, lower));
                }
            }
        }
    }
}
