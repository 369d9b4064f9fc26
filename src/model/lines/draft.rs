//! A column as the encoder has planned it, and its bytes.

use std::ops::Range;

use super::column::ColumnKind;
use super::lanes::{Lane, Meaning};
use super::limits::{Allowance, MAX_DEPTH, MAX_PARTS, MAX_WEIGHT};
use super::number::Spelling;
use super::span::{STEP, Span, copy};
use super::stamp::Pattern;
use crate::wire::put_count;

pub struct Draft<'a> {
    /// The number of values.
    pub count: usize,
    pub form: Form<'a>,
}

pub enum Form<'a> {
    Text(&'a [Span]),
    /// With the digits that a second lane holds, if any.
    Number(Spelling, &'a [i64], Option<(usize, &'a [i64])>),
    Stamp(Pattern, &'a [i64]),
    Dictionary(Lane<'a>, Box<Draft<'a>>),
    /// The main column, the rows in which it gives way, and the values for those.
    Patched(Box<Draft<'a>>, &'a [i64], Box<Draft<'a>>),
    Join(Join<'a>),
}

/// Literals with slots between them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Template {
    /// The literals, and where each but the last ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// The column of each slot.
    pub slots: Vec<usize>,
}

pub struct Join<'a> {
    pub templates: Vec<Template>,
    /// The template of each value, if there are several.
    pub choices: Lane<'a>,
    pub columns: Vec<Draft<'a>>,
}

impl Template {
    pub fn literal(bytes: &[u8]) -> Self {
        Self {
            bytes: bytes.to_vec(),
            ends: Vec::new(),
            slots: Vec::new(),
        }
    }

    /// The first `count` columns in turn, and nothing between them.
    pub fn of_slots(count: usize) -> Self {
        Self {
            bytes: Vec::new(),
            ends: vec![0; count],
            slots: (0..count).collect(),
        }
    }

    /// Nothing yet, with room for so many bytes and slots.
    pub fn with_room(bytes: usize, slots: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(bytes),
            ends: Vec::with_capacity(slots),
            slots: Vec::with_capacity(slots),
        }
    }

    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    pub fn push_slot(&mut self, column: usize) {
        self.slots.push(column);
        self.ends.push(self.bytes.len());
    }

    /// Each literal, and the slot after it. The last has none.
    pub fn parts(&self) -> impl Iterator<Item = (&[u8], Option<usize>)> {
        let ends = self.ends.iter().copied().chain([self.bytes.len()]);
        ends.enumerate().scan(0, |start, (index, end)| {
            Some((
                &self.bytes[std::mem::replace(start, end)..end],
                self.slots.get(index).copied(),
            ))
        })
    }

    pub fn literals(&self) -> impl Iterator<Item = &[u8]> {
        self.parts().map(|(literal, _)| literal)
    }
}

impl<'a> Draft<'a> {
    /// `count` values from one template.
    pub fn uniform(count: usize, template: Template, columns: Vec<Self>) -> Self {
        Self {
            count,
            form: Form::Join(Join {
                templates: vec![template],
                choices: Lane {
                    words: &[],
                    meaning: Meaning::Ids,
                },
                columns,
            }),
        }
    }
}

impl Join<'_> {
    /// Takes in the columns that have only one template, constants among them. That saves a copy.
    pub fn flattened(self) -> Self {
        let mut columns = Vec::new();
        let mut room = MAX_PARTS - self.columns.len();
        let mut parts = Vec::new();
        for column in self.columns {
            let first = columns.len();
            match column.form {
                Form::Join(mut inner)
                    if inner.templates.len() == 1 && inner.columns.len() <= room =>
                {
                    room -= inner.columns.len();
                    columns.append(&mut inner.columns);
                    parts.push((first, inner.templates.pop()));
                }
                _ => {
                    columns.push(column);
                    parts.push((first, None));
                }
            }
        }
        let flatten = |outer: &Template| {
            let mut flat = Template::with_room(outer.bytes.len(), outer.slots.len());
            for (literal, slot) in outer.parts() {
                flat.push_bytes(literal);
                match slot.map(|slot| &parts[slot]) {
                    None => {}
                    Some((first, None)) => flat.push_slot(*first),
                    Some((first, Some(inner))) => {
                        for (literal, slot) in inner.parts() {
                            flat.push_bytes(literal);
                            slot.into_iter()
                                .for_each(|slot| flat.push_slot(first + slot));
                        }
                    }
                }
            }
            flat
        };
        Self {
            templates: self.templates.iter().map(flatten).collect(),
            choices: self.choices,
            columns,
        }
    }
}

