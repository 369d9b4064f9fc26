//! Marking the bytes that belong to a set, one bit for each.
#![cfg_attr(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    expect(unsafe_code)
)]

#[cfg(target_arch = "aarch64")]
use std::arch::aarch64::*;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use bytemuck::cast;

use super::{Isa, IsaKind};

/// The bytes that one word of marks stands for.
type Run = [u8; 64];

/// A set of ASCII bytes: for each low nibble, a bit for each high one.
#[derive(Clone, Copy, Debug)]
pub struct ByteSet([u8; 16]);

impl ByteSet {
    /// The set of `members`, which are ASCII.
    pub const fn of(members: &[u8]) -> Self {
        let (mut rows, mut index) = ([0; 16], 0);
        while index < members.len() {
            rows[members[index] as usize % 16] |= 1 << (members[index] / 16);
            index += 1;
        }
        Self(rows)
    }

    #[inline(always)]
    pub fn contains(&self, byte: u8) -> bool {
        u32::from(self.0[usize::from(byte % 16)]) >> (byte / 16) & 1 == 1
    }

    /// Sets the bit of each member in `bytes`, lowest first, and clears all other bits of `marks`.
    ///
    /// `marks` must have a word more than `bytes` has whole runs of 64.
    pub fn mark(&self, isa: Isa, bytes: &[u8], marks: &mut [u64]) {
        Self::mark_each(isa, &[*self], bytes, [marks]);
    }

    /// The same for several `sets` in one pass.
    pub fn mark_each<const N: usize>(
        isa: Isa,
        sets: &[Self; N],
        bytes: &[u8],
        mut marks: [&mut [u64]; N],
    ) {
        let (runs, rest) = bytes.as_chunks();
        let whole = marks.each_mut().map(|marks| &mut marks[..runs.len()]);
        match isa.kind() {
            IsaKind::Scalar => sets
                .iter()
                .zip(whole)
                .for_each(|(set, marks)| set.mark_portable(runs, marks)),
            // SAFETY: an `Isa` only ever names a level that the CPU has.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => unsafe { mark_avx2(sets, runs, whole) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => unsafe { mark_avx512(sets, runs, whole) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon => unsafe { mark_neon(sets, runs, whole) },
        }
        for (set, marks) in sets.iter().zip(marks) {
            let after = &mut marks[runs.len()..];
            after.fill(0);
            for (place, &byte) in rest.iter().enumerate() {
                after[0] |= u64::from(set.contains(byte)) << place;
            }
        }
    }

    fn mark_portable(&self, runs: &[Run], marks: &mut [u64]) {
        let is_member: [u8; 256] = std::array::from_fn(|byte| self.contains(byte as u8).into());
        for (run, word) in runs.iter().zip(marks) {
            *word = packed(run.map(|byte| is_member[usize::from(byte)]));
        }
    }
}

/// A bit for each of `flags`, which are 0 or 1.
#[inline(always)]
pub fn packed(flags: Run) -> u64 {
    u64::from_le_bytes(std::array::from_fn(|index| {
        // The product gathers the low bit of each byte in the top one.
        let eight = u64::from_le_bytes(flags.as_chunks().0[index]);
        (eight.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    }))
}

/// For each high nibble, its bit in a row of a set.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
const COLUMNS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0];

#[cfg(target_arch = "x86_64")]
super::kernels! { Avx2:
    fn mark_avx2<const N: usize>(sets: &[ByteSet; N], runs: &[Run], marks: [&mut [u64]; N]) {
        let (sets, columns, marks) = (*sets, cast([COLUMNS; 2]), marks.map(|marks| &mut marks[..runs.len()]));
        for (index, &run) in runs.iter().enumerate() {
            let mut outside = [0; N];
            for (half, bytes) in cast::<_, [__m256i; 2]>(run).into_iter().enumerate() {
                let column = _mm256_shuffle_epi8(columns, _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(15)));
                for set in 0..N {
                    let both = _mm256_and_si256(_mm256_shuffle_epi8(cast([sets[set].0; 2]), bytes), column);
                    let zeros = _mm256_movemask_epi8(_mm256_cmpeq_epi8(both, _mm256_setzero_si256()));
                    outside[set] |= u64::from(zeros as u32) << (32 * half);
                }
            }
            for set in 0..N {
                marks[set][index] = !outside[set];
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
super::kernels! { Avx512:
    fn mark_avx512<const N: usize>(sets: &[ByteSet; N], runs: &[Run], marks: [&mut [u64]; N]) {
        let (sets, columns, marks) = (*sets, cast([COLUMNS; 4]), marks.map(|marks| &mut marks[..runs.len()]));
        for (index, &run) in runs.iter().enumerate() {
            let bytes = cast(run);
            let column = _mm512_shuffle_epi8(columns, _mm512_and_si512(_mm512_srli_epi16::<4>(bytes), _mm512_set1_epi8(15)));
            for set in 0..N {
                marks[set][index] = _mm512_test_epi8_mask(_mm512_shuffle_epi8(cast([sets[set].0; 4]), bytes), column);
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
super::kernels! { Neon:
    fn mark_neon<const N: usize>(sets: &[ByteSet; N], runs: &[Run], marks: [&mut [u64]; N]) {
        let columns = cast(COLUMNS);
        for (index, &run) in runs.iter().enumerate() {
            for set in 0..N {
                marks[set][index] = super::neon::marks(run, |bytes| {
                    vtstq_u8(vqtbl1q_u8(cast(sets[set].0), vandq_u8(bytes, vdupq_n_u8(15))), vqtbl1q_u8(columns, vshrq_n_u8::<4>(bytes)))
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn every_level_marks_exactly_the_members() {
        let members = b"\0\n,09az\x7F";
        for (isa, len) in Isa::available().flat_map(|isa| [0, 63, 64, 5000].map(|len| (isa, len))) {
            let bytes = Random(1).bytes(len);
            let mut marks = vec![!0; len / 64 + 2];
            ByteSet::of(members).mark(isa, &bytes, &mut marks);
            for place in 0..64 * marks.len() {
                let is_member = bytes.get(place).is_some_and(|byte| members.contains(byte));
                assert_eq!(marks[place / 64] >> (place % 64) & 1 == 1, is_member);
            }
        }
    }
}
