//! Residues as one byte each, a *token*, and raw bits.
//!
//! A token holds a residue's magnitude as a tiny float, or names a *favourite*: a frequent residue
//! that would otherwise need raw bits.

use std::hint::select_unpredictable;

use crate::model::lines::span::{sample, word_at};
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, Reader, ensure, put_count, put_signed};

const TOKENS: usize = 256;
const MOST_PRECISION: u32 = 7;
const MOST_FAVOURITES: usize = 128;
/// The favourites are found by this many bits of a hash.
const HASH_BITS: u32 = 11;
/// Raw bits are handled in parts of at most this many.
const PART: u32 = 56;

/// What the tokens of a lane mean.
#[derive(Clone, Debug)]
pub struct Alphabet {
    /// The bits of a magnitude that its token holds, after the highest.
    precision: u32,
    is_signed: bool,
    /// These have the last tokens, from the last down.
    favourites: Vec<i64>,
}

#[inline(always)]
fn magnitude(residue: i64) -> u64 {
    (residue ^ residue >> 63) as u64
}

/// The number of raw bits of a magnitude, and the rank of what is left.
#[inline(always)]
pub fn bucket(magnitude: u64, precision: u32) -> (u64, u64) {
    let raw = u64::from(63 - precision) - u64::from((magnitude | 1 << precision).leading_zeros());
    (raw, (raw << precision) + (magnitude >> raw))
}

#[inline(always)]
fn hash(residue: i64) -> usize {
    ((residue as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - HASH_BITS)) as usize
}

