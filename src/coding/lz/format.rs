//! The limits and the token of the sequence format.

use std::hint::select_unpredictable;

/// Longer data is cut into segments of this many bytes, which share nothing.
pub const SEGMENT: usize = 1 << 26;
/// The most sequences in a chunk.
pub const MAX_SEQUENCES: usize = 64 << 10;
/// The most literals in a chunk that has sequences.
pub const MAX_LITERALS: usize = 256 << 10;
/// The shortest match.
pub const MIN_MATCH: usize = 2;
/// An extra length of this value goes on in a varint.
pub const LONG_EXTRA: u8 = u8::MAX;

/// The header that, first in a segment of `len` bytes, says that its calls are converted.
/// It is that of a plain chunk of no bytes.
pub const fn calls_mark(len: usize) -> usize {
    2 * len
}

/// A length that stands in the token as far as it fits, and goes on in a stream of extras.
#[derive(Clone, Copy)]
pub struct Field {
    shift: u32,
    /// The highest value, which calls for an extra.
    pub full: u8,
}

/// The number of literals before the match.
pub const RUN: Field = Field { shift: 0, full: 3 };
/// The length of the match, less [`MIN_MATCH`].
pub const MATCH: Field = Field { shift: 2, full: 15 };
const SOURCE_SHIFT: u32 = 6;

impl Field {
    #[inline(always)]
    pub fn of(self, token: u8) -> u8 {
        token >> self.shift & self.full
    }

    #[inline(always)]
    pub fn is_full(self, token: u8) -> bool {
        !token & self.full << self.shift == 0
    }

    #[inline(always)]
    fn holding(self, value: usize) -> u8 {
        (value.min(self.full.into()) as u8) << self.shift
    }
}

/// Where a match takes its offset from: a place among the [`Recent`] ones, or [`Source::NEW`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source(pub u8);

impl Source {
    /// The next of the chunk's own offsets.
    pub const NEW: Self = Self(3);

    #[inline(always)]
    pub fn of(token: u8) -> Self {
        Self(token >> SOURCE_SHIFT)
    }
}

/// The token for `run` literals and then a match of `len` bytes.
#[inline(always)]
pub fn token(run: usize, len: usize, source: Source) -> u8 {
    RUN.holding(run) | MATCH.holding(len - MIN_MATCH) | source.0 << SOURCE_SHIFT
}

/// The last three offsets, the latest first. None is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Recent(pub [u32; 3]);

impl Recent {
    /// What a segment starts with.
    pub const FIRST: Self = Self([1, 2, 4]);
    /// From this position on, every recent offset leads into the segment.
    pub const FARTHEST_FIRST: usize = Self::FIRST.0[2] as usize;

    /// The cheapest source of `offset`.
    #[inline(always)]
    pub fn source(&self, offset: u32) -> Source {
        let source = select_unpredictable(offset == self.0[2], 2, Source::NEW.0);
        let source = select_unpredictable(offset == self.0[1], 1, source);
        Source(select_unpredictable(offset == self.0[0], 0, source))
    }

    /// The offset that `source` names, if the next new one is `new`.
    #[inline(always)]
    pub fn offset(&self, source: Source, new: u32) -> u32 {
        let older = select_unpredictable(source == Source::NEW, new, self.0[2]);
        let newer = select_unpredictable(source.0 == 0, self.0[0], self.0[1]);
        select_unpredictable(source.0 < 2, newer, older)
    }

    /// Moves `offset`, which came from `source`, to the front.
    #[inline(always)]
    pub fn promote(&mut self, source: Source, offset: u32) {
        let [first, second, third] = self.0;
        self.0 = [
            offset,
            select_unpredictable(source.0 == 0, second, first),
            select_unpredictable(source.0 < 2, third, second),
        ];
    }
}
