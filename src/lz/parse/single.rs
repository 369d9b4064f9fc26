//! The fastest parser: it takes the first match that one hash table offers.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::slots::{Slots, hash, is_candidate, table_len};
use super::{Parse, repeats, skip};
use crate::lz::sequences::Sequences;
use crate::lz::window::{Probe, Window};

const SHORTEST: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Single {
    pub table_bits: u32,
    /// The bytes that are hashed.
    pub gram: u32,
}

impl Single {
    pub(super) fn entries(self, len: usize) -> usize {
        table_len(len, self.table_bits)
    }

    pub(super) fn parser(self, len: usize, room: &mut [u32]) -> Parser<'_> {
        Parser {
            slots: Slots::new(room, len),
            gram: self.gram,
        }
    }
}

pub struct Parser<'a> {
    slots: Slots<'a>,
    gram: u32,
}

impl Parse for Parser<'_> {
    #[inline(always)]
    fn parse(&mut self, window: Window<impl Probe>, span: Range<usize>, out: &mut Sequences) {
        let (mut slots, gram) = (self.slots.borrow(), self.gram);
        let mut at = span.start;
        while at < span.end {
            // Two positions and the last offset share one branch, since it is often mispredicted.
            let word = window.word(at);
            let here = slots.replace(hash(word, gram), at);
            let next = slots.replace(hash(word >> 8, gram), at + 1);
            let last = out.recent.0[0] as usize;
            let is_repeat = repeats(window, at + 2, word >> 16, last);
            let is_here = is_candidate(here, at);
            if !(is_repeat | is_here | is_candidate(next, at + 1)) {
                at += 1 + skip(at - out.anchor, 6);
                continue;
            }
            let found = select_unpredictable(is_here, (at, here), (at + 1, next));
            let (start, offset) = select_unpredictable(is_repeat, (at + 2, last), found);
            let len = window.match_len(start, offset);
            if len < SHORTEST {
                at += 2;
                continue;
            }
            let back = window.match_len_back(start, offset, out.anchor);
            out.push(window.data, start - back, len + back, offset);
            slots.replace(hash(word >> 16, gram), at + 2);
            at = start + len;
            if at < span.end {
                slots.replace(hash(window.word(at - 2), gram), at - 2);
            }
        }
    }
}
