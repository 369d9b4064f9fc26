//! Collecting the sequences of a chunk in separate streams, and writing them.

use super::format::{self, Field, LONG_EXTRA, MATCH, MAX_LITERALS, MAX_SEQUENCES, MIN_MATCH};
use super::format::{RUN, Recent, Source};
use super::offsets;
use super::window::{Probe, STRIDE, Window};
use crate::buffer::Buffer;
use crate::simd::{Isa, vectorize};
use crate::wire::put_count;

/// A parser is given this many bytes at a time, and starts matches only in and just after them.
pub const SPAN: usize = 32 << 10;
/// A chunk ends with the span that brings it to this many sequences or literals. By then the codebooks
/// of its streams are paid for, and the streams still fit the cache.
const ENOUGH_SEQUENCES: usize = 16 << 10;
const ENOUGH_LITERALS: usize = 128 << 10;
/// Literals are copied this many at a time. It also covers matches that start after their span.
const SLACK: usize = STRIDE;

const SEQUENCE_ROOM: usize = ENOUGH_SEQUENCES + SPAN / MIN_MATCH + SLACK;
const LITERAL_ROOM: usize = ENOUGH_LITERALS + SPAN + SLACK;
const _: () = assert!(SEQUENCE_ROOM <= MAX_SEQUENCES && LITERAL_ROOM <= MAX_LITERALS);

/// The memory behind [`Sequences`].
#[derive(Debug, Default)]
pub struct Scratch {
    streams: Buffer,
    long_lengths: Vec<u8>,
}

/// A list that is written without a branch: an item that is not kept is overwritten by the next.
struct List<'a, T> {
    room: &'a mut [T],
    len: usize,
}

impl<'a, T> List<'a, T> {
    fn new(room: &'a mut [T]) -> Self {
        Self { room, len: 0 }
    }

    #[inline(always)]
    fn push_if(&mut self, keep: bool, item: T) {
        self.room[self.len] = item;
        self.len += usize::from(keep);
    }

    fn items(&self) -> &[T] {
        &self.room[..self.len]
    }
}

/// The chunk being parsed.
pub struct Sequences<'a> {
    /// Where the last match ended, or the chunk began.
    pub anchor: usize,
    pub recent: Recent,
    literals: List<'a, u8>,
    tokens: List<'a, u8>,
    run_extras: List<'a, u8>,
    match_extras: List<'a, u8>,
    offsets: List<'a, u32>,
    long_lengths: &'a mut Vec<u8>,
    /// For the classes and raw bits of the offsets.
    spare: &'a mut [u8],
}

/// A finished chunk.
pub struct Chunk<'a> {
    /// Literals, tokens, run extras, match extras and offset classes: what is entropy coded.
    pub streams: [&'a [u8]; 5],
    /// Offset bits and long lengths: what follows as it is.
    pub raw: [&'a [u8]; 2],
}

impl<'a> Sequences<'a> {
    /// An empty chunk that starts at `anchor`, in a segment of `len` bytes.
    pub fn new(scratch: &'a mut Scratch, len: usize, anchor: usize, recent: Recent) -> Self {
        let most = SEQUENCE_ROOM.min(len / MIN_MATCH + 1);
        let literal_room = LITERAL_ROOM.min(len) + SLACK;
        let bytes = literal_room + 4 * most + offsets::bits_room(most);
        let (offsets, room) = scratch
            .streams
            .room(most + bytes.div_ceil(4))
            .split_at_mut(most);
        let (literals, room) = bytemuck::cast_slice_mut(room).split_at_mut(literal_room);
        let (tokens, room) = room.split_at_mut(most);
        let (run_extras, room) = room.split_at_mut(most);
        let (match_extras, spare) = room.split_at_mut(most);
        scratch.long_lengths.clear();
        Self {
            anchor,
            recent,
            literals: List::new(literals),
            tokens: List::new(tokens),
            run_extras: List::new(run_extras),
            match_extras: List::new(match_extras),
            offsets: List::new(offsets),
            long_lengths: &mut scratch.long_lengths,
            spare,
        }
    }

    pub fn len(&self) -> usize {
        self.tokens.len
    }

    pub fn is_empty(&self) -> bool {
        self.tokens.len == 0
    }

    /// Whether the chunk, parsed up to `at`, must end there.
    pub fn is_full(&self, at: usize) -> bool {
        self.tokens.len >= ENOUGH_SEQUENCES
            || self.literals.len + at - self.anchor >= ENOUGH_LITERALS
    }

    /// Adds the literals up to `start`, and a match from there.
    #[inline(always)]
    pub fn push(&mut self, window: Window<impl Probe>, start: usize, len: usize, offset: usize) {
        let run = start - self.anchor;
        let (room, used) = (&mut *self.literals.room, self.literals.len);
        match window.stride(self.anchor) {
            Some(wide) if run <= SLACK => room[used..used + SLACK].copy_from_slice(wide),
            _ => copy_literals(&window.data()[self.anchor..start], &mut room[used..]),
        }
        self.literals.len += run;
        self.anchor = start + len;

        let source = self.recent.source(offset as u32);
        self.recent.promote(source, offset as u32);
        self.offsets.push_if(source == Source::NEW, offset as u32);
        self.tokens.push_if(true, format::token(run, len, source));
        push_extra(&mut self.run_extras, self.long_lengths, RUN, run);
        push_extra(
            &mut self.match_extras,
            self.long_lengths,
            MATCH,
            len - MIN_MATCH,
        );
    }

    /// Ends the chunk with the literals of `data` up to `end`.
    pub fn finish(&mut self, isa: Isa, data: &[u8], end: usize) -> Chunk<'_> {
        let literals = &mut self.literals;
        copy_literals(&data[self.anchor..end], &mut literals.room[literals.len..]);
        literals.len += end - self.anchor;
        let (classes, bits) = self.spare.split_at_mut(self.offsets.len);
        let bits_len = vectorize!(isa, || offsets::encode(self.offsets.items(), classes, bits));
        Chunk {
            streams: [
                self.literals.items(),
                self.tokens.items(),
                self.run_extras.items(),
                self.match_extras.items(),
                classes,
            ],
            raw: [&bits[..bits_len], self.long_lengths],
        }
    }
}

/// Out of line, or the compiler joins it with the copy of a fixed length.
#[cold]
#[inline(never)]
fn copy_literals(literals: &[u8], room: &mut [u8]) {
    room[..literals.len()].copy_from_slice(literals);
}

#[inline(always)]
fn push_extra(extras: &mut List<u8>, long_lengths: &mut Vec<u8>, field: Field, value: usize) {
    let long = usize::from(field.full) + usize::from(LONG_EXTRA);
    if value >= long {
        push_long(long_lengths, value - long);
        extras.push_if(true, LONG_EXTRA);
    } else {
        extras.push_if(
            value >= field.full.into(),
            (value as u8).wrapping_sub(field.full),
        );
    }
}

#[cold]
#[inline(never)]
fn push_long(long_lengths: &mut Vec<u8>, rest: usize) {
    put_count(long_lengths, rest);
}
