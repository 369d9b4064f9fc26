//! Giving each column its feed, and the memory that it needs.
//!
//! Where one and the same byte follows each value of a column, as a delimiter does, the byte becomes
//! the values' *ending*. Then one move copies both.

use super::feed::{Feed, Way};
use super::weave::{LONG_MOVE, TOO_LONG};
use super::{BATCH, Printer, sheet};
use crate::model::lines::column::{ColumnId, Join, Outline, Source, Then};
use crate::model::lines::lanes::{Indexes, Restored};
use crate::model::lines::limits::{Allowance, spend};
use crate::model::lines::number::{self, Spelling};
use crate::model::lines::span::Span;
use crate::model::lines::stamp;
use crate::simd::vectorize;
use crate::torus::word::{Narrow, Word};
use crate::wire::{Malformed, ensure};

/// The most values in the batches of all columns. With more columns, batches are shorter.
const MOST_IN_BATCHES: usize = 1 << 15;
/// A lane with this many words for each number in its range prints the range once, and then looks
/// its words up. A lookup takes about a third of the time of printing.
const WORDS_PER_PRINTED: usize = 3;
/// A longer range would push other columns out of the cache.
const LONGEST_RANGE: usize = 16 << 10;
/// The most numbers in all such ranges.
pub const MOST_PRINTED: usize = 1 << 15;

/// The spans between two batches, which keep the rows of many columns off the same sets of the cache.
pub const SKEW: usize = 8;

/// The memory that printing a section takes.
#[derive(Clone, Copy)]
pub struct Needs {
    pub spans: usize,
    /// The values in a batch.
    pub(super) batch: usize,
}

impl Needs {
    /// The most bytes of arena that do not grow with the section.
    const FIXED_ARENA: usize =
        MOST_IN_BATCHES * stamp::CELL + MOST_PRINTED * number::CELL + 3 * LONG_MOVE;

    /// The bytes of arena after the text, for any section with this `allowance` that stores no more
    /// than `storable` bytes of values.
    pub fn arena(allowance: &Allowance, storable: usize) -> usize {
        let cells = allowance.words.saturating_mul(stamp::CELL + number::CELL) + 3 * LONG_MOVE;
        storable + cells.min(Self::FIXED_ARENA)
    }

    pub fn of(outline: &Outline) -> Self {
        let in_batches = |batch: usize| {
            outline
                .columns
                .iter()
                .map(|it| it.count.min(batch))
                .sum::<usize>()
        };
        let mut batch = BATCH;
        while in_batches(batch) > MOST_IN_BATCHES {
            batch /= 2;
        }
        let stored = |id: &ColumnId, only_joins: bool| match &outline.columns[id.index()] {
            column if matches!(column.source, Source::Join(_)) => column.count,
            column if only_joins || matches!(column.source, Source::Text(_)) => 0,
            column => column.count,
        };
        let listed = outline.columns.iter().map(|column| match &column.source {
            Source::Text(_) => column.count,
            Source::Number(..) => LONGEST_RANGE.min(column.count / WORDS_PER_PRINTED),
            Source::Stamp(..) => 0,
            Source::Dictionary { entries, .. } => stored(entries, false),
            Source::Patched { main, patches, .. } => stored(main, true) + stored(patches, true),
            Source::Join(join) => join.templates.len(),
        });
        let spans = in_batches(batch)
            + listed.sum::<usize>()
            + sheet::MOST_LITERALS * (batch + SKEW)
            + SKEW * outline.columns.len();
        Self { spans, batch }
    }
}

/// What the spans of a column's feed stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spans {
    Values,
    /// Each holds the first slot of a template, and the value is yet to be woven.
    Templates,
}

impl Spans {
    pub fn is_woven(self) -> bool {
        self == Self::Templates
    }
}

/// What follows the values of a column in the templates of its join.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Follower {
    Unknown,
    Byte(u8),
    Various,
}

