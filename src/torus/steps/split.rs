//! Steps that keep a small integer in the lane, and what it does not explain in a spare lane.
//!
//! Any integer would restore the word, so applying a split may estimate; only undoing is exact.

use crate::simd::{Isa, vectorize};
use crate::torus::plan::Split;
use crate::torus::word::{Word, WordSize};

/// Returns the last word left in the lane; `before` is that of the tile before.
pub fn apply<W: Word>(
    isa: Isa,
    split: Split,
    [words, rests]: [&mut [W]; 2],
    mut before: W,
    size: WordSize,
) -> W {
    let pairs = words.iter_mut().zip(rests);
    vectorize!(isa, move || {
        match split {
            Split::Divide(divisor) => {
                let reciprocal = 1.0 / divisor as f64;
                for (word, rest) in pairs {
                    let quotient = size.wrap(if W::BITS == 32 {
                        nearest((word.to_f64() + 0.5) * reciprocal - 0.5)
                    } else {
                        W::of(word.get().div_euclid(divisor))
                    });
                    (*word, *rest) = (quotient, size.wrap(*word - quotient * W::of(divisor)));
                }
            }
            Split::Grid(grid) => {
                let points_per_unit = grid.denominator / grid.numerator;
                for (word, rest) in pairs {
                    let point: W = nearest((word.decode_float() - grid.origin) * points_per_unit);
                    (*word, *rest) = (point, *word - W::encode_float(grid.value(point.to_f64())));
                }
            }
            Split::Gaps(marker) => {
                let marker = size.wrap(W::of(marker));
                for (word, rest) in pairs {
                    let missing = *word == marker;
                    before = std::hint::select_unpredictable(missing, before, *word);
                    (*word, *rest) = (before, W::of(missing.into()));
                }
            }
        }
        before
    },)
}

pub fn undo<W: Word>(isa: Isa, split: Split, [words, rests]: [&mut [W]; 2], size: WordSize) {
    let pairs = words.iter_mut().zip(&*rests);
    vectorize!(isa, move || match split {
        Split::Divide(divisor) => {
            for (word, &rest) in pairs {
                *word = size.wrap(*word * W::of(divisor) + rest);
            }
        }
        Split::Grid(grid) => {
            for (word, &rest) in pairs {
                *word = W::encode_float(grid.value(word.to_f64())) + rest;
            }
        }
        Split::Gaps(marker) => {
            let marker = size.wrap(W::of(marker));
            for (word, &rest) in pairs {
                *word = if rest == W::ZERO { *word } else { marker };
            }
        }
    },);
}

/// The nearest integer, or zero if that is out of reach. Unlike a cast, this vectorizes.
#[inline(always)]
fn nearest<W: Word>(value: f64) -> W {
    // Adding this leaves the integer in the low bits of the sum.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let reach = (1u64 << (W::BITS - 1).min(51)) as f64;
    let value = if value.abs() <= reach { value } else { 0.0 };
    W::of(((value + ROUNDER).to_bits() as i64).wrapping_sub(ROUNDER.to_bits() as i64))
}
