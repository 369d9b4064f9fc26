//! The few templates that the rows of a table can have.

use super::{Cells, Cut, Role};
use crate::model::lines::draft::Template;
use crate::model::lines::span::Span;
use crate::sample::sample;

/// A column is steady if so many of its values, from all over, are alike.
const STEADY_PROBES: usize = 32;
/// A decoder moves a value of up to this length at once.
const LONGEST_MERGED: usize = 64;

/// Aligned, so that it moves as one word.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(align(4))]
pub struct Row {
    /// A regular row has a value in each column. Any other is one value of the last column.
    pub is_regular: bool,
    /// Whether a return comes between its last field and its ending.
    pub has_return: bool,
    pub ending: u8,
}

impl Row {
    /// Its fields as one word, which vectors compare.
    #[inline(always)]
    fn key(self) -> u32 {
        u32::from_le_bytes([
            self.is_regular.into(),
            self.has_return.into(),
            self.ending,
            0,
        ])
    }
}

/// Rows that have been cut into columns.
pub struct Table<'a> {
    /// One for each field.
    pub columns: Vec<(Role, &'a mut [Span])>,
    /// The irregular rows, unless the last field's column has them.
    pub others: Vec<Span>,
    /// Not empty.
    pub rows: Vec<Row>,
}

impl<'a> Table<'a> {
    /// Makes one column of neighbours that hardly ever change, since each column takes time in each row.
    fn merge_steady_columns(&mut self, text: &[u8]) {
        let (mut merged, mut steady_len) = (Vec::<(Role, &mut [Span])>::new(), None);
        for (role, values) in self.columns.drain(..) {
            let probes = sample(values, STEADY_PROBES, 1);
            let is_alike = |probe: &Span| probe.of(text) == probes[0].of(text);
            let is_steady =
                role == Role::Field && values.len() > STEADY_PROBES && probes.iter().all(is_alike);
            let len = is_steady.then(|| probes[0].len() + 1);
            let sum = steady_len
                .zip(len)
                .map(|(before, own): (usize, usize)| before + own);
            match (merged.last_mut(), sum) {
                (Some((_, before)), Some(..=LONGEST_MERGED)) => {
                    for (first, last) in before.iter_mut().zip(values) {
                        *first = Span::between(first.start(), last.end());
                    }
                    steady_len = sum;
                }
                _ => {
                    merged.push((role, values));
                    steady_len = len;
                }
            }
        }
        self.columns = merged;
    }

    /// Nothing, if `cells` runs out.
    pub fn join(mut self, text: &[u8], delimiter: &[u8], cells: &mut Cells<'a>) -> Option<Cut<'a>> {
        self.merge_steady_columns(text);
        let Self {
            mut columns,
            others,
            rows,
        } = self;
        let fields = columns.len();
        if !others.is_empty() {
            let column = cells.take(others.len())?;
            column.copy_from_slice(&others);
            columns.push((Role::Message, column));
        }
        let mut used = vec![rows[0]];
        let is_uniform = rows
            .iter()
            .fold(0, |any, row| any | row.key() ^ rows[0].key())
            == 0;
        let choices = cells.take(if is_uniform { 0 } else { rows.len() })?;
        for (choice, row) in choices.iter_mut().zip(&rows) {
            if !used.contains(row) {
                used.push(*row);
            }
            *choice = Span::holding(used.iter().take_while(|&used| used != row).count() as i64);
        }
        let template = |row: &Row| {
            let mut template = Template::literal(b"");
            template.push_slot(if row.is_regular { 0 } else { columns.len() - 1 });
            for field in (1..fields).filter(|_| row.is_regular) {
                template.push_bytes(delimiter);
                template.push_slot(field);
            }
            template.push_bytes(&[b'\r', row.ending][usize::from(!row.has_return)..]);
            template
        };
        Some(Cut {
            templates: used.iter().map(template).collect(),
            choices,
            columns,
        })
    }
}
