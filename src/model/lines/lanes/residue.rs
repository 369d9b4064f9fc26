//! Following a recipe: from words to residues.

use std::hint::select_unpredictable;

use super::common_divisor;
use super::recipe::{MAX_KEYS, Recipe, Reference, Residue};
use crate::simd::{Isa, vectorize};

/// The residues of an id that equals its reference, and of a new one. The others follow.
pub const EXPECTED: i64 = 0;
pub const NEW: i64 = 1;
/// What the words of the keys are multiplied by.
pub const KEY_FACTORS: [u64; MAX_KEYS] = [0x9E37_79B9_7F4A_7C15, 0xC2B2_AE3D_27D4_EB4F];

/// So many words are tried first for a common divisor. Most lanes show at once that they have none.
const DIVISOR_PROBES: usize = 256;

/// The most bits of a hash of keys.
pub const MOST_HASH_BITS: u32 = 16;

/// The bits of a hash in a lane of `len` words.
pub fn hash_bits(len: usize) -> u32 {
    ((len | 1).ilog2() + 2).min(MOST_HASH_BITS)
}

/// Finds the latest row with the same keys, by their hash.
struct Recall<'a> {
    /// One more than a row, or 0.
    rows: &'a mut [u32],
    shift: u32,
    /// Other lanes, and the factor of the lane's own word before.
    keys: [(&'a [i64], u64); MAX_KEYS],
    own_factor: u64,
}

impl<'a> Recall<'a> {
    fn new(
        memory: &'a mut Vec<u32>,
        len: usize,
        own: usize,
        keys: &[usize],
        lanes: &dyn Fn(usize) -> &'a [i64],
    ) -> Self {
        let bits = hash_bits(len);
        memory.clear();
        memory.resize(1 << bits, 0);
        let mut recall = Self {
            rows: memory,
            shift: 64 - bits,
            keys: [(&[], 0); MAX_KEYS],
            own_factor: 0,
        };
        for (place, (&key, factor)) in keys.iter().zip(KEY_FACTORS).enumerate() {
            if key == own {
                recall.own_factor = recall.own_factor.wrapping_add(factor);
            } else {
                recall.keys[place] = (lanes(key), factor);
            }
        }
        recall
    }

    /// One more than the reference of `row`, or 0. `before` is the lane's word in the row before.
    #[inline(always)]
    fn visit(&mut self, row: usize, before: i64) -> usize {
        let own = (before as u64).wrapping_mul(self.own_factor);
        let hash = self.keys.iter().fold(own, |hash, (key, factor)| {
            hash.wrapping_add((key.get(row).copied().unwrap_or(0) as u64).wrapping_mul(*factor))
        });
        std::mem::replace(
            &mut self.rows[(hash >> self.shift) as usize],
            row as u32 + 1,
        ) as usize
    }
}

/// Turns lanes into residues; owns the scratch memory for it.
pub struct Follower {
    isa: Isa,
    recalled: Vec<u32>,
    sheared: Vec<i64>,
    last_rows: Vec<u32>,
}

impl Follower {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            recalled: Vec::new(),
            sheared: Vec::new(),
            last_rows: Vec::new(),
        }
    }

    /// Fills `out` with the residues of lane `own`, and sets the recipe's divisor.
    pub fn apply<'a>(
        &mut self,
        recipe: &mut Recipe,
        own: usize,
        lanes: &dyn Fn(usize) -> &'a [i64],
        out: &mut [i64],
    ) {
        let mut words = lanes(own);
        let lanes = |lane| lanes(lane);
        if !recipe.terms.is_empty() {
            self.sheared.clear();
            self.sheared.extend_from_slice(words);
            recipe.terms.iter().for_each(|term| {
                add_weighted(self.isa, &mut self.sheared, lanes(term.lane), -term.weight)
            });
            words = &self.sheared;
        }
        let mut recall = (!recipe.keys().is_empty())
            .then(|| Recall::new(&mut self.recalled, words.len(), own, recipe.keys(), &lanes));
        if recipe.residue != Residue::Difference {
            let last_rows = (recipe.residue == Residue::Distance).then_some(&mut self.last_rows);
            name_ids(words, last_rows, out);
            match (&mut recall, &recipe.reference) {
                (Some(recall), _) => {
                    let mut before = 0;
                    for (row, (&id, out)) in words.iter().zip(out).enumerate() {
                        let seen = recall.visit(row, before);
                        let is_expected = select_unpredictable(
                            seen == 0,
                            *out == NEW,
                            words[seen.saturating_sub(1)] == id,
                        );
                        (*out, before) = (select_unpredictable(is_expected, EXPECTED, *out), id);
                    }
                }
                (_, Reference::Previous) => {
                    for (pair, out) in words.windows(2).zip(out.iter_mut().skip(1)) {
                        *out = select_unpredictable(pair[0] == pair[1], EXPECTED, *out);
                    }
                }
                _ => {}
            }
            return;
        }
        if recipe.reference != Reference::None {
            recipe.origin = words.first().copied().unwrap_or(0);
        }
        subtract_references(self.isa, recipe, recall, words, out);
        recipe.divisor = divide(self.isa, out);
    }
}