impl<'a> Printer<'a> {
    /// Makes the feed of `id` and of all columns in it. Values get the `ending`, but templates do not.
    pub(super) fn prepare(
        &mut self,
        id: ColumnId,
        ending: Option<u8>,
        arena: &mut [u8],
    ) -> Result<Spans, Malformed> {
        let (column, lanes) = (&self.outline.columns[id.index()], self.lanes);
        let (count, mut spans) = (column.count, Spans::Values);
        let batch = count.min(self.batch);
        let way = match &column.source {
            Source::Text(start) => Way::Listed(self.list_strings(*start, count, ending, arena)),
            Source::Number(spelling, words, noise) => {
                let (words, noise) = (
                    &lanes[words.0],
                    noise.map(|(unit, lane)| (unit, &lanes[lane.0])),
                );
                match noise
                    .is_none()
                    .then(|| self.print_range(spelling, words, ending, arena))
                {
                    Some(Some(lookup)) => lookup,
                    _ => Way::Number {
                        spelling,
                        words,
                        noise,
                        ending,
                        cells: self.take_arena(batch * number::CELL),
                    },
                }
            }
            Source::Stamp(pattern, words) => Way::Stamp {
                pattern,
                words: &lanes[words.0],
                ending,
                cells: self.take_arena(batch * stamp::CELL),
            },
            Source::Dictionary { ids, entries } => {
                let (first, count) = (
                    self.list_entries(*entries, ending, arena)?,
                    self.outline.columns[entries.index()].count,
                );
                let ids = lanes[ids.0]
                    .indexes(count)
                    .ok_or(Malformed::Invalid("dictionary id"))?;
                Way::Lookup { ids, first, count }
            }
            &Source::Patched {
                rows,
                main,
                patches,
            } => {
                for part in [main, patches] {
                    if self.prepare(part, ending, arena)?.is_woven() {
                        self.store(part, Spans::Templates, ending, arena)?;
                    }
                }
                let rows = lanes[rows.0]
                    .indexes(count)
                    .ok_or(Malformed::Invalid("row of a patch"))?;
                let pairs = rows.offsets.iter().zip(rows.offsets.iter().skip(1));
                ensure(
                    pairs.fold(true, |rise, (row, next)| rise & (row < next)),
                    "row of a patch",
                )?;
                Way::Patched {
                    rows,
                    main,
                    patches,
                }
            }
            Source::Join(join) if join.slots.len() == 1 => {
                join.columns()
                    .try_for_each(|unused| self.prepare(unused, None, arena).map(drop))?;
                let literal = self.slots.all()[join.slots.start].literal;
                spend(
                    &mut self.joined,
                    count.saturating_mul(literal.len()),
                    "length of joined values",
                )?;
                Way::Constant(end(literal, ending, arena))
            }
            Source::Join(join) => {
                spans = Spans::Templates;
                self.prepare_join(join, arena)?
            }
        };
        self.feeds[id.index()] = Feed {
            way,
            done: 0,
            left: count,
            batch: self.take_spans(batch + SKEW),
        };
        Ok(spans)
    }

    fn prepare_join(&mut self, join: &Join, arena: &mut [u8]) -> Result<Way<'a>, Malformed> {
        let first_column = join.columns().next().map_or(0, ColumnId::index);
        let mut followers: Vec<Follower> = join.columns().map(|_| Follower::Unknown).collect();
        for pair in self.slots.all()[join.slots.clone()].windows(2) {
            if let Then::Value(column) = pair[0].then {
                let follower = &mut followers[column.index() - first_column];
                *follower = match (pair[1].literal.of(arena), *follower) {
                    (&[byte], Follower::Unknown) => Follower::Byte(byte),
                    (&[byte], Follower::Byte(known)) if byte == known => *follower,
                    _ => Follower::Various,
                };
            }
        }
        let mut prepared = Vec::with_capacity(followers.len());
        for (column, follower) in join.columns().zip(followers) {
            let ending = if let Follower::Byte(byte) = follower {
                Some(byte)
            } else {
                None
            };
            prepared.push((
                self.prepare(column, ending, arena)?,
                ending,
                self.likely_len(column),
            ));
        }
        for at in join.slots.clone() {
            if let Then::Value(column) = self.slots.all()[at].then {
                let (spans, ending, likely_len) = prepared[column.index() - first_column];
                self.slots.set_likely_len(at, likely_len);
                match (spans, ending) {
                    (Spans::Templates, _) => self.slots.nest(at),
                    (Spans::Values, Some(_)) => self.slots.drop_literal(at + 1),
                    (Spans::Values, None) => {}
                }
            }
        }

