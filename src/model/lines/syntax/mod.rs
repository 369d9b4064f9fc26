//! Telling from a sample how a text is laid out, and turning prose and source code away.

mod groups;
mod json;
mod log;
mod places;
pub mod sample;
mod split;

use self::places::Profile;
use self::sample::{MOST_OTHER_BYTES, digits, excerpt, is_of_number, whole_lines, windows};
use self::split::Split;
use super::cut::delimited::{Last, Layout};
use super::cut::fixed::Places;
use super::cut::grain::Grain;
use super::cut::separators::Punctuation;
use super::number::LONGEST;
use crate::coding::entropy::Cost;
use crate::model::share::Share;
use crate::model::text::line_ending;
use crate::simd::Isa;

/// Text that is no table, log or JSON is slow to cut, so LZ must spend this many bits on each number.
const FEWEST_BITS_PER_NUMBER: usize = 4;

/// In the order in which they are tried: those that are rare inside a field come first.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// With more words than this to a field, a log's delimiters are only the punctuation of its messages.
const MOST_WORDS_PER_FIELD: usize = 3;
/// Text with more digits than this is data, whatever else it holds. Prose and code have far fewer.
const DIGITS_OF_DATA: Share = Share(1, 4);
/// Lines that are longer on average may each hold many rows.
const LONG_LINE: usize = 256;
/// With fewer rows, the columns of a table cannot repay their description.
const FEWEST_TABLE_ROWS: usize = 256;
/// Rows that differ in their number of fields must share this many, which the commas of prose do not.
const FEWEST_RAGGED_FIELDS: usize = 5;
/// Markup has an attribute or a closing tag in so many bytes.
const BYTES_PER_TAG: usize = 256;

/// How to cut a text into columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Syntax {
    Json,
    Delimited(Layout),
    Fixed(Places),
    /// Rows with this ending that have no fields in common, and what varies in them.
    Shaped(u8, Grain),
}

/// The ways to cut a text that may pay.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Candidates {
    /// The likeliest comes first.
    pub syntaxes: Vec<Syntax>,
    /// Whether one of them nearly always beats LZ.
    pub is_sure: bool,
}

impl Syntax {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Json => "JSON",
            Self::Delimited(_) => "delimited",
            Self::Fixed(_) => "fixed",
            Self::Shaped(..) => "shaped",
        }
    }

    /// Whether it is among the syntaxes that always repay their time.
    fn is_quick(&self) -> bool {
        match self {
            Self::Json => true,
            Self::Delimited(layout) => matches!(layout.punctuation.ending, b'\n' | b'\r'),
            Self::Fixed(_) | Self::Shaped(..) => false,
        }
    }

    /// One column, of rows with this `ending`.
    fn list(ending: u8) -> Self {
        Self::Delimited(Layout {
            punctuation: Punctuation::of_rows(ending),
            fields: 1,
            last: Last::Field,
        })
    }
}

impl Candidates {
    pub fn of(isa: Isa, text: &[u8]) -> Self {
        let ending = line_ending(text);
        if json::is_json(text, ending) {
            let mut candidates = Self::sure(Syntax::Json);
            if json::is_quoted(text) {
                let groups = groups::find(isa, &excerpt(text, ending), text.len());
                candidates.syntaxes.extend(groups);
            }
            return candidates;
        }
        let lines = whole_lines(text, ending);
        let punctuation = Punctuation {
            delimiter: b' ',
            ..Punctuation::of_rows(ending)
        };
        let words = Split::of(isa, &lines, punctuation);
        let head = log::head(&words);
        let table = table(isa, &words, head);
        if let (None, Some(head)) = (table, head) {
            let mut candidates = Self::sure(Syntax::Delimited(head));
            candidates.add_places(isa, text, &words);
            return candidates;
        }

        let mut candidates = Self::default();
        let has_long_lines = lines.len() >= LONG_LINE * words.len();
        let is_short = text.len() * words.len() <= FEWEST_TABLE_ROWS * lines.len();
        let unbroken = has_long_lines.then(|| excerpt(text, ending));
        let sample = unbroken.as_ref().unwrap_or(&lines);
        let groups = (unbroken.as_ref()).and_then(|sample| groups::find(isa, sample, text.len()));
        if let Some(table) = table.filter(|_| !(is_short && groups.is_some())) {
            candidates = Self::sure(Syntax::Delimited(table));
        }
        candidates.add_markup(isa, sample, if has_long_lines { b'<' } else { ending });
        if let Some(groups) = groups {
            candidates.syntaxes.push(groups);
            return candidates;
        }
        if table.is_none() {
            candidates.add_ragged_table(isa, &words);
        }
        let is_data = DIGITS_OF_DATA.is_exceeded(digits(sample), sample.len());
        if is_data && (table.is_none() || has_long_lines && is_short) {
            candidates.add_list(sample, &words);
        }
        if table.is_none_or(|table| table.punctuation.delimiter == b' ') {
            candidates.add_places(isa, text, &words);
        }
        if !candidates.is_sure && words.len() > 0 {
            let numbers = words.variables(isa, Grain::Words).map_or(0, |variables| {
                (variables.iter().filter(|it| digits(it.of(&lines)) > 0)).count()
            });
            candidates.is_sure = numbers >= words.len();
            if candidates.is_sure || is_data {
                candidates
                    .syntaxes
                    .push(Syntax::Shaped(ending, Grain::Words));
            }
        }
        candidates
    }

