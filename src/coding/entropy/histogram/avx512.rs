//! Counting the frequent bytes a vector at a time.
//!
//! A guess names the frequent symbols, in groups of eight. For each group a lookup turns a symbol
//! into one bit of a byte, and carry-save adders count the bits at each position (the Harley-Seal
//! method). Only the other symbols are counted one by one.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Histogram, portable};
use crate::coding::entropy::Cost;
use crate::coding::entropy::cost::{FRACTION_BITS, FRACTIONS};
use crate::coding::entropy::planes::avx512::{lookup_bytes, lookup_words};
use crate::simd::kernels;

const MAX_GROUPS: usize = 7;
/// The rank of every symbol outside the groups.
const UNRANKED: u8 = 63;
/// The adders reduce this many vectors to one.
const BATCH: usize = 16;
/// The unranked symbols of this many batches are counted together.
const BATCHES: usize = 8;

/// For each group, the bit of each rank.
static RANK_BITS: [[u8; 64]; MAX_GROUPS] = {
    let mut bits = [[0; 64]; MAX_GROUPS];
    let mut rank = 0;
    while rank < 8 * MAX_GROUPS {
        bits[rank / 8][rank] = 1 << (rank % 8);
        rank += 1;
    }
    bits
};

/// Each entry of [`FRACTIONS`] in the low half, and the step to the next in the high half.
static FRACTION_STEPS: [u32; 1 << FRACTION_BITS] = {
    let mut steps = [0; 1 << FRACTION_BITS];
    let mut index = 0;
    while index < steps.len() {
        steps[index] = (FRACTIONS[index + 1] - FRACTIONS[index]) << 16 | FRACTIONS[index];
        index += 1;
    }
    steps
};

