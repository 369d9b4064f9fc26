//! Whether a code can be decoded at all.

use std::collections::BTreeSet;

/// Whether the sum of 2^-length is at most 1. By Kraft and McMillan, that is exactly when a binary
/// prefix code, or any uniquely decodable one, can have these `lengths`.
///
/// ```
/// assert!(torz::classic::satisfies_kraft(&[1, 2, 2]));
/// assert!(!torz::classic::satisfies_kraft(&[1, 2, 2, 900]));
/// ```
pub fn satisfies_kraft(lengths: &[u32]) -> bool {
    let mut lengths = lengths.to_vec();
    lengths.sort_unstable();
    // Counting the free nodes at each depth is exact: more than there are words is as good as endless.
    let (mut free, mut depth) = (1_usize, 0);
    for length in lengths {
        if free == 0 {
            return false;
        }
        free = free.saturating_mul(2_usize.saturating_pow(length - depth)) - 1;
        depth = length;
    }
    true
}

/// Whether no string can be cut into `codewords` in two ways, by the test of Sardinas and Patterson.
///
/// ```
/// assert!(torz::classic::is_uniquely_decodable(&["0", "01", "11"]));
/// assert!(!torz::classic::is_uniquely_decodable(&["0", "01", "10"]));
/// ```
pub fn is_uniquely_decodable(codewords: &[impl AsRef<[u8]>]) -> bool {
    let words: BTreeSet<&[u8]> = codewords.iter().map(AsRef::as_ref).collect();
    if words.len() < codewords.len() || words.contains(&[][..]) {
        return false;
    }
    // A dangling suffix is what one parse has read beyond another. If it is a word, the two meet.
    let mut dangling = BTreeSet::new();
    let mut open: Vec<&[u8]> = words.iter().copied().collect();
    while let Some(ahead) = open.pop() {
        for &word in words.iter().filter(|&&word| word != ahead) {
            if let Some(suffix) = word.strip_prefix(ahead).or(ahead.strip_prefix(word))
                && dangling.insert(suffix)
            {
                open.push(suffix);
            }
        }
    }
    dangling.is_disjoint(&words)
}
