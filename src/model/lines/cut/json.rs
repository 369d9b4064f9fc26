//! Cutting JSON into its values, with a column for each path.
//!
//! What lies between two values is a *literal*, and leads from one column to the next. Most often
//! it is the one that followed that column last time, so it is compared and never parsed. Nothing
//! is validated: text that is not JSON is merely cut in unhelpful places.

use foldhash::HashMap;

use super::{Cells, Cut, Dealer, Rows, hash_of, pool_short_columns};
use crate::model::lines::bitmap::Bitmap;
use crate::model::lines::draft::Template;
use crate::model::lines::limits::{MAX_LITERALS, MAX_PARTS};
use crate::model::lines::span::{Span, are_equal};
use crate::simd::{ByteSet, Isa, vectorize};

/// Text with more links has keys that are data, and no columns. This also bounds the slow path.
const MOST_LINKS: usize = 1 << 14;
/// Deeper levels do not lengthen a path, since it is copied for each link.
const MOST_DEPTH: usize = 32;
/// The rows may take this many literals, which leaves as many for the columns below them.
const MOST_LITERALS: usize = MAX_LITERALS / 2;
/// A key is sought this far into a text that starts inside a document. Few strings are longer.
const FRONT: usize = 4 << 10;
/// The first items of an array each have a column, as coordinates want; the others share one.
const OWN_ITEMS: u64 = 3;
const PUNCTUATION: ByteSet = ByteSet::of(b" \t\r\n,:[]{}");

/// One level of a path.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Level {
    /// The hash of a key.
    Key(u64),
    Item(u64),
}

struct Column {
    path: Vec<Level>,
    /// The link that followed its first value, and the one that followed its latest.
    first_link: Option<usize>,
    latest_link: Link,
}

#[derive(Clone, Copy)]
struct Link {
    id: usize,
    literal: Span,
    column: usize,
    /// Whether it goes on with a row: it is its column's first link, and leads to a later column.
    continues: bool,
}

struct Cutter<'a> {
    text: &'a [u8],
    quotes: &'a Bitmap,
    punctuation: &'a Bitmap,
    /// The first stands for the start of the text.
    columns: Vec<Column>,
    paths: HashMap<Vec<Level>, usize>,
    links: Vec<Link>,
    known_links: HashMap<(usize, &'a [u8]), usize>,
}

/// What is kept from text to text for its memory.
#[derive(Default)]
pub struct Memory {
    quotes: Bitmap,
    punctuation: Bitmap,
    values: Vec<Span>,
    /// Each row as its first link and its number of values.
    rows: Vec<(u32, u32)>,
}

/// Nothing, if the text has too many different literals, or `cells` runs out.
pub fn cut<'a>(
    isa: Isa,
    text: &[u8],
    Memory {
        quotes,
        punctuation,
        values,
        rows,
    }: &mut Memory,
    cells: &mut Cells<'a>,
) -> Option<Rows<'a>> {
    Bitmap::mark_each(
        isa,
        text,
        &[ByteSet::of(b"\""), PUNCTUATION],
        [quotes, punctuation],
    );
    let mut cutter = Cutter {
        text,
        quotes,
        punctuation,
        columns: vec![Column::new(Vec::new())],
        paths: HashMap::default(),
        links: Vec::new(),
        known_links: HashMap::default(),
    };
    let start = outside_strings(text);
    // Only what is filled becomes resident, whereas growing would leave copies behind.
    values.clear();
    values.reserve(text.len().next_power_of_two() / 8 + 1);
    rows.clear();
    let end = vectorize!(isa, || cutter.scan(start, values, rows),)?;

    let (mut templates, mut uses, mut literals) = (Vec::new(), Vec::new(), 0);
    let (mut ids, mut latest) = (HashMap::default(), vec![(0, 0); cutter.links.len()]);
    let choices = cells.take(rows.len())?;
    for (choice, &(link, len)) in choices.iter_mut().zip(&*rows) {
        let latest = &mut latest[link as usize];
        if latest.0 != len {
            *latest = (len, *ids.entry((link, len)).or_insert(templates.len()));
        }
        if latest.1 == templates.len() {
            literals += len as usize + 1;
            if templates.len() == MAX_PARTS || literals > MOST_LITERALS {
                return None;
            }
            templates.push(cutter.template(link as usize, len as usize));
            uses.push(0);
        }
        uses[latest.1] += 1;
        *choice = Span::holding(latest.1 as i64);
    }
    let (sizes, _) = pool_short_columns(&mut templates, &uses, cutter.columns.len());
    let (mut dealer, mut values) = (Dealer::new(cells, &sizes)?, &values[..]);
    for choice in &*choices {
        let slots = &templates[choice.word() as usize].slots;
        dealer.deal(slots, values.iter().copied());
        values = &values[slots.len()..];
    }
    let cut = Cut {
        templates,
        choices,
        columns: dealer.columns(),
    };
    (!rows.is_empty()).then_some(Rows {
        head: Span::new(0, start),
        cut,
        tail: Span::between(end, text.len()),
    })
}

