//! Huffman coding in one pass, after Newton Faller and Robert Gallager.
//!
//! A tree is Huffman's if its nodes can be listed by falling weight with siblings side by side. Both
//! ends start with a count of 1 for every byte, and keep that order as they count.

use std::array;

use super::Decoded;
use super::bits::{Codeword, take_bytes};
use crate::coding::entropy::bits::{BitReader, BitWriter};

const FORKS: usize = 255;
const NODES: usize = FORKS + 256;
const ROOT: usize = 0;

#[derive(Clone, Copy)]
enum Node {
    Leaf(u8),
    /// The place of the first child, which is odd. The second follows it.
    Fork(usize),
}

/// Nodes move from place to place. Weights and parents belong to the places.
struct Tree {
    nodes: [Node; NODES],
    weights: [u32; NODES],
    parents: [usize; NODES],
    leaves: [usize; 256],
}

impl Tree {
    fn uniform() -> Self {
        Self {
            nodes: array::from_fn(|place| match place.checked_sub(FORKS) {
                Some(byte) => Node::Leaf(byte as u8),
                None => Node::Fork(2 * place + 1),
            }),
            weights: array::from_fn(|place| 256 >> (place + 1).ilog2()),
            parents: array::from_fn(|place| place.saturating_sub(1) / 2),
            leaves: array::from_fn(|byte| FORKS + byte),
        }
    }

    fn codeword(&self, byte: u8) -> Codeword {
        let (mut word, mut place) = (Codeword::default(), self.leaves[usize::from(byte)]);
        while place != ROOT {
            word.bits |= u64::from(place % 2 == 0) << word.len;
            word.len += 1;
            place = self.parents[place];
        }
        word
    }

    fn byte(&self, input: &mut BitReader) -> u8 {
        let mut place = ROOT;
        loop {
            match self.nodes[place] {
                Node::Leaf(byte) => return byte,
                Node::Fork(first) => place = first + input.take(1) as usize,
            }
        }
    }

    /// Each node on the way up first moves ahead of its equals, so that it can grow in order.
    fn count(&mut self, byte: u8) {
        let mut place = self.leaves[usize::from(byte)];
        while place != ROOT {
            let mut leader = place;
            while self.weights[leader - 1] == self.weights[place] {
                leader -= 1;
            }
            if leader != place {
                self.nodes.swap(place, leader);
                self.settle(place);
                self.settle(leader);
            }
            self.weights[leader] += 1;
            place = self.parents[leader];
        }
        self.weights[ROOT] += 1;
    }

    fn settle(&mut self, place: usize) {
        match self.nodes[place] {
            Node::Leaf(byte) => self.leaves[usize::from(byte)] = place,
            Node::Fork(first) => self.parents[first..first + 2].fill(place),
        }
    }
}

pub fn encode(message: &[u8], out: &mut BitWriter) {
    let mut tree = Tree::uniform();
    for &byte in message {
        tree.codeword(byte).put(out);
        tree.count(byte);
    }
}

pub fn decode(input: &mut BitReader, len: usize) -> Decoded {
    let mut tree = Tree::uniform();
    take_bytes(input, len, |input| {
        let byte = tree.byte(input);
        tree.count(byte);
        Ok(byte)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::classic::huffman;
    use crate::testing::Random;

    #[test]
    fn the_tree_is_always_as_good_as_huffmans() {
        let (mut tree, mut counts, mut random) = (Tree::uniform(), [1; 256], Random(1));
        for _ in 0..2000 {
            let limit = 1 << random.below(9);
            let byte = random.below(limit);
            tree.count(byte as u8);
            counts[byte] += 1;
            let bits = |lengths: Vec<u32>| -> u32 {
                lengths.iter().zip(counts).map(|(len, n)| len * n).sum()
            };
            let lengths = (0..=255).map(|byte| tree.codeword(byte).len).collect();
            assert_eq!(bits(lengths), bits(huffman::lengths(&counts)));
        }
    }
}
