//! A column as a decoder reads it from the structure of a section.

use std::ops::Range;

use super::bitmap::Ones;
use super::limits::{Allowance, MAX_DEPTH, MAX_PARTS, MAX_WEIGHT, spend};
use super::number::{POWERS_OF_TEN, Spelling};
use super::span::Span;
use super::stamp::Pattern;
use crate::wire::{IdKind, Malformed, Reader, ensure};

/// The ids of the format.
#[derive(Clone, Copy)]
pub enum ColumnKind {
    Text,
    Number,
    Stamp,
    Dictionary,
    Patched,
    Join,
}

impl ColumnKind {
    const ALL: [Self; 6] = [
        Self::Text,
        Self::Number,
        Self::Stamp,
        Self::Dictionary,
        Self::Patched,
        Self::Join,
    ];
}

/// Where a lane lies among the words of all lanes.
pub type Words = Range<usize>;

pub struct Column {
    pub count: usize,
    /// The values that were taken.
    pub done: usize,
    /// The most values that one of its values is made from, itself included.
    pub weight: usize,
    pub source: Source,
}

pub enum Source {
    /// Where its values lie among the strings of all columns.
    Text(Range<usize>),
    /// With a unit for the first lane and a second lane to add, if there is one.
    Number(Spelling, Words, Option<(i64, Words)>),
    Stamp(Pattern, Words),
    /// The entries become a text column before the first is looked up.
    Dictionary(Words, Box<Column>),
    /// The main column, the rows in which it gives way, and the values for those.
    Patched(Box<[Column; 2]>, Words),
    Join(Join),
}

pub struct Join {
    pub templates: Vec<Template>,
    pub slots: Vec<Slot>,
    /// The template of each value, if there are several.
    pub choices: Option<Words>,
    pub columns: Vec<Column>,
    /// Scratch for each template and each column; zeros between batches.
    pub uses: Vec<u32>,
    pub cursors: Vec<u32>,
    /// Scratch for the templates and columns that a batch needs; empty between batches.
    pub used: Vec<usize>,
    pub needed: Vec<usize>,
}

pub struct Template {
    pub slots: Range<usize>,
    pub last_literal: Span,
}

/// A literal, and the column whose next value follows it.
#[derive(Clone, Copy)]
pub struct Slot {
    pub literal: Span,
    pub column: usize,
}

/// Reads columns, and lists the lanes that they need.
pub struct Parser<'a, 'b> {
    pub input: &'a mut Reader<'b>,
    pub terminators: Ones<'a>,
    /// Where the next string of the text starts.
    pub text_done: usize,
    pub allowance: Allowance,
    pub lanes: Vec<Words>,
    /// The values of text columns. It has room for all strings of the text.
    pub strings: &'a mut Vec<Span>,
    /// The entries of dictionaries that are no text columns yet.
    pub entries: usize,
}

impl Parser<'_, '_> {
    pub fn string(&mut self) -> Result<Span, Malformed> {
        let end = self
            .terminators
            .next()
            .ok_or(Malformed::Invalid("text of lines"))?;
        Ok(Span::between(
            std::mem::replace(&mut self.text_done, end + 1),
            end,
        ))
    }

    pub fn count(&mut self) -> Result<usize, Malformed> {
        self.input.count(self.allowance.values, "number of values")
    }

