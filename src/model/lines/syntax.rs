//! Telling from a sample how a text is laid out, and turning prose and source code away.

use super::cut::delimited::{Anchor, Layout, Separators};
use super::cut::variables::{Grain, Shapes};
use super::limits::MAX_PARTS;
use super::span::{Span, commonest};
use crate::coding::entropy::Cost;
use crate::model::share::Share;
use crate::simd::Isa;

/// The most windows in the sample, and the bytes in each: a few lines from all over the text.
const WINDOWS: usize = 12;
const WINDOW: usize = 1024;
/// A window grows by up to this much to end with a whole line.
const LONGEST_LINE: usize = 32 << 10;
/// The fields of a log line that may come before its message.
const MOST_HEAD_FIELDS: usize = 12;

/// Messages are slow to cut, so LZ must spend this many bits on each number for it to be tried.
const FEWEST_BITS_PER_NUMBER: usize = 4;

/// In the order in which they are tried: those that are rare inside a field come first.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The rows that must have the usual number of fields. The rest may be comments or headings.
const REGULAR_ROWS: Share = Share(3, 4);
/// With more words than this to a field, a log's delimiters are only the punctuation of its messages.
const MOST_WORDS_PER_FIELD: usize = 3;
/// Lines of one word are a column if they have more digits than this. Otherwise they are a word list.
const DIGITS_OF_A_COLUMN: Share = Share(1, 4);

/// A log's time comes early in the line, so its anchor is sought among this many fields.
const ANCHOR_FIELDS: usize = 6;
/// An anchor has at least the digits of a time of day.
const ANCHOR_DIGITS: usize = 6;
/// The lines that must have the anchor. It is low because a stack trace takes many lines without one.
const ANCHORED_LINES: Share = Share(1, 4);
/// A field is part of the head if it has digits in this share of the anchored lines: nearly always.
const LINES_WITH_DIGITS: Share = Share(15, 16);
/// The head may span this many fields with no digits, such as a severity and a host.
const MOST_PLAIN_FIELDS: usize = 2;
/// The lines that must repeat the shape of an earlier one, which those of prose and code seldom do.
const REPEATED_SHAPES: Share = Share(3, 4);

/// The windows that must look like JSON. The others may lie inside long strings.
const JSON_WINDOWS: Share = Share(2, 3);
/// One quote before a colon may be chance.
const FEWEST_KEYS: usize = 2;
/// A key with a string has four quotes, so this leaves as many again for arrays of strings.
const MOST_QUOTES_PER_KEY: usize = 8;
/// Commas part the members of an object, though the last has none.
const MOST_KEYS_PER_COMMA: usize = 2;
/// An array of numbers has fewer other bytes than this, which leaves room for a key or a `null`.
const MOST_OTHER_BYTES: Share = Share(1, 16);
/// Fewer commas in a window do not make an array.
const FEWEST_COMMAS: usize = 4;

/// How to cut a text into columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Json,
    Delimited(Layout),
    /// Lines with no fields in common.
    Messages,
}

