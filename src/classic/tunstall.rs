//! Brian Tunstall's dictionary: the likeliest word gives way to its extensions, while there is room.

use std::collections::BinaryHeap;

use super::dictionary::{Dictionary, Trie};
use super::table;

/// The tree and its leaves, of which the likeliest is the first.
pub fn grow(counts: &[u32], most_words: usize) -> (Trie, Vec<usize>) {
    let total = table::total(counts) as f64;
    let mut trie = Trie::new(counts.len());
    // Positive floats are ordered as their bits are.
    let mut leaves = BinaryHeap::from([(1_f64.to_bits(), Trie::ROOT)]);
    while leaves.len() + counts.len() - 1 <= most_words
        && let Some((probability, word)) = leaves.pop()
    {
        let times = |&count| (f64::from_bits(probability) * f64::from(count) / total).to_bits();
        leaves.extend(counts.iter().map(times).zip(trie.extend(word)));
    }
    let leaves = leaves.into_sorted_vec().into_iter().rev();
    (trie, leaves.map(|(_, word)| word).collect())
}

pub fn dictionary(counts: &[u32], most_words: usize) -> Dictionary {
    let (trie, words) = grow(counts, most_words);
    Dictionary::new(trie, words)
}
