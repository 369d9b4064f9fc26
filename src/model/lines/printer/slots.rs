//! The slots of all templates, checked once so that weaving need not check them for each row.

use crate::model::lines::column::{Slot, Then};
use crate::model::lines::span::Span;

/// Every literal lies in the text, every column exists, and the last slot ends a template.
pub struct Slots<'a> {
    slots: &'a mut [Slot],
    text_len: usize,
    columns: usize,
}

impl<'a> Slots<'a> {
    /// Panics unless `slots` are as a parser leaves them, for so much text and so many columns.
    pub fn new(slots: &'a mut [Slot], text_len: usize, columns: usize) -> Self {
        let is_sound = |slot: &Slot| match slot.then {
            _ if slot.literal.end() > text_len => false,
            Then::Value(column) | Then::Nested(column) => column.index() < columns,
            Then::End => true,
        };
        assert!(
            slots.iter().all(is_sound) && slots.last().is_none_or(|last| last.then == Then::End)
        );
        Self {
            slots,
            text_len,
            columns,
        }
    }

    pub fn all(&self) -> &[Slot] {
        self.slots
    }

    pub fn text_len(&self) -> usize {
        self.text_len
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Has the values of the slot `at` woven in place.
    pub fn nest(&mut self, at: usize) {
        if let Then::Value(column) = self.slots[at].then {
            self.slots[at].then = Then::Nested(column);
        }
    }

    pub fn drop_literal(&mut self, at: usize) {
        self.slots[at].literal = Span::default();
    }

    pub fn set_likely_len(&mut self, at: usize, len: u8) {
        self.slots[at].likely_len = len;
    }
}