    pub fn column(&mut self, count: usize, depth: usize) -> Result<Column, Malformed> {
        ensure(depth <= MAX_DEPTH, "depth of columns")?;
        spend(&mut self.allowance.columns, 1, "number of columns")?;
        spend(&mut self.allowance.values, count, "number of values")?;
        let (source, below) = match self.input.id(&ColumnKind::ALL, IdKind::Column)? {
            ColumnKind::Text => {
                spend(&mut self.allowance.words, count, "number of words")?;
                let first = self.strings.len();
                for _ in 0..count {
                    let value = self.string()?;
                    self.strings.push(value);
                }
                (Source::Text(first..first + count), 0)
            }
            ColumnKind::Number => {
                let spelling = Spelling::read(self.input)?;
                let digits = self.input.count(spelling.scale, "noise digits")?;
                let words = self.lane(count)?;
                let noise = (digits > 0).then(|| self.lane(count)).transpose()?;
                let unit = POWERS_OF_TEN[digits] as i64;
                (
                    Source::Number(spelling, words, noise.map(|noise| (unit, noise))),
                    0,
                )
            }
            ColumnKind::Stamp => (
                Source::Stamp(Pattern::read(self.input)?, self.lane(count)?),
                0,
            ),
            ColumnKind::Dictionary => {
                let ids = self.lane(count)?;
                let entries = self.input.count(count, "number of entries")?;
                let entries = self.column(entries, depth + 1)?;
                if !matches!(entries.source, Source::Text(_)) {
                    self.entries += entries.count;
                }
                (Source::Dictionary(ids, Box::new(entries)), 0)
            }
            ColumnKind::Patched => {
                let patches = self.input.count(count, "number of patches")?;
                let rows = self.lane(patches)?;
                let columns = [
                    self.column(count, depth + 1)?,
                    self.column(patches, depth + 1)?,
                ];
                let below = columns[0].weight + columns[1].weight;
                (Source::Patched(Box::new(columns), rows), below)
            }
            ColumnKind::Join => {
                let join = self.join(count, depth)?;
                let weight = |template: &Template| {
                    let slots = join.slots[template.slots.clone()].iter();
                    slots.fold(0usize, |sum, slot| {
                        sum.saturating_add(join.columns[slot.column].weight)
                    })
                };
                let below = join.templates.iter().map(weight).max();
                (
                    Source::Join(join),
                    below.ok_or(Malformed::Invalid("number of templates"))?,
                )
            }
        };
        ensure(below < MAX_WEIGHT, "weight of a column")?;
        Ok(Column {
            count,
            done: 0,
            weight: below + 1,
            source,
        })
    }

    fn join(&mut self, count: usize, depth: usize) -> Result<Join, Malformed> {
        let template_count = self.input.count(MAX_PARTS, "number of templates")?;
        let column_count = self.input.count(MAX_PARTS, "number of columns")?;
        let choices = (template_count > 1).then(|| self.lane(count)).transpose()?;
        let (mut templates, mut slots, mut unused) = (Vec::new(), Vec::new(), 0);
        for _ in 0..template_count {
            let (first, len) = (
                slots.len(),
                self.input.count(MAX_WEIGHT, "number of slots")?,
            );
            spend(&mut self.allowance.literals, len + 1, "number of literals")?;
            for _ in 0..len {
                let named = self
                    .input
                    .count(column_count, "column of a slot")?
                    .checked_sub(1);
                let column = named.unwrap_or(unused);
                ensure(column < column_count, "column of a slot")?;
                unused += usize::from(named.is_none());
                slots.push(Slot {
                    literal: self.string()?,
                    column,
                });
            }
            templates.push(Template {
                slots: first..slots.len(),
                last_literal: self.string()?,
            });
        }
        let (mut columns, mut before) = (Vec::new(), count);
        for _ in 0..column_count {
            let stated = self
                .input
                .count(self.allowance.values + 1, "number of values")?;
            before = stated.checked_sub(1).unwrap_or(before);
            columns.push(self.column(before, depth + 1)?);
        }
        Ok(Join {
            uses: vec![0; template_count],
            cursors: vec![0; column_count],
            used: Vec::with_capacity(template_count),
            needed: Vec::with_capacity(column_count),
            templates,
            slots,
            choices,
            columns,
        })
    }

    fn lane(&mut self, count: usize) -> Result<Words, Malformed> {
        spend(&mut self.allowance.words, count, "number of words")?;
        let start = self.lanes.last().map_or(0, |last| last.end);
        self.lanes.push(start..start + count);
        Ok(start..start + count)
    }
}

impl Column {
    /// Lists the columns that are made of no others, each with what lies above it.
    pub fn describe(&self, above: &str, leaves: &mut Vec<String>) {
        let leaf = match &self.source {
            Source::Text(_) => "text".to_owned(),
            Source::Number(spelling, ..) => spelling.to_string(),
            Source::Stamp(..) => "timestamp".to_owned(),
            Source::Dictionary(_, entries) => {
                return entries.describe(&format!("{above}dictionary of "), leaves);
            }
            Source::Patched(columns, _) => {
                columns[0].describe(above, leaves);
                return columns[1].describe(&format!("{above}patches of "), leaves);
            }
            Source::Join(join) => {
                return join
                    .columns
                    .iter()
                    .for_each(|column| column.describe(above, leaves));
            }
        };
        leaves.push(format!("{above}{} {leaf}", self.count));
    }
}
