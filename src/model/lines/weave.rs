//! The copy loop of a join: literals and values in turn, with wide moves.
#![expect(unsafe_code)]

use super::column::{Slot, Template};
use super::span::Span;
use crate::simd::{Isa, vectorize};

/// The most bytes that a move takes beyond the end of a value.
pub const SLACK: usize = 64;

/// One batch of a join.
pub struct Weave<'a> {
    pub templates: &'a [Template],
    pub slots: &'a [Slot],
    /// The template of each row, or nothing if all have the first.
    pub choices: Option<&'a [i64]>,
    /// Where the next value of each column is in `values`.
    pub cursors: &'a mut [u32],
    pub values: &'a [Span],
}

impl Weave<'_> {
    /// Joins a value for each of `rows` at the start of `to`, which comes right after `from`.
    /// Returns their total length, or nothing if a span or the result is out of bounds.
    pub fn run(self, isa: Isa, from: &[u8], to: &mut [u8], rows: &mut [Span]) -> Option<usize> {
        let slots = &self.slots[self.templates[0].slots.clone()];
        let is_uniform =
            self.choices.is_none() && slots.windows(2).all(|pair| pair[0].column < pair[1].column);
        vectorize!(isa, || {
            if !is_uniform {
                return self.any_rows(from, to, rows);
            }
            let literals = slots.iter().map(|slot| slot.literal.len()).sum::<usize>()
                + self.templates[0].last_literal.len();
            let values = self.values.iter().fold(0, |sum, value| sum + value.len());
            let longest =
                self.values
                    .iter()
                    .fold(0, |most, value| most.max(value.len() as u32)) as usize;
            let furthest =
                self.values
                    .iter()
                    .fold(0, |most, value| most.max(value.start() as u32)) as usize;
            let all_literals = || {
                slots
                    .iter()
                    .map(|slot| slot.literal)
                    .chain([self.templates[0].last_literal])
            };
            let longest = all_literals().fold(longest, |most, literal| most.max(literal.len()));
            let furthest = all_literals().fold(furthest, |most, literal| most.max(literal.start()));
            let len = values + literals * rows.len();
            let is_whole = self.values.len() == slots.len() * rows.len();
            if longest > SLACK
                || !is_whole
                || furthest + SLACK > from.len()
                || len + SLACK > to.len()
            {
                return self.any_rows(from, to, rows);
            }
            let uniform = Uniform {
                slots,
                last_literal: self.templates[0].last_literal,
                values: self.values,
            };
            // SAFETY: the lines above checked all that `Uniform::weave` asks for.
            unsafe {
                match longest {
                    ..=16 => uniform.weave::<16>(from, to, rows),
                    17..=32 => uniform.weave::<32>(from, to, rows),
                    _ => uniform.weave::<SLACK>(from, to, rows),
                }
            }
            Some(len)
        },)
    }

    #[inline(always)]
    fn any_rows(self, from: &[u8], to: &mut [u8], rows: &mut [Span]) -> Option<usize> {
        let limits = [from.len().checked_sub(SLACK)?, to.len().checked_sub(SLACK)?];
        let mut done = 0;
        let mut copy = |span: Span, done: &mut usize| {
            let (start, len) = (span.start(), span.len());
            if start + len > limits[0] || *done + len > limits[1] {
                return None;
            }
            // SAFETY: both ranges were just checked with `SLACK` to spare, and no move passes
            // their ends by more. The slices are distinct borrows.
            unsafe {
                let (source, target) = (from.as_ptr().add(start), to.as_mut_ptr().add(*done));
                source.copy_to_nonoverlapping(target, 32);
                let mut moved = 32;
                while moved < len {
                    source
                        .add(moved)
                        .copy_to_nonoverlapping(target.add(moved), SLACK);
                    // Keeps the loop from becoming a call, which is slower on short values.
                    moved = std::hint::black_box(moved + SLACK);
                }
            }
            *done += len;
            Some(())
        };
        for (index, row) in rows.iter_mut().enumerate() {
            let template =
                &self.templates[self.choices.map_or(0, |choices| choices[index] as usize)];
            let start = done;
            for slot in &self.slots[template.slots.clone()] {
                let cursor = &mut self.cursors[slot.column];
                let value = self.values[*cursor as usize];
                *cursor += 1;
                copy(slot.literal, &mut done)?;
                copy(value, &mut done)?;
            }
            copy(template.last_literal, &mut done)?;
            *row = Span::new(from.len() + start, done - start);
        }
        Some(done)
    }
}

/// Rows of one template, whose slots each have a column of their own.
struct Uniform<'a> {
    slots: &'a [Slot],
    last_literal: Span,
    /// Slot by slot.
    values: &'a [Span],
}

impl Uniform<'_> {
    /// # Safety
    ///
    /// There is a value for each slot and row. No value or literal is longer than `MOVE`, `from`
    /// has `MOVE` bytes from the start of each, and `to` has `MOVE` more than all rows take.
    #[inline(always)]
    unsafe fn weave<const MOVE: usize>(&self, from: &[u8], to: &mut [u8], rows: &mut [Span]) {
        let (count, mut done) = (rows.len(), 0);
        let mut copy = |span: Span, done: &mut usize| {
            // SAFETY: the caller vouches for both ranges, and the slices are distinct borrows.
            unsafe {
                from.as_ptr()
                    .add(span.start())
                    .copy_to_nonoverlapping(to.as_mut_ptr().add(*done), MOVE)
            };
            *done += span.len();
        };
        for (index, row) in rows.iter_mut().enumerate() {
            let start = done;
            for (number, slot) in self.slots.iter().enumerate() {
                copy(slot.literal, &mut done);
                // SAFETY: there is a value for each slot and row.
                copy(
                    unsafe { *self.values.get_unchecked(number * count + index) },
                    &mut done,
                );
            }
            copy(self.last_literal, &mut done);
            *row = Span::new(from.len() + start, done - start);
        }
    }
}
