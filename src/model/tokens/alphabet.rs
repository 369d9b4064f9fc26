//! Residues as one byte each, a *token*, and raw bits.
//!
//! A token holds a residue's magnitude as a tiny float, or names a *favourite*: a frequent residue
//! that would otherwise need raw bits.

use std::hint::select_unpredictable;

use super::buckets::{Buckets, RUN, bucket, magnitude};
use crate::coding::entropy::Ratio;
use crate::sample::Sampling;
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, Reader, ensure, put_count, put_signed};

pub const TOKENS: usize = 256;
const MOST_PRECISION: u32 = 7;
const MOST_FAVOURITES: usize = 128;
/// The favourites are found by this many bits of a hash.
const HASH_BITS: u32 = 11;
/// Raw bits are handled in parts of at most this many.
pub const PART: u32 = 56;

/// Each token in use costs an entry in a codebook, so small residues each get their own only if
/// there are this many rows for each. Ids need fewer, since near ones have nothing in common.
const ROWS_PER_TOKEN: usize = 16;
const ROWS_PER_ID_TOKEN: usize = 2;
/// A codebook of this many entries is always affordable.
const FREE_TOKENS: usize = 16;
/// A lane of up to four times this length has a precision of 1. Each fourfold length adds a bit,
/// which repays a codebook twice as large.
const SHORT_LANE: usize = 256;
/// Finer tokens than this would leave no room for residues of more than a few bits.
const MOST_CHOSEN_PRECISION: u32 = 5;
/// Precision gives way until this many tokens are left for favourites.
const SPARE_TOKENS: usize = 32;
/// To make room for yet more favourites, it falls by one bit more, but not below this.
const LEAST_PRECISION_FOR_FAVOURITES: u32 = 2;

/// Large enough to meet a favourite several times, and no larger than the slots of the hash.
const FAVOURITES: Sampling = Sampling {
    one_in: 8,
    fewest: 128,
    most: 1 << HASH_BITS,
    run: 8,
};
/// A residue that the sample has less often may be there by chance.
const FEWEST_VOTES: usize = 3;
/// What a favourite is taken to cost in the structure and the codebook, besides its raw bits.
const ENTRY_BITS: usize = 24;
/// What a token is taken to cost, for a rough size of the lane.
const TOKEN_BITS: usize = 2;
/// A residue that has more than this share of its token wastes its raw bits, and gains a bit more.
const FILLS_TOKEN: Ratio = Ratio(7, 8);
/// Looking for favourites takes time, so together they must save more than this share of the lane.
const LEAST_GAIN: Ratio = Ratio(1, 64);

/// What the tokens of a lane mean.
#[derive(Clone, Debug)]
pub struct Alphabet {
    /// The bits of a magnitude that its token holds, after the highest.
    pub precision: u32,
    pub is_signed: bool,
    /// These have the last tokens, from the last down.
    pub favourites: Vec<i64>,
}

#[inline(always)]
fn hash(residue: i64) -> usize {
    ((residue as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - HASH_BITS)) as usize
}

/// The largest magnitude of `residues`, and a word that is negative if any of them is.
fn extremes(isa: Isa, residues: &[i64]) -> (u64, i64) {
    vectorize!(isa, || {
        residues.iter().fold((0, 0), |(largest, signs), &residue| {
            (magnitude(residue).max(largest), signs | residue)
        })
    })
}

impl Alphabet {
    /// The alphabet that suits `residues`. `are_ids` if near ones have nothing in common.
    pub fn choose(isa: Isa, residues: &[i64], are_ids: bool) -> Self {
        let (largest, signs) = extremes(isa, residues);
        let mut alphabet = Self {
            precision: MOST_PRECISION,
            is_signed: signs < 0,
            favourites: Vec::new(),
        };
        let used = |alphabet: &Self| {
            (bucket(largest, alphabet.precision).1 as usize + 1) << u32::from(alphabet.is_signed)
        };
        let affordable = if are_ids {
            residues.len() / ROWS_PER_ID_TOKEN
        } else {
            residues.len() / ROWS_PER_TOKEN
        };
        if largest >> (MOST_PRECISION + 1) == 0
            && used(&alphabet) <= affordable.clamp(FREE_TOKENS, TOKENS)
        {
            return alphabet;
        }
        let doublings = (residues.len() / SHORT_LANE).max(1).ilog2();
        alphabet.precision = (1 + doublings / 2).min(MOST_CHOSEN_PRECISION);
        while used(&alphabet) > TOKENS - SPARE_TOKENS && alphabet.precision > 1 {
            alphabet.precision -= 1;
        }
        let mut favourites = alphabet.frequent(residues);
        if used(&alphabet) + favourites.len() > TOKENS
            && alphabet.precision > LEAST_PRECISION_FOR_FAVOURITES
        {
            alphabet.precision -= 1;
        }
        favourites.truncate(TOKENS - used(&alphabet));
        Self {
            favourites,
            ..alphabet
        }
    }

