//! The fastest parser: it takes the first match that one hash table offers.

use std::ops::Range;

use super::slots::{Slots, hash, is_candidate, slot_count};
use super::{Candidate, Parse, Task, skip};
use crate::coding::lz::sequences::Sequences;
use crate::coding::lz::window::{Probe, Window, with_window};
use crate::simd::Isa;

/// The bytes that are hashed: the most with which one word serves two positions.
const GRAM: u32 = 7;
/// A shorter match seldom saves what its token and offset take.
const SHORTEST: usize = 4;

/// The step grows every 2^5 bytes without a match, sooner than in any other parser: see [`skip`].
const SKIP_BITS: u32 = 5;
/// The last offset is tried again after up to this many changed bytes.
const RESUME_REACH: usize = 3;

#[derive(Clone, Copy, Debug)]
pub struct Single {
    /// The logarithm of the slots. More of them remember further back, and miss the cache more often.
    pub slot_bits: u32,
}

impl Single {
    pub(super) fn entries(self, len: usize) -> usize {
        slot_count(len, self.slot_bits)
    }

    pub(super) fn parser(self, len: usize, room: &mut [u32]) -> Parser<'_> {
        Parser {
            slots: Slots::new(room, len),
        }
    }
}

pub struct Parser<'a> {
    slots: Slots<'a>,
}

impl Parser<'_> {
    pub(super) fn run(&mut self, isa: Isa, data: &[u8], span: Range<usize>, out: &mut Sequences) {
        with_window!(isa, data, Task(self, span, out));
    }
}

impl Parse for Parser<'_> {
    #[inline(always)]
    fn parse(&mut self, window: Window<impl Probe>, span: Range<usize>, out: &mut Sequences) {
        let mut slots = self.slots.borrow();
        let mut at = span.start;
        while at < span.end {
            // All candidates of two positions share one branch, since it is often mispredicted.
            let word = window.word(at);
            let here = slots.candidate(hash(word, GRAM), at);
            let hashed = here.or(at, slots.candidate(hash(word >> 8, GRAM), at + 1));
            let Candidate { start, offset } =
                Candidate::recent::<RESUME_REACH>(window, at, word, out.recent).or(at, hashed);
            if !is_candidate(offset, at) {
                // A match that starts at the position left out is found later, and extended back.
                at += 2 + skip(at - out.anchor, SKIP_BITS);
                continue;
            }
            let len = window.match_len(start, offset);
            if len < SHORTEST {
                at += 2;
                continue;
            }
            let back = window.match_len_back(start, offset, out.anchor);
            slots.replace(hash(window.word(at + 2), GRAM), at + 2);
            out.push(window, start - back, len + back, offset);
            at = start + len;
            if at < span.end {
                slots.replace(hash(window.word(at - 2), GRAM), at - 2);
            }
        }
    }
}
