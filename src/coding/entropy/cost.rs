//! Sizes in fixed-point bits. Integers, so that every machine makes the same choices.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

/// An estimated size, in 65,536ths of a bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost(pub u64);

impl Cost {
    /// The number of binary places.
    pub const PLACES: u32 = 16;
    /// More than any real size, with room left to add to it.
    pub const INFINITE: Self = Self(u64::MAX >> 8);

    /// A whole number of bits.
    pub const fn bits(bits: usize) -> Self {
        Self((bits as u64) << Self::PLACES)
    }

    /// A whole number of bytes.
    pub const fn bytes(bytes: usize) -> Self {
        Self::bits(bytes * 8)
    }

    /// The bits, rounded up.
    pub const fn whole_bits(self) -> usize {
        self.0.div_ceil(1 << Self::PLACES) as usize
    }

    /// This cost times `numerator / denominator`.
    #[inline]
    pub fn scaled(self, numerator: usize, denominator: usize) -> Self {
        // Dividing 128 bits is a call, and several times slower.
        Self(match self.0.checked_mul(numerator as u64) {
            Some(product) => product / denominator as u64,
            None => (u128::from(self.0) * numerator as u128 / denominator as u128) as u64,
        })
    }

    /// This cost, changed as much as `before` has changed to `after`.
    pub fn following(self, before: Self, after: Self) -> Self {
        self.scaled(after.whole_bits(), before.whole_bits().max(1))
    }

    /// This cost times `ratio`, rounded down.
    #[inline]
    pub fn times(self, ratio: Ratio) -> Self {
        self.scaled(ratio.0, ratio.1)
    }
}

/// A numerator and a denominator: a threshold that is exact on every machine.
#[derive(Clone, Copy, Debug)]
pub struct Ratio(pub usize, pub usize);

impl Ratio {
    /// This share of `whole`, rounded down.
    #[inline]
    pub const fn of(self, whole: usize) -> usize {
        whole * self.0 / self.1
    }

    /// Whether `part` is more than this share of `whole`.
    #[inline(always)]
    pub const fn is_exceeded(self, part: usize, whole: usize) -> bool {
        part * self.1 > whole * self.0
    }

    /// Whether `part` is at least this share of `whole`.
    #[inline(always)]
    pub const fn is_reached(self, part: usize, whole: usize) -> bool {
        part * self.1 >= whole * self.0
    }

    /// Whether `part` is less than this share of `whole`.
    #[inline(always)]
    pub const fn is_missed(self, part: usize, whole: usize) -> bool {
        !self.is_reached(part, whole)
    }
}

impl Add for Cost {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

/// Stops at zero.
impl Sub for Cost {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        costs.fold(Self(0), Add::add)
    }
}

/// The leading bits of a mantissa that pick an entry of [`FRACTIONS`]; the rest interpolate.
pub(super) const FRACTION_BITS: u32 = 8;

/// `log2(1 + i / 256)`, by repeated squaring.
pub(super) static FRACTIONS: [u32; (1 << FRACTION_BITS) + 1] = {
    let mut fractions = [1 << Cost::PLACES; (1 << FRACTION_BITS) + 1];
    let mut index = 0;
    while index < 1 << FRACTION_BITS {
        let mut value = ((1 << FRACTION_BITS) + index as u64) << (30 - FRACTION_BITS);
        let (mut fraction, mut place) = (0u32, 0);
        while place <= Cost::PLACES {
            value = (value * value) >> 30;
            let carry = value >> 31;
            fraction = fraction * 2 + carry as u32;
            value >>= carry;
            place += 1;
        }
        fractions[index] = fraction.div_ceil(2);
        index += 1;
    }
    fractions
};

/// `log2(value)` in the units of [`Cost`]; 0 for 0.
#[inline]
pub const fn log2(value: u32) -> u32 {
    let whole = (value | 1).ilog2();
    let mantissa = value << (31 - whole) << 1;
    let index = (mantissa >> (32 - FRACTION_BITS)) as usize;
    let between = (mantissa << FRACTION_BITS) >> 16;
    let (low, high) = (FRACTIONS[index], FRACTIONS[index + 1]);
    (whole << Cost::PLACES) + low + (((high - low) * between) >> 16)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn log2_is_within_two_units() {
        for value in (1..5000).chain((1..4000).map(|step| step * 1_000_003)) {
            let exact = f64::from(value).log2() * 65536.0;
            assert!((f64::from(log2(value)) - exact).abs() < 2.0, "{value}");
        }
    }
}
