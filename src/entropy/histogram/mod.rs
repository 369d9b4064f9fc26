//! Counting bytes.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use std::ops::AddAssign;

use super::{Cost, log2};
use crate::simd::{Isa, IsaKind};

/// How often each byte value occurs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram(pub [u32; 256]);

impl Histogram {
    /// Counts `symbols`, of which there must be fewer than 2^32.
    pub fn of(symbols: &[u8]) -> Self {
        Self::with(Isa::detect(), symbols)
    }

    /// The same, with the kernels of `isa`.
    #[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
    pub fn with(isa: Isa, symbols: &[u8]) -> Self {
        let mut counts = [0; 256];
        match isa.kind() {
            IsaKind::Scalar => portable::count(symbols, &mut counts),
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => isa.vectorize(
                #[inline(always)]
                || portable::count(symbols, &mut counts),
            ),
            // SAFETY: the CPU has the level of an `Isa`.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => unsafe { avx512::count(symbols, &mut counts) },
        }
        Self(counts)
    }

    /// The number of symbols counted.
    pub fn total(&self) -> usize {
        self.0.iter().sum::<u32>() as usize
    }

    /// The number of values that occur.
    pub fn distinct(&self) -> usize {
        self.0
            .iter()
            .map(|&count| u32::from(count != 0))
            .sum::<u32>() as usize
    }

    /// The lowest of the most frequent values, and its count.
    pub fn commonest(&self) -> (u8, usize) {
        let most = self.0.iter().fold(0, |most, &count| most.max(count));
        let symbol = self.0.iter().position(|&count| count == most);
        (symbol.unwrap_or_default() as u8, most as usize)
    }

    /// The order-0 entropy of all the symbols together.
    pub fn entropy(&self) -> Cost {
        let weight = |count: u32| Cost(u64::from(count) * u64::from(log2(count)));
        weight(self.0.iter().sum()) - self.0.iter().map(|&count| weight(count)).sum()
    }
}

impl AddAssign<&Self> for Histogram {
    fn add_assign(&mut self, other: &Self) {
        for (count, more) in self.0.iter_mut().zip(&other.0) {
            *count += more;
        }
    }
}
