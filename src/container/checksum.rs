//! XXH3 at the instruction level chosen at run time.
//!
//! `xxhash-rust` picks its vectors when it is compiled, which on x86-64 means SSE2. It is the
//! portable twin of the wider loops here, which follow Yann Collet's specification.

use xxhash_rust::xxh3::xxh3_64;

use crate::simd::Isa;

/// The 64-bit XXH3 of `bytes`, with seed 0.
pub fn checksum(isa: Isa, bytes: &[u8]) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if let Some(hash) = wide::hash(isa, bytes) {
        return hash;
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = isa;
    xxh3_64(bytes)
}

#[cfg(target_arch = "x86_64")]
mod wide {
    use std::arch::x86_64::*;

    use bytemuck::{cast, pod_read_unaligned};
    use xxhash_rust::const_xxh3::const_custom_default_secret;

    use crate::simd::{Isa, IsaKind, kernels};

    const STRIPE: usize = 64;
    /// The bytes between two scrambles of the accumulators.
    const ROUND: usize = 16 * STRIPE;
    const SECRET: [u8; 192] = const_custom_default_secret(0);
    const SCRAMBLE_KEY: usize = SECRET.len() - STRIPE;
    const LAST_STRIPE_KEY: usize = SCRAMBLE_KEY - 7;
    const MERGE_KEY: usize = 11;
    const PRIME32_1: u32 = 0x9E37_79B1;
    const PRIME64_1: u64 = 0x9E37_79B1_85EB_CA87;
    const START: [u64; 8] = [
        0xC2B2_AE3D,
        PRIME64_1,
        0xC2B2_AE3D_27D4_EB4F,
        0x1656_67B1_9E37_79F9,
        0x85EB_CA77_C2B2_AE63,
        0x85EB_CA77,
        0x27D4_EB2F_1656_67C5,
        PRIME32_1 as u64,
    ];
    /// A 32-bit shuffle that swaps neighbouring 64-bit words.
    const SWAP_WORDS: i32 = 0b01_00_11_10;

    /// The hash, unless the input is short or the level has no loop here.
    #[expect(unsafe_code)]
    pub fn hash(isa: Isa, bytes: &[u8]) -> Option<u64> {
        let sums = match isa.kind() {
            _ if bytes.len() < ROUND => return None,
            IsaKind::Scalar => return None,
            // SAFETY: an `Isa` only ever names a level that the CPU has.
            IsaKind::Avx2 => unsafe { sums_avx2(bytes) },
            // SAFETY: as above.
            IsaKind::Avx512 => unsafe { sums_avx512(bytes) },
        };
        Some(merge(sums, bytes.len()))
    }

    #[inline(always)]
    fn key(at: usize) -> &'static [u8] {
        &SECRET[at..at + STRIPE]
    }

    /// Feeds every stripe with its key to `add`, and calls `scramble` after each whole round.
    #[inline(always)]
    fn walk<S>(
        bytes: &[u8],
        mut sums: S,
        add: impl Fn(S, &[u8], &[u8]) -> S,
        scramble: impl Fn(S, &[u8]) -> S,
    ) -> S {
        let (rounds, rest) = bytes[..bytes.len() - 1].as_chunks::<ROUND>();
        for round in rounds {
            for (number, stripe) in round.as_chunks::<STRIPE>().0.iter().enumerate() {
                sums = add(sums, stripe, key(8 * number));
            }
            sums = scramble(sums, key(SCRAMBLE_KEY));
        }
        for (number, stripe) in rest.as_chunks::<STRIPE>().0.iter().enumerate() {
            sums = add(sums, stripe, key(8 * number));
        }
        add(sums, &bytes[bytes.len() - STRIPE..], key(LAST_STRIPE_KEY))
    }

    fn merge(sums: [u64; 8], len: usize) -> u64 {
        let keys: [u64; 8] = pod_read_unaligned(key(MERGE_KEY));
        let mut hash = (len as u64).wrapping_mul(PRIME64_1);
        for at in [0, 2, 4, 6] {
            let product = u128::from(sums[at] ^ keys[at]) * u128::from(sums[at + 1] ^ keys[at + 1]);
            hash = hash.wrapping_add(product as u64 ^ (product >> 64) as u64);
        }
        hash = (hash ^ (hash >> 37)).wrapping_mul(0x1656_6791_9E37_79F9);
        hash ^ (hash >> 32)
    }

    kernels! { Avx2:
        fn sums_avx2(bytes: &[u8]) -> [u64; 8] {
            let half = |stripe: &[u8], half: usize| pod_read_unaligned(&stripe[32 * half..][..32]);
            let add_half = |sums, data, key| {
                let keyed = _mm256_xor_si256(data, key);
                let product = _mm256_mul_epu32(keyed, _mm256_srli_epi64::<32>(keyed));
                let swapped = _mm256_shuffle_epi32::<SWAP_WORDS>(data);
                _mm256_add_epi64(sums, _mm256_add_epi64(product, swapped))
            };
            let scramble_half = |sums, key| {
                let prime = _mm256_set1_epi64x(PRIME32_1.into());
                let mixed = _mm256_xor_si256(sums, _mm256_srli_epi64::<47>(sums));
                let keyed = _mm256_xor_si256(mixed, key);
                let high = _mm256_mul_epu32(_mm256_srli_epi64::<32>(keyed), prime);
                _mm256_add_epi64(_mm256_mul_epu32(keyed, prime), _mm256_slli_epi64::<32>(high))
            };
            cast(walk::<[__m256i; 2]>(
                bytes,
                cast(START),
                |[low, high], data, key| [
                    add_half(low, half(data, 0), half(key, 0)),
                    add_half(high, half(data, 1), half(key, 1)),
                ],
                |[low, high], key| [
                    scramble_half(low, half(key, 0)),
                    scramble_half(high, half(key, 1)),
                ],
            ))
        }
    }

    kernels! { Avx512:
        fn sums_avx512(bytes: &[u8]) -> [u64; 8] {
            let add = |sums, stripe: &[u8], key: &[u8]| {
                let data = pod_read_unaligned(stripe);
                let keyed = _mm512_xor_si512(data, pod_read_unaligned(key));
                let product = _mm512_mul_epu32(keyed, _mm512_srli_epi64::<32>(keyed));
                let swapped = _mm512_shuffle_epi32::<SWAP_WORDS>(data);
                _mm512_add_epi64(sums, _mm512_add_epi64(product, swapped))
            };
            let scramble = |sums, key: &[u8]| {
                let mixed = _mm512_xor_si512(sums, _mm512_srli_epi64::<47>(sums));
                let keyed = _mm512_xor_si512(mixed, pod_read_unaligned(key));
                _mm512_mullo_epi64(keyed, _mm512_set1_epi64(PRIME32_1.into()))
            };
            cast(walk::<__m512i>(bytes, cast(START), add, scramble))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn every_level_equals_the_portable_hash() {
        let bytes = Random(1).bytes(100_000);
        for isa in Isa::available() {
            for len in (0..3200).chain([65_536, 99_999]) {
                let part = &bytes[1..][..len];
                assert_eq!(checksum(isa, part), xxh3_64(part), "{isa:?}, {len} bytes");
            }
        }
    }
}
