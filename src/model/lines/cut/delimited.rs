//! Cutting rows at a delimiter: delimited text, and the heads of log lines.

use super::row::{Row, Table};
use super::separators::{Punctuation, Separators};
use super::{Cells, Role, Rows};
use crate::model::lines::span::Span;
use crate::simd::{Isa, vectorize};

/// How the regular rows of a section are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub punctuation: Punctuation,
    pub fields: usize,
    pub last: Last,
}

/// What the last field of a row is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Last {
    /// A field like the others.
    Field,
    /// The rest of the row, which may have more fields.
    Rest,
    /// The rest of a log line that has this anchor, or else the whole line.
    Message(Anchor),
}

/// The field that tells a log line from the lines that continue it: most often the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Anchor {
    pub field: usize,
    pub len: usize,
    /// A place in it that holds a digit.
    pub digit: usize,
}

impl Anchor {
    #[inline(always)]
    pub fn fits(self, text: &[u8], field: Span) -> bool {
        field.len() == self.len && text[field.start() + self.digit].is_ascii_digit()
    }
}

impl Layout {
    pub fn anchor(&self) -> Option<Anchor> {
        match self.last {
            Last::Message(anchor) => Some(anchor),
            Last::Field | Last::Rest => None,
        }
    }

    /// Nothing, if `cells` runs out or no row is regular.
    pub fn cut<'a>(&self, isa: Isa, text: &[u8], cells: &mut Cells<'a>) -> Option<Rows<'a>> {
        let separators = Separators::find(isa, text, self.punctuation);
        let lines = separators.rows.count(isa);
        // One more, for the fields of a line that turns out irregular.
        let stride = lines.min(text.len() / self.fields + 1) + 1;
        let stride = if self.anchor().is_some() {
            lines + 1
        } else {
            stride
        };
        let grid = cells.take(stride.checked_mul(self.fields)?)?;
        let mut scan = Scan {
            layout: *self,
            text,
            grid,
            stride,
            regular: 0,
            messages: 0,
            others: Vec::new(),
            rows: Vec::with_capacity(lines),
        };
        let (head, tail) = vectorize!(isa, || scan.lines(&separators),);
        let Scan {
            grid,
            regular,
            messages,
            others,
            rows,
            ..
        } = scan;
        if regular == 0 {
            return None;
        }

        let mut columns: Vec<_> = grid
            .chunks_exact_mut(stride)
            .map(|column| (Role::Field, column))
            .collect();
        for (index, (role, column)) in columns.iter_mut().enumerate() {
            let is_message = self.anchor().is_some() && index + 1 == self.fields;
            *column = &mut std::mem::take(column)[..if is_message { messages } else { regular }];
            *role = if is_message {
                Role::Message
            } else {
                Role::Field
            };
        }
        let table = Table {
            columns,
            others,
            rows,
        };
        Some(Rows {
            head: Span::new(0, head),
            cut: table.join(text, &[self.punctuation.delimiter], cells)?,
            tail: Span::between(tail, text.len()),
        })
    }
}

struct Scan<'a, 'b> {
    layout: Layout,
    text: &'b [u8],
    /// One column after another, `stride` apart.
    grid: &'a mut [Span],
    stride: usize,
    regular: usize,
    /// The values of the last column, which in a log takes the other lines too.
    messages: usize,
    others: Vec<Span>,
    rows: Vec<Row>,
}

impl Scan<'_, '_> {
    /// Returns where the rows start and end. With no anchor, the first regular line is a header.
    #[inline(always)]
    fn lines(&mut self, separators: &Separators) -> (usize, usize) {
        let (fields, anchor) = (self.layout.fields, self.layout.anchor());
        let is_open = self.layout.last == Last::Rest;
        let (front, last) = self.grid.split_at_mut(self.stride * (fields - 1));
        let (mut start, mut head) = (0, anchor.map(|_| 0));
        for end in separators.rows.ones(0) {
            let mut ends = separators.fields.ones(start);
            let (mut field_start, mut place) = (start, self.regular);
            while let Some(cell) = front.get_mut(place).filter(|_| field_start <= end) {
                let field_end = ends.next().unwrap_or(end);
                *cell = Span::between(field_start, field_end);
                (field_start, place) = (field_end + 1, place + self.stride);
            }
            let is_regular = field_start <= end
                && match anchor {
                    Some(anchor) => {
                        anchor.fits(self.text, front[anchor.field * self.stride + self.regular])
                    }
                    None => {
                        // A row of empty cells would put a gap in every column.
                        let is_blank = end - start < fields + 1
                            && self.text[start..end].iter().all(|&byte| {
                                byte == self.layout.punctuation.delimiter || byte == b'\r'
                            });
                        (is_open || ends.next() == Some(end)) && !is_blank
                    }
                };
            let mut row = Row {
                is_regular,
                has_return: false,
                ending: self.text[end],
            };
            if head.is_none() {
                head = is_regular.then_some(end + 1);
            } else if is_regular {
                let has_return =
                    anchor.is_none() && end > field_start && self.text[end - 1..=end] == *b"\r\n";
                last[self.messages] = Span::between(field_start, end - usize::from(has_return));
                row.has_return = has_return;
                self.rows.push(row);
                (self.regular, self.messages) = (self.regular + 1, self.messages + 1);
            } else {
                self.rows.push(row);
                if anchor.is_some() {
                    last[self.messages] = Span::between(start, end);
                    self.messages += 1;
                } else {
                    self.others.push(Span::between(start, end));
                }
            }
            start = end + 1;
        }
        (head.unwrap_or(0), start)
    }
}
