//! Prefix codes: canonical codewords for given lengths, and a tree to decode any of them by.

use super::bits::{Codeword, take_bytes};
use super::{Decoded, satisfies_kraft, table};
use crate::coding::entropy::bits::{BitReader, BitWriter};
use crate::wire::{Malformed, ensure};

const LONGEST_CODEWORD: u32 = 63;

/// Codewords that count up in order of length, then of symbol. A length of 0 gets none.
pub fn canonical(lengths: &[u32]) -> Vec<Codeword> {
    let mut codewords = vec![Codeword::default(); lengths.len()];
    let mut symbols: Vec<_> = (0..lengths.len()).filter(|&at| lengths[at] > 0).collect();
    symbols.sort_by_key(|&symbol| lengths[symbol]);
    let mut next = Codeword::default();
    for symbol in symbols {
        next.bits <<= lengths[symbol] - next.len;
        next.len = lengths[symbol];
        codewords[symbol] = next;
        next.bits += 1;
    }
    codewords
}

#[derive(Clone, Copy)]
enum Branch {
    Unused,
    Leaf(u32),
    Fork(u32),
}

/// The branches of each fork, the root's first.
pub struct DecodingTree(Vec<[Branch; 2]>);

impl DecodingTree {
    /// None of the `codewords` may begin with another.
    pub fn new(codewords: &[Codeword]) -> Self {
        let mut forks = vec![[Branch::Unused; 2]];
        for (symbol, word) in (0..).zip(codewords).filter(|(_, word)| word.len > 0) {
            let side = |place: u32| (word.bits >> place & 1) as usize;
            let mut at = 0;
            for place in (1..word.len).rev() {
                at = if let Branch::Fork(next) = forks[at][side(place)] {
                    next as usize
                } else {
                    forks[at][side(place)] = Branch::Fork(forks.len() as u32);
                    forks.push([Branch::Unused; 2]);
                    forks.len() - 1
                };
            }
            forks[at][side(0)] = Branch::Leaf(symbol);
        }
        Self(forks)
    }

    /// The tree of the canonical code whose lengths come next.
    pub fn take(input: &mut BitReader, symbols: usize) -> Decoded<Self> {
        let lengths = table::take(input, symbols)?;
        let used: Vec<_> = lengths.iter().copied().filter(|&len| len > 0).collect();
        let are_short = used.iter().all(|&len| len <= LONGEST_CODEWORD);
        ensure(are_short && satisfies_kraft(&used), "set of code lengths")?;
        Ok(Self::new(&canonical(&lengths)))
    }

    pub fn symbol(&self, input: &mut BitReader) -> Decoded<u32> {
        let mut at = 0;
        loop {
            match self.0[at][input.take(1) as usize] {
                Branch::Unused => return Err(Malformed::Invalid("codeword")),
                Branch::Leaf(symbol) => return Ok(symbol),
                Branch::Fork(next) => at = next as usize,
            }
        }
    }

    pub fn bytes(&self, input: &mut BitReader, len: usize) -> Decoded {
        take_bytes(input, len, |input| Ok(self.symbol(input)? as u8))
    }
}

pub fn put_bytes(out: &mut BitWriter, codewords: &[Codeword], message: &[u8]) {
    for &byte in message {
        codewords[usize::from(byte)].put(out);
    }
}

/// Codes `message` with the lengths that `choose` gives for its counts.
pub fn encode(message: &[u8], choose: fn(&[u32]) -> Vec<u32>, out: &mut BitWriter) {
    let lengths = choose(&table::count(message));
    table::put(out, &lengths);
    put_bytes(out, &canonical(&lengths), message);
}

pub fn decode(input: &mut BitReader, len: usize) -> Decoded {
    DecodingTree::take(input, 256)?.bytes(input, len)
}