/// Sorts drafts into the structure, the text and the lanes of a section.
pub struct Writer<'a> {
    pub source: &'a [u8],
    pub terminator: u8,
    pub allowance: Allowance,
    pub structure: Vec<u8>,
    pub text: Vec<u8>,
    /// Where the strings of each text column lie in `text`.
    pub text_columns: Vec<Range<usize>>,
    pub lanes: Vec<Lane<'a>>,
}

impl<'a> Writer<'a> {
    pub fn string(&mut self, bytes: &[u8]) {
        self.text.extend_from_slice(bytes);
        self.text.push(self.terminator);
    }

    /// Writes a column, but not its count. Returns its weight, or nothing if it breaks a limit.
    pub fn column(&mut self, draft: &Draft<'a>, depth: usize) -> Option<usize> {
        self.allowance.columns = self
            .allowance
            .columns
            .checked_sub(1)
            .filter(|_| depth <= MAX_DEPTH)?;
        self.allowance.values = self.allowance.values.checked_sub(draft.count)?;
        let below = match &draft.form {
            Form::Text(values) => {
                self.structure.push(ColumnKind::Text as u8);
                self.allowance.words = self.allowance.words.checked_sub(values.len())?;
                let start = self.text.len();
                let len = values.iter().map(|value| value.len() + 1).sum::<usize>();
                self.text.resize(start + len + STEP, 0);
                let mut end = start;
                for &value in *values {
                    end = copy(self.source, value, &mut self.text, end);
                    (self.text[end], end) = (self.terminator, end + 1);
                }
                self.text.truncate(end);
                self.text_columns.push(start..self.text.len());
                0
            }
            Form::Number(spelling, words, noise) => {
                self.structure.push(ColumnKind::Number as u8);
                spelling.write(&mut self.structure);
                put_count(&mut self.structure, noise.map_or(0, |(digits, _)| digits));
                self.lane(words, Meaning::Numbers)?;
                if let Some((_, words)) = noise {
                    self.lane(words, Meaning::Numbers)?;
                }
                0
            }
            Form::Stamp(pattern, words) => {
                self.structure.push(ColumnKind::Stamp as u8);
                pattern.write(&mut self.structure);
                self.lane(words, Meaning::Numbers)?;
                0
            }
            Form::Dictionary(ids, entries) => {
                self.structure.push(ColumnKind::Dictionary as u8);
                self.lane(ids.words, ids.meaning)?;
                put_count(&mut self.structure, entries.count);
                self.column(entries, depth + 1)?;
                0
            }
            Form::Patched(main, rows, patches) => {
                self.structure.push(ColumnKind::Patched as u8);
                put_count(&mut self.structure, patches.count);
                self.lane(rows, Meaning::Numbers)?;
                self.column(main, depth + 1)? + self.column(patches, depth + 1)?
            }
            Form::Join(join) => self.join(join, draft.count, depth)?,
        };
        (below < MAX_WEIGHT).then_some(below + 1)
    }

    fn join(&mut self, join: &Join<'a>, count: usize, depth: usize) -> Option<usize> {
        if join.templates.len().max(join.columns.len()) > MAX_PARTS {
            return None;
        }
        self.structure.push(ColumnKind::Join as u8);
        put_count(&mut self.structure, join.templates.len());
        put_count(&mut self.structure, join.columns.len());
        if join.templates.len() > 1 {
            self.lane(join.choices.words, join.choices.meaning)?;
        }
        let mut unused = 0;
        for template in &join.templates {
            self.allowance.literals = self
                .allowance
                .literals
                .checked_sub(template.slots.len() + 1)?;
            put_count(&mut self.structure, template.slots.len());
            for &slot in &template.slots {
                put_count(
                    &mut self.structure,
                    if slot == unused { 0 } else { slot + 1 },
                );
                unused += usize::from(slot == unused);
            }
            template.literals().for_each(|literal| self.string(literal));
        }
        let (mut weights, mut before) = (Vec::new(), count);
        for column in &join.columns {
            put_count(
                &mut self.structure,
                if column.count == before {
                    0
                } else {
                    column.count + 1
                },
            );
            weights.push(self.column(column, depth + 1)?);
            before = column.count;
        }
        let weight = |template: &Template| template.slots.iter().map(|&slot| weights[slot]).sum();
        join.templates.iter().map(weight).max()
    }

    fn lane(&mut self, words: &'a [i64], meaning: Meaning) -> Option<()> {
        self.allowance.words = self.allowance.words.checked_sub(words.len())?;
        self.lanes.push(Lane { words, meaning });
        Some(())
    }
}
