//! The columns as a decoder reads them from the structure of a section.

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

/// The number of a column in its [`Outline`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ColumnId(u16);

impl ColumnId {
    pub const ROOT: Self = Self(0);

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0.into()
    }

    fn at(index: usize) -> Self {
        Self(index as u16)
    }
}

/// The number of a lane in its section.
#[derive(Clone, Copy)]
pub struct LaneId(pub usize);

/// All columns of a section.
#[derive(Default)]
pub struct Outline {
    pub columns: Vec<Column>,
    /// The number of words in each lane.
    pub lanes: Vec<usize>,
    /// For each template of each join, its first slot.
    pub templates: Vec<usize>,
}

#[derive(Default)]
pub struct Column {
    pub count: usize,
    /// The most values that one of its values is made from, itself included.
    weight: usize,
    pub source: Source,
}

pub enum Source {
    /// Where its first string starts in the text.
    Text(usize),
    /// With a unit for the first lane and a second lane to add, if there is one.
    Number(Spelling, LaneId, Option<(i64, LaneId)>),
    Stamp(Pattern, LaneId),
    Dictionary {
        ids: LaneId,
        entries: ColumnId,
    },
    Patched {
        rows: LaneId,
        main: ColumnId,
        patches: ColumnId,
    },
    Join(Join),
}

impl Default for Source {
    fn default() -> Self {
        Self::Text(0)
    }
}

pub struct Join {
    pub templates: Range<usize>,
    pub slots: Range<usize>,
    /// The template of each value, if there are several.
    pub choices: Option<LaneId>,
    columns: Range<usize>,
}

impl Join {
    pub fn columns(&self) -> impl Iterator<Item = ColumnId> + use<> {
        self.columns.clone().map(ColumnId::at)
    }
}

/// A literal of a template, and what follows it.
#[derive(Clone, Copy)]
pub struct Slot {
    pub literal: Span,
    pub then: Then,
    /// For the printer: 0, or a power of two such that most values have less than twice as many bytes.
    pub likely_len: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Then {
    /// The next value of this column.
    Value(ColumnId),
    /// The same for a join whose values are woven straight into their place. Only the printer
    /// makes these.
    Nested(ColumnId),
    /// The literal is the template's last.
    End,
}

/// Reads columns.
pub struct Parser<'a, 'b> {
    pub input: &'a mut Reader<'b>,
    pub terminators: Ones<'a>,
    /// Where the next string of the text starts.
    pub text_done: usize,
    pub allowance: Allowance,
    pub outline: &'a mut Outline,
    /// The slots of all templates, with one more for each last literal.
    pub slots: &'a mut Vec<Slot>,
}

impl Parser<'_, '_> {
    pub fn string(&mut self) -> Result<Span, Malformed> {
        let start = self.text_done;
        self.pass_strings(1)
            .map(|()| Span::between(start, self.text_done - 1))
    }

    fn pass_strings(&mut self, count: usize) -> Result<(), Malformed> {
        if count > 0 {
            self.text_done = 1 + self
                .terminators
                .nth(count - 1)
                .ok_or(Malformed::Invalid("text of lines"))?;
        }
        Ok(())
    }

    /// Reads the root column, in place of what the outline and the slots held.
    pub fn root(&mut self) -> Result<(), Malformed> {
        let Outline {
            columns,
            lanes,
            templates,
        } = self.outline;
        columns.clear();
        lanes.clear();
        templates.clear();
        self.slots.clear();
        let rows = self
            .input
            .count(self.allowance.values, "number of values")?;
        self.add_columns(1)?;
        self.column(ColumnId::ROOT, rows, 0).map(drop)
    }

    /// Gives numbers to `count` columns that are yet to be read.
    fn add_columns(&mut self, count: usize) -> Result<Range<usize>, Malformed> {
        spend(&mut self.allowance.columns, count, "number of columns")?;
        let first = self.outline.columns.len();
        self.outline
            .columns
            .resize_with(first + count, Column::default);
        Ok(first..first + count)
    }