    /// Drops those that are not worth their time for `text`, if LZ would take `parsed`.
    pub fn drop_slow(&mut self, text: &[u8], parsed: Cost) {
        if self.syntaxes.iter().all(Syntax::is_quick) {
            return;
        }
        let (mut sampled, mut numbers) = (1, 0);
        for window in windows(text) {
            sampled += window.len();
            numbers += text[window]
                .windows(2)
                .filter(|pair| !pair[0].is_ascii_digit() && pair[1].is_ascii_digit())
                .count();
        }
        if parsed < Cost::bits(FEWEST_BITS_PER_NUMBER * numbers).scaled(text.len(), sampled) {
            self.syntaxes.retain(Syntax::is_quick);
        }
    }

    fn sure(syntax: Syntax) -> Self {
        Self {
            syntaxes: vec![syntax],
            is_sure: true,
        }
    }

    fn add_ragged_table(&mut self, isa: Isa, words: &Split) {
        let layouts = splits(isa, words).filter(|split| split.punctuation.delimiter != b' ');
        let mut layouts = layouts.filter_map(|split| split.ragged_layout());
        let layout = layouts.find(|layout| layout.fields >= FEWEST_RAGGED_FIELDS);
        self.syntaxes.extend(layout.map(Syntax::Delimited));
    }

    /// Values that each have a line, or numbers of which many share one.
    fn add_list(&mut self, sample: &[u8], words: &Split) {
        let has_one_word = words.layout().is_some_and(|layout| layout.fields == 1);
        if has_one_word && self.syntaxes.is_empty() && sample.len() < LONG_LINE * words.len() {
            *self = Self::sure(Syntax::list(words.punctuation.ending));
        }
        let count = |delimiter: &u8| memchr::memchr_iter(*delimiter, sample).count();
        let commonest = DELIMITERS.into_iter().max_by_key(count);
        let parts_numbers = |delimiter: &u8| {
            let is_other = |byte: &&u8| *byte != delimiter && !is_of_number(**byte);
            LONGEST * count(delimiter) >= sample.len()
                && MOST_OTHER_BYTES.is_missed(sample.iter().filter(is_other).count(), sample.len())
        };
        self.syntaxes
            .extend(commonest.filter(parts_numbers).map(Syntax::list));
    }

    /// Fields at fixed places, unless cutting `words` at spaces finds the same.
    fn add_places(&mut self, isa: Isa, text: &[u8], words: &Split) {
        let (lines, ending) = (words.text, words.punctuation.ending);
        let is_padded = memchr::memmem::find_iter(lines, b"  ").count() >= words.len();
        let has_long_words = lines.len() > LONGEST * words.fields.len();
        if (is_padded || has_long_words)
            && DIGITS_OF_DATA.is_exceeded(
                digits(lines),
                lines.len() - memchr::memchr_iter(b' ', lines).count(),
            )
            && let Some(profile) = Profile::of(lines, &words.whole_rows())
        {
            let more = excerpt(text, ending);
            let rows = Split::of(isa, &more, Punctuation::of_rows(ending)).whole_rows();
            let profile = Profile::of(&more, &rows).unwrap_or(profile);
            self.syntaxes.push(Syntax::Fixed(profile.places(ending)));
        }
    }

    fn add_markup(&mut self, isa: Isa, sample: &[u8], ending: u8) {
        let count = |mark: &[u8; 2]| memchr::memmem::find_iter(sample, mark).count();
        let tags: usize = [b"=\"", b"='", b"</"].into_iter().map(count).sum();
        if BYTES_PER_TAG * tags > sample.len() {
            let rows = Split::of(isa, sample, Punctuation::of_rows(ending));
            if rows.variables(isa, Grain::Markup).is_some() {
                self.syntaxes.push(Syntax::Shaped(ending, Grain::Markup));
            }
        }
    }
}

/// The lines of `words`, cut at each delimiter that they have.
fn splits<'a>(isa: Isa, words: &Split<'a>) -> impl Iterator<Item = Split<'a>> {
    let (lines, ending) = (words.text, words.punctuation.ending);
    let delimiters = DELIMITERS.into_iter().filter(|byte| lines.contains(byte));
    delimiters.map(move |delimiter| Split::with_quotes(isa, lines, delimiter, ending))
}

/// The layout of lines that most have as many fields, unless they are a log with this `head`.
fn table(isa: Isa, words: &Split, head: Option<Layout>) -> Option<Layout> {
    let (lines, layouts) = (
        words.text,
        splits(isa, words).filter_map(|split| split.layout()),
    );
    layouts.filter(|layout| layout.fields > 1).find(|layout| {
        // A log may have a comma in each line, or by chance as many words in each.
        !head.is_some_and(|head| match layout.punctuation.delimiter {
            b' ' => head.fields + 1 < layout.fields && !lines.contains(&b'"'),
            _ => words.fields.len() > MOST_WORDS_PER_FIELD * layout.fields * words.len(),
        })
    })
}
