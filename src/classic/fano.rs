//! Robert Fano's code: the sorted symbols are split into two parts of nearly equal weight, and so on.

use super::table;

pub fn lengths(counts: &[u32]) -> Vec<u32> {
    let mut lengths = vec![0; counts.len()];
    let symbols = table::by_frequency(counts);
    let mut parts = vec![(&symbols[..], 0)];
    while let Some((part, depth)) = parts.pop() {
        if let Some(cut) = most_even_cut(part, counts) {
            parts.extend([(&part[..cut], depth + 1), (&part[cut..], depth + 1)]);
        } else if let [symbol] = *part {
            lengths[symbol] = depth.max(1);
        }
    }
    lengths
}

fn most_even_cut(part: &[usize], counts: &[u32]) -> Option<usize> {
    let weight = |&symbol: &usize| u64::from(counts[symbol]);
    let total: u64 = part.iter().map(weight).sum();
    let mut before = 0;
    let imbalances = (1..part.len()).map(|cut| {
        before += weight(&part[cut - 1]);
        (total.abs_diff(2 * before), cut)
    });
    imbalances.min().map(|(_, cut)| cut)
}
