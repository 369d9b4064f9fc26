//! Finding where fields and rows end.

use crate::model::lines::bitmap::Bitmap;
use crate::model::text::line_ending;
use crate::simd::{ByteSet, Isa, vectorize};

/// A quote that is not closed within this many bytes is a byte like any other, so that a stray one
/// spoils few rows.
const LONGEST_QUOTATION: usize = 16 << 10;

/// The bytes that part fields and rows. All are ASCII.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Punctuation {
    pub delimiter: u8,
    /// A row ends with this byte, or where its line does.
    pub ending: u8,
    pub quote: Option<u8>,
}

impl Punctuation {
    /// For rows that are not cut into fields.
    pub fn of_rows(ending: u8) -> Self {
        Self {
            delimiter: ending,
            ending,
            quote: None,
        }
    }
}

/// Where fields and rows end, outside quotes.
#[derive(Default)]
pub struct Separators {
    /// Delimiters, and the ends of rows.
    pub fields: Bitmap,
    pub rows: Bitmap,
    quotes: Bitmap,
}

impl Separators {
    /// Becomes those of `text`. Of several spaces only the first separates; the others begin the next field.
    pub fn find(&mut self, isa: Isa, text: &[u8], punctuation: Punctuation) {
        let Punctuation {
            delimiter,
            ending,
            quote,
        } = punctuation;
        let Self {
            fields,
            rows,
            quotes,
        } = self;
        let delimiters = (delimiter != ending).then_some(delimiter);
        let sets = [
            delimiters.as_slice(),
            &[line_end(text, ending), ending],
            quote.as_slice(),
        ]
        .map(ByteSet::of);
        Bitmap::mark_each(isa, text, &sets, [fields, rows, quotes]);
        join_spaces(isa, text, ending, rows);
        fields.add(rows);
        if delimiter == b' ' {
            keep_first_of_runs(fields, rows);
        }
        if quote.is_some() {
            vectorize!(isa, || self.clear_quoted(text, punctuation));
        }
    }

    #[inline(always)]
    fn clear_quoted(&mut self, text: &[u8], punctuation: Punctuation) {
        let edges = [punctuation.delimiter, punctuation.ending, b'\n'];
        let is_edge = |byte: Option<u8>| {
            byte.is_none_or(|byte| (byte == edges[0]) | (byte == edges[1]) | (byte == edges[2]))
        };
        let (mut quotes, mut open) = (self.quotes.ones(0), None);
        while let Some(place) = quotes.next() {
            let (before, after) = (
                text.get(place.wrapping_sub(1)).copied(),
                text.get(place + 1).copied(),
            );
            match open {
                Some(start)
                    if place - start <= LONGEST_QUOTATION
                        && (is_edge(after) || after == Some(b'\r')) =>
                {
                    self.fields.clear(start..place);
                    self.rows.clear(start..place);
                    open = None;
                }
                Some(_) if before == Some(b'\\') => {}
                Some(_) if after == punctuation.quote && !is_edge(before) => drop(quotes.next()),
                _ => open = is_edge(before).then_some(place),
            }
        }
    }
}

/// Marks each `ending` and the end of each line, whatever quotes there are.
pub fn row_ends(isa: Isa, text: &[u8], ending: u8) -> Bitmap {
    let mut ends = Bitmap::of(isa, text, &ByteSet::of(&[line_end(text, ending), ending]));
    join_spaces(isa, text, ending, &mut ends);
    ends
}

/// What ends a row besides its `ending`.
fn line_end(text: &[u8], ending: u8) -> u8 {
    match ending {
        b'\n' | b'\r' => b'\n',
        _ => line_ending(text),
    }
}

/// If rows have a space as their `ending`, keeps only the first of several among their `ends`.
fn join_spaces(isa: Isa, text: &[u8], ending: u8, ends: &mut Bitmap) {
    if ending == b' ' {
        keep_first_of_runs(
            ends,
            &Bitmap::of(isa, text, &ByteSet::of(&[line_ending(text)])),
        );
    }
}

/// Clears each mark that follows another or starts the text, unless it is one of `kept`.
fn keep_first_of_runs(marks: &mut Bitmap, kept: &Bitmap) {
    let mut carry = 1;
    for (word, kept) in marks.words.iter_mut().zip(&kept.words) {
        (*word, carry) = (*word & !(*word << 1 | carry) | kept, *word >> 63);
    }
}
