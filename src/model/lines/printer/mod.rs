//! Turning columns back into text.
//!
//! Every value is a span of one *arena*. Each column has a *feed*, which makes the spans of its next
//! values a *batch* at a time, so that they stay in the cache. Templates take these spans in turn,
//! and each byte is copied once, straight to its place in the section.

mod feed;
mod prepare;
mod sheet;
mod slots;
mod weave;

pub use prepare::Needs;
pub use weave::TOO_LONG;

use self::feed::{Cursor, Feed};
use self::slots::Slots;
use super::bitmap::Bitmap;
use super::column::{ColumnId, Outline, Slot};
use super::lanes::Restored;
use super::limits::spend;
use super::span::Span;
use crate::simd::Isa;
use crate::wire::{Malformed, ensure};

/// The most values in a batch.
const BATCH: usize = 1024;

/// The most numbers or stamps of a batch that are printed together.
const PRINTED_AT_ONCE: usize = 256;

/// What a section is printed from, and the memory for it.
pub struct Materials<'a> {
    pub isa: Isa,
    pub outline: &'a Outline,
    pub slots: &'a mut [Slot],
    pub lanes: &'a [Restored<'a>],
    pub terminators: &'a Bitmap,
    pub needs: Needs,
    /// Starts with the section's text, and is as long as [`Needs::arena`] says.
    pub arena: &'a mut [u8],
    pub text_len: usize,
    /// As many as [`Needs::spans`] says.
    pub spans: &'a mut [Span],
    /// The bytes that may be joined.
    pub joined: usize,
    /// The bytes of stored values that the arena has room for.
    pub storable: usize,
}

struct Printer<'a> {
    isa: Isa,
    outline: &'a Outline,
    slots: Slots<'a>,
    lanes: &'a [Restored<'a>],
    terminators: &'a Bitmap,
    /// By column, as are the cursors.
    feeds: Vec<Feed<'a>>,
    cursors: Vec<Cursor>,
    spans: &'a mut [Span],
    /// The spans and the bytes of the arena that are taken.
    spans_top: usize,
    arena_top: usize,
    /// The values in a batch.
    batch: usize,
    /// The bytes that may still be joined.
    joined: usize,
    /// The bytes that may still be stored.
    storable: usize,
    /// The numbers that may still be printed ahead.
    printable: usize,
    words: [i64; PRINTED_AT_ONCE],
}

/// Fills `section` with `head`, the values of the root column, and `tail`.
pub fn print(
    materials: Materials,
    [head, tail]: [Span; 2],
    section: &mut [u8],
) -> Result<(), Malformed> {
    const WRONG_LENGTH: Malformed = Malformed::Invalid("length of lines");
    let Materials {
        isa,
        outline,
        arena,
        ..
    } = materials;
    let mut printer = Printer {
        isa,
        outline,
        slots: Slots::new(materials.slots, materials.text_len, outline.columns.len()),
        lanes: materials.lanes,
        terminators: materials.terminators,
        feeds: vec![Feed::UNPREPARED; outline.columns.len()],
        cursors: vec![Cursor::default(); outline.columns.len()],
        spans: materials.spans,
        spans_top: 0,
        arena_top: materials.text_len + weave::LONG_MOVE,
        batch: materials.needs.batch,
        joined: materials.joined,
        storable: materials.storable,
        printable: prepare::MOST_PRINTED,
        words: [0; PRINTED_AT_ONCE],
    };
    let rows_len = section
        .len()
        .checked_sub(head.len() + tail.len())
        .ok_or(WRONG_LENGTH)?;
    let (front, rest) = section.split_at_mut(head.len());
    let (rows, back) = rest.split_at_mut(rows_len);
    front.copy_from_slice(head.of(arena));
    back.copy_from_slice(tail.of(arena));

    let len = if printer.prepare(ColumnId::ROOT, None, arena)?.is_woven() {
        let len = printer.print_rows(arena, rows)?;
        spend(&mut printer.joined, len, "length of joined values")?;
        len
    } else {
        printer.copy_values(ColumnId::ROOT, arena, rows, None)?
    };
    ensure(len == rows_len, "length of lines")?;
    let is_used_up = |(feed, cursor): (&Feed, &Cursor)| feed.left == 0 && cursor.next == cursor.end;
    ensure(
        printer.feeds.iter().zip(&printer.cursors).all(is_used_up),
        "number of values",
    )
}
