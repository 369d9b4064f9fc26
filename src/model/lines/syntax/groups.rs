//! Finding the rows that repeat within long lines.

use super::Syntax;
use super::split::Split;
use crate::coding::entropy::Ratio;
use crate::model::excerpts::stretch;
use crate::model::lines::cut::delimited::Layout;
use crate::model::lines::cut::grain::Grain;
use crate::model::lines::limits::MAX_PARTS;
use crate::simd::Isa;

/// What may end such a row, and what may part its fields. Neither has a byte that numbers have.
const ENDINGS: [u8; 8] = *b"\t ;|)]},";
const DELIMITERS: [u8; 8] = *b"\t;|,:= /";
/// So much of a text is cut in each of these ways: a dozen long rows, or thousands of short ones.
const CUT_BYTES: usize = 16 << 10;
/// Of a short text it is less.
const CUT_ONE_IN: usize = 8;
const FEWEST_CUT_BYTES: usize = 8 << 10;
/// Fewer rows in it may agree by chance.
const FEWEST_ROWS: usize = 12;
/// With fewer rows to a line, their columns would mix things that a table keeps apart.
const FEWEST_ROWS_PER_LINE: usize = 8;
/// The share of the bytes that regular rows must hold.
const REGULAR_BYTES: Ratio = Ratio(2, 3);
/// Fields that are shorter on average are numbers or marks.
const SHORT_FIELD: usize = 8;
/// A column of its own repays its description from about this many values on.
const FEWEST_VALUES_PER_NAME: usize = 128;
/// Names come back often. If more of the sampled ones than this differ, they are data.
const MOST_DISTINCT_NAMES: Ratio = Ratio(1, 4);

/// The syntaxes for `text`, if its lines, which have this `line_ending`, are made of rows of several fields.
pub fn find(isa: Isa, text: &[u8], line_ending: u8) -> Vec<Syntax> {
    let len = text.len();
    let sample = stretch(
        text,
        line_ending,
        (len / CUT_ONE_IN).clamp(FEWEST_CUT_BYTES, CUT_BYTES),
    );
    let mut counts = [0; 256];
    sample
        .iter()
        .for_each(|&byte| counts[usize::from(byte)] += 1);
    let count = |byte: u8| counts[usize::from(byte)];
    let fewest = FEWEST_ROWS.max(FEWEST_ROWS_PER_LINE * count(b'\n'));
    let mut best: Option<((bool, usize), Layout, Split)> = None;
    for ending in ENDINGS
        .into_iter()
        .filter(|&ending| count(ending) >= fewest)
    {
        for delimiter in DELIMITERS {
            // Some endings may lie in quotes, so half as many delimiters may do.
            if delimiter == ending || 2 * count(delimiter) < count(ending) {
                continue;
            }
            let split = Split::with_quotes(isa, sample, delimiter, ending);
            let Some(layout) = split.layout().filter(|layout| layout.fields > 1) else {
                continue;
            };
            let regular = split.rows().filter(|row| row.len() == layout.fields);
            // Other delimiters may lie inside quotes, so one that parts quoted fields goes first.
            let merit = (split.has_quotes(), regular.clone().count() * layout.fields);
            let bytes = regular.flatten().map(|field| field.len() + 1).sum();
            if split.len() >= fewest
                && REGULAR_BYTES.is_reached(bytes, sample.len())
                && best.as_ref().is_none_or(|(most, ..)| merit > *most)
            {
                best = Some((merit, layout, split));
            }
        }
    }
    let Some((_, layout, split)) = best else {
        return Vec::new();
    };
    let (delimiter, ending) = (layout.punctuation.delimiter, layout.punctuation.ending);
    if layout.fields == 2 && has_names(&split, len) {
        return vec![Syntax::Shaped(ending, Grain::Named { delimiter, ending })];
    }
    // Short rows of numbers may have fields inside fields, and all be missing at once.
    let is_short = sample.len() < SHORT_FIELD * split.fields.len();
    let shaped = is_short.then_some(Syntax::Shaped(ending, Grain::Decimals));
    [Syntax::Delimited(layout)]
        .into_iter()
        .chain(shaped)
        .collect()
}

/// Whether the first fields of `pairs` are few, so that each can have a column in a text of `len` bytes.
fn has_names(pairs: &Split, len: usize) -> bool {
    let mut names: Vec<&[u8]> = pairs.rows().map(|row| row[0].of(pairs.text)).collect();
    names.sort_unstable();
    names.dedup();
    let rows = len / pairs.text.len() * pairs.len();
    !MOST_DISTINCT_NAMES.is_exceeded(names.len(), pairs.len())
        && names.len() < (rows / FEWEST_VALUES_PER_NAME).min(MAX_PARTS / 2)
}
