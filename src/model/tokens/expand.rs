//! Turning tokens and their raw bits back into residues, a tile at a time.

use super::alphabet::{Alphabet, PART, TOKENS};
use crate::coding::raw_bits::{self, word_at};
use crate::simd::{Isa, vectorize};
use crate::torus::word::Word;

/// The words of a lane that go through all steps together, so that they stay in the fastest cache.
pub const TILE: usize = 1024;

/// Expands the tokens of one lane after another.
pub struct Expander {
    isa: Isa,
    precision: u32,
    /// 1 if the lowest bit of a token is a sign.
    sign_bits: u32,
    favourites: u8,
    /// The most raw bits of a token in the lane.
    widest: u32,
    /// For each token in the lane, its residue with raw bits of zero. Only if it is looked up.
    bases: [i64; TOKENS],
    widths: [u8; TILE],
    raw: [u32; TILE],
}

impl Expander {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            precision: 1,
            sign_bits: 0,
            favourites: 0,
            widest: 0,
            bases: [0; TOKENS],
            widths: [0; TILE],
            raw: [0; TILE],
        }
    }

    /// Prepares for a lane that has `tokens`. Returns a bound on the magnitudes of its residues.
    pub fn begin(&mut self, alphabet: &Alphabet, tokens: &[u8]) -> u64 {
        let favourites = alphabet.favourites.len() as u8;
        (self.precision, self.sign_bits, self.favourites) =
            (alphabet.precision, alphabet.is_signed.into(), favourites);
        let largest = vectorize!(self.isa, || (tokens.iter())
            .fold(0, |largest, &token| ordinary(token, favourites)
                .max(largest)));
        let (head, width) = self.parts(largest);
        self.widest = width;
        if favourites > 0 || width > raw_bits::WIDEST {
            for token in 0..=largest {
                let (head, width) = self.parts(token);
                self.bases[usize::from(token)] =
                    (head ^ -i64::from(token & self.sign_bits as u8)) << width;
            }
        }
        let mut bound = (head as u64 + 1).saturating_mul(1 << width);
        for (base, &favourite) in self.bases.iter_mut().rev().zip(&alphabet.favourites) {
            (*base, bound) = (favourite, bound.max(favourite.unsigned_abs()));
        }
        bound
    }

    /// The highest bits of the magnitude that `token` stands for, and the number of raw bits below them.
    fn parts(&self, token: u8) -> (i64, u32) {
        let rank = u32::from(token) >> self.sign_bits;
        let width = (rank >> self.precision).saturating_sub(1);
        ((rank - (width << self.precision)).into(), width.min(63))
    }

    /// Fills `residues` from up to a tile of `tokens` and from `bits`, and moves `place` past those.
    #[inline(always)]
    pub fn expand<W: Word>(
        &mut self,
        tokens: &[u8],
        bits: &[u8],
        place: &mut usize,
        residues: &mut [W],
    ) {
        let (sign_bits, precision, favourites) =
            (self.sign_bits & 1, self.precision & 7, self.favourites);
        let negative = |token: u8| W::ZERO - W::of((u32::from(token) & sign_bits).into());
        let base = |token: u8| W::of(self.bases[usize::from(token)]);
        let pairs = residues.iter_mut().zip(tokens);
        if self.widest == 0 && favourites == 0 {
            return pairs.for_each(|(residue, &token)| {
                *residue = W::of((u32::from(token) >> sign_bits).into()) ^ negative(token)
            });
        } else if self.widest == 0 {
            return pairs.for_each(|(residue, &token)| *residue = base(token));
        }
        for (width, &token) in self.widths.iter_mut().zip(tokens) {
            *width = (ordinary(token, favourites) >> sign_bits >> precision)
                .saturating_sub(1)
                .min(63);
        }
        if self.widest > raw_bits::WIDEST {
            let mut take = |width: u32| {
                let field = word_at(bits, *place / 8) >> (*place % 8) & !(!0 << width);
                *place += width as usize;
                field as i64
            };
            for ((residue, &token), &width) in pairs.zip(&self.widths) {
                let width = u32::from(width);
                let raw = if width <= PART {
                    take(width)
                } else {
                    take(PART) | take(width - PART) << PART
                };
                *residue = base(token) | W::of(raw);
            }
            return;
        }
        let (widths, raw) = (&self.widths[..tokens.len()], &mut self.raw[..tokens.len()]);
        *place = raw_bits::read::<0>(self.isa, widths, bits, *place, raw);
        if favourites > 0 {
            return pairs
                .zip(&*raw)
                .for_each(|((residue, &token), &raw)| *residue = base(token) | W::of(raw.into()));
        }
        for (((residue, &token), &raw), &width) in pairs.zip(&*raw).zip(widths) {
            let head = (u32::from(token) >> sign_bits).wrapping_sub(u32::from(width) << precision);
            *residue =
                (W::of(head.into()) ^ negative(token)) << usize::from(width) | W::of(raw.into());
        }
    }
}

/// `token`, or 0 if it is one of so many `favourites`.
#[inline(always)]
fn ordinary(token: u8, favourites: u8) -> u8 {
    token.wrapping_add(favourites).saturating_sub(favourites)
}