impl Syntax {
    pub fn name(self) -> &'static str {
        match self {
            Self::Json => "JSON",
            Self::Delimited(_) => "delimited",
            Self::Messages => "messages",
        }
    }

    /// Whether cutting `text` is worth its time, if LZ would take `parsed`.
    /// JSON, delimited text and logs always are.
    pub fn repays_time(self, text: &[u8], parsed: Cost) -> bool {
        let (mut sampled, mut numbers) = (1, 0);
        for start in windows(text).filter(|_| self == Self::Messages) {
            let window = &text[start..text.len().min(start + WINDOW)];
            sampled += window.len();
            numbers += window
                .windows(2)
                .filter(|pair| !pair[0].is_ascii_digit() && pair[1].is_ascii_digit())
                .count();
        }
        parsed >= Cost::bits(FEWEST_BITS_PER_NUMBER * numbers).scaled(text.len(), sampled)
    }

    /// The syntax of `text`, if columns are likely to pay.
    pub fn detect(isa: Isa, text: &[u8]) -> Option<Self> {
        if is_json(text) {
            return Some(Self::Json);
        }
        let sample = whole_lines(text);
        let words = Split::of(isa, &sample, b' ', false);
        if words.rows.is_empty() {
            return None;
        }
        let head = words.log_head();
        for delimiter in DELIMITERS {
            if let Some(fields) = Split::of(isa, &sample, delimiter, true)
                .usual_fields()
                .filter(|&fields| fields > 1)
            {
                // A log may have a comma in each line, or by chance as many words in each.
                let is_log = head.is_some_and(|head| match delimiter {
                    b' ' => head.fields + 1 < fields && !sample.contains(&b'"'),
                    _ => words.fields.len() > MOST_WORDS_PER_FIELD * fields * words.rows.len(),
                });
                if !is_log {
                    return Some(Self::Delimited(Layout {
                        delimiter,
                        fields,
                        anchor: None,
                    }));
                }
            }
        }
        let digits = sample.iter().filter(|byte| byte.is_ascii_digit()).count();
        if words.usual_fields() == Some(1) && DIGITS_OF_A_COLUMN.is_exceeded(digits, sample.len()) {
            return Some(Self::Delimited(Layout {
                delimiter: b'\n',
                fields: 1,
                anchor: None,
            }));
        }
        head.map(Self::Delimited)
            .or_else(|| words.has_templates(isa).then_some(Self::Messages))
    }
}

/// Where the windows start. They cover at most half of a text that has room for two.
fn windows(text: &[u8]) -> impl Iterator<Item = usize> {
    let count = (text.len() / (2 * WINDOW)).clamp(1, WINDOWS);
    (0..count).map(move |index| text.len() / count * index)
}

/// Whether most windows are dense with keys, or are arrays of numbers.
fn is_json(text: &[u8]) -> bool {
    let (mut count, mut json) = (0, 0);
    for start in windows(text) {
        let window = &text[start..text.len().min(start + WINDOW)];
        let tally = |test: fn(u8) -> bool| window.iter().filter(|&&byte| test(byte)).count();
        let keys = window.windows(2).filter(|pair| pair == b"\":").count();
        let has_keys = keys >= FEWEST_KEYS
            && MOST_QUOTES_PER_KEY * keys >= tally(|byte| byte == b'"')
            && tally(|byte| byte == b',') >= keys / MOST_KEYS_PER_COMMA;
        let others = tally(|byte| {
            !matches!(
                byte,
                b'0'..=b'9' | b'-' | b'.' | b',' | b'e' | b'E' | b'[' | b']' | ..=b' '
            )
        });
        let is_array = MOST_OTHER_BYTES.is_missed(others, window.len())
            && tally(|byte| byte == b',') >= FEWEST_COMMAS
            && (tally(|byte| byte == b'[') > 1
                || !window.contains(&b'\n')
                    && !text[start..]
                        .iter()
                        .take(LONGEST_LINE)
                        .any(|&byte| byte == b'\n'));
        count += 1;
        json += usize::from(has_keys || is_array);
    }
    JSON_WINDOWS.is_reached(json, count)
}

/// A few lines from each window.
fn whole_lines(text: &[u8]) -> Vec<u8> {
    let line_end = |from: usize| {
        let found = text
            .get(from..)?
            .iter()
            .take(LONGEST_LINE)
            .position(|&byte| byte == b'\n')?;
        Some(from + found + 1)
    };
    let (mut sample, mut done) = (Vec::new(), 0);
    for start in windows(text) {
        if let Some(start) = line_end(start.max(done)) {
            let last = || {
                text[start..text.len().min(start + WINDOW)]
                    .iter()
                    .rposition(|&byte| byte == b'\n')
                    .map(|last| start + last + 1)
            };
            done = line_end(start + WINDOW).or_else(last).unwrap_or(start);
            sample.extend_from_slice(&text[start..done]);
        }
    }
    sample
}

