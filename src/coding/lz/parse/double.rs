//! The default parser: one hash table for long matches and one for short ones, as in Zstandard.

use std::ops::Range;

use super::slots::{Slots, hash, is_candidate, slot_count};
use super::{Candidate, Parse, Task, skip};
use crate::coding::lz::sequences::Sequences;
use crate::coding::lz::window::{Probe, Window, with_window};
use crate::simd::Isa;

/// A whole word, so that the slot of a long match is not taken by the many short ones.
const LONG_GRAM: u32 = 8;
/// A byte more than the shortest match, which seldom pays for a new offset.
const SHORT_GRAM: u32 = 5;
/// A shorter match seldom saves what its token and offset take.
const SHORTEST: usize = 4;

/// The step grows every 2^6 bytes without a match, half as fast as at level 1: see [`skip`].
const SKIP_BITS: u32 = 6;
/// The last offset is tried again after up to this many changed bytes: all that one word can show.
const RESUME_REACH: usize = 4;
/// A long match replaces one at a recent offset if it reaches this much further. Otherwise padding
/// and runs, which match at any offset, would hide whole lines that repeat.
const NEW_OFFSET_GAIN: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Double {
    /// The logarithms of the slots for each gram. Short matches only pay nearby, so they need fewer.
    pub long_bits: u32,
    pub short_bits: u32,
}

impl Double {
    pub(super) fn entries(self, len: usize) -> usize {
        slot_count(len, self.long_bits) + slot_count(len, self.short_bits)
    }

    pub(super) fn parser(self, len: usize, room: &mut [u32]) -> Parser<'_> {
        let (long, short) = room.split_at_mut(slot_count(len, self.long_bits));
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

impl Parser<'_> {
    pub(super) fn run(&mut self, isa: Isa, data: &[u8], span: Range<usize>, out: &mut Sequences) {
        with_window!(isa, data, Task(self, span, out));
    }
}

impl Parse for Parser<'_> {
    #[inline(always)]
    fn parse(&mut self, window: Window<impl Probe>, span: Range<usize>, out: &mut Sequences) {
        let (mut long, mut short) = (self.long.borrow(), self.short.borrow());
        let mut at = span.start;
        while at < span.end {
            // All candidates of two positions share one branch, since it is often mispredicted.
            let (word, next_word) = (window.word(at), window.word(at + 1));
            let long_here = long.candidate(hash(word, LONG_GRAM), at);
            let short_here = short.candidate(hash(word, SHORT_GRAM), at);
            let long_next = long.candidate(hash(next_word, LONG_GRAM), at + 1);
            let short_next = short.candidate(hash(next_word, SHORT_GRAM), at + 1);
            let far = long_here.or(at, long_next);
            let hashed = far.or(at, short_here.or(at, short_next));
            let recent = Candidate::recent::<RESUME_REACH>(window, at, word, out.recent);
            let Candidate {
                mut start,
                mut offset,
            } = recent.or(at, hashed);
            if !is_candidate(offset, at) {
                at += 2 + skip(at - out.anchor, SKIP_BITS);
                continue;
            }
            let mut len = window.match_len(start, offset);
            if (offset != far.offset) & is_candidate(far.offset, at) {
                let far_len = window.match_len(far.start, far.offset);
                if far.start + far_len >= start + len + NEW_OFFSET_GAIN {
                    (start, offset, len) = (far.start, far.offset, far_len);
                }
            }
            if len < SHORTEST {
                at += 2;
                continue;
            }
            // This work is nearly free: the next step waits for the length.
            let back = window.match_len_back(start, offset, out.anchor);
            let inside = window.word(at + 2);
            long.replace(hash(inside, LONG_GRAM), at + 2);
            short.replace(hash(inside, SHORT_GRAM), at + 2);
            long.replace(hash(window.word(at + 3), LONG_GRAM), at + 3);
            out.push(window, start - back, len + back, offset);
            at = start + len;
            if at < span.end {
                let word = window.word(at - 2);
                long.replace(hash(word, LONG_GRAM), at - 2);
                short.replace(hash(word >> 8, SHORT_GRAM), at - 1);
            }
        }
    }
}
