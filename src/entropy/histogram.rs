//! Counting bytes.

use super::{Cost, log2};

/// How often each byte value occurs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram(pub [u32; 256]);

impl Histogram {
    /// Counts `symbols`, of which there must be fewer than 2^32.
    pub fn of(symbols: &[u8]) -> Self {
        let mut counts = [0; 256];
        for &symbol in symbols {
            counts[usize::from(symbol)] += 1;
        }
        Self(counts)
    }

    /// The order-0 entropy of all the symbols together.
    pub fn entropy(&self) -> Cost {
        let weight = |count: u32| Cost(u64::from(count) * u64::from(log2(count)));
        weight(self.0.iter().sum()) - self.0.iter().map(|&count| weight(count)).sum()
    }
}
