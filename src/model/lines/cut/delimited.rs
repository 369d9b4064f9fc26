//! Cutting lines at a delimiter: delimited text, and the heads of log lines.

use super::{Cells, Cut, Role, Rows};
use crate::model::lines::bitmap::Bitmap;
use crate::model::lines::draft::Template;
use crate::model::lines::span::Span;
use crate::simd::{ByteSet, Isa, vectorize};

/// A quote that is not closed within this many bytes is a byte like any other, so that a stray one
/// spoils few rows.
const LONGEST_QUOTATION: usize = 16 << 10;

/// How the regular lines of a section are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub delimiter: u8,
    pub fields: usize,
    /// If there is one, the last field is a message: the rest of the line, whatever it holds.
    pub anchor: Option<Anchor>,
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

/// Where fields and lines end, outside quotes.
pub struct Separators {
    /// Delimiters and line feeds.
    pub fields: Bitmap,
    pub lines: Bitmap,
}

impl Separators {
    /// Of several spaces only the first delimits; the others begin the next field.
    pub fn find(isa: Isa, text: &[u8], delimiter: u8, minds_quotes: bool) -> Self {
        let lines = Bitmap::of(isa, text, &ByteSet::of(b"\n"));
        let mut fields = Bitmap::of(isa, text, &ByteSet::of(&[b'\n', delimiter]));
        if delimiter == b' ' {
            let mut carry = 1;
            for (word, line) in fields.words.iter_mut().zip(&lines.words) {
                (*word, carry) = (*word & !(*word << 1 | carry) | line, *word >> 63);
            }
        }
        let mut separators = Self { fields, lines };
        if minds_quotes {
            let quotes = Bitmap::of(isa, text, &ByteSet::of(b"\""));
            separators.skip_quotations(isa, text, delimiter, &quotes);
        }
        separators
    }

    fn skip_quotations(&mut self, isa: Isa, text: &[u8], delimiter: u8, quotes: &Bitmap) {
        vectorize!(isa, || self.clear_quoted(text, delimiter, quotes));
    }

    #[inline(always)]
    fn clear_quoted(&mut self, text: &[u8], delimiter: u8, quotes: &Bitmap) {
        let (mut quotes, mut open) = (quotes.ones(0), None);
        while let Some(place) = quotes.next() {
            let (before, after) = (
                text.get(place.wrapping_sub(1)).copied(),
                text.get(place + 1).copied(),
            );
            let is_edge =
                |byte: Option<u8>| byte.is_none_or(|byte| byte == delimiter || byte == b'\n');
            match open {
                Some(start)
                    if place - start <= LONGEST_QUOTATION
                        && (is_edge(after) || after == Some(b'\r')) =>
                {
                    self.fields.clear(start..place);
                    self.lines.clear(start..place);
                    open = None;
                }
                Some(_) if before == Some(b'\\') => {}
                Some(_) if after == Some(b'"') && !is_edge(before) => drop(quotes.next()),
                _ => open = is_edge(before).then_some(place),
            }
        }
    }
}

/// The templates that a line can have.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Line {
    Regular,
    RegularWithReturn,
    Other,
}

impl Layout {
    /// Nothing, if `cells` runs out or no line is regular.
    pub fn cut<'a>(&self, isa: Isa, text: &[u8], cells: &mut Cells<'a>) -> Option<Rows<'a>> {
        let separators = Separators::find(
            isa,
            text,
            self.delimiter,
            self.anchor.is_none() && self.fields > 1,
        );
        let lines = separators.lines.count(isa);
        // One more, for the fields of a line that turns out irregular.
        let stride = lines.min(text.len() / self.fields + 1) + 1;
        let stride = if self.anchor.is_some() {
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
            kinds: Vec::with_capacity(lines),
        };
        let (head, tail) = vectorize!(isa, || scan.lines(&separators),);
        let Scan {
            grid,
            regular,
            messages,
            others,
            kinds,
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
            let is_message = self.anchor.is_some() && index + 1 == self.fields;
            *column = &mut std::mem::take(column)[..if is_message { messages } else { regular }];
            *role = if is_message {
                Role::Message
            } else {
                Role::Field
            };
        }
        if !others.is_empty() {
            let column = cells.take(others.len())?;
            column.copy_from_slice(&others);
            columns.push((Role::Message, column));
        }
        let mut used = vec![kinds[0]];
        let is_uniform = kinds
            .iter()
            .fold(true, |all, &kind| all & (kind == kinds[0]));
        let choices = cells.take(if is_uniform { 0 } else { kinds.len() })?;
        for (choice, kind) in choices.iter_mut().zip(&kinds) {
            if !used.contains(kind) {
                used.push(*kind);
            }
            *choice = Span::holding(used.iter().take_while(|&used| used != kind).count() as i64);
        }
        let templates = used
            .iter()
            .map(|&kind| self.template(kind, columns.len() - 1))
            .collect();
        Some(Rows {
            head: Span::new(0, head),
            cut: Cut {
                templates,
                choices,
                columns,
            },
            tail: Span::between(tail, text.len()),
        })
    }

    fn template(&self, kind: Line, last_column: usize) -> Template {
        let mut template = Template::literal(b"");
        if kind == Line::Other {
            template.push_slot(last_column);
        } else {
            for field in 0..self.fields {
                template.push_bytes(&[self.delimiter][..field.min(1)]);
                template.push_slot(field);
            }
        }
        template.push_bytes(if kind == Line::RegularWithReturn {
            b"\r\n"
        } else {
            b"\n"
        });
        template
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
    kinds: Vec<Line>,
}

impl Scan<'_, '_> {
    /// Returns where the rows start and end. With no anchor, the first regular line is a header.
    #[inline(always)]
    fn lines(&mut self, separators: &Separators) -> (usize, usize) {
        let Layout { fields, anchor, .. } = self.layout;
        let (front, last) = self.grid.split_at_mut(self.stride * (fields - 1));
        let (mut start, mut head) = (0, anchor.map(|_| 0));
        for end in separators.lines.ones(0) {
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
                            && self.text[start..end]
                                .iter()
                                .all(|&byte| byte == self.layout.delimiter || byte == b'\r');
                        ends.next() == Some(end) && !is_blank
                    }
                };
            if head.is_none() {
                head = is_regular.then_some(end + 1);
            } else if is_regular {
                let has_return =
                    anchor.is_none() && end > field_start && self.text[end - 1] == b'\r';
                last[self.messages] = Span::between(field_start, end - usize::from(has_return));
                self.kinds.push(if has_return {
                    Line::RegularWithReturn
                } else {
                    Line::Regular
                });
                (self.regular, self.messages) = (self.regular + 1, self.messages + 1);
            } else {
                self.kinds.push(Line::Other);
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
