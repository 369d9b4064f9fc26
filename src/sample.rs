//! The one rule for where samples lie.

use std::ops::Range;

/// One place in each of `count` equal parts of `0..=last`, off the beat of any period in the data.
pub fn spread(count: usize, last: usize) -> impl Iterator<Item = usize> + Clone {
    // Multiples of the golden ratio fall evenly on the circle.
    let fraction = |index: usize| u64::from((index as u32 + 1).wrapping_mul(0x9E37_79B9) >> 16);
    (0..count).map(move |index| {
        let place = ((index as u64) << 16) + fraction(index);
        ((place * (last as u64 + 1) / count as u64) >> 16) as usize
    })
}

/// `count` stretches of `len` among `total` items, in order and apart. If they do not fit, it is one
/// stretch of all.
pub fn stretches(
    total: usize,
    count: usize,
    len: usize,
) -> impl Iterator<Item = Range<usize>> + Clone {
    let (count, len) = if count * len < total {
        (count, len)
    } else {
        (1, total)
    };
    (spread(count, total - count * len).enumerate())
        .map(move |(index, skipped)| skipped + index * len..skipped + (index + 1) * len)
}

/// The items of those stretches, joined.
pub fn gather<T: Copy>(items: &[T], count: usize, len: usize) -> Vec<T> {
    let mut sample = Vec::with_capacity(items.len().min(count * len));
    stretches(items.len(), count, len).for_each(|range| sample.extend_from_slice(&items[range]));
    sample
}

/// About `count` of `items`, in order: runs of `run` from all over.
pub fn sample<T: Copy>(items: &[T], count: usize, run: usize) -> Vec<T> {
    match items.len() <= count {
        true => items.to_vec(),
        false => gather(items, (count / run).max(2), run),
    }
}

/// How much of some items to sample: a share of it, between two bounds.
#[derive(Clone, Copy)]
pub struct Sampling {
    pub one_in: usize,
    /// Fewer items would say too little, and more would only take time.
    pub fewest: usize,
    pub most: usize,
    /// The items are taken in runs of this many neighbours.
    pub run: usize,
}

impl Sampling {
    pub fn of<T: Copy>(self, items: &[T]) -> Vec<T> {
        let count = (items.len() / self.one_in).clamp(self.fewest, self.most);
        sample(items, count, self.run)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_are_in_order_and_apart_and_reach_all_parts() {
        for (total, count, len) in [(1000, 4, 10), (41, 4, 10), (1 << 26, 128, 300)] {
            let all: Vec<_> = stretches(total, count, len).collect();
            assert!(all.windows(2).all(|pair| pair[0].end <= pair[1].start));
            for (index, range) in all.into_iter().enumerate() {
                let part = total * index / count..total * (index + 1) / count + 2;
                assert!(
                    range.len() == len && range.start + 1 >= part.start && range.end <= part.end
                );
            }
        }
        assert_eq!(gather(&[1, 2, 3], 2, 2), [1, 2, 3]);
    }
}
