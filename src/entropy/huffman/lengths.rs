//! Choosing the length of each symbol's code.

use super::MAX_LENGTH;
use crate::entropy::Histogram;

/// The lengths of a complete prefix code; 0 for a symbol that does not occur, 1 for a lone one.
///
/// The code is Huffman's of least variance if that needs no more than [`MAX_LENGTH`] bits.
pub fn code_lengths(histogram: &Histogram) -> [u8; 256] {
    let (mut keys, mut len) = ([0u64; 256], 0);
    for (symbol, &count) in histogram.0.iter().enumerate() {
        keys[len % 256] = u64::from(count) << 8 | symbol as u64;
        len += usize::from(count != 0);
    }
    let rarest_first = &mut keys[..len];
    rarest_first.sort_unstable();

    let mut per_length = [0; MAX_LENGTH as usize + 1];
    if len < 2 {
        per_length[1] = len;
    } else {
        count_depths(rarest_first, &mut per_length);
        repay_overdraft(&mut per_length);
    }

    let mut lengths = [0; 256];
    let mut rest = &*rarest_first;
    for (length, &count) in per_length.iter().enumerate().rev() {
        for &key in &rest[..count] {
            lengths[usize::from(key as u8)] = length as u8;
        }
        rest = &rest[count..];
    }
    lengths
}

/// Builds the tree with van Leeuwen's two queues and counts its leaves at each depth. Those that
/// are too deep count as being at the limit.
fn count_depths(rarest_first: &[u64], per_length: &mut [usize]) {
    let forks = rarest_first.len() - 1;
    let mut leaves = [u64::MAX; 257];
    for (weight, key) in leaves.iter_mut().zip(rarest_first) {
        *weight = key >> 8;
    }
    let (mut weights, mut parents) = ([u64::MAX; 256], [0u8; 256]);
    let (mut leaf, mut oldest) = (0, 0);
    for fork in 0..forks {
        let mut sum = 0;
        for _ in 0..2 {
            let takes_leaf = leaves[leaf] <= weights[oldest];
            sum += leaves[leaf].min(weights[oldest]);
            // Written either way, to spare a branch: the write that takes the fork is the last.
            parents[oldest] = fork as u8;
            leaf += usize::from(takes_leaf);
            oldest += usize::from(!takes_leaf);
        }
        weights[fork] = sum;
    }

    // Forks were made deepest first, so each level of them is a range.
    let (mut level, mut depth) = (forks - 1..forks, 1);
    while !level.is_empty() {
        let older = &parents[..level.start];
        let below = older.partition_point(|&parent| usize::from(parent) < level.start)..level.start;
        per_length[depth.min(MAX_LENGTH.into())] += 2 * level.len() - below.len();
        (level, depth) = (below, depth + 1);
    }
}

/// Restores the Kraft sum after leaves were raised to the limit: each step hangs one of them, with
/// the deepest leaf above the limit, under a new fork.
fn repay_overdraft(per_length: &mut [usize]) {
    let limit = usize::from(MAX_LENGTH);
    let used: usize = (1..=limit).map(|l| per_length[l] << (limit - l)).sum();
    for _ in 1 << limit..used {
        if let Some(length) = per_length[..limit].iter().rposition(|&count| count > 0) {
            per_length[length] -= 1;
            per_length[length + 1] += 2;
            per_length[limit] -= 1;
        }
    }
}