    /// The residues that stand out among those with the same token, the most valuable first.
    fn frequent(&self, residues: &[i64]) -> Vec<i64> {
        let sample = FAVOURITES.of(residues);
        let (mut slots, mut per_token) = (
            vec![(0, 0usize); sample.len().next_power_of_two().min(1 << HASH_BITS)],
            [0usize; TOKENS],
        );
        let (mask, mut all_bits) = (slots.len() - 1, 0);
        for &residue in &sample {
            let (raw, token) = self.buckets().token(residue);
            // A slot keeps the majority of the residues that share it.
            let (holder, votes) = &mut slots[hash(residue) & mask];
            *holder = select_unpredictable(*votes == 0, residue, *holder);
            *votes = select_unpredictable(*holder == residue, *votes + 1, votes.wrapping_sub(1));
            per_token[usize::from(token)] += 1;
            all_bits += raw as usize + TOKEN_BITS;
        }
        let gain = |&(residue, votes): &(i64, usize)| {
            let (raw, token) = self.buckets().token(residue);
            let share = ((votes - 2) << raw.min(32)) / per_token[usize::from(token)];
            let gain = (votes - 1)
                * (share.max(1).ilog2() as usize
                    + usize::from(
                        raw > 0 && FILLS_TOKEN.is_exceeded(votes, per_token[usize::from(token)]),
                    ));
            (gain * residues.len() > (ENTRY_BITS + raw as usize) * sample.len())
                .then_some((gain, residue))
        };
        let mut gains: Vec<_> = slots
            .iter()
            .filter(|(_, votes)| *votes >= FEWEST_VOTES)
            .filter_map(gain)
            .collect();
        gains.sort_unstable_by(|a, b| b.cmp(a));
        gains.truncate(MOST_FAVOURITES);
        let is_worth_it =
            LEAST_GAIN.is_exceeded(gains.iter().map(|(gain, _)| gain).sum(), all_bits);
        gains
            .iter()
            .filter(|_| is_worth_it)
            .map(|&(_, residue)| residue)
            .collect()
    }

    #[inline(always)]
    fn buckets(&self) -> Buckets {
        Buckets {
            precision: self.precision,
            is_signed: self.is_signed,
        }
    }

    /// Fills `tokens`, and `raw` with the raw bits. `widths` is scratch as long as `tokens`.
    pub fn split(
        &self,
        isa: Isa,
        residues: &[i64],
        [tokens, widths]: [&mut [u8]; 2],
        raw: &mut Vec<u8>,
    ) {
        raw.clear();
        vectorize!(isa, || {
            for ((run, tokens), widths) in residues
                .chunks(RUN)
                .zip(tokens.chunks_mut(RUN))
                .zip(widths.chunks_mut(RUN))
            {
                self.buckets().fill(run, tokens, widths);
            }
            if let Some(&first) = self.favourites.first() {
                let mut ranks = [0u8; 1 << HASH_BITS];
                let mut favourites = [first; TOKENS];
                for (rank, &favourite) in self.favourites.iter().enumerate().rev() {
                    (ranks[hash(favourite)], favourites[rank]) = (rank as u8, favourite);
                }
                for ((&residue, token), width) in residues
                    .iter()
                    .zip(tokens.iter_mut())
                    .zip(widths.iter_mut())
                {
                    let rank = ranks[hash(residue)];
                    (*token, *width) = select_unpredictable(
                        favourites[usize::from(rank)] == residue,
                        (!rank, 0),
                        (*token, *width),
                    );
                }
            }
            let bits: usize = widths.iter().map(|&width| usize::from(width)).sum();
            if bits > 0 {
                raw.resize(bits / 8 + 16, 0);
                pack(residues, widths, raw);
                raw.truncate(bits.div_ceil(8));
            }
        },);
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.precision as u8 * 2 + u8::from(self.is_signed));
        put_count(out, self.favourites.len());
        self.favourites
            .iter()
            .for_each(|&favourite| put_signed(out, favourite));
    }

    pub fn read(input: &mut Reader) -> Result<Self, Malformed> {
        let form = u32::from(input.byte()?);
        ensure(
            (1..=MOST_PRECISION).contains(&(form / 2)),
            "precision of tokens",
        )?;
        let favourites =
            (0..input.count(MOST_FAVOURITES, "number of favourites")?).map(|_| input.signed());
        Ok(Self {
            precision: form / 2,
            is_signed: form % 2 == 1,
            favourites: favourites.collect::<Result<_, _>>()?,
        })
    }
}

/// Writes the low bits of each of `residues`. `out` has 16 bytes to spare.
#[inline(always)]
fn pack(residues: &[i64], widths: &[u8], out: &mut [u8]) {
    let (mut pending, mut filled, mut done) = (0u64, 0, 0);
    let mut put = |bits: i64, width: u32| {
        pending |= (bits as u64 & !(!0 << width)) << filled;
        filled += width;
        out[done..done + 8].copy_from_slice(&pending.to_le_bytes());
        done += filled as usize / 8;
        pending >>= filled & !7;
        filled %= 8;
    };
    // Residues are joined in pairs first, in vectors.
    let (runs, width_runs) = (residues.chunks(RUN), widths.chunks(RUN));
    for (residues, widths) in runs.zip(width_runs) {
        if let (Ok(residues), Ok(widths)) = (
            <&[i64; RUN]>::try_from(residues),
            <&[u8; RUN]>::try_from(widths),
        ) && widths.iter().fold(0, |most, &width| width.max(most)) <= PART as u8 / 2
        {
            let (mut pairs, mut sums) = ([0; RUN / 2], [0; RUN / 2]);
            for at in 0..RUN / 2 {
                let (low, high) = (widths[2 * at], widths[2 * at + 1]);
                pairs[at] = residues[2 * at] & !(!0 << low) | residues[2 * at + 1] << low;
                sums[at] = u32::from(low + high);
            }
            for at in 0..RUN / 2 {
                put(pairs[at], sums[at]);
            }
            continue;
        }
        for (&residue, &width) in residues.iter().zip(widths) {
            let width = u32::from(width);
            if width <= PART {
                put(residue, width);
            } else {
                put(residue, PART);
                put(residue >> PART, width - PART);
            }
        }
    }
}
