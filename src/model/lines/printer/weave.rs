//! Following any templates, row by row: literals and values in turn, with wide moves.
#![expect(unsafe_code)]

use super::Printer;
use super::feed::Cursor;
use super::prepare::Listing;
use super::slots::Slots;
use crate::model::lines::column::{ColumnId, Slot, Then};
use crate::model::lines::limits::{MAX_DEPTH, spend};
use crate::model::lines::span::Span;
use crate::simd::{Isa, vectorize};
use crate::wire::Malformed;

/// The most bytes that are moved at once. Most lines are shorter.
pub const LONG_MOVE: usize = 128;

/// Some values are longer than the format allows, or than the room for them.
pub const TOO_LONG: Malformed = Malformed::Invalid("length of joined values");

/// How far weaving has got.
struct Loom {
    /// The place of the span that names the template of the row being woven, and of the one to stop at.
    row: usize,
    rows_end: usize,
    /// The next slot.
    slot: usize,
    /// Where the row and the next byte go.
    row_start: usize,
    at: usize,
    /// For each join that the slot lies in but the outermost, the slot after it.
    outer: [usize; (MAX_DEPTH + 1).next_power_of_two()],
    depth: usize,
    /// The ends of the values of such joins, less their starts.
    nested: usize,
    listing: Option<Listing>,
}

/// What is woven from, and where to.
struct Weaving<'a> {
    slots: &'a Slots<'a>,
    cursors: &'a mut [Cursor],
    spans: &'a mut [Span],
    arena: &'a [u8],
    out: &'a mut [u8],
}

/// Why weaving has stopped. The quick loop calls nothing, so that it keeps its values in registers.
enum Halt {
    Done,
    /// The column needs its next batch.
    Needs(ColumnId),
    /// The slot has a long string, or lies too near an end for wide moves.
    NeedsCare,
    /// One such slot is done.
    Stepped,
    TooLong,
}

impl Printer<'_> {
    /// Writes the next `count` values of the join `id` to `out` from `at` on, and returns where they end.
    pub(super) fn weave(
        &mut self,
        id: ColumnId,
        mut count: usize,
        arena: &mut [u8],
        out: &mut [u8],
        at: usize,
        listing: Option<Listing>,
    ) -> Result<usize, Malformed> {
        let mut loom = Loom {
            row: 0,
            rows_end: 0,
            slot: 0,
            row_start: at,
            at,
            outer: [0; _],
            depth: 0,
            nested: 0,
            listing,
        };
        while count > 0 {
            let ready = self.ready(id, arena)?;
            let rows = ready.len().min(count);
            (loom.row, loom.rows_end, count) = (ready.start, ready.start + rows, count - rows);
            loom.slot = self.spans[loom.row].word() as usize;
            self.take(id, rows);
            let mut halt = Halt::Stepped;
            loop {
                let weaving = Weaving {
                    slots: &self.slots,
                    cursors: &mut self.cursors,
                    spans: self.spans,
                    arena,
                    out,
                };
                halt = match halt {
                    Halt::Done => break,
                    Halt::Needs(column) => self.ready(column, arena).map(|_| Halt::Stepped)?,
                    Halt::NeedsCare => loom.run::<true>(weaving),
                    Halt::Stepped => loom.run_quickly(self.isa, weaving),
                    Halt::TooLong => return Err(TOO_LONG),
                };
            }
        }
        spend(&mut self.joined, loom.nested, "length of joined values").map(|()| loom.at)
    }

    /// Writes all values of `id`, which needs no weaving, to `out`. Returns where they end.
    pub(super) fn copy_values(
        &mut self,
        id: ColumnId,
        arena: &mut [u8],
        out: &mut [u8],
        mut listing: Option<Listing>,
    ) -> Result<usize, Malformed> {
        /// Nearly all numbers and stamps are shorter.
        const MOVE: usize = 32;
        let mut at = 0;
        while self.feeds[id.index()].left > 0 {
            let ready = self.ready(id, arena)?;
            self.take(id, ready.len());
            for place in ready {
                let span = self.spans[place];
                match (
                    arena[span.start()..].first_chunk::<MOVE>(),
                    out[at..].first_chunk_mut(),
                ) {
                    (Some(from), Some(to)) if span.len() <= MOVE => *to = *from,
                    _ => put_exactly(arena, span, out, at).ok_or(TOO_LONG)?,
                }
                at = list(&mut listing, self.spans, out, at, at + span.len()).ok_or(TOO_LONG)?;
            }
        }
        Ok(at)
    }
}

impl Loom {
    fn run_quickly(&mut self, isa: Isa, weaving: Weaving) -> Halt {
        vectorize!(isa, || self.run::<false>(weaving))
    }

