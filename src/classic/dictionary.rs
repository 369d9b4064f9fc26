//! Variable-to-fixed coding: the message is parsed into words, whose numbers all have one width.
//!
//! Letters are ranks: 0 is the commonest byte. Both ends build the dictionary from the counts.

use std::ops::Range;

use super::bits::{fill, put_binary, take_binary, width_for};
use super::{Decoded, table};
use crate::coding::entropy::bits::{BitReader, BitWriter};
use crate::wire::Malformed;

/// Makes at most so many words for two or more letters with these falling counts.
pub type Builder = fn(&[u32], usize) -> Dictionary;

/// A tree of strings, in which a node has a child for every letter or none.
pub struct Trie {
    letters: usize,
    nodes: Vec<Node>,
}

#[derive(Clone, Default)]
struct Node {
    parent: usize,
    first_child: Option<usize>,
    word: Option<u32>,
}

impl Trie {
    /// The node of the empty string.
    pub const ROOT: usize = 0;

    pub fn new(letters: usize) -> Self {
        let nodes = vec![Node::default()];
        Self { letters, nodes }
    }

    /// The children of `parent`, in the order of their letters. They are made if need be.
    pub fn extend(&mut self, parent: usize) -> Range<usize> {
        let end = self.nodes.len();
        let first = *self.nodes[parent].first_child.get_or_insert(end);
        if first == end {
            let child = Node {
                parent,
                ..Node::default()
            };
            self.nodes.resize(end + self.letters, child);
        }
        first..first + self.letters
    }
}

/// Words of which one at least begins any endless string.
pub struct Dictionary {
    trie: Trie,
    words: Vec<usize>,
}

impl Dictionary {
    /// `words` are nodes of `trie`.
    pub fn new(mut trie: Trie, words: Vec<usize>) -> Self {
        for (number, &node) in (0..).zip(&words) {
            trie.nodes[node].word = Some(number);
        }
        Self { trie, words }
    }

    /// The number and length of the longest word that begins `letters`, with zeros after them.
    pub fn longest_match(&self, letters: &[u8]) -> (u32, usize) {
        let (mut node, mut depth, mut longest) = (&self.trie.nodes[Trie::ROOT], 0, None);
        while let Some(first) = node.first_child {
            node = &self.trie.nodes[first + usize::from(*letters.get(depth).unwrap_or(&0))];
            depth += 1;
            longest = node.word.map(|word| (word, depth)).or(longest);
        }
        longest.expect("some word begins every string")
    }

    /// Appends the letters of `word`, if there is one of that number.
    pub fn spell(&self, word: u32, out: &mut Vec<u8>) -> Option<()> {
        let (mut node, start) = (*self.words.get(word as usize)?, out.len());
        while node != Trie::ROOT {
            // After the root, nodes come in whole families.
            out.push(((node - 1) % self.trie.letters) as u8);
            node = self.trie.nodes[node].parent;
        }
        out[start..].reverse();
        Some(())
    }
}

/// The dictionary for the `symbols` of a message, and the width of its numbers. A lone one needs none.
fn choose(counts: &[u32], symbols: &[usize], build: Builder) -> Option<(Dictionary, u32)> {
    // No more words than bytes, for the time they take, but enough to extend one of 256 letters.
    let width = width_for(table::total(counts) as usize).clamp(9, 16);
    let falling: Vec<_> = symbols.iter().map(|&symbol| counts[symbol]).collect();
    (symbols.len() > 1).then(|| (build(&falling, 1 << width), width))
}

pub fn encode(message: &[u8], build: Builder, out: &mut BitWriter) {
    let counts = table::count(message);
    table::put(out, &counts);
    let symbols = table::by_frequency(&counts);
    let Some((dictionary, width)) = choose(&counts, &symbols, build) else {
        return;
    };
    let ranks = table::ranks(&symbols);
    let letter = |&byte: &u8| ranks[usize::from(byte)] as u8;
    let letters: Vec<_> = message.iter().map(letter).collect();
    let mut done = 0;
    while done < letters.len() {
        let (word, len) = dictionary.longest_match(&letters[done..]);
        put_binary(out, word, width);
        done += len;
    }
}

pub fn decode(input: &mut BitReader, len: usize, build: Builder) -> Decoded {
    let counts = table::take_counts(input, len)?;
    let symbols = table::by_frequency(&counts);
    let mut message = match choose(&counts, &symbols, build) {
        Some((dictionary, width)) => fill(input, len, |input, letters| {
            let spelled = dictionary.spell(take_binary(input, width), letters);
            spelled.ok_or(Malformed::Invalid("codeword"))
        })?,
        None => vec![0; len],
    };
    message.truncate(len);
    for letter in &mut message {
        *letter = symbols[usize::from(*letter)] as u8;
    }
    Ok(message)
}