/// Fills `out` with the difference of each of `words` from its reference.
fn subtract_references(
    isa: Isa,
    recipe: &Recipe,
    mut recall: Option<Recall>,
    words: &[i64],
    out: &mut [i64],
) {
    let origin = recipe.origin;
    vectorize!(isa, || match (&mut recall, &recipe.reference) {
        (Some(recall), _) => {
            let mut before = origin;
            for (row, (&word, out)) in words.iter().zip(out.iter_mut()).enumerate() {
                let seen = recall.visit(row, before);
                *out = word.wrapping_sub(select_unpredictable(
                    seen == 0,
                    before,
                    words[seen.saturating_sub(1)],
                ));
                before = word;
            }
        }
        (_, Reference::Previous) => {
            let mut before = origin;
            for (&word, out) in words.iter().zip(out.iter_mut()) {
                (*out, before) = (word.wrapping_sub(before), word);
            }
        }
        _ => out
            .iter_mut()
            .zip(words)
            .for_each(|(out, word)| *out = word.wrapping_sub(origin)),
    },);
}

fn add_weighted(isa: Isa, words: &mut [i64], others: &[i64], weight: i64) {
    vectorize!(isa, || {
        for (word, other) in words.iter_mut().zip(others) {
            *word = word.wrapping_add(other.wrapping_mul(weight));
        }
    },);
}

/// Writes for each of `ids` that it is new, or which it is: by its number, or by its distance if
/// there is memory for `last_rows`.
fn name_ids(ids: &[i64], last_rows: Option<&mut Vec<u32>>, out: &mut [i64]) {
    let mut unused = 0;
    if let Some(last_rows) = last_rows {
        last_rows.clear();
        last_rows.resize(ids.iter().max().map_or(0, |&most| most as usize + 1), 0);
        for (row, (&id, out)) in ids.iter().zip(out).enumerate() {
            let last = std::mem::replace(&mut last_rows[id as usize], row as u32);
            *out = select_unpredictable(id == unused, NEW, NEW + row as i64 - i64::from(last));
            unused += i64::from(id == unused);
        }
    } else {
        for (&id, out) in ids.iter().zip(out) {
            *out = select_unpredictable(id == unused, NEW, NEW + 1 + id);
            unused += i64::from(id == unused);
        }
    }
}

/// Divides `words` by a divisor that they have in common, and returns it.
fn divide(isa: Isa, words: &mut [i64]) -> i64 {
    let sampled = words
        .iter()
        .step_by(words.len() / DIVISOR_PROBES + 1)
        .copied();
    let mut divisor = common_divisor(sampled);
    for is_last_try in [false, true] {
        let Ok(signed @ 2..) = i64::try_from(divisor) else {
            break;
        };
        // Exact division is a shift and a multiplication by the inverse modulo 2^64.
        let (shift, odd) = (signed.trailing_zeros(), signed >> signed.trailing_zeros());
        let inverse = (0..5).fold(odd, |inverse: i64, _| {
            inverse.wrapping_mul(2i64.wrapping_sub(odd.wrapping_mul(inverse)))
        });
        let quotient = move |word: i64| (word >> shift).wrapping_mul(inverse);
        let most = (i64::MAX / signed) as u64;
        let is_multiple = move |word: i64| {
            (word & ((1 << shift) - 1) == 0) & (quotient(word).unsigned_abs() <= most)
        };
        let is_done = vectorize!(isa, || {
            let divides_all = words
                .iter()
                .fold(true, |all, &word| all & is_multiple(word));
            if divides_all {
                words.iter_mut().for_each(|word| *word = quotient(*word));
            }
            divides_all
        },);
        if is_done {
            return signed;
        } else if !is_last_try {
            let others = words.iter().copied().filter(|&word| !is_multiple(word));
            divisor = common_divisor(std::iter::once(signed).chain(others));
        }
    }
    1
}
