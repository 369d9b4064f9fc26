//! Counting bytes.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use std::ops::AddAssign;

use super::{Cost, log2};
use crate::simd::{Isa, IsaKind, vectorize};

/// Shorter inputs do not repay a sample to learn which symbols are frequent.
const FEWEST_TO_GUESS: usize = 2048;
const SAMPLE_RUN: usize = 32;

/// How often each byte value occurs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram(pub [u32; 256]);

impl Histogram {
    /// Counts `symbols`, of which there must be fewer than 2^32.
    pub fn with(isa: Isa, symbols: &[u8]) -> Self {
        if symbols.len() < FEWEST_TO_GUESS {
            return Self::one_by_one(isa, symbols);
        }
        let mut sample = [0; 256];
        let parts = symbols.chunks_exact(symbols.len() / (sample.len() / SAMPLE_RUN));
        for (run, part) in sample.chunks_exact_mut(SAMPLE_RUN).zip(parts) {
            run.copy_from_slice(&part[..SAMPLE_RUN]);
        }
        Self::one_by_one(isa, &sample).recount(isa, symbols)
    }

    /// Counts other `symbols`, which is fastest if they are distributed like these.
    pub fn recount(&self, isa: Isa, symbols: &[u8]) -> Self {
        let mut counts = [0; 256];
        match isa.kind() {
            IsaKind::Scalar => portable::count(symbols, &mut counts),
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon => portable::count(symbols, &mut counts),
            // SAFETY: the CPU has the level of an `Isa`.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => unsafe { avx2::count(isa, symbols, self, &mut counts) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => unsafe { avx512::count(symbols, self, &mut counts) },
        }
        Self(counts)
    }

    fn one_by_one(isa: Isa, symbols: &[u8]) -> Self {
        let mut counts = [0; 256];
        vectorize!(isa, || portable::count(symbols, &mut counts));
        Self(counts)
    }

    /// The number of symbols counted.
    #[inline(always)]
    pub fn total(&self) -> usize {
        self.0.iter().sum::<u32>() as usize
    }

    /// The number of values that occur.
    #[inline(always)]
    pub fn distinct(&self) -> usize {
        self.0
            .iter()
            .map(|&count| u32::from(count != 0))
            .sum::<u32>() as usize
    }

    /// The lowest of the most frequent values, and its count.
    #[inline(always)]
    pub fn commonest(&self) -> (u8, usize) {
        let most = self.0.iter().fold(0, |most, &count| most.max(count));
        let symbol = self.0.iter().position(|&count| count == most);
        (symbol.unwrap_or_default() as u8, most as usize)
    }

    /// The order-0 entropy of all the symbols together.
    pub fn entropy(&self) -> Cost {
        self.entropy_with(Isa::detect())
    }

    /// The same, with the kernels of `isa`.
    #[inline]
    pub fn entropy_with(&self, isa: Isa) -> Cost {
        let weight = |count: u32| Cost(u64::from(count) * u64::from(log2(count)));
        let parts = match isa.kind() {
            // SAFETY: the CPU has the level of an `Isa`.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => unsafe { avx512::weight(&self.0) },
            _ => {
                let used = self
                    .0
                    .as_chunks::<8>()
                    .0
                    .iter()
                    .filter(|&&row| row != [0; 8]);
                used.map(|row| row.map(weight).into_iter().sum()).sum()
            }
        };
        weight(self.total() as u32) - parts
    }
}

impl AddAssign<&Self> for Histogram {
    #[inline(always)]
    fn add_assign(&mut self, other: &Self) {
        for (count, more) in self.0.iter_mut().zip(&other.0) {
            *count += more;
        }
    }
}
