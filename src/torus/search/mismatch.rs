//! How far bytes are from those some distance before them.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use crate::simd::Isa;
#[cfg(target_arch = "x86_64")]
use crate::simd::IsaKind;

/// [`mismatch`] takes multiples of this many bytes.
pub const RUN: usize = 64;
/// The bytes compared at one place. The mismatch at each place of their runs still fits a byte.
pub const PROBE: usize = 8 * RUN;
/// The mismatch of two bytes that have nothing to do with each other.
pub const UNRELATED: u32 = byte_mismatch(0, 128) as u32;

/// Mismatch rises by one up to this difference, and by four more up to the second.
const FAR: u8 = 16;
const NEAR: u8 = 2;

/// How far two bytes are apart: steep at first and then flat, like the logarithm.
#[inline(always)]
pub const fn byte_mismatch(one: u8, other: u8) -> u8 {
    let apart = (one.wrapping_sub(other) as i8).unsigned_abs();
    (if apart < FAR { apart } else { FAR }) + 4 * if apart < NEAR { apart } else { NEAR }
}

/// How far the `LEN` bytes at `at` are from those `distance` before. `LEN` is at most [`PROBE`].
#[inline(always)]
pub fn mismatch<const LEN: usize>(data: &[u8], at: usize, distance: usize) -> u32 {
    let (here, before) = (&data[at..][..LEN], &data[at - distance..][..LEN]);
    let mut total = 0u16;
    for index in 0..RUN {
        let mut sum = 0;
        for run in 0..LEN / RUN {
            sum += byte_mismatch(here[run * RUN + index], before[run * RUN + index]);
        }
        total += u16::from(sum);
    }
    total.into()
}

/// Adds the mismatch of the probe at `at` to `sums`, whose first entry is for the distance 1.
pub fn add_mismatches(isa: Isa, data: &[u8], at: usize, sums: &mut [u32]) {
    match isa.kind() {
        // SAFETY: an `Isa` only ever names a level that the CPU has.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx2 => unsafe { add_avx2(data, at, sums) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx512 => unsafe { add_avx512(data, at, sums) },
        // Compilers do well on this with NEON.
        _ => {
            for (distance, sum) in (1..).zip(sums) {
                *sum += mismatch::<PROBE>(data, at, distance);
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
crate::simd::kernels! { Avx2:
    fn add_avx2(data: &[u8], at: usize, sums: &mut [u32]) {
        let probe = |at: usize| data[at..][..PROBE].as_chunks::<32>().0.iter().map(|&it| bytemuck::cast(it));
        let zero = _mm256_setzero_si256();
        for (distance, sum) in (1..).zip(sums) {
            // The far parts of a whole probe would not fit a byte.
            let (mut far, mut near) = ([zero; 2], zero);
            for (index, (here, before)) in probe(at).zip(probe(at - distance)).enumerate() {
                let apart = _mm256_abs_epi8(_mm256_sub_epi8(here, before));
                far[index % 2] = _mm256_add_epi8(far[index % 2], _mm256_min_epu8(apart, _mm256_set1_epi8(FAR as i8)));
                near = _mm256_add_epi8(near, _mm256_min_epu8(apart, _mm256_set1_epi8(NEAR as i8)));
            }
            let far = _mm256_add_epi64(_mm256_sad_epu8(far[0], zero), _mm256_sad_epu8(far[1], zero));
            let parts: [u64; 4] = bytemuck::cast(_mm256_add_epi64(far, _mm256_slli_epi64::<2>(_mm256_sad_epu8(near, zero))));
            *sum += parts.iter().sum::<u64>() as u32;
        }
    }
}

#[cfg(target_arch = "x86_64")]
crate::simd::kernels! { Avx512:
    fn add_avx512(data: &[u8], at: usize, sums: &mut [u32]) {
        let probe = |at: usize| data[at..][..PROBE].as_chunks::<64>().0.iter().map(|&it| bytemuck::cast(it));
        let costs: [u8; 64] = std::array::from_fn(|apart| byte_mismatch(apart as u8, 0));
        for (distance, sum) in (1..).zip(sums) {
            let mut bytes = _mm512_setzero_si512();
            for (here, before) in probe(at).zip(probe(at - distance)) {
                let apart = _mm512_min_epu8(_mm512_abs_epi8(_mm512_sub_epi8(here, before)), _mm512_set1_epi8(FAR as i8));
                bytes = _mm512_add_epi8(bytes, _mm512_permutexvar_epi8(apart, bytemuck::cast(costs)));
            }
            *sum += _mm512_reduce_add_epi64(_mm512_sad_epu8(bytes, _mm512_setzero_si512())) as u32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn every_level_adds_up_the_bytes() {
        let mut random = Random(1);
        for (isa, range) in Isa::available().flat_map(|isa| [1, 3, 40, 256].map(|it| (isa, it))) {
            let data: Vec<u8> = (0..PROBE + 70).map(|_| random.below(range) as u8).collect();
            let mut sums = [1; 70];
            add_mismatches(isa, &data, 70, &mut sums);
            for (distance, sum) in (1..).zip(sums) {
                let each = (70..data.len()).map(|at| byte_mismatch(data[at], data[at - distance]));
                assert_eq!(sum, 1 + each.map(u32::from).sum::<u32>());
            }
        }
    }
}
