//! How one lane is predicted.

use std::fmt;

use crate::wire::{IdKind, Malformed, Reader, ensure, put_count, put_signed};

pub const MAX_TERMS: usize = 4;
pub const MAX_KEYS: usize = 2;

/// Another lane, to subtract or to add.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub lane: usize,
    pub weight: i64,
}

/// The earlier row that a word is compared with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reference {
    None,
    Previous,
    /// The latest in which these lanes held the same words. The lane itself stands for its word before.
    Keyed(Vec<usize>),
}

/// What is stored for each word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Residue {
    /// Its difference from the reference.
    Difference,
    /// That it equals the reference, or is new, or else which it is.
    Id,
    /// The same, but else how many rows ago it was met.
    Distance,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recipe {
    pub residue: Residue,
    pub reference: Reference,
    /// These three are only for differences. `origin` stands in where there is no reference.
    pub terms: Vec<Term>,
    pub origin: i64,
    pub divisor: i64,
}

impl Recipe {
    pub fn new(residue: Residue, reference: Reference) -> Self {
        Self {
            residue,
            reference,
            terms: Vec::new(),
            origin: 0,
            divisor: 1,
        }
    }

    pub fn keys(&self) -> &[usize] {
        match &self.reference {
            Reference::Keyed(keys) => keys,
            _ => &[],
        }
    }

    /// The lanes that must be decoded before `own`, which has this recipe.
    pub fn sources(&self, own: usize) -> impl Iterator<Item = usize> {
        let keys = self.keys().iter().copied().filter(move |&key| key != own);
        self.terms.iter().map(|term| term.lane).chain(keys)
    }

    /// Lanes are stored relative to `own`.
    pub fn write(&self, own: usize, out: &mut Vec<u8>) {
        out.push(self.residue as u8);
        put_count(
            out,
            usize::from(self.reference != Reference::None) + self.keys().len(),
        );
        self.keys().iter().for_each(|&key| put_lane(out, own, key));
        if self.residue == Residue::Difference {
            put_count(out, self.terms.len());
            for term in &self.terms {
                put_lane(out, own, term.lane);
                put_signed(out, term.weight);
            }
            put_signed(out, self.divisor);
            put_signed(out, self.origin);
        }
    }

    pub fn read(own: usize, input: &mut Reader) -> Result<Self, Malformed> {
        let residue = input.id(
            &[Residue::Difference, Residue::Id, Residue::Distance],
            IdKind::Residue,
        )?;
        let reference = match input.id(&[0, 1, 2, 1 + MAX_KEYS], IdKind::Reference)? {
            0 => Reference::None,
            1 => Reference::Previous,
            more => Reference::Keyed(
                (1..more)
                    .map(|_| read_lane(input, own))
                    .collect::<Result<_, _>>()?,
            ),
        };
        let mut recipe = Self::new(residue, reference);
        if residue == Residue::Difference {
            for _ in 0..input.count(MAX_TERMS, "number of terms")? {
                recipe.terms.push(Term {
                    lane: read_lane(input, own)?,
                    weight: input.signed()?,
                });
            }
            (recipe.divisor, recipe.origin) = (input.signed()?, input.signed()?);
        }
        Ok(recipe)
    }
}

pub fn put_lane(out: &mut Vec<u8>, from: usize, lane: usize) {
    put_signed(out, lane as i64 - from as i64);
}

pub fn read_lane(input: &mut Reader, from: usize) -> Result<usize, Malformed> {
    let lane = input.signed()?.saturating_add(from as i64);
    ensure((0..=i32::MAX.into()).contains(&lane), "lane number")?;
    Ok(lane as usize)
}

impl fmt::Display for Recipe {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self.residue {
            Residue::Difference => "number",
            Residue::Id => "id",
            Residue::Distance => "id by distance",
        })?;
        for term in &self.terms {
            write!(out, " {:+}*x{}", term.weight.wrapping_neg(), term.lane)?;
        }
        match &self.reference {
            Reference::None => Ok(()),
            Reference::Previous => write!(out, " against the row before"),
            Reference::Keyed(keys) => {
                write!(out, " keyed by")?;
                keys.iter().try_for_each(|key| write!(out, " x{key}"))
            }
        }
    }
}