    /// Weaves until something needs help, or `WITH_CARE` just one slot.
    #[inline(always)]
    fn run<const WITH_CARE: bool>(&mut self, weaving: Weaving) -> Halt {
        let Weaving {
            slots,
            cursors,
            spans,
            arena,
            out,
        } = weaving;
        let (text_len, columns, slots) = (slots.text_len(), slots.columns(), slots.all());
        // Before these places there is room for the moves of a slot.
        let arena_limit = arena.len().saturating_sub(LONG_MOVE);
        let out_limit = out.len().saturating_sub(2 * LONG_MOVE);
        assert!(text_len <= arena_limit && columns <= cursors.len());
        let (mut next, mut at) = (&slots[self.slot], self.at);
        // SAFETY: the last of the slots ends a template, and is never followed.
        let after = |slot: &Slot| unsafe {
            &*slots
                .as_ptr()
                .with_addr(std::ptr::from_ref(slot).addr())
                .add(1)
        };
        let index = |slot: &Slot| {
            (std::ptr::from_ref(slot).addr() - slots.as_ptr().addr()) / size_of::<Slot>()
        };
        let halt = loop {
            let Slot {
                literal,
                then,
                likely_len,
            } = *next;
            if !WITH_CARE && at >= out_limit {
                break Halt::NeedsCare;
            }
            // Writes the literal or the value. It is a macro so that it can leave the loop.
            macro_rules! put {
                ($span:expr, $size:expr) => {
                    if !WITH_CARE {
                        // SAFETY: the span starts by `arena_limit`, and `out` had room for two moves
                        // when the slot began. No string before this one was longer than a move.
                        unsafe { move_widely(arena.as_ptr().add($span.start()), out.as_mut_ptr().add(at), $size) }
                    } else if put_exactly(arena, $span, out, at).is_none() {
                        break Halt::TooLong;
                    }
                    at += $span.len();
                };
            }
            // A halt must leave the slot whole, so the value is looked at first.
            macro_rules! peek {
                ($column:expr) => {{
                    // SAFETY: there is a cursor for the column of each slot.
                    let cursor = unsafe { cursors.get_unchecked_mut($column.index()) };
                    if cursor.next >= cursor.end {
                        break Halt::Needs($column);
                    }
                    // SAFETY: the end of a cursor is within the spans.
                    let span = unsafe { *spans.get_unchecked(cursor.next as usize) };
                    (span, cursor)
                }};
            }
            // Short and empty literals come first, so that they pass the fewest branches.
            macro_rules! put_literal {
                () => {
                    let len = literal.len() as u32;
                    if len >= LONG_MOVE as u32 / 8 {
                        if !WITH_CARE && len >= LONG_MOVE as u32 {
                            break Halt::NeedsCare;
                        }
                        put!(literal, len as usize);
                    } else if len > 0 {
                        put!(literal, 0);
                    }
                };
            }
            if let Then::Value(column) = then {
                let (value, cursor) = peek!(column);
                let size = value.len() | usize::from(likely_len);
                if !WITH_CARE && (size >= LONG_MOVE || value.start() > arena_limit) {
                    break Halt::NeedsCare;
                }
                put_literal!();
                cursor.next += 1;
                put!(value, size);
                next = after(next);
            } else if let Then::Nested(column) = then {
                let (template, cursor) = peek!(column);
                put_literal!();
                cursor.next += 1;
                self.outer[self.depth % self.outer.len()] = index(next) + 1;
                (self.depth, self.nested) = (self.depth + 1, self.nested.wrapping_sub(at));
                next = &slots[template.word() as usize];
            } else {
                put_literal!();
                if self.depth > 0 {
                    (self.depth, self.nested) = (self.depth - 1, self.nested.wrapping_add(at));
                    next = &slots[self.outer[self.depth % self.outer.len()]];
                } else {
                    if self.listing.is_some() {
                        let Some(end) = list(&mut self.listing, spans, out, self.row_start, at)
                        else {
                            break Halt::TooLong;
                        };
                        (at, self.row_start) = (end, end);
                    }
                    self.row += 1;
                    if self.row == self.rows_end {
                        break Halt::Done;
                    }
                    next = &slots[spans[self.row].word() as usize];
                }
            }
            if WITH_CARE {
                break Halt::Stepped;
            }
        };
        (self.slot, self.at) = (index(next), at);
        halt
    }
}

/// Gives the value from `start` to `end` of `out` its ending and its span, if there is a `listing`.
/// Returns where it then ends.
#[inline(always)]
fn list(
    listing: &mut Option<Listing>,
    spans: &mut [Span],
    out: &mut [u8],
    start: usize,
    mut end: usize,
) -> Option<usize> {
    if let Some(listing) = listing {
        if let Some(byte) = listing.ending {
            *out.get_mut(end)? = byte;
            end += 1;
        }
        spans[listing.first] = Span::new(listing.base + start, end - start);
        listing.first += 1;
    }
    Some(end)
}

/// Moves more than `size` bytes, but at most [`LONG_MOVE`], by the highest bit of `size`.
///
/// # Safety
///
/// Both places have [`LONG_MOVE`] bytes, and lie apart.
#[inline(always)]
unsafe fn move_widely(from: *const u8, to: *mut u8, size: usize) {
    const QUARTER: usize = LONG_MOVE / 4;
    // SAFETY: the caller vouches for both places.
    unsafe {
        if size < QUARTER / 2 {
            return from.copy_to_nonoverlapping(to, QUARTER / 2);
        }
        from.copy_to_nonoverlapping(to, QUARTER);
        if size >= QUARTER {
            from.add(QUARTER)
                .copy_to_nonoverlapping(to.add(QUARTER), QUARTER);
            if size >= 2 * QUARTER {
                from.add(2 * QUARTER)
                    .copy_to_nonoverlapping(to.add(2 * QUARTER), 2 * QUARTER);
            }
        }
    }
}

fn put_exactly(arena: &[u8], span: Span, out: &mut [u8], at: usize) -> Option<()> {
    out.get_mut(at..at + span.len())
        .map(|to| to.copy_from_slice(span.of(arena)))
}
