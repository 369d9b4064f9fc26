//! Finding the nearest match of every length, with binary search trees as in LZMA.
//!
//! Each hash has a tree of its positions, sorted by the bytes that follow them, with later positions
//! above earlier ones. A search makes its position the new root.

use super::slots::{hash, index, slot_count};
use crate::coding::lz::window::{Probe, Window};
use crate::simd::prefetch;

/// The bytes that the positions of a tree share. The more they are, the shallower the trees.
const GRAM: u32 = 6;
/// For shorter matches the last position of each gram is enough: its bytes, and the bits of its hash.
const SHORT_GRAMS: [(u32, u32); 3] = [(3, 15), (4, 17), (5, 19)];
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
    short: [&'a mut [u32]; SHORT_GRAMS.len()],
    /// The lower and the higher child of each of the last positions. Never cleared, since a
    /// position is written before anything leads to it.
    children: &'a mut [u32],
    depth: usize,
    enough: usize,
}

impl<'a> Trees<'a> {
    fn sizes(len: usize, bits: u32) -> [usize; 5] {
        let [three, four, five] = SHORT_GRAMS.map(|(_, bits)| slot_count(len, bits));
        [
            slot_count(len, bits - 1),
            three,
            four,
            five,
            2 * slot_count(len, bits),
        ]
    }

    /// The room needed to hold up to `2^bits` positions of a segment of `len` bytes.
    pub fn entries(len: usize, bits: u32) -> usize {
        Self::sizes(len, bits).iter().sum()
    }

    /// Empty trees, in which a search ends after `depth` nodes or at a match of `enough` bytes.
    pub fn new(room: &'a mut [u32], len: usize, bits: u32, depth: usize, enough: usize) -> Self {
        let [roots, three, four, _, children] = Self::sizes(len, bits);
        let (heads, children) = room.split_at_mut(room.len() - children);
        heads.fill(NONE);
        let (roots, heads) = heads.split_at_mut(roots);
        let (three, heads) = heads.split_at_mut(three);
        let (four, five) = heads.split_at_mut(four);
        Self {
            roots,
            short: [three, four, five],
            children,
            depth,
            enough,
        }
    }

    /// Enters `at`, and calls `found` with ever longer matches. One of `enough` bytes may be longer.
    #[inline(always)]
    pub fn search(&mut self, window: Window<impl Probe>, at: usize, mut found: impl FnMut(Match)) {
        let (data, word) = (window.data(), window.word(at));
        let mask = self.children.len() - 1;
        let pair_of = |position: usize| (2 * position) & mask;
        let root_of = |word| index(hash(word, GRAM), self.roots.len());
        let (later, soon) = (window.word(at + AHEAD), window.word(at + 2));
        prefetch(self.roots, root_of(later));
        let soon_root = self.roots[root_of(soon)] as usize;
        prefetch(self.children, pair_of(soon_root));
        prefetch(data, soon_root);
        for child in [0, 1]
            .map(|side| self.children[pair_of(self.roots[root_of(word >> 8)] as usize) + side])
        {
            prefetch(self.children, pair_of(child as usize));
            prefetch(data, child as usize);
        }

        let enough = self.enough.min(data.len() - at);
        let mut longest = SHORT_GRAMS[0].0 as usize - 1;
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
        for (latest, (gram, _)) in self.short.iter_mut().zip(SHORT_GRAMS) {
            let slot_of = |word| index(hash(word, gram), latest.len());
            prefetch(latest, slot_of(later));
            prefetch(data, latest[slot_of(soon)] as usize);
            let offset = at - std::mem::replace(&mut latest[slot_of(word)], at as u32) as usize;
            report(
                window.match_len_within(at, offset, enough).min(enough),
                offset,
            );
        }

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
                prefetch(self.children, pair_of(child as usize));
                prefetch(data, child as usize);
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
