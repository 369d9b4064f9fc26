//! Cutting content into *snippets* where the content itself says, so that a repeat has the same ones
//! wherever it lies.

use std::ops::Range;

use crate::block::gear;
use crate::tar::{MAGIC_OFFSET, Outline, RECORD};

/// An edit spoils a snippet or two, so short ones find more. Each takes a hash and 24 bytes to remember.
/// On releases of a source tree, three times these lengths cost 14%, and half of them saved 4%.
const SHORTEST: usize = 256;
const LONGEST: usize = 16 << 10;
/// A snippet ends where so many leading bits of the hash are zero: about 256 bytes after it may first end.
const END_BITS: u32 = 8;

/// The snippets of `block`. They leave out tar headers, which differ even where their files are equal.
pub fn of(block: &[u8]) -> Vec<Range<usize>> {
    let (mut snippets, mut done) = (Vec::new(), 0);
    for magic in memchr::memmem::find_iter(block, b"ustar") {
        if let Some(header) = magic.checked_sub(MAGIC_OFFSET).filter(|&it| it >= done)
            && let Some(outline) = block[header..].first_chunk().and_then(Outline::of)
        {
            cut(block, done..header, &mut snippets);
            let records =
                outline.size.min(block.len() as u64) as usize * usize::from(outline.is_pax);
            done = block
                .len()
                .min(header + RECORD + records.next_multiple_of(RECORD));
        }
    }
    cut(block, done..block.len(), &mut snippets);
    snippets
}

/// The most snippets in `len` bytes. A shorter one than [`SHORTEST`] comes before a tar header or the end.
pub fn most_in(len: usize) -> usize {
    len / SHORTEST + 1
}

/// Where to end a full `block`, so that no snippet is cut in two.
pub fn last_end(block: &[u8]) -> usize {
    let mut snippets = Vec::new();
    cut(block, block.len() - 2 * LONGEST..block.len(), &mut snippets);
    snippets.last().map_or(block.len(), |last| last.start)
}

fn cut(block: &[u8], Range { mut start, end }: Range<usize>, snippets: &mut Vec<Range<usize>>) {
    while start < end {
        let rest = &block[start..end.min(start + LONGEST)];
        let is_end = |hash: u64| hash >> (u64::BITS - END_BITS) == 0;
        let found = (rest.len() > SHORTEST).then(|| gear::hashes(rest, SHORTEST).position(is_end));
        let len = (found.flatten()).map_or(rest.len(), |len| {
            gear::at_line_end(rest, SHORTEST + len + 1)
        });
        snippets.push(start..start + len);
        start += len;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn snippets_cover_the_content_and_survive_a_shift() {
        let content = Random(1).bytes(200_000);
        let (whole, shifted) = (of(&content), of(&content[777..]));
        assert!(whole.windows(2).all(|pair| pair[0].end == pair[1].start));
        assert_eq!(whole.last().unwrap().end, content.len());
        let is_shared = |it: &&Range<usize>| whole.contains(&(it.start + 777..it.end + 777));
        assert!(shifted.iter().filter(is_shared).count() + 4 >= shifted.len());
    }
}
