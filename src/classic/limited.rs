//! The best prefix code under a cap on length, by Larmore and Hirschberg's package-merge.

use super::table;

const CAP: u32 = 12;

pub fn lengths(counts: &[u32]) -> Vec<u32> {
    lengths_within(counts, CAP)
}

/// At most `2^cap` symbols may occur.
pub fn lengths_within(counts: &[u32], cap: u32) -> Vec<u32> {
    // An item is a weight and the symbols packed in it. Each time one is bought, it gains a bit.
    type Item = (u64, Vec<usize>);
    let singles: Vec<Item> = (table::by_frequency(counts).into_iter().rev())
        .map(|symbol| (counts[symbol].into(), vec![symbol]))
        .collect();
    let mut items: Vec<Item> = Vec::new();
    for _ in 0..cap {
        let packages = (items.as_chunks().0.iter())
            .map(|[one, other]| (one.0 + other.0, [&one.1[..], &other.1].concat()));
        items = singles.iter().cloned().chain(packages).collect();
        items.sort_by_key(|&(weight, _)| weight);
    }
    let bought = (2 * singles.len()).saturating_sub(2).max(1);
    let mut lengths = vec![0; counts.len()];
    for &symbol in items.iter().take(bought).flat_map(|(_, symbols)| symbols) {
        lengths[symbol] += 1;
    }
    lengths
}
