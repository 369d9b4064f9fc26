//! Splitting symbols down the tree.

use super::tree::{Node, Tree};
use super::{MAX_LENGTH, TILE, code_lengths};
use crate::buffer::Buffer;
use crate::coding::entropy::codebook::Codebook;
use crate::coding::entropy::planes::{self, BLOCK, whole_blocks};
use crate::coding::entropy::{Cost, Histogram};
use crate::simd::Isa;

/// A group and its fork are padded by seven bits in each tile, on average.
const GROUP_PADDING: usize = 7;
/// They also take time, for which the symbols may grow by a bit in this many.
const SYMBOLS_PER_TOLL_BIT: usize = 512;

/// Plans a code, and then writes a stint with it.
#[derive(Debug, Default)]
pub struct HuffmanEncoder {
    tree: Tree,
    written_codebook: Vec<u8>,
    ranks: Buffer,
    coded: Buffer,
}

impl HuffmanEncoder {
    /// Makes a code for the symbols of `histogram` and estimates the size of the stint.
    /// The estimate is infinite if the format has no such code.
    #[inline(always)]
    pub fn plan(&mut self, histogram: &Histogram) -> Cost {
        let (len, tiles) = (histogram.total(), histogram.total().div_ceil(TILE));
        let group_toll = GROUP_PADDING * tiles + len / SYMBOLS_PER_TOLL_BIT;
        let lengths = code_lengths(histogram, group_toll as u64);
        let codebook = Codebook::new(&lengths);
        if !self.tree.rebuild(&codebook) {
            return Cost::INFINITE;
        }
        self.written_codebook.clear();
        codebook.write(&mut self.written_codebook);

        let weights = histogram.0.iter().zip(lengths);
        let bits = weights.map(|(&count, length)| count as usize * usize::from(length));
        let padding = GROUP_PADDING * self.tree.nodes.len() / 2 * tiles;
        Cost::bytes(self.written_codebook.len()) + Cost::bits(bits.sum::<usize>() + padding)
    }

    /// Appends `symbols`, which are those of the last finite plan.
    pub fn encode(&mut self, isa: Isa, symbols: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(&self.written_codebook);
        let mut rank_of = [0; 256];
        for (rank, &symbol) in self.tree.symbols().iter().enumerate() {
            rank_of[usize::from(symbol)] = rank as u8;
        }

        let longest = whole_blocks(symbols.len().min(TILE)) + BLOCK;
        let ranks = self.ranks.room(longest * (self.tree.most_zeros + 1));
        let most_coded = longest * usize::from(MAX_LENGTH) / 8 + self.tree.nodes.len() + BLOCK;
        let mut splitter = Splitter {
            isa,
            nodes: &self.tree.nodes,
            coded: self.coded.room(most_coded),
            written: 0,
        };
        for tile in symbols.chunks(TILE) {
            planes::translate(isa, &rank_of, tile, ranks);
            splitter.written = 0;
            splitter.split(0, ranks, tile.len());
            out.extend_from_slice(&splitter.coded[..splitter.written]);
        }
    }
}

struct Splitter<'a> {
    isa: Isa,
    nodes: &'a [Node],
    coded: &'a mut [u8],
    written: usize,
}

impl Splitter<'_> {
    /// Writes the subtree at `node` for the first `len` of `ranks`. The rest is scratch.
    fn split(&mut self, mut node: usize, ranks: &mut [u8], mut len: usize) {
        while len > 0 {
            // Rank 0 is below every threshold and packs to 0, so the padding writes clear bits.
            ranks[len..][..BLOCK].fill(0);
            let (blocks, scratch) = ranks.split_at_mut(whole_blocks(len));
            let out = &mut self.coded[self.written..];
            match self.nodes[node] {
                Node::Group { width: 0, .. } => return,
                Node::Group { width, first } => {
                    planes::pack(self.isa, width.into(), first, blocks, out);
                    self.written += (len * usize::from(width)).div_ceil(8);
                    return;
                }
                Node::Fork { ones, threshold } => {
                    let set = planes::partition(self.isa, threshold, blocks, scratch, out);
                    self.written += len.div_ceil(8);
                    self.split(node + 1, scratch, len - set);
                    (node, len) = (ones.into(), set);
                }
            }
        }
    }
}