/// An early place that is outside any string, even if `text` starts in the middle of a document.
fn outside_strings(text: &[u8]) -> usize {
    let front = &text[..text.len().min(FRONT)];
    if matches!(front.trim_ascii_start(), [b'{' | b'[', ..]) {
        return 0;
    }
    front
        .windows(2)
        .position(|pair| pair == b"\":")
        .map_or(0, |quote| quote + 1)
}

impl Column {
    fn new(path: Vec<Level>) -> Self {
        let none = Link {
            id: 0,
            // Longer than any text, so that it is never expected.
            literal: Span::new(0, u32::MAX as usize / 2),
            column: 0,
            continues: false,
        };
        Self {
            path,
            first_link: None,
            latest_link: none,
        }
    }
}

impl Cutter<'_> {
    /// Lists the values from `at` on, and returns where the last ends.
    #[inline(always)]
    fn scan(
        &mut self,
        mut at: usize,
        values: &mut Vec<Span>,
        rows: &mut Vec<(u32, u32)>,
    ) -> Option<usize> {
        let (text, mut column, mut row) = (self.text, 0, (0, 0));
        loop {
            let mut link = self.columns[column].latest_link;
            let start = at + link.literal.len();
            let is_expected = start < text.len()
                && !self.punctuation.has(start)
                && are_equal(text, link.literal.start(), at, link.literal.len());
            if !is_expected {
                let Some(start) = self.next_value(at) else {
                    break;
                };
                link = self.link(column, Span::between(at, start))?;
                self.columns[column].latest_link = link;
            }
            if !link.continues {
                rows.extend((row.1 > 0).then_some(row));
                row = (link.id as u32, 0);
            }
            let start = at + link.literal.len();
            at = if text[start] == b'"' {
                self.string_end(start)
            } else {
                self.punctuation.ones(start).next().unwrap_or(text.len())
            };
            values.push(Span::between(start, at));
            (column, row.1) = (link.column, row.1 + 1);
        }
        rows.extend((row.1 > 0).then_some(row));
        Some(at)
    }

    #[inline(always)]
    fn string_end(&self, open: usize) -> usize {
        let is_escaped = |quote: usize| {
            self.text[..quote]
                .iter()
                .rev()
                .take_while(|&&byte| byte == b'\\')
                .count()
                % 2
                == 1
        };
        let close = self.quotes.ones(open + 1).find(|&quote| !is_escaped(quote));
        close.map_or(self.text.len(), |close| close + 1)
    }

    /// Where the first value from `at` on starts.
    fn next_value(&self, mut at: usize) -> Option<usize> {
        loop {
            let byte = *self.text.get(at)?;
            if self.punctuation.has(at) {
                at += 1;
            } else if byte == b'"'
                && let end = self.string_end(at)
                && self.text[end..].trim_ascii_start().starts_with(b":")
            {
                at = end;
            } else {
                return Some(at);
            }
        }
    }

    /// The link that `literal` makes after a value of `column`, unless there are too many.
    fn link(&mut self, column: usize, literal: Span) -> Option<Link> {
        let id = *self
            .known_links
            .entry((column, literal.of(self.text)))
            .or_insert(self.links.len());
        if id == self.links.len() && id < MOST_LINKS {
            let path = self.follow(self.columns[column].path.clone(), literal);
            let next = *self.paths.entry(path.clone()).or_insert(self.columns.len());
            if next == self.columns.len() {
                self.columns.push(Column::new(path));
            }
            let is_first = *self.columns[column].first_link.get_or_insert(id) == id;
            self.links.push(Link {
                id,
                literal,
                column: next,
                continues: is_first && next > column && column > 0,
            });
        }
        self.links.get(id).copied()
    }

    /// The path of the value after `literal`, from that of the value before.
    fn follow(&self, mut path: Vec<Level>, literal: Span) -> Vec<Level> {
        let mut at = literal.start();
        while at < literal.end() {
            match (self.text[at], path.last_mut()) {
                (b'"', last) => {
                    let end = self.string_end(at).min(literal.end());
                    let key = Level::Key(hash_of(0, self.text[at..end].iter().copied()));
                    match last {
                        Some(last) => *last = key,
                        None => path.push(key),
                    }
                    at = end - 1;
                }
                (open @ (b'{' | b'['), last) => {
                    // Objects and arrays in an array all share their columns.
                    if let Some(Level::Item(index)) = last {
                        *index = 0;
                    }
                    if path.len() < MOST_DEPTH {
                        path.push(if open == b'[' {
                            Level::Item(0)
                        } else {
                            Level::Key(0)
                        });
                    }
                }
                (b'}' | b']', _) => drop(path.pop()),
                (b',', Some(Level::Item(index))) => *index = OWN_ITEMS.min(*index + 1),
                _ => {}
            }
            at += 1;
        }
        path
    }

    /// The row of `len` values that starts with the link numbered `first`.
    fn template(&self, first: usize, len: usize) -> Template {
        let mut template = Template::literal(b"");
        let next = |&id: &usize| self.columns[self.links[id].column].first_link;
        for id in std::iter::successors(Some(first), next).take(len) {
            template.push_bytes(self.links[id].literal.of(self.text));
            template.push_slot(self.links[id].column);
        }
        template
    }
}