    /// Reads the column `id`, and returns its weight.
    fn column(&mut self, id: ColumnId, count: usize, depth: usize) -> Result<usize, Malformed> {
        ensure(depth <= MAX_DEPTH, "depth of columns")?;
        spend(&mut self.allowance.values, count, "number of values")?;
        let (source, below) = match self.input.id(&ColumnKind::ALL, IdKind::Column)? {
            ColumnKind::Text => {
                spend(&mut self.allowance.words, count, "number of words")?;
                let start = self.text_done;
                self.pass_strings(count)?;
                (Source::Text(start), 0)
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
                let entry_count = self.input.count(count, "number of entries")?;
                let entries = ColumnId::at(self.add_columns(1)?.start);
                self.column(entries, entry_count, depth + 1)?;
                (Source::Dictionary { ids, entries }, 0)
            }
            ColumnKind::Patched => {
                let patch_count = self.input.count(count, "number of patches")?;
                let rows = self.lane(patch_count)?;
                let first = self.add_columns(2)?.start;
                let [main, patches] = [first, first + 1].map(ColumnId::at);
                let below = self.column(main, count, depth + 1)?
                    + self.column(patches, patch_count, depth + 1)?;
                (
                    Source::Patched {
                        rows,
                        main,
                        patches,
                    },
                    below,
                )
            }
            ColumnKind::Join => {
                let join = self.join(count, depth)?;
                let templates = self.slots[join.slots.clone()].split(|slot| slot.then == Then::End);
                let weight = |slot: &Slot| match slot.then {
                    Then::Value(column) | Then::Nested(column) => {
                        self.outline.columns[column.index()].weight
                    }
                    Then::End => 0,
                };
                let below = templates.map(|slots| slots.iter().map(weight).sum()).max();
                (Source::Join(join), below.unwrap_or(0))
            }
        };
        ensure(below < MAX_WEIGHT, "weight of a column")?;
        let weight = below + 1;
        self.outline.columns[id.index()] = Column {
            count,
            weight,
            source,
        };
        Ok(weight)
    }

    fn join(&mut self, count: usize, depth: usize) -> Result<Join, Malformed> {
        let template_count = self.input.count(MAX_PARTS, "number of templates")?;
        ensure(template_count > 0, "number of templates")?;
        let column_count = self.input.count(MAX_PARTS, "number of columns")?;
        let choices = (template_count > 1).then(|| self.lane(count)).transpose()?;
        let columns = self.add_columns(column_count)?;
        let (first_template, first_slot, mut unused) =
            (self.outline.templates.len(), self.slots.len(), 0);
        for _ in 0..template_count {
            self.outline.templates.push(self.slots.len());
            let len = self.input.count(MAX_WEIGHT, "number of slots")?;
            spend(&mut self.allowance.literals, len + 1, "number of literals")?;
            for _ in 0..len {
                let named = self
                    .input
                    .count(column_count, "column of a slot")?
                    .checked_sub(1);
                let column = named.unwrap_or(unused);
                ensure(column < column_count, "column of a slot")?;
                unused += usize::from(named.is_none());
                self.slot(Then::Value(ColumnId::at(columns.start + column)))?;
            }
            self.slot(Then::End)?;
        }
        let (templates, slots) = (
            first_template..self.outline.templates.len(),
            first_slot..self.slots.len(),
        );
        let (join, mut before) = (
            Join {
                templates,
                slots,
                choices,
                columns,
            },
            count,
        );
        for column in join.columns() {
            let stated = self
                .input
                .count(self.allowance.values + 1, "number of values")?;
            before = stated.checked_sub(1).unwrap_or(before);
            self.column(column, before, depth + 1)?;
        }
        Ok(join)
    }

    fn slot(&mut self, then: Then) -> Result<(), Malformed> {
        self.string().map(|literal| {
            self.slots.push(Slot {
                literal,
                then,
                likely_len: 0,
            })
        })
    }

    fn lane(&mut self, count: usize) -> Result<LaneId, Malformed> {
        spend(&mut self.allowance.words, count, "number of words")?;
        self.outline.lanes.push(count);
        Ok(LaneId(self.outline.lanes.len() - 1))
    }
}

impl Outline {
    /// Lists the columns in `id` that are made of no others, each with what lies above it.
    pub fn describe(&self, id: ColumnId, above: &str, leaves: &mut Vec<String>) {
        let column = &self.columns[id.index()];
        let leaf = match &column.source {
            Source::Text(_) => "text".to_owned(),
            Source::Number(spelling, ..) => spelling.to_string(),
            Source::Stamp(..) => "timestamp".to_owned(),
            Source::Dictionary { entries, .. } => {
                return self.describe(*entries, &format!("{above}dictionary of "), leaves);
            }
            Source::Patched { main, patches, .. } => {
                self.describe(*main, above, leaves);
                return self.describe(*patches, &format!("{above}patches of "), leaves);
            }
            Source::Join(join) => {
                return join
                    .columns()
                    .for_each(|column| self.describe(column, above, leaves));
            }
        };
        leaves.push(format!("{above}{} {leaf}", column.count));
    }
}
