//! A lane as a decoder holds it: in 32 bits a word wherever that is enough.

use std::ops::Range;

use crate::torus::word::{Narrow, Wide, Word};

#[derive(Clone, Copy)]
pub enum Restored<'a> {
    /// Each word is `base` plus its offset, and the offsets are within `bounds`.
    Narrow {
        base: i64,
        offsets: &'a [Narrow],
        bounds: Bounds,
    },
    /// Words that lie too far apart for that.
    Wide(&'a [Wide]),
}

/// The least and the most of some words.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub least: i64,
    pub most: i64,
}

/// Words that are known to be below some limit, and not negative.
#[derive(Clone, Copy)]
pub struct Indexes<'a> {
    pub offsets: &'a [Narrow],
    /// What makes an index of an offset.
    pub bias: Narrow,
}

impl Bounds {
    /// Of no words.
    pub const NONE: Self = Self {
        least: i64::MAX,
        most: i64::MIN,
    };

    /// The bounds that hold `words` too, of which there is at least one.
    #[inline(always)]
    pub fn with<W: Word>(self, words: &[W]) -> Self {
        let (mut least, mut most) = (words[0], words[0]);
        for &word in words {
            (least, most) = (least.min(word), most.max(word));
        }
        Self {
            least: self.least.min(least.get()),
            most: self.most.max(most.get()),
        }
    }

    /// The difference of the most from the least.
    pub fn reach(self) -> u64 {
        self.most.abs_diff(self.least)
    }

    pub fn magnitude(self) -> u64 {
        self.least.unsigned_abs().max(self.most.unsigned_abs())
    }
}

impl<'a> Restored<'a> {
    pub const EMPTY: Self = Self::Narrow {
        base: 0,
        offsets: &[],
        bounds: Bounds { least: 0, most: 0 },
    };

    pub fn len(&self) -> usize {
        match self {
            Self::Narrow { offsets, .. } => offsets.len(),
            Self::Wide(words) => words.len(),
        }
    }

    /// The words as indexes, if all are below `limit` and none is negative.
    pub fn indexes(self, limit: usize) -> Option<Indexes<'a>> {
        let Self::Narrow {
            base,
            offsets,
            bounds,
        } = self
        else {
            return None;
        };
        let last = (base.wrapping_add(bounds.least) as u64).saturating_add(bounds.reach());
        (offsets.is_empty() || last < limit as u64).then_some(Indexes {
            offsets,
            bias: Narrow::of(base),
        })
    }

    /// Gives `visit` each of `out` with the word of its row, counted from `first`.
    #[inline(always)]
    pub fn zip<T>(self, first: usize, out: &mut [T], visit: impl Fn(&mut T, i64)) {
        let rows = first..first + out.len();
        match self {
            Self::Narrow { base, offsets, .. } => {
                for (out, offset) in out.iter_mut().zip(&offsets[rows]) {
                    visit(out, base.wrapping_add(offset.get()));
                }
            }
            Self::Wide(words) => {
                for (out, word) in out.iter_mut().zip(&words[rows]) {
                    visit(out, word.get());
                }
            }
        }
    }
}

impl Indexes<'_> {
    #[inline(always)]
    pub fn of(self, rows: Range<usize>) -> impl Iterator<Item = usize> {
        self.offsets[rows]
            .iter()
            .map(move |&offset| (offset + self.bias).0 as u32 as usize)
    }
}
