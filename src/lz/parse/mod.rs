//! The parsers: each turns spans of a segment into sequences, and remembers what it has seen.

mod double;
mod lazy;
mod optimal;
mod prices;
mod single;
mod slots;
mod tree;

use std::ops::Range;

pub use double::Double;
pub use lazy::Lazy;
pub use optimal::Optimal;
pub use single::Single;

use super::sequences::Sequences;
use super::window::{self, Job, Probe, Window};
use crate::buffer::Buffer;
use crate::simd::Isa;

/// No match is looked for in this many last bytes, so that words can be read around a position.
const MARGIN: usize = 12;

/// A parser and its settings.
#[derive(Clone, Copy, Debug)]
pub enum Strategy {
    Single(Single),
    Double(Double),
    Lazy(Lazy),
    Optimal(Optimal),
}

impl Strategy {
    /// The bytes of [`Tables`] used for a segment of `len` bytes.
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
pub struct Tables {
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
    pub fn new(strategy: Strategy, len: usize, tables: &'a mut Tables) -> Self {
        let room = tables.entries.room(strategy.entries(len));
        match strategy {
            Strategy::Single(settings) => Self::Single(settings.parser(len, room)),
            Strategy::Double(settings) => Self::Double(settings.parser(len, room)),
            Strategy::Lazy(settings) => Self::Lazy(settings.parser(len, room)),
            Strategy::Optimal(settings) => {
                Self::Optimal(settings.parser(len, room, tables.paths.get_or_insert_default()))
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
        let span = span.start.max(1)..end.min(data.len().saturating_sub(MARGIN));
        match self {
            Self::Single(parser) => window::run(isa, data, Task(parser, span, sequences)),
            Self::Double(parser) => window::run(isa, data, Task(parser, span, sequences)),
            Self::Lazy(parser) => window::run(isa, data, Task(parser, span, sequences)),
            Self::Optimal(parser) => window::run(isa, data, Task(parser, span, sequences)),
        }
        end.max(sequences.anchor)
    }
}

trait Parse {
    /// `span` starts after the first byte and ends [`MARGIN`] before the last.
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
/// one every `2^patience` bytes, so data without matches takes next to no time.
#[inline(always)]
fn skip(run: usize, patience: u32) -> usize {
    1 + (run >> patience)
}

/// Whether the four bytes of `word`, which stand at `at`, also stand `offset` before.
#[inline(always)]
fn repeats(window: Window<impl Probe>, at: usize, word: u64, offset: usize) -> bool {
    offset <= at && window.word(at - offset) as u32 == word as u32
}
