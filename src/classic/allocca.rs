//! Maria Allocca's codes with encoding delay (1985), in which one word may begin another.
//!
//! In place of Tunstall's last extension, of the word u, it keeps u and adds u, n - 1 zeros and a
//! letter, for each letter but the last. The encoder must look n letters ahead.

use super::dictionary::Dictionary;
use super::{table, tunstall};

/// Bounds the tree, and the look ahead, where nearly every letter is 0.
const LONGEST_DELAY: u64 = 1024;

/// The n that makes `n * p0^(n-1)` largest, which is next to `-1 / ln p0`.
pub fn best_delay(counts: &[u32]) -> u64 {
    (u64::from(counts[0]) / table::total(&counts[1..]) + 1).min(LONGEST_DELAY)
}

pub fn dictionary(counts: &[u32], most_words: usize) -> Dictionary {
    let added = counts.len() - 1;
    let (mut trie, mut words) = tunstall::grow(counts, most_words - added);
    let stem = (1..best_delay(counts)).fold(words[0], |node, _| trie.extend(node).start);
    words.extend(trie.extend(stem).take(added));
    Dictionary::new(trie, words)
}
