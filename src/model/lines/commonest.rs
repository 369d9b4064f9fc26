//! Finding what is usual in a sample.

/// The commonest of `items`, the least among equals, and how often it occurs.
pub fn commonest<T: Ord + Copy>(items: impl IntoIterator<Item = T>) -> Option<(T, usize)> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    let runs = items.chunk_by(T::eq).map(|run| (run[0], run.len()));
    runs.rev().max_by_key(|&(_, count)| count)
}
