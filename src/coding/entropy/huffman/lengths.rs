//! Choosing the length of each symbol's code.

use super::MAX_LENGTH;
use crate::coding::entropy::Histogram;

const LIMIT: usize = MAX_LENGTH as usize;

/// The lengths of a complete prefix code; 0 for a symbol that does not occur, 1 for a lone one.
///
/// With a `group_toll` of 0 the code is Huffman's of least variance, if that fits [`MAX_LENGTH`].
/// Otherwise the symbols may take up to that many more bits for each group the tree is spared.
#[inline(always)]
pub fn code_lengths(histogram: &Histogram, group_toll: u64) -> [u8; 256] {
    let (mut keys, mut len) = ([0u64; 256], 0);
    for (first, row) in (0..).step_by(8).zip(histogram.0.as_chunks::<8>().0) {
        if *row != [0; 8] {
            for (symbol, &count) in (first..).zip(row) {
                keys[len % 256] = u64::from(count) << 8 | symbol;
                len += usize::from(count != 0);
            }
        }
    }
    let rarest_first = &mut keys[..len];
    rarest_first.sort_unstable();

    let mut per_length = [0; LIMIT + 1];
    if len < 2 {
        per_length[1] = len;
    } else {
        count_depths(rarest_first, &mut per_length);
        repay_overdraft(&mut per_length);
        trade_lengths(rarest_first, &mut per_length, group_toll);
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
    // A symbol takes this share of the code space however rare it is, so it may as well weigh it.
    let least = rarest_first.iter().map(|key| key >> 8).sum::<u64>() >> LIMIT;
    for (weight, key) in leaves.iter_mut().zip(rarest_first) {
        *weight = least.max(key >> 8);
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
        per_length[depth.min(LIMIT)] += 2 * level.len() - below.len();
        (level, depth) = (below, depth + 1);
    }
}

/// Restores the Kraft sum after leaves were raised to the limit: each step hangs one of them, with
/// the deepest leaf above the limit, under a new fork.
fn repay_overdraft(per_length: &mut [usize]) {
    let used: usize = (1..=LIMIT).map(|l| per_length[l] << (LIMIT - l)).sum();
    for _ in 1 << LIMIT..used {
        if let Some(length) = per_length[..LIMIT].iter().rposition(|&count| count > 0) {
            per_length[length] -= 1;
            per_length[length + 1] += 2;
            per_length[LIMIT] -= 1;
        }
    }
}

/// Makes the trades that lower the bits plus the tolls, from the longest codes to the shortest.
///
/// Three codes of one length fill the same space as one shorter and two longer ones. A length has
/// a group for each set bit of its count.
#[inline(always)]
fn trade_lengths(rarest_first: &[u64], per_length: &mut [usize; LIMIT + 1], group_toll: u64) {
    const MOST_TRADES: isize = 6;
    let (mut weight_of_rarest, mut sum) = ([0u32; 257], 0);
    for (weight, key) in weight_of_rarest[1..].iter_mut().zip(rarest_first) {
        sum += (key >> 8) as u32;
        *weight = sum;
    }
    let mut beyond = 0;
    for length in (2..LIMIT).rev() {
        let around: [isize; 3] =
            std::array::from_fn(|index| per_length[length - 1 + index] as isize);
        if around[1] < 3 && (around[0] == 0 || around[2] < 2) {
            beyond += per_length[length + 1];
            continue;
        }
        let traded = |trades| {
            [
                around[0] + trades,
                around[1] - 3 * trades,
                around[2] + 2 * trades,
            ]
        };
        let price = |trades| {
            let [shorter, same, longer] = traded(trades).map(|count| count as usize);
            let groups = [shorter, same, longer].map(|count| u64::from(count.count_ones()));
            let bits = u64::from(weight_of_rarest[beyond + longer])
                + u64::from(weight_of_rarest[beyond + longer + same]);
            bits + group_toll * groups.iter().sum::<u64>()
        };
        let fewest = -around[0].min(around[2] / 2).min(MOST_TRADES);
        let mut best = (price(0), 0);
        for trades in fewest..=(around[1] / 3).min(MOST_TRADES) {
            let price = price(trades);
            best = if price < best.0 {
                (price, trades)
            } else {
                best
            };
        }
        per_length[length - 1..][..3].copy_from_slice(&traded(best.1).map(|count| count as usize));
        beyond += per_length[length + 1];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    fn histogram(counts: &[u32]) -> Histogram {
        Histogram(std::array::from_fn(|symbol| {
            *counts.get(symbol).unwrap_or(&0)
        }))
    }

    fn bits(counts: &[u32], group_toll: u64) -> u64 {
        let lengths = code_lengths(&histogram(counts), group_toll);
        let shares = lengths[..counts.len()]
            .iter()
            .map(|length| 1u32 << (MAX_LENGTH - length));
        assert_eq!(shares.sum::<u32>(), 1 << MAX_LENGTH);
        let weights = counts.iter().zip(lengths);
        weights
            .map(|(&count, length)| u64::from(count) * u64::from(length))
            .sum()
    }

    /// Larmore and Hirschberg's package-merge.
    fn fewest_bits(counts: &[u32]) -> u64 {
        let mut items = Vec::new();
        for _ in 0..MAX_LENGTH {
            let packages = items.chunks_exact(2).map(|pair| pair.iter().sum());
            items = packages
                .chain(counts.iter().map(|&count| u64::from(count)))
                .collect();
            items.sort_unstable();
        }
        items[..2 * counts.len() - 2].iter().sum()
    }

    #[test]
    fn textbook_codes_are_found() {
        assert_eq!(bits(&[24, 12, 10, 8, 8], 0), 138);
        let mut lengths = code_lengths(&histogram(&[2, 4, 2, 1, 1]), 0);
        lengths[..5].sort_unstable();
        assert_eq!(lengths[..6], [2, 2, 2, 3, 3, 0]);
        assert_eq!(code_lengths(&histogram(&[0, 9]), 0)[..3], [0, 1, 0]);
    }

    #[test]
    fn limited_codes_are_within_a_thousandth_of_the_best() {
        let mut random = Random(1);
        for _ in 0..500 {
            let (symbols, spread) = (2 + random.below(255), 1 + random.below(22));
            let mut count = |_| {
                let limit = 1 << random.below(spread);
                1 + random.below(limit) as u32
            };
            let counts: Vec<u32> = (0..symbols).map(&mut count).collect();
            let best = fewest_bits(&counts);
            let slack = if spread <= 6 { 0 } else { best / 1000 };
            assert!(
                (best..=best + slack).contains(&bits(&counts, 0)),
                "{counts:?}"
            );
            // A tree has fewer than 100 groups to spare.
            assert!(bits(&counts, 50) <= bits(&counts, 0) + 100 * 50);
        }
    }
}
