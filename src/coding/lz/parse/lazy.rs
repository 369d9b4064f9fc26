//! The lazy parser: it weighs several candidates, and gives a match up if a better one starts next.

use std::ops::Range;

use super::slots::{Slots, Tagger, hash, index, is_candidate, slot_count};
use super::{Candidate, Parse, Task, skip};
use crate::coding::lz::format::Recent;
use crate::coding::lz::sequences::Sequences;
use crate::coding::lz::window::{Probe, WAYS, Window, with_window};
use crate::simd::{Isa, prefetch};

/// The bytes that pick a row. With fewer, matches too short to pay would crowd out the others.
const ROW_GRAM: u32 = 5;
/// A common gram floods its row, so a second hash table keeps the way to long matches.
const LONG_GRAM: u32 = 8;
/// A match this long is taken at once: a better one would save little for each byte.
const ENOUGH: usize = 128;
/// How far ahead rows are prefetched.
const AHEAD: usize = 8;

/// Gains are in bits. A byte is taken to be worth this many.
const BYTE: i32 = 5;
/// What a sequence costs besides the bits of a new offset.
const SEQUENCE: i32 = 6;
/// What a new offset costs beyond its logarithm.
const NEW_OFFSET: i32 = 3;
/// What a later match must gain more, for each literal that it leaves before it.
const DELAY: i32 = 1;

/// What a recent offset costs for each place that it lies back, since the latest is used most.
const RECENT_PLACE: i32 = 2;
/// A recent offset is followed up if this many bytes agree. It needs no offset bits, so few will do.
const RECENT_GRAM: u32 = 3;
/// The step grows every 2^8 bytes without a match, since these levels can afford to look: see [`skip`].
const SKIP_BITS: u32 = 8;
/// The logarithm of the slots for long grams that go with each row: half as many as the row has ways.
const LONG_SLOT_BITS: u32 = 3;
/// The last offset is tried again after up to this many changed bytes: all that one word can show.
const RESUME_REACH: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Lazy {
    /// The logarithm of the rows. More of them remember further back, and miss the cache more often.
    pub row_bits: u32,
    /// The most candidates compared from a row.
    pub tries: usize,
    /// How many later positions may fail to better a match before it is taken.
    pub patience: usize,
    /// Of a long match only this many first and last positions are entered.
    pub entered_ends: usize,
}

impl Lazy {
    fn row_entries(self, len: usize) -> usize {
        slot_count(2 * len, self.row_bits + WAYS.ilog2())
    }

    pub(super) fn entries(self, len: usize) -> usize {
        self.row_entries(len) + slot_count(len, self.row_bits + LONG_SLOT_BITS)
    }

    pub(super) fn parser(self, len: usize, room: &mut [u32]) -> Parser<'_> {
        let (rows, long) = room.split_at_mut(self.row_entries(len));
        rows.fill(0);
        Parser {
            settings: self,
            rows: rows.as_chunks_mut().0,
            long: Slots::new(long, len),
            tagger: Tagger::new(len),
            entered: 0,
        }
    }
}

pub struct Parser<'a> {
    settings: Lazy,
    /// The last positions of each hash, the latest first.
    rows: &'a mut [[u32; WAYS]],
    long: Slots<'a>,
    tagger: Tagger,
    /// The first position that was neither entered nor passed over.
    entered: usize,
}

#[derive(Clone, Copy, Default)]
struct Match {
    len: usize,
    offset: usize,
    gain: i32,
}

impl Match {
    #[inline(always)]
    fn consider(&mut self, len: usize, offset: usize, offset_cost: i32) {
        let gain = len as i32 * BYTE - SEQUENCE - offset_cost;
        let other = Self { len, offset, gain };
        *self = std::hint::select_unpredictable(gain > self.gain, other, *self);
    }

    /// No closure, which would be compiled without the instruction set of its caller.
    #[inline(always)]
    fn consider_new(&mut self, window: Window<impl Probe>, at: usize, offset: usize) {
        let len = window.match_len_within(at, offset, ENOUGH);
        self.consider(len, offset, NEW_OFFSET + (offset | 1).ilog2() as i32);
    }
}

