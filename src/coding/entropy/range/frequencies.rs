//! From counts to the stored roots, and from those to frequencies.
//!
//! A count is uncertain by about its square root, so the rounded root holds all that is worth
//! storing of it.

use super::{PRECISION, SLOTS};
use crate::coding::entropy::codebook::Codebook;
use crate::coding::entropy::{Cost, Histogram, log2};

/// The codebook of roots for `histogram`.
pub fn roots(histogram: &Histogram) -> Codebook {
    const MOST: u64 = 255 * 255;
    let scale = (MOST << 16) / (histogram.total() as u64).max(MOST);
    Codebook::new(&histogram.0.map(|count| {
        match count {
            0 => 0,
            _ => (((u64::from(count) * scale) >> 14) as u32)
                .isqrt()
                .div_ceil(2)
                .max(1) as u8,
        }
    }))
}

/// The frequency of each entry of `roots`, which must have two or more. They sum to [`SLOTS`].
pub fn frequencies(roots: &Codebook) -> [u16; 256] {
    let entries = roots.entries();
    let weight = |&(_, root): &(u8, u8)| u32::from(root).pow(2);
    // The heaviest takes what is left, since a rounding error harms it least.
    let most = entries.iter().map(|entry| entry.1).max();
    let heaviest = entries.iter().position(|entry| Some(entry.1) == most);
    let heaviest = heaviest.unwrap_or_default();

    let mut frequencies = [0; 256];
    let mut weight_left: u32 = entries.iter().map(weight).sum();
    let (mut slots_left, mut entries_left) = (SLOTS as u32, entries.len() as u32);
    for (index, entry) in entries.iter().enumerate() {
        if index != heaviest {
            entries_left -= 1;
            let share = (weight(entry) * slots_left + weight_left / 2) / weight_left;
            let frequency = share.max(1).min(slots_left - entries_left);
            frequencies[index] = frequency as u16;
            slots_left -= frequency;
            weight_left -= weight(entry);
        }
    }
    frequencies[heaviest] = slots_left as u16;
    frequencies
}

/// What the symbols of `histogram` take with these frequencies for the entries of `roots`.
pub fn cost(histogram: &Histogram, roots: &Codebook, frequencies: &[u16; 256]) -> Cost {
    let each = |(&(symbol, _), &frequency): (&(u8, u8), &u16)| {
        let bits = (PRECISION << Cost::PLACES) - log2(frequency.into());
        Cost(u64::from(histogram.0[usize::from(symbol)]) * u64::from(bits))
    };
    roots.entries().iter().zip(frequencies).map(each).sum()
}
