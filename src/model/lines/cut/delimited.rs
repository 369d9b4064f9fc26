//! Cutting rows at a delimiter: delimited text, and the heads of log lines.

use super::row::{Row, Table};
use super::separators::{Punctuation, Separators};
use super::{Cells, Role, Rows};
use crate::model::lines::bitmap::Places;
use crate::model::lines::span::{Span, bytes_at};
use crate::simd::{Isa, vectorize};

/// Rows are cut a tile of so many words of marks at a time, so that their places stay in the cache.
const TILE_WORDS: usize = 128;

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
    fn anchor(&self) -> Option<Anchor> {
        match self.last {
            Last::Message(anchor) => Some(anchor),
            Last::Field | Last::Rest => None,
        }
    }

    /// Nothing, if `cells` runs out or no row is regular.
    pub fn cut<'a>(
        &self,
        isa: Isa,
        text: &[u8],
        separators: &mut Separators,
        cells: &mut Cells<'a>,
    ) -> Option<Rows<'a>> {
        separators.find(isa, text, self.punctuation);
        let lines = separators.rows.count(isa);
        // A regular row has a byte for each field, but the last column of a log takes every line.
        let stride = 1 + match self.anchor() {
            Some(_) => lines,
            None => lines.min(text.len() / self.fields + 1),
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
            head: self.anchor().map(|_| 0),
            start: 0,
            firsts: Vec::new(),
        };
        scan.tiles(isa, separators);
        let Scan {
            grid,
            regular,
            messages,
            others,
            rows,
            head,
            start: tail,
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
            head: Span::new(0, head.unwrap_or(0)),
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
    /// Where the rows start. With no anchor, the first regular line is a header.
    head: Option<usize>,
    /// Where the next line starts.
    start: usize,
    /// For each regular row of a tile: where it starts, and the number of its first field's end.
    firsts: Vec<[u32; 2]>,
}

impl Scan<'_, '_> {
    fn tiles(&mut self, isa: Isa, Separators { fields, rows, .. }: &Separators) {
        let (mut field_ends, mut row_ends) = (Places::default(), Places::default());
        while let Some(end) = rows.ones(self.start).next() {
            let first = self.start / 64;
            let words = first..rows.words.len().min(first + TILE_WORDS);
            if end / 64 < words.end {
                field_ends.list(isa, &fields.words[words.clone()], 64 * first);
                row_ends.list(isa, &rows.words[words.clone()], 64 * first);
                let ends =
                    &row_ends.all()[row_ends.rank(&rows.words[words.clone()], self.start % 64)..];
                let rank = |place: usize| {
                    field_ends.rank(&fields.words[words.clone()], place - 64 * first)
                };
                let (places, first) = (field_ends.all(), rank(self.start));
                vectorize!(isa, || if self.are_regular(ends, &places[first..]) {
                    self.regular_lines(ends, &places[first..]);
                } else {
                    self.lines(ends, places, first, rank);
                });
            } else {
                // Of a long line, one field more than a regular one has is enough.
                let ends = fields.ones(self.start).take_while(|&place| place <= end);
                let ends: Vec<u32> = ends
                    .take(self.layout.fields + 1)
                    .map(|it| it as u32)
                    .collect();
                self.lines(&[end as u32], &ends, 0, |_| ends.len() - 1);
            }
        }
    }

    /// Whether the lines with these `ends` are plainly all rows of a table, whose fields end at `places`.
    #[inline(always)]
    fn are_regular(&self, ends: &[u32], places: &[u32]) -> bool {
        let fields = self.layout.fields;
        if self.head.is_none()
            || self.layout.anchor().is_some()
            || places.len() < ends.len() * fields
        {
            return false;
        }
        let (mut shortest, mut misfits) = (ends[0] + 1 - self.start as u32, 0);
        for (end, before) in ends[1..].iter().zip(ends) {
            shortest = shortest.min(end - before);
        }
        for (own, end) in places.chunks_exact(fields).zip(ends) {
            misfits |= own[fields - 1] ^ end;
        }
        // A line of one byte more than its separators is blank only if that is a return.
        let has_return = || self.text[self.start..ends[ends.len() - 1] as usize].contains(&b'\r');
        misfits == 0
            && shortest as usize > fields
            && (shortest as usize > fields + 1 || !has_return())
    }

