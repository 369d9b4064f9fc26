//! Merging symbols up the tree.

use super::tree::{Node, Tree};
use super::{MAX_LENGTH, TILE};
use crate::buffer::Buffer;
use crate::coding::entropy::codebook::Codebook;
use crate::coding::entropy::planes::{self, BLOCK, Zeros, whole_blocks};
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, Reader, ensure};

/// Owns the scratch memory for decoding stints.
#[derive(Debug, Default)]
pub struct HuffmanDecoder {
    tree: Tree,
    scratch: Buffer,
}

impl HuffmanDecoder {
    /// Fills `symbols` from the body of a stint.
    pub fn decode(
        &mut self,
        isa: Isa,
        input: &mut Reader,
        symbols: &mut [u8],
    ) -> Result<(), Malformed> {
        let (lengths, tree) = (&Codebook::read(isa, input, MAX_LENGTH)?, &mut self.tree);
        ensure(
            vectorize!(isa, || tree.rebuild(lengths)),
            "set of code lengths",
        )?;

        // A merge wants each source as long as its output, though it reads only what it needs.
        let longest = whole_blocks(symbols.len().min(TILE)) + BLOCK;
        let (spare, levels) = self.scratch.try_room(5 * longest)?.split_at_mut(longest);
        let (even, odd) = levels.split_at_mut(2 * longest);
        let mut merger = Merger {
            isa,
            tree: &self.tree,
            input,
            spare,
        };
        for tile in symbols.chunks_mut(TILE) {
            let len = tile.len();
            let root = merger.prepare(0, len, even, odd)?;
            if len.is_multiple_of(BLOCK) {
                merger.finish(root, odd, tile);
            } else {
                merger.finish(root, odd, &mut even[..whole_blocks(len)]);
                tile.copy_from_slice(&even[..len]);
            }
        }
        Ok(())
    }
}

struct Merger<'a, 'input> {
    isa: Isa,
    tree: &'a Tree,
    input: &'a mut Reader<'input>,
    /// Holds a copy of bits that lie too near the end of the input for a kernel.
    spare: &'a mut [u8],
}

/// A node that has been read, and whose children are decoded. Its bytes run to the input's end.
enum Ready<'input> {
    Group {
        width: usize,
        first: u8,
        fields: &'input [u8],
    },
    Fork {
        bits: &'input [u8],
        /// The symbol for clear bits, if there is only one; it is then not written out.
        constant: Option<u8>,
        ones_start: usize,
    },
}

impl<'input> Merger<'_, 'input> {
    /// Reads the subtree at `node` and leaves its children's symbols side by side in `children`.
    ///
    /// Levels take turns in the two buffers. Whatever a kernel writes beyond a node's symbols lands
    /// where only later nodes go.
    #[inline(always)]
    fn prepare(
        &mut self,
        node: usize,
        len: usize,
        scratch: &mut [u8],
        children: &mut [u8],
    ) -> Result<Ready<'input>, Malformed> {
        let bytes = self.input.rest();
        match self.tree.nodes[node] {
            Node::Group { width, first } => {
                self.input.take((len * usize::from(width)).div_ceil(8))?;
                Ok(Ready::Group {
                    width: width.into(),
                    first,
                    fields: bytes,
                })
            }
            Node::Fork { ones, .. } => {
                self.input.take(len.div_ceil(8))?;
                let set = planes::count_ones(self.isa, bytes, len);
                let (constant, ones_start) = match self.tree.nodes[node + 1] {
                    Node::Group { width: 0, first } => (Some(self.tree.symbols_from(first)[0]), 0),
                    _ => (None, len - set),
                };
                if ones_start > 0 {
                    self.decode(node + 1, ones_start, children, scratch)?;
                }
                if set > 0 {
                    let (out, scratch) = (&mut children[ones_start..], &mut scratch[ones_start..]);
                    self.decode(ones.into(), set, out, scratch)?;
                }
                Ok(Ready::Fork {
                    bits: bytes,
                    constant,
                    ones_start,
                })
            }
        }
    }

    /// Fills `out`, which is whole blocks, with the symbols of a node.
    #[inline(always)]
    fn finish(&mut self, node: Ready, children: &[u8], out: &mut [u8]) {
        match node {
            Ready::Group {
                width: 0, first, ..
            } => out.fill(self.tree.symbols_from(first)[0]),
            Ready::Group {
                width,
                first,
                fields,
            } => {
                let fields = at_least(fields, out.len() / 8 * width + BLOCK, self.spare);
                planes::unpack(self.isa, width, fields, self.tree.symbols_from(first), out);
            }
            Ready::Fork {
                bits,
                constant,
                ones_start,
            } => {
                let bits = at_least(bits, out.len() / 8, self.spare);
                let zeros = constant.map_or(Zeros::Symbols(children), Zeros::Constant);
                planes::merge(self.isa, bits, zeros, &children[ones_start..], out);
            }
        }
    }

    fn decode(
        &mut self,
        node: usize,
        len: usize,
        out: &mut [u8],
        scratch: &mut [u8],
    ) -> Result<(), Malformed> {
        let node = self.prepare(node, len, out, scratch)?;
        self.finish(node, scratch, &mut out[..whole_blocks(len)]);
        Ok(())
    }
}

/// `bytes`, followed by anything if they are fewer than `len`.
#[inline(always)]
fn at_least<'a>(bytes: &'a [u8], len: usize, spare: &'a mut [u8]) -> &'a [u8] {
    if bytes.len() >= len {
        return bytes;
    }
    spare[..bytes.len()].copy_from_slice(bytes);
    spare
}