impl Parser<'_> {
    pub(super) fn run(&mut self, isa: Isa, data: &[u8], span: Range<usize>, out: &mut Sequences) {
        with_window!(isa, data, Task(self, span, out));
    }

    /// Enters `at`. Returns the offsets to the others in its row, and to the last long gram.
    #[inline(always)]
    fn enter(&mut self, window: Window<impl Probe>, at: usize) -> ([u32; WAYS], usize) {
        if at + AHEAD + 8 <= window.data().len() {
            let later = window.word(at + AHEAD);
            prefetch(self.rows, index(hash(later, ROW_GRAM), self.rows.len()));
            self.long.prefetch(hash(later, LONG_GRAM));
        }
        let word = window.word(at);
        let row = &mut self.rows[index(hash(word, ROW_GRAM), self.rows.len())];
        let (entry, old) = (self.tagger.entry(hash(word, ROW_GRAM), at), *row);
        row[1..].copy_from_slice(&old[..WAYS - 1]);
        row[0] = entry;
        let long = self.long.replace(hash(word, LONG_GRAM), at);
        (old.map(|other| entry.wrapping_sub(other)), long)
    }

    /// The match at `at` that gains most; its gain is 0 if there is none.
    #[inline(always)]
    fn search(&mut self, window: Window<impl Probe>, at: usize, recent: Recent) -> Match {
        let ends = self.settings.entered_ends;
        let head_end = at.min(self.entered + ends);
        for passed in self.entered..head_end {
            self.enter(window, passed);
        }
        for passed in head_end.max(at.saturating_sub(ends))..at {
            self.enter(window, passed);
        }
        self.entered = at + 1;
        let (row, long) = self.enter(window, at);
        let mut best = Match::default();
        for (place, offset) in (0..).zip(recent.0.map(|offset| offset as usize)) {
            if (window.word(at) ^ window.word(at - offset)) << (64 - 8 * RECENT_GRAM) == 0 {
                best.consider(
                    window.match_len_within(at, offset, ENOUGH),
                    offset,
                    RECENT_PLACE * place,
                );
            }
        }
        if is_candidate(long, at) {
            best.consider_new(window, at, long);
        }
        let mut ways = window.probe.offsets_within(&row, at as u32);
        for _ in 0..self.settings.tries {
            if ways == 0 {
                break;
            }
            best.consider_new(
                window,
                at,
                row[ways.trailing_zeros() as usize % WAYS] as usize,
            );
            ways &= ways - 1;
        }
        best
    }
}

impl Parse for Parser<'_> {
    #[inline(always)]
    fn parse(&mut self, window: Window<impl Probe>, span: Range<usize>, out: &mut Sequences) {
        let mut at = span.start;
        while at < span.end {
            let mut best = self.search(window, at, out.recent);
            if best.gain == 0 {
                at += skip(at - out.anchor, SKIP_BITS);
                self.entered = at.min(span.end);
                continue;
            }
            let resumed =
                Candidate::recent::<RESUME_REACH>(window, at, window.word(at), out.recent);
            let mut later = at + 1;
            while later - at <= self.settings.patience && later < span.end && best.len < ENOUGH {
                let other = self.search(window, later, out.recent);
                if other.gain > best.gain + DELAY * (later - at) as i32 {
                    (at, best) = (later, other);
                }
                later += 1;
            }
            if best.len >= ENOUGH {
                best.len = window.match_len(at, best.offset);
            }
            // A few literals cost less than a new offset that reaches no farther.
            if resumed.offset != 0 && !out.recent.0.contains(&(best.offset as u32)) {
                let len = window.match_len(resumed.start, resumed.offset);
                if resumed.start + len >= at + best.len {
                    (at, best.len, best.offset) = (resumed.start, len, resumed.offset);
                }
            }
            let back = window.match_len_back(at, best.offset, out.anchor);
            out.push(window, at - back, best.len + back, best.offset);
            at += best.len;
        }
    }
}
