//! A sample, cut into rows and fields.

use std::ops::Range;

use super::sample::reached_by_most;
use crate::model::lines::cut::delimited::{Last, Layout};
use crate::model::lines::cut::grain::Grain;
use crate::model::lines::cut::separators::{Punctuation, Separators};
use crate::model::lines::cut::variables::Shapes;
use crate::model::lines::limits::MAX_PARTS;
use crate::model::lines::span::{Span, commonest};
use crate::model::share::Share;
use crate::simd::Isa;

/// The rows that must have the usual number of fields. The rest may be comments or headings.
const REGULAR_ROWS: Share = Share(3, 4);
/// The rows that must repeat the shape of an earlier one, which those of prose and code seldom do.
const REPEATED_SHAPES: Share = Share(3, 4);

/// The rows of a sample that are not blank.
pub struct Split<'a> {
    pub text: &'a [u8],
    pub punctuation: Punctuation,
    pub fields: Vec<Span>,
    rows: Vec<Range<usize>>,
}

impl<'a> Split<'a> {
    pub fn of(isa: Isa, text: &'a [u8], punctuation: Punctuation) -> Self {
        let (mut fields, mut rows, mut start, mut first) = (Vec::new(), Vec::new(), 0, 0);
        let separators = Separators::find(isa, text, punctuation);
        for end in separators.fields.ones(0) {
            fields.push(Span::between(start, end));
            if separators.rows.has(end) {
                let is_blank =
                    fields.len() == first + 1 && text[start..end].trim_ascii().is_empty();
                rows.extend((!is_blank).then_some(first..fields.len()));
                first = fields.len();
            }
            start = end + 1;
        }
        Self {
            text,
            punctuation,
            fields,
            rows,
        }
    }

    /// The same, minding the kind of quote that more fields start with.
    pub fn with_quotes(isa: Isa, text: &'a [u8], delimiter: u8, ending: u8) -> Self {
        let openings = |quote: u8| {
            let before =
                memchr::memchr_iter(quote, text).map(|place| text[place.saturating_sub(1)]);
            before.filter(|&byte| byte == delimiter).count()
        };
        let is_single = openings(b'\'') > openings(b'"');
        let punctuation = Punctuation {
            delimiter,
            ending,
            quote: Some(if is_single { b'\'' } else { b'"' }),
        };
        Self::of(isa, text, punctuation)
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Span]> + Clone {
        self.rows.iter().map(|row| &self.fields[row.clone()])
    }

    /// Each row as one span, without its ending.
    pub fn whole_rows(&self) -> Vec<Span> {
        let whole = |row: &[Span]| Span::between(row[0].start(), row[row.len() - 1].end());
        self.rows().map(whole).collect()
    }

    /// The layout with the number of fields that most rows have.
    pub fn layout(&self) -> Option<Layout> {
        let (fields, count) = commonest(self.rows.iter().map(|row| row.len()))?;
        (REGULAR_ROWS.is_reached(count, self.len()) && fields < MAX_PARTS).then_some(Layout {
            punctuation: self.punctuation,
            fields,
            last: Last::Field,
        })
    }

    /// The layout with the fields that nearly all rows have, whatever more follow.
    pub fn ragged_layout(&self) -> Option<Layout> {
        let fields = reached_by_most(self.rows.iter().map(|row| row.len()))?;
        (fields < MAX_PARTS).then_some(Layout {
            punctuation: self.punctuation,
            fields,
            last: Last::Rest,
        })
    }

    /// The variables at `grain`, if the rows are much alike without them.
    pub fn variables(&self, isa: Isa, grain: Grain) -> Option<Vec<Span>> {
        let (marks, mut variables) = (grain.mark(isa, self.text), Vec::new());
        let shapes = Shapes::of(isa, self.text, &marks, &self.whole_rows(), &mut variables);
        let repeats = shapes.repeats();
        REPEATED_SHAPES
            .is_reached(repeats, self.len())
            .then_some(variables)
    }
}
