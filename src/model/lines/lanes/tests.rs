//! Any tokens under any recipe, against a plain reading of the format in 64-bit words.

use std::collections::HashMap;

use super::recipe::{Recipe, Reference, Residue, Term};
use super::residue::KEY_FACTORS;
use super::restored::Restored;
use super::undo::{Coded, Undoer};
use crate::model::tokens::Alphabet;
use crate::simd::Isa;
use crate::testing::Random;
use crate::torus::word::{Wide, Word};
use crate::wire::Reader;

/// The residues, and the bytes that their raw bits take.
fn residues(alphabet: &Alphabet, tokens: &[u8], bits: &[u8]) -> (Vec<i64>, usize) {
    let (precision, mut place) = (alphabet.precision, 0);
    let residue = |&token: &u8| {
        if let Some(&favourite) = alphabet.favourites.get(usize::from(255 - token)) {
            return favourite;
        }
        let rank = i64::from(token >> u8::from(alphabet.is_signed));
        let exponent = ((rank >> precision) - 1).max(0);
        let width = exponent.min(63) as usize;
        let least = (rank - (exponent << precision)) << width;
        let raw = (place..place + width).rev().fold(0, |raw, at| {
            raw << 1 | i64::from(bits[at / 8] >> (at % 8) & 1)
        });
        place += width;
        match alphabet.is_signed && token % 2 == 1 {
            true => raw.wrapping_sub(least).wrapping_sub(1 << width),
            false => least.wrapping_add(raw),
        }
    };
    (tokens.iter().map(residue).collect(), place.div_ceil(8))
}

/// The words of the lane that follows `lanes`.
fn words(recipe: &Recipe, residues: &[i64], lanes: &[Vec<i64>]) -> Vec<i64> {
    let (mut words, mut latest, mut unused) = (Vec::<i64>::new(), HashMap::new(), 0);
    for (row, &residue) in residues.iter().enumerate() {
        let before = words.last().copied().unwrap_or(recipe.origin);
        let key = |(&key, factor): (&usize, u64)| {
            (lanes.get(key).map_or(before, |lane| lane[row]) as u64).wrapping_mul(factor)
        };
        let hash = recipe
            .keys()
            .iter()
            .zip(KEY_FACTORS)
            .map(key)
            .fold(0, u64::wrapping_add);
        let reference = match recipe.reference {
            Reference::Keyed(_) => {
                latest.insert(hash >> (64 - (residues.len().ilog2() + 2).min(16)), row)
            }
            _ => row.checked_sub(1),
        };
        let step = residue.wrapping_mul(recipe.divisor);
        words.push(
            match (recipe.residue, residue, reference.map(|row| words[row])) {
                (Residue::Difference, ..) if recipe.reference == Reference::None => {
                    recipe.origin.wrapping_add(step)
                }
                (Residue::Difference, _, reference) => {
                    reference.unwrap_or(before).wrapping_add(step)
                }
                (_, 0, Some(reference)) => reference,
                (_, 0 | 1, _) => {
                    unused += 1;
                    unused - 1
                }
                (Residue::Id, ..) => residue.wrapping_sub(2),
                (Residue::Distance, ..) if row == 0 => residue,
                (Residue::Distance, ..) => {
                    words[row - (residue.wrapping_sub(1) as u64).min(row as u64) as usize]
                }
            },
        );
    }
    for term in &recipe.terms {
        for (word, other) in words.iter_mut().zip(&lanes[term.lane]) {
            *word = word.wrapping_add(other.wrapping_mul(term.weight));
        }
    }
    words
}

fn any_size(random: &mut Random) -> i64 {
    random.next() as i64 >> random.below(64)
}

fn any_recipe(random: &mut Random, own: usize) -> Recipe {
    let reference = match random.below(4) {
        0 => Reference::None,
        1 => Reference::Previous,
        more => Reference::Keyed((1..more).map(|_| random.below(own + 1)).collect()),
    };
    let mut recipe = Recipe::new(
        [
            Residue::Difference,
            Residue::Difference,
            Residue::Id,
            Residue::Distance,
        ][random.below(4)],
        reference,
    );
    let factor = |random: &mut Random| [1, -1, 3, any_size(random)][random.below(4)];
    if recipe.residue == Residue::Difference {
        (recipe.origin, recipe.divisor) = (any_size(random), factor(random));
        let terms = 0..random.below(own.min(2) + 1);
        recipe.terms = terms
            .map(|_| Term {
                lane: random.below(own),
                weight: factor(random),
            })
            .collect();
    }
    recipe
}

#[test]
fn narrow_and_wide_lanes_have_the_words_of_the_format_at_every_level() {
    const LANES: usize = 6;
    let (mut random, mut narrow, mut wide) = (Random(1), 0, 0);
    let bits: Vec<u8> = (0..1 << 15).map(|_| random.next() as u8).collect();
    for isa in Isa::available() {
        let mut undoer = Undoer::new(isa);
        for len in [1, 7, 100, 1024, 2100].repeat(60) {
            let mut memory = vec![Wide::ZERO; LANES * len];
            let (mut room, mut restored, mut expected) = (&mut memory[..], Vec::new(), Vec::new());
            for own in 0..LANES {
                let favourites = (0..random.below(2) * random.below(5))
                    .map(|_| any_size(&mut random) >> 20)
                    .collect();
                let alphabet = &Alphabet {
                    precision: 1 + random.below(7) as u32,
                    is_signed: random.below(2) == 1,
                    favourites,
                };
                let (limit, top) = (
                    [3, 1 + random.below(256)][random.below(2)],
                    alphabet.favourites.len(),
                );
                let tokens: Vec<u8> = (0..len)
                    .map(|_| random.below(limit + top).wrapping_sub(top) as u8)
                    .collect();
                let (recipe, mut input) = (&any_recipe(&mut random, own), Reader::new(&bits));
                let coded = Coded {
                    own,
                    recipe,
                    alphabet,
                    tokens: &tokens,
                    lanes: &restored,
                };
                let lane = undoer.undo(&coded, &mut input, &mut room).unwrap();

                let (residues, taken) = residues(alphabet, &tokens, &bits);
                let mut found = vec![0; len];
                lane.zip(0, &mut found, |out, word| *out = word);
                assert!(
                    found == words(recipe, &residues, &expected),
                    "{recipe:?} {alphabet:?}"
                );
                assert_eq!(input.rest().len(), bits.len() - taken);
                if let Restored::Narrow {
                    offsets, bounds, ..
                } = lane
                {
                    let ends = [offsets.iter().min(), offsets.iter().max()];
                    assert_eq!(
                        ends.map(|end| end.unwrap().get()),
                        [bounds.least, bounds.most]
                    );
                    narrow += 1;
                } else {
                    wide += 1;
                }
                restored.push(Some(lane));
                expected.push(found);
            }
        }
    }
    assert!(narrow > 300 && wide > 300, "{narrow} {wide}");
}