kernels! { Avx512:
    /// The sum of `count * log2(count)`, with exactly the logarithm of the `cost` module.
    pub fn weight(counts: &[u32; 256]) -> Cost {
        let steps = cast(FRACTION_STEPS);
        let mut sums = _mm512_setzero_si512();
        for &counts in counts.as_chunks::<16>().0 {
            let counts = cast(counts);
            // Short streams use few symbols.
            if _mm512_test_epi32_mask(counts, counts) == 0 {
                continue;
            }
            let zeros = _mm512_lzcnt_epi32(counts);
            let mantissa = _mm512_slli_epi32::<1>(_mm512_sllv_epi32(counts, zeros));
            let entry = lookup_words(&steps, _mm512_srli_epi32::<{ 32 - FRACTION_BITS }>(mantissa));
            // The high halves hold the step and how far along it the mantissa is.
            let between = _mm512_mulhi_epu16(entry, _mm512_slli_epi32::<FRACTION_BITS>(mantissa));
            let low = _mm512_and_si512(entry, _mm512_set1_epi32(0xFFFF));
            let fraction = _mm512_add_epi32(low, _mm512_srli_epi32::<16>(between));
            let whole = _mm512_sub_epi32(_mm512_set1_epi32(31), zeros);
            let log = _mm512_add_epi32(_mm512_slli_epi32::<{ Cost::PLACES }>(whole), fraction);
            let odd = _mm512_mul_epu32(_mm512_srli_epi64::<32>(counts), _mm512_srli_epi64::<32>(log));
            sums = _mm512_add_epi64(sums, _mm512_add_epi64(_mm512_mul_epu32(counts, log), odd));
        }
        Cost(_mm512_reduce_add_epi64(sums) as u64)
    }

    /// Adds `symbols` to `counts`; fastest if they are distributed as in `guess`.
    pub fn count(symbols: &[u8], guess: &Histogram, counts: &mut [u32; 256]) {
        let (mut rank_of, mut ranked, mut ranks) = ([UNRANKED; 256], [0; 8 * MAX_GROUPS], 0);
        let (total, mut covered) = (guess.total(), 0);
        for (word, mut set) in frequent(&guess.0, total).into_iter().enumerate() {
            while set != 0 {
                let symbol = 64 * word + set.trailing_zeros() as usize;
                (rank_of[symbol], ranked[ranks]) = (ranks as u8, symbol);
                covered += guess.0[symbol] as usize;
                ranks += 1;
                set &= set - 1;
            }
        }
        if covered * 3 < total {
            return portable::count(symbols, counts);
        }

        let (batches, rest) = symbols.split_at(symbols.len() / (64 * BATCH) * (64 * BATCH));
        let by_rank = count_ranked(batches, &rank_of, ranks.div_ceil(8), counts);
        for (&symbol, count) in ranked[..ranks].iter().zip(by_rank.as_flattened()) {
            counts[symbol] += count;
        }
        portable::count(rest, counts);
    }

    /// The set of the symbols frequent enough to repay a rank, no more than the groups hold.
    #[inline]
    fn frequent(counts: &[u32; 256], total: usize) -> [u64; 4] {
        let mut least = (total / 512 + 1) as i32;
        loop {
            let mut sets = [0u16; 16];
            for (set, &counts) in sets.iter_mut().zip(counts.as_chunks::<16>().0) {
                *set = _mm512_cmpge_epu32_mask(cast(counts), _mm512_set1_epi32(least));
            }
            let sets: [u64; 4] = cast(sets);
            if sets.iter().map(|set| set.count_ones() as usize).sum::<usize>() <= 8 * MAX_GROUPS {
                return sets;
            }
            least += least / 3 + 1;
        }
    }

    /// Counts whole batches: those with a rank by rank, the others in `counts`.
    #[inline]
    fn count_ranked(
        symbols: &[u8],
        rank_of: &[u8; 256],
        groups: usize,
        counts: &mut [u32; 256],
    ) -> [[u32; 8]; MAX_GROUPS] {
        let quarters: [__m512i; 4] = cast(*rank_of);
        let mut by_rank = [[0; 8]; MAX_GROUPS];
        // For each group, the bits worth 1, 2, 4 and 8 that have not carried yet.
        let mut pending = [[_mm512_setzero_si512(); 4]; MAX_GROUPS];
        let mut unranked = [0; 64 * BATCH * BATCHES];
        for batches in symbols.as_chunks::<64>().0.as_chunks::<BATCH>().0.chunks(BATCHES) {
            let mut unranked_len = 0;
            for batch in batches {
                let mut ranks = [_mm512_setzero_si512(); BATCH];
                for (ranks, &block) in ranks.iter_mut().zip(batch) {
                    let block = cast(block);
                    *ranks = lookup_bytes(&quarters, block);
                    let others = _mm512_cmpeq_epi8_mask(*ranks, _mm512_set1_epi8(UNRANKED as i8));
                    let packed: [u8; 64] = cast(_mm512_mask_compress_epi8(block, others, block));
                    unranked[unranked_len..][..64].copy_from_slice(&packed);
                    unranked_len += others.count_ones() as usize;
                }
                for group in 0..groups.min(MAX_GROUPS) {
                    let sixteens = add_batch(&mut pending[group], &ranks, cast(RANK_BITS[group]));
                    add_bits(&mut by_rank[group], sixteens, 4);
                }
            }
            portable::count(&unranked[..unranked_len], counts);
        }
        for (counts, pending) in by_rank.iter_mut().zip(&pending).take(groups) {
            for (place, &bits) in (0..).zip(pending) {
                add_bits(counts, bits, place);
            }
        }
        by_rank
    }

    /// Adds the bits of a batch to `pending`, and returns the carries, each worth 16.
    #[inline]
    fn add_batch(pending: &mut [__m512i; 4], ranks: &[__m512i; BATCH], bits: __m512i) -> __m512i {
        let mut sums = *pending;
        let mut carries = [_mm512_setzero_si512(); BATCH];
        for (carry, &ranks) in carries.iter_mut().zip(ranks) {
            *carry = _mm512_permutexvar_epi8(ranks, bits);
        }
        for (place, sum) in sums.iter_mut().enumerate() {
            for pair in 0..BATCH >> (place + 1) {
                let (a, b) = (carries[2 * pair], carries[2 * pair + 1]);
                // The majority of three bits, and their parity.
                carries[pair] = _mm512_ternarylogic_epi32::<0xE8>(*sum, a, b);
                *sum = _mm512_ternarylogic_epi32::<0x96>(*sum, a, b);
            }
        }
        *pending = sums;
        carries[0]
    }

    /// Adds to each count how many bytes have its bit, times `2^place`.
    #[inline]
    fn add_bits(counts: &mut [u32; 8], bits: __m512i, place: u32) {
        for (bit, count) in counts.iter_mut().enumerate() {
            let set = _mm512_test_epi8_mask(bits, _mm512_set1_epi8((1 << bit) as i8));
            *count += set.count_ones() << place;
        }
    }
}
