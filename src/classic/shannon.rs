//! Claude Shannon's code: each length is the symbol's information, rounded up.

use super::bits::width_for;
use super::table;

/// ceil(log2(total / count))
pub fn information(count: u32, total: u64) -> u32 {
    width_for(total.div_ceil(count.into()) as usize)
}

pub fn lengths(counts: &[u32]) -> Vec<u32> {
    let total = table::total(counts);
    let length = |&count| match count {
        0 => 0,
        _ => information(count, total).max(1),
    };
    counts.iter().map(length).collect()
}