        let templates = self.outline.templates[join.templates.clone()].iter();
        let Some(choices) = join.choices else {
            return Ok(Way::Constant(Span::holding(join.slots.start as i64)));
        };
        let (count, first) = (templates.len(), self.take_spans(templates.len()));
        for (span, &slot) in self.spans[first..].iter_mut().zip(templates) {
            *span = Span::holding(slot as i64);
        }
        let ids = self.lanes[choices.0]
            .indexes(count)
            .ok_or(Malformed::Invalid("template id"))?;
        Ok(Way::Lookup { ids, first, count })
    }

    /// Half the move that suits the strings of a column, by a few of them.
    fn likely_len(&self, column: ColumnId) -> u8 {
        const PROBES: usize = 8;
        let feed = &self.feeds[column.index()];
        let (first, count) = match feed.way {
            Way::Listed(first) => (first, feed.left),
            Way::Lookup { first, count, .. } => (first, count),
            _ => return 0,
        };
        // The first entries of a dictionary tend to be the commonest.
        let longest = self.spans[first..][..count.min(PROBES)]
            .iter()
            .map(|span| span.len())
            .max();
        longest
            .and_then(|len| len.min(LONG_MOVE - 1).checked_ilog2())
            .map_or(0, |bits| 1 << bits)
    }

    /// Makes spans of the `count` strings from `start` on, and tells where the first is.
    fn list_strings(
        &mut self,
        mut start: usize,
        count: usize,
        ending: Option<u8>,
        arena: &mut [u8],
    ) -> usize {
        let first = self.take_spans(count);
        let (spans, ends) = (
            &mut self.spans[first..][..count],
            self.terminators.ones(start),
        );
        vectorize!(
            self.isa,
            || for (span, stop) in spans.iter_mut().zip(ends) {
                (*span, start) = (end(Span::between(start, stop), ending, arena), stop + 1);
            }
        );
        first
    }

    /// Makes spans of all entries of a dictionary, and tells where the first is.
    fn list_entries(
        &mut self,
        entries: ColumnId,
        ending: Option<u8>,
        arena: &mut [u8],
    ) -> Result<usize, Malformed> {
        let column = &self.outline.columns[entries.index()];
        if let Source::Text(start) = column.source {
            return Ok(self.list_strings(start, column.count, ending, arena));
        }
        let spans = self.prepare(entries, None, arena)?;
        let (first, len) = self.store(entries, spans, ending, arena)?;
        if spans.is_woven() {
            // The bytes count for the join, and again for the dictionary.
            spend(&mut self.joined, len, "length of joined values")?;
        }
        self.feeds[entries.index()].left = 0;
        Ok(first)
    }

    /// Copies all values of `id` to the arena, and lets its feed list them. Gives their first span,
    /// and their length without endings.
    fn store(
        &mut self,
        id: ColumnId,
        spans: Spans,
        ending: Option<u8>,
        arena: &mut [u8],
    ) -> Result<(usize, usize), Malformed> {
        let (count, top) = (self.outline.columns[id.index()].count, self.arena_top);
        let first = self.take_spans(count);
        // The gap lets the latest values be moved widely too. It is closed afterwards.
        let (below, room) = arena.split_at_mut(top + LONG_MOVE);
        let listing = Some(Listing {
            first,
            base: top,
            ending,
        });
        let stored = match spans {
            Spans::Values => self.copy_values(id, below, room, listing)?,
            Spans::Templates => self.weave(id, count, below, room, 0, listing)?,
        };
        let len = stored - ending.map_or(0, |_| count);
        spend(&mut self.joined, len, "length of joined values")?;
        self.storable = self.storable.checked_sub(stored).ok_or(TOO_LONG)?;
        arena.copy_within(top + LONG_MOVE..top + LONG_MOVE + stored, top);
        self.arena_top += stored;
        let feed = &mut self.feeds[id.index()];
        *feed = Feed {
            way: Way::Listed(first),
            done: 0,
            left: count,
            ..*feed
        };
        Ok((first, len))
    }

    /// Prints each number from the least of `words` to the most, if they are few, for a lookup.
    fn print_range(
        &mut self,
        spelling: &Spelling,
        words: &Restored<'a>,
        ending: Option<u8>,
        arena: &mut [u8],
    ) -> Option<Way<'a>> {
        let Restored::Narrow {
            base,
            offsets,
            bounds,
        } = *words
        else {
            return None;
        };
        let most = (offsets.len() / WORDS_PER_PRINTED)
            .min(LONGEST_RANGE)
            .min(self.printable);
        let count = usize::try_from(bounds.reach())
            .ok()
            .filter(|&reach| reach < most)?
            + 1;
        let (first, least) = (self.take_spans(count), base.wrapping_add(bounds.least));
        self.printable -= count;
        let (isa, places, top) = (self.isa, first..first + count, self.arena_top);
        self.arena_top = self.print_in_parts(places, top, |done, words, cells, spans| {
            for (word, rank) in words.iter_mut().zip(done as i64..) {
                *word = least.wrapping_add(rank);
            }
            spelling.print(isa, words, ending, &mut arena[cells..], cells, spans)
        });
        Some(Way::Lookup {
            ids: Indexes {
                offsets,
                bias: Narrow::of(-bounds.least),
            },
            first,
            count,
        })
    }

    pub(super) fn take_spans(&mut self, count: usize) -> usize {
        self.spans_top += count;
        self.spans_top - count
    }

    fn take_arena(&mut self, len: usize) -> usize {
        self.arena_top += len;
        self.arena_top - len
    }
}

/// Where values that are stored in the arena get their spans.
#[derive(Clone, Copy)]
pub struct Listing {
    /// The place of the next span.
    pub first: usize,
    /// Where in the arena the bytes go.
    pub base: usize,
    pub ending: Option<u8>,
}

/// A string of the text, with the `ending` in the place of its terminator.
#[inline(always)]
fn end(string: Span, ending: Option<u8>, arena: &mut [u8]) -> Span {
    let Some(byte) = ending else {
        return string;
    };
    arena[string.end()] = byte;
    Span::new(string.start(), string.len() + 1)
}
