//! Telling from a sample how a text is laid out, and turning prose and source code away.

mod groups;
mod json;
mod log;
mod numbers;
mod places;
mod split;

use self::numbers::{MOST_OTHER_BYTES, is_of_number};
use self::places::Profile;
use self::split::Split;
use super::cut::delimited::{Last, Layout};
use super::cut::fixed::Places;
use super::cut::grain::Grain;
use super::cut::separators::Punctuation;
use super::number::LONGEST;
use crate::coding::entropy::Ratio;
use crate::model::excerpts::{digits, excerpt, whole_lines};
use crate::model::text::line_ending;
use crate::simd::Isa;

/// In the order in which they are tried: those that are rare inside a field come first.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// With more words than this to a field, a log's delimiters are only the punctuation of its messages.
const MOST_WORDS_PER_FIELD: usize = 3;
/// Text with more digits than this is data, whatever else it holds. Prose and code have far fewer.
const DIGITS_OF_DATA: Ratio = Ratio(1, 4);
/// Lines that are longer on average may each hold many rows.
const LONG_LINE: usize = 256;
/// With fewer rows, the columns of a table cannot repay their description.
const FEWEST_TABLE_ROWS: usize = 256;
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
            return Self::sure(Syntax::Json);
        }
        let lines = whole_lines(text, ending);
        let punctuation = Punctuation {
            delimiter: b' ',
            ..Punctuation::of_rows(ending)
        };
        let words = Split::of(isa, &lines, punctuation);
        let head = log::head(&words);
        let (splits, table) = tables(isa, &words, head);
        if let (None, Some(head)) = (table, head) {
            let mut candidates = Self::sure(Syntax::Delimited(head));
            candidates.add_places(isa, text, &words);
            return candidates;
        }

        let mut candidates = Self::default();
        let has_long_lines = lines.len() >= LONG_LINE * words.len();
        let is_short = text.len() * words.len() <= FEWEST_TABLE_ROWS * lines.len();
        let unbroken = has_long_lines.then(|| excerpt(text, Some(ending)));
        let sample = unbroken.as_ref().unwrap_or(&lines);
        let groups = if has_long_lines {
            groups::find(isa, text, ending)
        } else {
            Vec::new()
        };
        if let Some(table) = table.filter(|_| groups.is_empty() || !is_short) {
            candidates = Self::sure(Syntax::Delimited(table));
        }
        candidates.add_markup(isa, sample, if has_long_lines { b'<' } else { ending });
        if !groups.is_empty() {
            candidates.syntaxes.extend(groups);
            return candidates;
        }
        let is_its_own =
            |split: &&Split| table.is_none_or(|it| it.punctuation == split.punctuation);
        let splits = splits.iter().filter(|it| it.punctuation.delimiter != b' ');
        let ragged = splits.filter(is_its_own).find_map(Split::ragged_layout);
        candidates.syntaxes.extend(ragged.map(Syntax::Delimited));
        let is_data = DIGITS_OF_DATA.is_exceeded(digits(sample), sample.len());
        if table.is_none_or(|table| table.punctuation.delimiter == b' ') {
            candidates.add_places(isa, text, &words);
        }
        if is_data && (table.is_none() || has_long_lines && is_short) {
            candidates.add_list(sample, &words);
        }
        if !candidates.is_sure && words.len() > 0 {
            let numbers = words
                .variables(isa, Grain::Words)
                .map(|variables| (variables.iter().filter(|it| digits(it.of(&lines)) > 0)).count());
            candidates.is_sure = numbers.is_some_and(|numbers| numbers >= words.len());
            if numbers.is_some() || is_data {
                candidates
                    .syntaxes
                    .push(Syntax::Shaped(ending, Grain::Words));
            }
        }
        candidates
    }

    fn sure(syntax: Syntax) -> Self {
        Self {
            syntaxes: vec![syntax],
            is_sure: true,
        }
    }

    /// Values that each have a line, or numbers of which many share one.
    fn add_list(&mut self, sample: &[u8], words: &Split) {
        let has_one_word = words.layout().is_some_and(|layout| layout.fields == 1);
        if has_one_word && sample.len() < LONG_LINE * words.len() {
            self.syntaxes.push(Syntax::list(words.punctuation.ending));
            self.is_sure = true;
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
            let more = excerpt(text, Some(ending));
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

/// How the rows of a text are laid out, as far as a quick look tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    Loose,
    /// Most lines start with a time, or the like.
    Log,
    /// A JSON value on each line, as in a log of events.
    Events,
    /// As many words in each row.
    Words,
    /// A table with more than spaces between its fields, or one JSON document.
    Table,
}

impl Order {
    pub fn is_log(self) -> bool {
        matches!(self, Self::Log | Self::Events)
    }

    pub fn of(isa: Isa, text: &[u8], ending: u8) -> Self {
        let lines = whole_lines(text, ending);
        if json::is_json(text, ending) {
            let is_value = |row: &&[u8]| matches!(row.trim_ascii(), [b'{', .., b'}']);
            let mut values = lines.split(|&byte| byte == ending).filter(is_value);
            // The last element of an array has no comma either, so one alone tells nothing.
            return if values.nth(1).is_some() {
                Self::Events
            } else {
                Self::Table
            };
        }
        let words = Split::of(
            isa,
            &lines,
            Punctuation {
                delimiter: b' ',
                ..Punctuation::of_rows(ending)
            },
        );
        let head = log::head(&words);
        match tables(isa, &words, head).1 {
            Some(table) if table.punctuation.delimiter == b' ' => Self::Words,
            Some(_) => Self::Table,
            None if words.is_list() => Self::Table,
            None if head.is_some() => Self::Log,
            None => Self::Loose,
        }
    }
}

/// The lines of `words` cut at each delimiter, up to the first that makes a table of them, and that
/// table. A log with this `head` is none.
fn tables<'a>(
    isa: Isa,
    words: &Split<'a>,
    head: Option<Layout>,
) -> (Vec<Split<'a>>, Option<Layout>) {
    let (lines, mut splits) = (words.text, Vec::new());
    // A log may have a comma in each line, or by chance as many words in each.
    let is_log = |layout: &Layout| {
        head.is_some_and(|head| match layout.punctuation.delimiter {
            b' ' => head.fields + 1 < layout.fields && !lines.contains(&b'"'),
            _ => words.fields.len() > MOST_WORDS_PER_FIELD * layout.fields * words.len(),
        })
    };
    let mut delimiters = DELIMITERS.into_iter().filter(|byte| lines.contains(byte));
    let table = delimiters.find_map(|delimiter| {
        let split = Split::with_quotes(isa, lines, delimiter, words.punctuation.ending);
        let layout = split.layout();
        splits.push(split);
        layout.filter(|layout| layout.fields > 1 && !is_log(layout))
    });
    (splits, table)
}
