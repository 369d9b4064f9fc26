//! Time as the encoder counts it: from bytes and values, and never by a clock, so that an archive
//! depends only on its content and the options.

use std::iter::Sum;
use std::ops::{Add, AddAssign};

/// An amount of time. A unit is about a nanosecond of one core of a recent server.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Work(pub u64);

impl Work {
    /// More than any block takes. Sums of such still do not overflow.
    pub const ENDLESS: Self = Self(1 << 48);

    /// That of `count` items at `pace`.
    pub const fn of(count: usize, pace: Pace) -> Self {
        Self(count as u64 * pace.0 / Pace::ITEMS)
    }

    pub const fn less(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    /// The share of it that `part` has of `whole`.
    pub fn share(self, part: usize, whole: usize) -> Self {
        Self((u128::from(self.0) * part as u128 / whole.max(part).max(1) as u128) as u64)
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Work {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sum for Work {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self(0), Self::add)
    }
}

/// The work for a hundred items.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace(pub u64);

impl Pace {
    const ITEMS: u64 = 100;
}

/// The work that the searches of a block may still do.
#[derive(Debug)]
pub struct SearchBudget {
    left: Work,
}

/// What a part of the block may not spend. It must be [given back](SearchBudget::restore).
#[must_use]
pub struct Reserve(Work);

impl SearchBudget {
    pub fn new(work: Work) -> Self {
        Self { left: work }
    }

    pub fn endless() -> Self {
        Self::new(Work::ENDLESS)
    }

    pub fn left(&self) -> Work {
        self.left
    }

    pub fn affords(&self, work: Work) -> bool {
        work <= self.left
    }

    /// Counts work that has to be done, even if that is more than is left.
    pub fn spend(&mut self, work: Work) {
        self.left = self.left.less(work);
    }

    /// Counts `work` if so much is left, and tells whether it may be done.
    pub fn try_spend(&mut self, work: Work) -> bool {
        let affords = self.affords(work);
        if affords {
            self.spend(work);
        }
        affords
    }

    /// Leaves the next `part` of the `whole` that remains only its share, so that it cannot starve the rest.
    pub fn reserve(&mut self, part: usize, whole: usize) -> Reserve {
        let reserve = self.left.less(self.left.share(part, whole));
        self.spend(reserve);
        Reserve(reserve)
    }

    pub fn restore(&mut self, Reserve(work): Reserve) {
        self.left += work;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_gets_its_share_and_what_the_parts_before_it_left() {
        let mut budget = SearchBudget::new(Work(900));
        let reserve = budget.reserve(1, 3);
        assert!(!budget.try_spend(Work(301)) && budget.try_spend(Work(100)));
        budget.restore(reserve);
        let reserve = budget.reserve(1, 2);
        assert_eq!(budget.left(), Work(400));
        budget.spend(Work::ENDLESS);
        budget.restore(reserve);
        assert_eq!(budget.left(), Work(400));
    }
}
