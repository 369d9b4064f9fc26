//! Taking a sample of a column or a lane, and finding what is usual in it.

use crate::sample::gather;

/// About `count` of `items`, in order: runs of `run` from all over.
pub fn sample<T: Copy>(items: &[T], count: usize, run: usize) -> Vec<T> {
    match items.len() <= count {
        true => items.to_vec(),
        false => gather(items, (count / run).max(2), run),
    }
}

/// The commonest of `items`, the least among equals, and how often it occurs.
pub fn commonest<T: Ord + Copy>(items: impl IntoIterator<Item = T>) -> Option<(T, usize)> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    let runs = items.chunk_by(T::eq).map(|run| (run[0], run.len()));
    runs.rev().max_by_key(|&(_, count)| count)
}

/// How much of a column to sample: a share of it, between two bounds.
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