/// The lines of a sample that are not blank, cut at a delimiter.
struct Split<'a> {
    text: &'a [u8],
    fields: Vec<Span>,
    rows: Vec<std::ops::Range<usize>>,
}

impl<'a> Split<'a> {
    fn of(isa: Isa, text: &'a [u8], delimiter: u8, minds_quotes: bool) -> Self {
        let mut split = Self {
            text,
            fields: Vec::new(),
            rows: Vec::new(),
        };
        if delimiter != b' ' && !text.contains(&delimiter) {
            return split;
        }
        let (mut start, mut first) = (0, 0);
        for end in Separators::find(isa, text, delimiter, minds_quotes)
            .fields
            .ones(0)
        {
            split.fields.push(Span::between(start, end));
            if text[end] == b'\n' {
                let is_blank =
                    split.fields.len() == first + 1 && text[start..end].trim_ascii().is_empty();
                split
                    .rows
                    .extend((!is_blank).then_some(first..split.fields.len()));
                first = split.fields.len();
            }
            start = end + 1;
        }
        split
    }

    /// The number of fields that most rows have.
    fn usual_fields(&self) -> Option<usize> {
        let (fields, count) = commonest(self.rows.iter().map(|row| row.len()))?;
        (REGULAR_ROWS.is_reached(count, self.rows.len()) && fields < MAX_PARTS).then_some(fields)
    }

    fn row(&self, index: usize) -> &[Span] {
        &self.fields[self.rows[index].clone()]
    }

    /// The fields before the messages of a log: up to the last that always has digits.
    fn log_head(&self) -> Option<Layout> {
        let rows = || (0..self.rows.len()).map(|index| self.row(index));
        let digits = |field: Span| {
            field
                .of(self.text)
                .iter()
                .filter(|byte| byte.is_ascii_digit())
                .count()
        };
        let anchors = rows().flat_map(|row| {
            let fields = row[..row.len() - 1].iter().take(ANCHOR_FIELDS).enumerate();
            fields
                .filter(|(_, value)| digits(**value) >= ANCHOR_DIGITS)
                .filter_map(|(field, value)| {
                    let digit = value.of(self.text).iter().position(u8::is_ascii_digit)?;
                    Some(Anchor {
                        field,
                        len: value.len(),
                        digit,
                    })
                })
        });
        let (anchor, count) = commonest(anchors)
            .filter(|(_, count)| ANCHORED_LINES.is_reached(*count, self.rows.len()))?;
        let anchored: Vec<_> = rows()
            .filter(|row| row.len() > anchor.field + 1 && anchor.fits(self.text, row[anchor.field]))
            .collect();
        let mut last = anchor.field;
        for field in anchor.field + 1..MOST_HEAD_FIELDS {
            let present = anchored.iter().filter(|row| row.len() > field + 1);
            let with_digits = present.clone().filter(|row| digits(row[field]) > 0).count();
            if LINES_WITH_DIGITS.is_reached(with_digits, count) {
                last = field;
            } else if with_digits > 0 || present.count() < count || field > last + MOST_PLAIN_FIELDS
            {
                break;
            }
        }
        Some(Layout {
            delimiter: b' ',
            fields: last + 2,
            anchor: Some(anchor),
        })
    }

    /// Whether the lines are rich in numbers, and otherwise repeat.
    fn has_templates(&self, isa: Isa) -> bool {
        let line = |index: usize| {
            Span::between(
                self.row(index)[0].start(),
                self.row(index)[self.rows[index].len() - 1].end(),
            )
        };
        let lines: Vec<Span> = (0..self.rows.len()).map(line).collect();
        let (marks, mut variables) = (Grain::Words.mark(isa, self.text), Vec::new());
        let shapes = Shapes::of(isa, self.text, &marks, &lines, &mut variables);
        let numbers = shapes
            .variables()
            .iter()
            .filter(|variable| variable.of(self.text).iter().any(u8::is_ascii_digit));
        REPEATED_SHAPES.is_reached(shapes.repeats(), lines.len()) && numbers.count() >= lines.len()
    }
}