    /// Takes such lines, a column at a time.
    #[inline(always)]
    fn regular_lines(&mut self, ends: &[u32], places: &[u32]) {
        let (text, fields, count) = (self.text, self.layout.fields, ends.len());
        let between = |before: u32, end: u32| Span::between(before as usize + 1, end as usize);
        for (field, column) in self.grid.chunks_exact_mut(self.stride).enumerate() {
            let cells = &mut column[self.regular..][..count];
            let start = field
                .checked_sub(1)
                .map_or(self.start, |it| places[it] as usize + 1);
            cells[0] = Span::between(start, places[field] as usize);
            let rows = places[fields..count * fields].chunks_exact(fields);
            if field == 0 {
                for ((cell, row), &before) in cells[1..].iter_mut().zip(rows).zip(ends) {
                    *cell = between(before, row[0]);
                }
            } else {
                for (cell, row) in cells[1..].iter_mut().zip(rows) {
                    *cell = between(row[field - 1], row[field]);
                }
            }
        }
        let last = &mut self.grid[self.stride * (fields - 1) + self.regular..][..count];
        let (known, mut row) = (
            self.rows.len(),
            Row {
                is_regular: true,
                has_return: false,
                ending: 0,
            },
        );
        self.rows.resize(known + count, row);
        for (cell, own) in last.iter_mut().zip(&mut self.rows[known..]) {
            // Such a line is not empty.
            let [before, ending] = bytes_at(text, cell.end() - 1);
            (row.has_return, row.ending) = ([before, ending] == *b"\r\n" && cell.len() > 0, ending);
            (*cell, *own) = (
                Span::new(cell.start(), cell.len() - usize::from(row.has_return)),
                row,
            );
        }
        self.start = ends[count - 1] as usize + 1;
        (self.regular, self.messages) = (self.regular + count, self.messages + count);
    }

    /// Takes any lines with these `ends`. Their fields end at `places` from the `first` on, and
    /// `rank` finds a place among those.
    #[inline(always)]
    fn lines(
        &mut self,
        ends: &[u32],
        places: &[u32],
        mut first: usize,
        rank: impl Fn(usize) -> usize,
    ) {
        let (text, layout, anchor) = (self.text, self.layout, self.layout.anchor());
        let (front, last) = self.grid.split_at_mut(self.stride * (layout.fields - 1));
        let row = Row {
            is_regular: false,
            has_return: false,
            ending: 0,
        };
        let mut rows = self.rows.len();
        self.rows.resize(rows + ends.len(), row);
        self.firsts.resize(ends.len(), [0; 2]);
        let (all_rows, firsts) = (&mut self.rows[..], &mut self.firsts[..]);
        let (mut next, mut regular, mut messages) = (self.start, 0, self.messages);
        for end in ends.iter().map(|&end| end as usize) {
            let (start, own) = (next, first);
            (next, first) = (end + 1, rank(end) + 1);
            let start_of = |field: usize| match field {
                0 => start,
                _ => places[own + field - 1] as usize + 1,
            };
            let is_regular = first - own >= layout.fields
                && match anchor {
                    Some(anchor) => {
                        let field_end = places[own + anchor.field] as usize;
                        anchor.fits(text, Span::between(start_of(anchor.field), field_end))
                    }
                    None => {
                        // A row of empty cells would put a gap in every column.
                        let is_empty =
                            |&byte: &u8| byte == layout.punctuation.delimiter || byte == b'\r';
                        let is_blank =
                            end - start <= layout.fields && text[start..end].iter().all(is_empty);
                        (layout.last == Last::Rest || first - own == layout.fields) && !is_blank
                    }
                };
            if self.head.is_none() {
                self.head = is_regular.then_some(next);
                continue;
            }
            let mut row = Row {
                is_regular,
                ending: text[end],
                ..row
            };
            if is_regular {
                let field_start = start_of(layout.fields - 1);
                row.has_return =
                    anchor.is_none() && end > field_start && text[end - 1..=end] == *b"\r\n";
                last[messages] = Span::between(field_start, end - usize::from(row.has_return));
                firsts[regular] = [start as u32, own as u32];
                (regular, messages) = (regular + 1, messages + 1);
            } else if anchor.is_some() {
                (last[messages], messages) = (Span::between(start, end), messages + 1);
            } else {
                self.others.push(Span::between(start, end));
            }
            (all_rows[rows], rows) = (row, rows + 1);
        }
        for (field, column) in front.chunks_exact_mut(self.stride).enumerate() {
            let cells = column[self.regular..][..regular].iter_mut().zip(&*firsts);
            for (cell, &[start, own]) in cells {
                let own = own as usize + field;
                let start = if field == 0 {
                    start
                } else {
                    places[own - 1] + 1
                };
                *cell = Span::between(start as usize, places[own] as usize);
            }
        }
        self.rows.truncate(rows);
        (self.start, self.regular, self.messages) = (next, self.regular + regular, messages);
    }
}
