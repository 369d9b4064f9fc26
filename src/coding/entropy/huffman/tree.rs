//! The tree that a set of code lengths stands for.

use super::MAX_LENGTH;
use crate::coding::entropy::codebook::Codebook;
use crate::coding::entropy::planes::FieldSymbols;

const LENGTHS: usize = MAX_LENGTH as usize + 1;
/// The symbols that are copied at once.
const MOVE: usize = 32;

/// A symbol's rank is its place among the leaves, from the side of the clear bits.
#[derive(Clone, Copy, Debug)]
pub enum Node {
    /// The child for clear bits is the next node.
    Fork {
        /// The index of the child for set bits.
        ones: u16,
        /// The lowest rank under that child.
        threshold: u8,
    },
    /// `2^width` symbols of one code length, told apart by a packed field.
    Group {
        width: u8,
        /// The lowest of their ranks.
        first: u8,
    },
}

#[derive(Debug)]
pub struct Tree {
    /// Each fork comes before its children.
    pub nodes: Vec<Node>,
    /// The most clear bits on the way to any group.
    pub most_zeros: usize,
    symbol_count: usize,
    /// The symbols by rank, with room to view a full [`FieldSymbols`] from any.
    symbols: [u8; 256 + size_of::<FieldSymbols>()],
    /// Scratch: the symbols of each length.
    by_length: Box<[[u8; 256 + MOVE]; LENGTHS]>,
}

impl Default for Tree {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            most_zeros: 0,
            symbol_count: 0,
            symbols: [0; 256 + size_of::<FieldSymbols>()],
            by_length: Box::new([[0; 256 + MOVE]; LENGTHS]),
        }
    }
}

impl Tree {
    /// Becomes the tree of `lengths`, none of which is above the limit. False unless they use the
    /// code space exactly and are not all 8, which would be one group too wide, and no better than storing.
    #[inline(always)]
    pub fn rebuild(&mut self, lengths: &Codebook) -> bool {
        let (by_length, mut counts) = (&mut self.by_length, [0; LENGTHS]);
        for &(symbol, length) in lengths.entries() {
            let length = usize::from(length) % LENGTHS;
            by_length[length][counts[length] % 256] = symbol;
            counts[length] += 1;
        }
        let used: usize = (0..LENGTHS)
            .map(|length| counts[length] << (LENGTHS - 1 - length))
            .sum();
        if used != 1 << MAX_LENGTH || counts[8] == 256 {
            return false;
        }

        // A group for each set bit of each count; bit `width` of `widths[depth]` names one.
        let mut widths = [0u8; LENGTHS];
        for (length, &count) in counts.iter().enumerate() {
            let mut rest = count;
            while rest != 0 {
                let width = rest.trailing_zeros() as usize;
                widths[length - width] |= 1 << width;
                rest &= rest - 1;
            }
        }

        self.nodes.clear();
        self.most_zeros = 0;
        self.symbol_count = lengths.entries().len();
        // The forks that still lack their child for set bits, each with that child's depth.
        let (mut open, mut open_len) = ([(0, 0); LENGTHS], 0);
        let (mut rank, mut next_depth) = (0, 0);
        for (depth, mut widths) in widths.into_iter().enumerate() {
            while widths != 0 {
                let width = widths.trailing_zeros() as usize;
                widths &= widths - 1;
                for child_depth in next_depth + 1..=depth {
                    open[open_len] = (self.nodes.len(), child_depth);
                    open_len += 1;
                    self.nodes.push(Node::Fork {
                        ones: 0,
                        threshold: 0,
                    });
                }
                self.nodes.push(Node::Group {
                    width: width as u8,
                    first: rank as u8,
                });
                // Wider groups take the lower symbols of their length.
                let start = counts[depth + width] >> (width + 1) << (width + 1);
                // Moves of one size take no call. What they write too far, the next group replaces.
                for done in (0..1 << width).step_by(MOVE) {
                    let members = &by_length[depth + width][start + done..][..MOVE];
                    self.symbols[rank + done..][..MOVE].copy_from_slice(members);
                }
                rank += 1 << width;
                self.most_zeros = self.most_zeros.max(open_len);
                if open_len > 0 {
                    open_len -= 1;
                    next_depth = open[open_len].1;
                    self.nodes[open[open_len].0] = Node::Fork {
                        ones: self.nodes.len() as u16,
                        threshold: rank as u8,
                    };
                }
            }
        }
        true
    }

    /// The symbol of each rank.
    pub fn symbols(&self) -> &[u8] {
        &self.symbols[..self.symbol_count]
    }

    /// The symbol of each rank from `first` on.
    pub fn symbols_from(&self, first: u8) -> &FieldSymbols {
        let symbols = self.symbols[usize::from(first)..].first_chunk();
        symbols.expect("there is room after the last rank")
    }
}
