//! Making the spans of a column's next values.

use std::ops::Range;

use super::{PRINTED_AT_ONCE, Printer};
use crate::model::lines::column::ColumnId;
use crate::model::lines::lanes::{Indexes, Restored};
use crate::model::lines::number::Spelling;
use crate::model::lines::span::Span;
use crate::model::lines::stamp::Pattern;
use crate::simd::vectorize;
use crate::torus::word::Narrow;
use crate::wire::{Malformed, ensure};

/// The values of a column that have no spans yet.
#[derive(Clone, Copy)]
pub struct Feed<'a> {
    pub way: Way<'a>,
    pub done: usize,
    pub left: usize,
    /// Where the spans of its batch lie.
    pub batch: usize,
}

/// How a feed makes spans. Where a value has an `ending`, that is one more byte after it.
#[derive(Clone, Copy)]
pub enum Way<'a> {
    /// They are all there, from this one on.
    Listed(usize),
    Constant(Span),
    /// Each id picks one of the `count` spans from `first` on.
    Lookup {
        ids: Indexes<'a>,
        first: usize,
        count: usize,
    },
    /// A batch is printed to the arena at `cells`.
    Number {
        spelling: &'a Spelling,
        words: &'a Restored<'a>,
        noise: Option<(i64, &'a Restored<'a>)>,
        ending: Option<u8>,
        cells: usize,
    },
    Stamp {
        pattern: &'a Pattern,
        words: &'a Restored<'a>,
        ending: Option<u8>,
        cells: usize,
    },
    Patched {
        rows: Indexes<'a>,
        main: ColumnId,
        patches: ColumnId,
    },
}

/// The spans of a column that are made but not yet taken. Only [`Printer::ready`] sets the end.
#[derive(Clone, Copy, Default)]
pub struct Cursor {
    pub next: u32,
    pub end: u32,
}

impl Feed<'_> {
    pub const UNPREPARED: Self = Self {
        way: Way::Listed(0),
        done: 0,
        left: 0,
        batch: 0,
    };
}

impl Printer<'_> {
    /// The places of the next spans of `column`: at least one. They stay there until they are taken.
    pub(super) fn ready(
        &mut self,
        column: ColumnId,
        arena: &mut [u8],
    ) -> Result<Range<usize>, Malformed> {
        let Cursor { next, end } = self.cursors[column.index()];
        if next < end {
            return Ok(next as usize..end as usize);
        }
        let feed = &self.feeds[column.index()];
        ensure(feed.left > 0, "number of values")?;
        let most = if matches!(feed.way, Way::Listed(_)) {
            feed.left
        } else {
            self.batch
        };
        let places = self.make(column, feed.left.min(most), arena);
        assert!(places.end <= self.spans.len(), "weaving relies on it");
        self.cursors[column.index()] = Cursor {
            next: places.start as u32,
            end: places.end as u32,
        };
        Ok(places)
    }

    /// Moves past `count` spans of `column` that are ready.
    pub(super) fn take(&mut self, column: ColumnId, count: usize) {
        self.cursors[column.index()].next += count as u32;
    }

    /// Makes the spans of `count` values that `column` has left, and tells where they lie.
    fn make(&mut self, column: ColumnId, count: usize, arena: &mut [u8]) -> Range<usize> {
        let feed = &mut self.feeds[column.index()];
        if let Way::Listed(first) = feed.way {
            (feed.done, feed.left) = (feed.done + count, feed.left - count);
            return first + feed.done - count..first + feed.done;
        }
        let places = feed.batch..feed.batch + count;
        self.fill(column, places.clone(), arena);
        places
    }

    /// The same for at most a batch, with the `places` given.
    fn fill(&mut self, column: ColumnId, places: Range<usize>, arena: &mut [u8]) {
        let (isa, feed) = (self.isa, &mut self.feeds[column.index()]);
        let rows = feed.done..feed.done + places.len();
        (feed.done, feed.left) = (rows.end, feed.left - rows.len());
        match feed.way {
            Way::Listed(first) => self
                .spans
                .copy_within(first + rows.start..first + rows.end, places.start),
            Way::Constant(span) => vectorize!(isa, || self.spans[places].fill(span)),
            Way::Lookup { ids, first, count } => {
                let both = self.spans.get_disjoint_mut([first..first + count, places]);
                let [entries, spans] = both.expect("entries and batches lie apart");
                look_up(entries, &ids.offsets[rows], ids.bias, spans);
            }
            Way::Number {
                spelling,
                words,
                noise,
                ending,
                cells,
            } => {
                self.print_in_parts(places, cells, |done, part, cells, spans| {
                    let first = rows.start + done;
                    vectorize!(isa, || {
                        words.zip(first, part, |out, word| *out = word);
                        if let Some((unit, noise)) = noise {
                            noise.zip(first, part, |out, noise| {
                                *out = out.wrapping_mul(unit).wrapping_add(noise)
                            });
                        }
                    });
                    spelling.print(isa, part, ending, &mut arena[cells..], cells, spans)
                });
            }
            Way::Stamp {
                pattern,
                words,
                ending,
                cells,
            } => {
                self.print_in_parts(places, cells, |done, part, cells, spans| {
                    vectorize!(isa, || {
                        words.zip(rows.start + done, part, |out, word| *out = word);
                        let room = &mut arena[cells..];
                        pattern.print::<PRINTED_AT_ONCE>(part, ending, room, cells, spans)
                    })
                });
            }
            Way::Patched {
                rows: patched,
                main,
                patches,
            } => {
                self.fill(main, places.clone(), arena);
                let Feed { done, left, .. } = self.feeds[patches.index()];
                let count = patched
                    .of(done..done + left)
                    .take_while(|&row| row < rows.end)
                    .count();
                let values = self.make(patches, count, arena);
                for (row, value) in patched.of(done..done + count).zip(values) {
                    self.spans[places.start + (row - rows.start)] = self.spans[value];
                }
            }
        }
    }

    /// Has `print` fill the spans at `places` a part at a time, with values that it puts in the arena
    /// from `cells` on. Returns where those end.
    ///
    /// `print` gets the number of values before its part, room for its words, its place in the arena
    /// and its spans. It returns the bytes that it has used.
    #[inline(always)]
    pub(super) fn print_in_parts(
        &mut self,
        places: Range<usize>,
        mut cells: usize,
        mut print: impl FnMut(usize, &mut [i64], usize, &mut [Span]) -> usize,
    ) -> usize {
        for (index, spans) in self.spans[places].chunks_mut(PRINTED_AT_ONCE).enumerate() {
            let words = &mut self.words[..spans.len()];
            cells += print(index * PRINTED_AT_ONCE, words, cells, spans);
        }
        cells
    }
}

/// Fills `spans` with the `entries` that `offsets` name, once they have their `bias`.
fn look_up(entries: &[Span], offsets: &[Narrow], bias: Narrow, spans: &mut [Span]) {
    /// The compiler does not unroll a loop that checks bounds.
    const AT_ONCE: usize = 4;
    let entry = |offset: Narrow| entries[(offset + bias).0 as u32 as usize];
    let ((fours, rest), (offsets, last)) = (
        spans.as_chunks_mut::<AT_ONCE>(),
        offsets.as_chunks::<AT_ONCE>(),
    );
    for (spans, offsets) in fours.iter_mut().zip(offsets) {
        for index in 0..AT_ONCE {
            spans[index] = entry(offsets[index]);
        }
    }
    rest.iter_mut()
        .zip(last)
        .for_each(|(span, &offset)| *span = entry(offset));
}