impl Alphabet {
    /// The alphabet that suits `residues`. `are_ids` if near ones have nothing in common.
    pub fn choose(isa: Isa, residues: &[i64], are_ids: bool) -> Self {
        let (largest, signs) = vectorize!(isa, || {
            residues.iter().fold((0, 0), |(largest, signs), &residue| {
                (magnitude(residue).max(largest), signs | residue)
            })
        },);
        let mut alphabet = Self {
            precision: MOST_PRECISION,
            is_signed: signs < 0,
            favourites: Vec::new(),
        };
        let used = |alphabet: &Self| {
            (bucket(largest, alphabet.precision).1 as usize + 1) << u32::from(alphabet.is_signed)
        };
        // Each token in use costs an entry in a table.
        let affordable = if are_ids {
            residues.len() / 2
        } else {
            residues.len() / 16
        };
        if largest >> (MOST_PRECISION + 1) == 0 && used(&alphabet) <= affordable.clamp(16, TOKENS) {
            return alphabet;
        }
        alphabet.precision = (residues.len().max(256).ilog2() / 2 - 3).min(5);
        while used(&alphabet) > TOKENS - 32 && alphabet.precision > 1 {
            alphabet.precision -= 1;
        }
        let mut favourites = alphabet.frequent(residues);
        if used(&alphabet) + favourites.len() > TOKENS && alphabet.precision > 2 {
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
        const ENTRY_BITS: usize = 24;
        let sample = sample(residues, (residues.len() / 8).clamp(128, 2048), 8);
        let (mut slots, mut per_token) = (
            vec![(0, 0usize); sample.len().next_power_of_two().min(1 << HASH_BITS)],
            [0usize; TOKENS],
        );
        let (mask, mut all_bits) = (slots.len() - 1, 0);
        for &residue in &sample {
            let (raw, token) = self.token(residue);
            // A slot keeps the majority of the residues that share it.
            let (holder, votes) = &mut slots[hash(residue) & mask];
            *holder = select_unpredictable(*votes == 0, residue, *holder);
            *votes = select_unpredictable(*holder == residue, *votes + 1, votes.wrapping_sub(1));
            per_token[usize::from(token)] += 1;
            all_bits += raw as usize + 2;
        }
        let gain = |&(residue, votes): &(i64, usize)| {
            let (raw, token) = self.token(residue);
            let share = ((votes - 2) << raw.min(32)) / per_token[usize::from(token)];
            let gain = (votes - 1)
                * (share.max(1).ilog2() as usize
                    + usize::from(raw > 0 && 8 * votes > 7 * per_token[usize::from(token)]));
            (gain * residues.len() > (ENTRY_BITS + raw as usize) * sample.len())
                .then_some((gain, residue))
        };
        let mut gains: Vec<_> = slots
            .iter()
            .filter(|(_, votes)| *votes >= 3)
            .filter_map(gain)
            .collect();
        gains.sort_unstable_by(|a, b| b.cmp(a));
        gains.truncate(MOST_FAVOURITES);
        // Looking for them takes time.
        let is_worth_it = 64 * gains.iter().map(|(gain, _)| gain).sum::<usize>() > all_bits;
        gains
            .iter()
            .filter(|_| is_worth_it)
            .map(|&(_, residue)| residue)
            .collect()
    }

    #[inline(always)]
    fn token(&self, residue: i64) -> (u64, u8) {
        let (raw, rank) = bucket(magnitude(residue), self.precision);
        (
            raw,
            (rank << u32::from(self.is_signed) | u64::from(residue < 0)) as u8,
        )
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
            for ((&residue, token), width) in residues
                .iter()
                .zip(tokens.iter_mut())
                .zip(widths.iter_mut())
            {
                let (raw, found) = self.token(residue);
                (*token, *width) = (found, raw as u8);
            }
            if let Some(&first) = self.favourites.first() {
                let mut table = [0u8; 1 << HASH_BITS];
                let mut favourites = [first; TOKENS];
                for (rank, &favourite) in self.favourites.iter().enumerate().rev() {
                    (table[hash(favourite)], favourites[rank]) = (rank as u8, favourite);
                }
                for ((&residue, token), width) in residues
                    .iter()
                    .zip(tokens.iter_mut())
                    .zip(widths.iter_mut())
                {
                    let rank = table[hash(residue)];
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

    /// Fills `residues` from their `tokens`, and from raw bits at the front of `input`.
    pub fn join(
        &self,
        isa: Isa,
        tokens: &[u8],
        input: &mut Reader,
        residues: &mut [i64],
    ) -> Result<(), Malformed> {
        vectorize!(isa, || {
            let largest = tokens.iter().fold(0, |largest, &token| token.max(largest));
            let signed = u32::from(self.is_signed);
            if self.favourites.is_empty() && u32::from(largest) >> signed >> self.precision < 2 {
                for (residue, &token) in residues.iter_mut().zip(tokens) {
                    *residue = i64::from(token >> signed) ^ -i64::from(token & signed as u8);
                }
                return Ok(());
            }
            let (mut bases, mut widths) = ([0; TOKENS], [0; TOKENS]);
            for token in 0..=usize::from(largest) {
                let rank = token as u64 >> signed;
                let raw = (rank >> self.precision).saturating_sub(1);
                let least = ((rank - (raw << self.precision)) << raw.min(63)) as i64;
                widths[token] = raw.min(63) as u8;
                bases[token] = if token & signed as usize == 1 {
                    !least & !0 << raw.min(63)
                } else {
                    least
                };
            }
            for (rank, &favourite) in self.favourites.iter().enumerate() {
                (bases[TOKENS - 1 - rank], widths[TOKENS - 1 - rank]) = (favourite, 0);
            }
            let (raw, mut place) = (input.rest(), 0);
            let mut take = |width: u32| {
                let bits = word_at(raw, place / 8) >> (place % 8) & !(!0 << width);
                place += width as usize;
                bits as i64
            };
            for (residue, &token) in residues.iter_mut().zip(tokens) {
                let width = u32::from(widths[usize::from(token)]);
                let bits = if width <= PART {
                    take(width)
                } else {
                    take(PART) | take(width - PART) << PART
                };
                *residue = bases[usize::from(token)] | bits;
            }
            input.take(place.div_ceil(8)).map(drop)
        },)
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
