//! A sample, cut into rows and fields.

use std::ops::Range;

use crate::coding::entropy::Ratio;
use crate::model::lines::commonest::commonest;
use crate::model::lines::cut::delimited::{Last, Layout};
use crate::model::lines::cut::grain::Grain;
use crate::model::lines::cut::separators::{Punctuation, Separators};
use crate::model::lines::cut::shapes::Shapes;
use crate::model::lines::dictionary::Dictionary;
use crate::model::lines::limits::MAX_PARTS;
use crate::model::lines::number::LONGEST;
use crate::model::lines::span::Span;
use crate::simd::Isa;

/// The rows that must have the usual number of fields. The rest may be comments or headings.
const REGULAR_ROWS: Ratio = Ratio(3, 4);
/// Rows that differ in their number of fields must share this many, which the commas of prose do not.
const FEWEST_RAGGED_FIELDS: usize = 5;
/// A smaller share of rows with another number of fields costs little as irregular rows.
const NOTABLE_ROWS: Ratio = Ratio(1, 32);
/// The rows that must repeat the shape of an earlier one, which those of prose and code seldom do.
const REPEATED_SHAPES: Ratio = Ratio(3, 4);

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
        let mut separators = Separators::default();
        separators.find(isa, text, punctuation);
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

    /// The same, minding quotes unless they are only bytes of the data.
    pub fn with_quotes(isa: Isa, text: &'a [u8], delimiter: u8, ending: u8) -> Self {
        let split = |quote| {
            let punctuation = Punctuation {
                delimiter,
                ending,
                quote,
            };
            Self::of(isa, text, punctuation)
        };
        let openings = |quote: u8| {
            let before =
                memchr::memchr_iter(quote, text).map(|place| text[place.saturating_sub(1)]);
            before.filter(|&byte| byte == delimiter).count()
        };
        let (single, double) = (openings(b'\''), openings(b'"'));
        let quoted = split(Some(if single > double { b'\'' } else { b'"' }));
        if single + double == 0 || quoted.has_quotes() {
            return quoted;
        }
        // A false quote swallows delimiters and rows, whereas a true one makes rows regular.
        let plain = split(None);
        let regular = |split: &Self| split.usual_fields().map_or(0, |(_, rows)| rows);
        if regular(&plain) > regular(&quoted)
            || single > double && regular(&plain) == regular(&quoted)
        {
            plain
        } else {
            quoted
        }
    }

    /// Whether there is a quoted field for each row.
    pub fn has_quotes(&self) -> bool {
        let is_quoted = |field: &&Span| matches!(field.of(self.text), [first, .., last] if first == last && Some(*first) == self.punctuation.quote);
        self.fields.iter().filter(is_quoted).count() >= self.len()
    }

    /// The commonest number of fields, and the rows that have it.
    fn usual_fields(&self) -> Option<(usize, usize)> {
        commonest(self.rows.iter().map(|row| row.len()))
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
        let (fields, count) = self.usual_fields()?;
        (REGULAR_ROWS.is_reached(count, self.len()) && fields < MAX_PARTS).then_some(Layout {
            punctuation: self.punctuation,
            fields,
            last: Last::Field,
        })
    }

    /// Whether most rows are one field, no longer than a number.
    pub fn is_list(&self) -> bool {
        self.text.len() <= LONGEST * self.len()
            && self.layout().is_some_and(|layout| layout.fields == 1)
    }

    /// The layout with the fields that most rows have at least, if they differ in how many follow.
    pub fn ragged_layout(&self) -> Option<Layout> {
        let mut counts: Vec<usize> = self.rows.iter().map(|row| row.len()).collect();
        counts.sort_unstable();
        let enough = &counts[counts.partition_point(|&count| count < FEWEST_RAGGED_FIELDS)..];
        let is_notable = |rows: usize| rows > 1 && NOTABLE_ROWS.is_reached(rows, self.len());
        // Fewer fields than this are too rare to matter.
        let fields = *enough.get((0..).find(|&rows| is_notable(rows + 1))?)?;
        let longer = enough.iter().filter(|&&count| count > fields).count();
        (REGULAR_ROWS.is_reached(enough.len(), self.len())
            && is_notable(longer)
            && fields < MAX_PARTS)
            .then_some(Layout {
                punctuation: self.punctuation,
                fields,
                last: Last::Rest,
            })
    }

    /// The variables at `grain`, if the rows are much alike without them.
    pub fn variables(&self, isa: Isa, grain: Grain) -> Option<Vec<Span>> {
        let (mut shapes, rows) = (Shapes::default(), self.whole_rows());
        // Should the sample have a zero, two shapes might pass for one.
        shapes.sort(
            isa,
            (self.text, 0),
            &rows,
            grain,
            &mut Dictionary::default(),
        );
        REPEATED_SHAPES
            .is_reached(shapes.repeats(), self.len())
            .then(|| shapes.variables(&rows))
    }
}
