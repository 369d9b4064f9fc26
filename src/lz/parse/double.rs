//! The default parser: one hash table for long matches and one for short ones, as in Zstandard.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::slots::{Slots, hash, is_candidate, table_len};
use super::{Parse, repeats, skip};
use crate::lz::sequences::Sequences;
use crate::lz::window::{Probe, Window};

const LONG_GRAM: u32 = 8;
const SHORT_GRAM: u32 = 5;
const SHORTEST: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Double {
    pub long_bits: u32,
    pub short_bits: u32,
}

impl Double {
    pub(super) fn entries(self, len: usize) -> usize {
        table_len(len, self.long_bits) + table_len(len, self.short_bits)
    }

    pub(super) fn parser(self, len: usize, room: &mut [u32]) -> Parser<'_> {
        let (long, short) = room.split_at_mut(table_len(len, self.long_bits));
        Parser {
            long: Slots::new(long, len),
            short: Slots::new(short, len),
        }
    }
}

pub struct Parser<'a> {
    long: Slots<'a>,
    short: Slots<'a>,
}

impl Parse for Parser<'_> {
    #[inline(always)]
    fn parse(&mut self, window: Window<impl Probe>, span: Range<usize>, out: &mut Sequences) {
        let (mut long, mut short) = (self.long.borrow(), self.short.borrow());
        let mut at = span.start;
        while at < span.end {
            // All candidates of two positions share one branch, since it is often mispredicted.
            let (word, next_word) = (window.word(at), window.word(at + 1));
            let long_here = long.replace(hash(word, LONG_GRAM), at);
            let short_here = short.replace(hash(word, SHORT_GRAM), at);
            let long_next = long.replace(hash(next_word, LONG_GRAM), at + 1);
            let short_next = short.replace(hash(next_word, SHORT_GRAM), at + 1);
            let last = out.recent.0[0] as usize;

            let mut found = (at + 1, short_next);
            found = select_unpredictable(is_candidate(short_here, at), (at, short_here), found);
            found = select_unpredictable(
                repeats(window, at + 2, word >> 16, last),
                (at + 2, last),
                found,
            );
            found =
                select_unpredictable(is_candidate(long_next, at + 1), (at + 1, long_next), found);
            found = select_unpredictable(is_candidate(long_here, at), (at, long_here), found);
            found = select_unpredictable(
                repeats(window, at + 1, next_word, last),
                (at + 1, last),
                found,
            );
            let (start, offset) = found;
            if !is_candidate(offset, start) {
                at += 1 + skip(at - out.anchor, 7);
                continue;
            }
            let len = window.match_len(start, offset);
            if len < SHORTEST {
                at += 2;
                continue;
            }
            let back = window.match_len_back(start, offset, out.anchor);
            out.push(window.data, start - back, len + back, offset);
            let inside = window.word(at + 2);
            long.replace(hash(inside, LONG_GRAM), at + 2);
            short.replace(hash(inside, SHORT_GRAM), at + 2);
            at = start + len;
            if at < span.end {
                let word = window.word(at - 2);
                long.replace(hash(word, LONG_GRAM), at - 2);
                short.replace(hash(word >> 8, SHORT_GRAM), at - 1);
            }
        }
    }
}
