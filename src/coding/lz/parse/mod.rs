//! The parsers: each turns spans of a segment into sequences, and remembers what it has seen.

mod double;
mod lazy;
mod nodes;
mod optimal;
mod prices;
mod single;
mod slots;
mod tree;

use std::hint::select_unpredictable;
use std::ops::Range;

pub use double::Double;
pub use lazy::Lazy;
pub use optimal::Optimal;
pub use single::Single;

use self::slots::is_candidate;
use super::format::Recent;
use super::sequences::Sequences;
use super::window::{Job, Probe, Window};
use crate::buffer::Buffer;
use crate::simd::Isa;

/// No match is looked for in this many last bytes, so that words can be read around a position.
const MARGIN: usize = 12;

/// Longer steps would enter too few positions ever to find the matches that follow some noise. It is
/// no power of two, so that the steps keep off the beat of records.
const LONGEST_SKIP: usize = 61;

/// A parser and its settings.
#[derive(Clone, Copy, Debug)]
pub enum Strategy {
    Single(Single),
    Double(Double),
    Lazy(Lazy),
    Optimal(Optimal),
}

impl Strategy {
    /// The bytes of [`ParserMemory`] used for a segment of `len` bytes.
    pub fn memory(self, len: usize) -> usize {
        let paths = if let Self::Optimal(_) = self {
            optimal::Paths::MEMORY
        } else {
            0
        };
        self.entries(len) * size_of::<u32>() + paths
    }

    fn entries(self, len: usize) -> usize {
        match self {
            Self::Single(settings) => settings.entries(len),
            Self::Double(settings) => settings.entries(len),
            Self::Lazy(settings) => settings.entries(len),
            Self::Optimal(settings) => settings.entries(len),
        }
    }
}

/// The memory behind a [`Parser`].
#[derive(Debug, Default)]
pub struct ParserMemory {
    entries: Buffer,
    paths: Option<Box<optimal::Paths>>,
}

/// A parser at work on one segment.
pub enum Parser<'a> {
    Single(single::Parser<'a>),
    Double(double::Parser<'a>),
    Lazy(lazy::Parser<'a>),
    Optimal(optimal::Parser<'a>),
}

impl<'a> Parser<'a> {
    /// A parser that has seen nothing, for a segment of up to `len` bytes.
    pub fn new(strategy: Strategy, len: usize, memory: &'a mut ParserMemory) -> Self {
        let room = memory.entries.room(strategy.entries(len));
        match strategy {
            Strategy::Single(settings) => Self::Single(settings.parser(len, room)),
            Strategy::Double(settings) => Self::Double(settings.parser(len, room)),
            Strategy::Lazy(settings) => Self::Lazy(settings.parser(len, room)),
            Strategy::Optimal(settings) => {
                Self::Optimal(settings.parser(len, room, memory.paths.get_or_insert_default()))
            }
        }
    }

    /// Adds the matches that start in `span`, which lies after all earlier ones, to `sequences`.
    /// Returns where the next span starts: the last match may run on to the end of `data`.
    pub fn parse(
        &mut self,
        isa: Isa,
        data: &[u8],
        span: Range<usize>,
        sequences: &mut Sequences,
    ) -> usize {
        let end = span.end;
        let span =
            span.start.max(Recent::FARTHEST_FIRST)..end.min(data.len().saturating_sub(MARGIN));
        match self {
            Self::Single(parser) => parser.run(isa, data, span, sequences),
            Self::Double(parser) => parser.run(isa, data, span, sequences),
            Self::Lazy(parser) => parser.run(isa, data, span, sequences),
            Self::Optimal(parser) => parser.run(isa, data, span, sequences),
        }
        end.max(sequences.anchor)
    }
}

/// Each parser also has a method `run` that makes a [`Task`] of this, so that a profile tells the
/// parsers apart.
trait Parse {
    /// `span` starts where every recent offset leads into the data, and ends [`MARGIN`] before it does.
    fn parse(&mut self, window: Window<impl Probe>, span: Range<usize>, sequences: &mut Sequences);
}

struct Task<'a, 'chunk, P>(&'a mut P, Range<usize>, &'a mut Sequences<'chunk>);

impl<P: Parse> Job for Task<'_, '_, P> {
    #[inline(always)]
    fn run(self, window: Window<impl Probe>) {
        self.0.parse(window, self.1, self.2);
    }
}

/// The distance to the next position worth a look, after `run` bytes without a match. It grows by
/// one every `2^bits` bytes, so data without matches takes little time.
#[inline(always)]
fn skip(run: usize, bits: u32) -> usize {
    (1 + (run >> bits)).min(LONGEST_SKIP)
}

/// A match that is likely, but not yet compared.
#[derive(Clone, Copy)]
struct Candidate {
    start: usize,
    offset: usize,
}

impl Candidate {
    /// This one if its offset, as a hash table gave it, leads back from `at`; if not, `other`.
    #[inline(always)]
    fn or(self, at: usize, other: Self) -> Self {
        select_unpredictable(is_candidate(self.offset, at), self, other)
    }

    /// Four equal bytes at one of the last two offsets, within `REACH` of `at`, where `word` stands.
    /// If there are none, the offset is 0.
    ///
    /// Going on with an offset after a few changed bytes nearly always beats a new one, even a longer one.
    #[inline(always)]
    fn recent<const REACH: usize>(
        window: Window<impl Probe>,
        at: usize,
        word: u64,
        recent: Recent,
    ) -> Self {
        let (last, older) = (recent.0[0] as usize, recent.0[1]);
        let difference = word ^ window.word(at - last);
        let mut found = Self {
            start: at,
            offset: 0,
        };
        for ahead in (1..REACH + 1).rev() {
            let resumed = Self {
                start: at + ahead,
                offset: last,
            };
            found = select_unpredictable((difference >> (8 * ahead)) as u32 == 0, resumed, found);
        }
        Self::repeat(window, at, word, older).or(at, found)
    }

    /// Four equal bytes `offset` before `at`, where `word` stands. If they differ, the offset is 0.
    #[inline(always)]
    fn repeat(window: Window<impl Probe>, at: usize, word: u64, offset: u32) -> Self {
        let is_equal = window.word(at - offset as usize) as u32 == word as u32;
        Self {
            start: at,
            offset: select_unpredictable(is_equal, offset as usize, 0),
        }
    }
}
