//! The one price of time.

use std::iter::Sum;
use std::ops::Add;

use crate::coding::entropy::{Cost, Ratio};
use crate::work::Work;

/// A code may come down to this share of what an excerpt promises, which lacks the matches from afar,
/// and in which a description counts for more.
pub const EXCERPT_MAY_REACH: Ratio = Ratio(7, 8);

/// What a code takes: its size, and the work to encode and to decode it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outlay {
    pub size: Cost,
    pub work: Work,
}

impl Add for Outlay {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            size: self.size + other.size,
            work: self.work + other.work,
        }
    }
}

impl Sum for Outlay {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), Self::add)
    }
}

/// What is known of a code before it is made.
#[derive(Clone, Copy, Debug)]
pub enum Promise {
    /// Nothing, until a sample is coded.
    Unknown,
    /// It nearly always beats LZ, so a sample has only to choose among such codes.
    Sure,
    /// It beats LZ and is about as quick, so it takes the place of LZ as the code to beat.
    Quick,
    Estimated(Forecast),
}

/// What a code is thought to take.
#[derive(Clone, Copy, Debug, Default)]
pub struct Forecast {
    pub likely: Outlay,
    /// The size that it may come down to.
    pub least: Cost,
    /// The size of LZ, if those rise and fall with it.
    pub assumed_lz: Option<Cost>,
}

impl Forecast {
    pub fn least(self) -> Outlay {
        Outlay {
            size: self.least,
            ..self.likely
        }
    }

    /// The same for content of which LZ has turned out to leave `lz`.
    pub fn beside(self, lz: Cost) -> Self {
        let least = (self.assumed_lz).map_or(self.least, |it| self.least.following(it, lz));
        Self { least, ..self }
    }
}

/// Turns work into size, for one content at one level.
#[derive(Clone, Copy, Debug)]
pub struct Tariff {
    lz: Outlay,
    patience: usize,
}

impl Tariff {
    /// For content that takes `lz` as bytes. A code may take `patience` times that work to save all that size.
    pub fn new(lz: Outlay, patience: usize) -> Self {
        Self { lz, patience }
    }

    /// The size of a code, and more for the work that it takes beyond LZ's. Less work earns nothing,
    /// so that no code is kept that is larger than LZ.
    pub fn price(self, outlay: Outlay) -> Cost {
        let (more, unit) = (outlay.work.less(self.lz.work), self.lz.work.0 + 1);
        let toll = u128::from(self.lz.size.0) * u128::from(more.0)
            / (u128::from(unit) * self.patience as u128);
        outlay.size + Cost(toll.min(Cost::INFINITE.0.into()) as u64)
    }
}
