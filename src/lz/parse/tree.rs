//! Finding the nearest match of every length, with binary search trees as in LZMA.
//!
//! Each hash has a tree of its positions, sorted by the bytes that follow them, with later positions
//! above earlier ones. A search makes its position the new root.

use super::slots::{hash, index, table_len};
use crate::lz::window::{Probe, Window};

const GRAM: u32 = 4;
const SHORT_GRAM: u32 = 3;
const SHORT_BITS: u32 = 16;
/// No position: the first byte is never entered.
const NONE: u32 = 0;
/// How far ahead roots are prefetched.
const AHEAD: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub len: u32,
    pub offset: u32,
}

pub struct Trees<'a> {
    roots: &'a mut [u32],
    /// The last position of each shorter gram.
    short: &'a mut [u32],
    /// The lower and the higher child of each of the last positions. Never cleared, since a
    /// position is written before anything leads to it.
    children: &'a mut [u32],
    depth: usize,
    enough: usize,
}

impl<'a> Trees<'a> {
    fn sizes(len: usize, bits: u32) -> [usize; 3] {
        [
            table_len(len, bits - 1),
            table_len(len, SHORT_BITS),
            2 * table_len(len, bits),
        ]
    }

    /// The room needed to hold up to `2^bits` positions of a segment of `len` bytes.
    pub fn entries(len: usize, bits: u32) -> usize {
        Self::sizes(len, bits).iter().sum()
    }

    /// Empty trees, in which a search ends after `depth` nodes or at a match of `enough` bytes.
    pub fn new(room: &'a mut [u32], len: usize, bits: u32, depth: usize, enough: usize) -> Self {
        let [roots, short, _] = Self::sizes(len, bits);
        let (heads, children) = room.split_at_mut(roots + short);
        heads.fill(NONE);
        let (roots, short) = heads.split_at_mut(roots);
        Self {
            roots,
            short,
            children,
            depth,
            enough,
        }
    }

    /// Enters `at`, and calls `found` with ever longer matches. One of `enough` bytes may be longer.
    #[inline(always)]
    pub fn search(&mut self, window: Window<impl Probe>, at: usize, mut found: impl FnMut(Match)) {
        let (data, word) = (window.data, window.word(at));
        let mask = self.children.len() - 1;
        let pair_of = |position: usize| (2 * position) & mask;
        let root_of = |word| index(hash(word, GRAM), self.roots.len());
        window
            .probe
            .prefetch(self.roots, root_of(window.word(at + AHEAD)));
        let next_root = self.roots[root_of(word >> 8)] as usize;
        window.probe.prefetch(self.children, pair_of(next_root));
        window.probe.prefetch(data, next_root);

        let enough = self.enough.min(data.len() - at);
        let mut longest = SHORT_GRAM as usize - 1;
        let mut report = |len: usize, offset: usize| {
            if len > longest {
                longest = len;
                found(Match {
                    len: len as u32,
                    offset: offset as u32,
                });
            }
        };
        let root = root_of(word);
        let short = &mut self.short[index(hash(word, SHORT_GRAM), self.short.len())];
        let offset = at - std::mem::replace(short, at as u32) as usize;
        report(
            window.match_len_within(at, offset, enough).min(enough),
            offset,
        );

        let mut node = std::mem::replace(&mut self.roots[root], at as u32) as usize;
        // For the lower and the higher side: the link to fill next, and the bytes known to be equal.
        let mut links = [pair_of(at), pair_of(at) + 1];
        let mut known = [0, 0];
        for _ in 0..self.depth {
            if node == NONE as usize {
                break;
            }
            let (offset, pair) = (at - node, pair_of(node));
            let children = [self.children[pair], self.children[pair + 1]];
            for child in children {
                window
                    .probe
                    .prefetch(self.children, pair_of(child as usize));
                window.probe.prefetch(data, child as usize);
            }
            let skipped = known[0].min(known[1]);
            let len = skipped + window.match_len_within(at + skipped, offset, enough - skipped);
            report(len.min(enough), offset);
            if 2 * offset > mask {
                // Its children have been overwritten.
                break;
            }
            if len >= enough {
                // As good as equal, so the new position takes its place.
                self.children[links[0]] = children[0];
                self.children[links[1]] = children[1];
                return;
            }
            let side = usize::from(data[node + len] > data[at + len]);
            self.children[links[side]] = node as u32;
            (links[side], known[side]) = (pair + 1 - side, len);
            node = children[1 - side] as usize;
        }
        self.children[links[0]] = NONE;
        self.children[links[1]] = NONE;
    }
}
