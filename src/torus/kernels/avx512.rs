//! The torus kernels for AVX-512.

use std::arch::x86_64::*;
use std::array::from_fn;

use bytemuck::{cast, pod_read_unaligned};

use super::avx2;
use super::shuffle::{Shuffles, records_in_reach};
use crate::simd::kernels;
use crate::torus::word::{Narrow, WordSize};

const BATCH: usize = 16;
const VECTOR: usize = 64;

fn load(words: &[Narrow], at: usize) -> __m512i {
    pod_read_unaligned(bytemuck::cast_slice(&words[at..at + BATCH]))
}

kernels! { Avx512:
    /// Gathers the narrow lanes of the first records, and returns how many records that was.
    pub fn gather(shuffles: &Shuffles, width: usize, data: &[u8], words: &mut [Narrow]) -> usize {
        let lanes = match shuffles {
            Shuffles::Dense(lanes) => lanes,
            // One load for each record sets the pace here, not the width of the vectors.
            Shuffles::Quads(quads) => return avx2::gather_quads(quads, width, data, words),
        };
        let records = records_in_reach(data.len(), width, VECTOR, BATCH);
        for lane in lanes {
            let unused = _mm512_set1_epi32(lane.unused_bits[0]);
            let (batches, _) = words[lane.starts[0]..][..records].as_chunks_mut::<BATCH>();
            for (index, batch) in batches.iter_mut().enumerate() {
                let bytes = pod_read_unaligned(&data[index * BATCH * width..][..VECTOR]);
                *batch = cast(_mm512_srav_epi32(_mm512_permutexvar_epi8(cast(lane.gather), bytes), unused));
            }
        }
        records
    }

    /// The reverse of [`gather`]. Bytes that it does not restore may be overwritten.
    pub fn scatter(shuffles: &Shuffles, width: usize, words: &[Narrow], data: &mut [u8]) -> usize {
        let lanes = match shuffles {
            Shuffles::Dense(lanes) => lanes,
            Shuffles::Quads(quads) => return avx2::scatter_quads(quads, width, words, data),
        };
        let records = records_in_reach(data.len(), width, VECTOR, BATCH);
        for record in (0..records).step_by(BATCH) {
            let bytes = lanes.iter().fold(_mm512_setzero_si512(), |merged, lane| {
                let order = cast(lane.scatter);
                let own = !_mm512_movepi8_mask(order);
                _mm512_mask_permutexvar_epi8(merged, own, order, load(words, lane.starts[0] + record))
            });
            data[record * width..][..VECTOR].copy_from_slice(&cast::<_, [u8; VECTOR]>(bytes));
        }
        records
    }

    pub fn running_sum(words: &mut [Narrow], before: i32, size: WordSize) {
        let unused = _mm512_set1_epi32(32 - size.bits() as i32);
        let zero = _mm512_setzero_si512();
        let mut carry = _mm512_set1_epi32(before);
        for batch in words.as_chunks_mut::<BATCH>().0 {
            let mut sums: __m512i = cast(*batch);
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<15>(sums, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<14>(sums, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<12>(sums, zero));
            sums = _mm512_add_epi32(sums, _mm512_alignr_epi32::<8>(sums, zero));
            *batch = cast(_mm512_srav_epi32(_mm512_sllv_epi32(_mm512_add_epi32(sums, carry), unused), unused));
            carry = _mm512_add_epi32(carry, _mm512_permutexvar_epi32(_mm512_set1_epi32(15), sums));
        }
    }

    pub fn transpose(from: &[Narrow], rows: usize, to: &mut [Narrow]) {
        let columns = from.len() / rows;
        let low: [i32; BATCH] = from_fn(|index| (index / 2 + index % 2 * BATCH) as i32);
        let halves: [__m512i; 2] = [cast(low), cast(low.map(|index| index + 8))];
        // Interleaving row i with row i + 8, four times over, is a transposition.
        let interleave = |square: [__m512i; BATCH]| -> [__m512i; BATCH] {
            let mut mixed = square;
            for row in 0..BATCH {
                mixed[row] = _mm512_permutex2var_epi32(square[row / 2], halves[row % 2], square[row / 2 + 8]);
            }
            mixed
        };
        for top in (0..rows).step_by(BATCH) {
            for left in (0..columns).step_by(BATCH) {
                let mut square = [_mm512_setzero_si512(); BATCH];
                for (row, vector) in (top..).zip(&mut square) {
                    *vector = load(from, row * columns + left);
                }
                for _ in 0..4 {
                    square = interleave(square);
                }
                for (column, vector) in (left..).zip(square) {
                    to[column * rows + top..][..BATCH].copy_from_slice(&cast::<_, [Narrow; BATCH]>(vector));
                }
            }
        }
    }
}
