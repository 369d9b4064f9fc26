//! Thresholds that are fractions. Integers, so that every machine makes the same choices.

use crate::coding::entropy::Cost;

/// A numerator and a denominator.
#[derive(Clone, Copy)]
pub struct Share(pub usize, pub usize);

impl Share {
    /// Whether `part` is at least this share of `whole`.
    #[inline(always)]
    pub fn is_reached(self, part: usize, whole: usize) -> bool {
        self.1 * part >= self.0 * whole
    }

    /// Whether `part` is more than this share of `whole`.
    #[inline(always)]
    pub fn is_exceeded(self, part: usize, whole: usize) -> bool {
        self.1 * part > self.0 * whole
    }

    /// Whether `part` is less than this share of `whole`.
    #[inline(always)]
    pub fn is_missed(self, part: usize, whole: usize) -> bool {
        !self.is_reached(part, whole)
    }

    /// This share of `cost`.
    pub fn of(self, cost: Cost) -> Cost {
        cost.scaled(self.0, self.1)
    }
}
