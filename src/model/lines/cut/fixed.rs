//! Cutting lines at fixed places.

use super::row::{Row, Table};
use super::separators::row_ends;
use super::{Cells, Role, Rows};
use crate::model::lines::span::Span;
use crate::simd::Isa;

/// What a byte is, as far as the places of fields go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Space,
    Digit,
    Other,
}

impl Class {
    pub const ALL: [Self; 3] = [Self::Space, Self::Digit, Self::Other];

    #[inline(always)]
    pub fn of(byte: u8) -> Self {
        match byte {
            b' ' => Self::Space,
            b'0'..=b'9' => Self::Digit,
            _ => Self::Other,
        }
    }
}

/// Where the fields of regular lines lie.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Places {
    /// Where each field but the first starts, rising. The last field takes the rest of the line.
    pub starts: Vec<usize>,
    /// A regular line is at least this long. No start or sign lies further on.
    pub width: usize,
    /// A regular line has bytes of these classes at these places.
    pub signs: Vec<(usize, Class)>,
    pub ending: u8,
}

impl Places {
    /// Nothing, if `cells` runs out or no line is regular.
    pub fn cut<'a>(&self, isa: Isa, text: &[u8], cells: &mut Cells<'a>) -> Option<Rows<'a>> {
        let (mut regular, mut others, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        let mut start = 0;
        for end in row_ends(isa, text, self.ending).ones(0) {
            let line = Span::between(start, end);
            let is_regular = line.len() >= self.width
                && (self.signs.iter())
                    .all(|&(place, class)| Class::of(text[start + place]) == class);
            if is_regular {
                &mut regular
            } else {
                &mut others
            }
            .push(line);
            rows.push(Row {
                is_regular,
                has_return: false,
                ending: text[end],
            });
            start = end + 1;
        }
        if regular.is_empty() {
            return None;
        }
        let (mut columns, mut from) = (Vec::new(), 0);
        for to in self.starts.iter().copied().map(Some).chain([None]) {
            let column = cells.take(regular.len())?;
            for (cell, line) in column.iter_mut().zip(&regular) {
                *cell = Span::new(line.start() + from, to.unwrap_or(line.len()) - from);
            }
            columns.push((Role::Field, column));
            from = to.unwrap_or(from);
        }
        let table = Table {
            columns,
            others,
            rows,
        };
        Some(Rows {
            head: Span::default(),
            cut: table.join(text, b"", cells)?,
            tail: Span::between(start, text.len()),
        })
    }
}
