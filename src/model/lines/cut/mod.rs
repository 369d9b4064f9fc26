//! Cutting values into templates, and the columns that fill their slots.

pub mod delimited;
pub mod fixed;
pub mod grain;
pub mod json;
mod row;
pub mod separators;
pub mod shapes;
mod variables;
pub mod whole;

use self::grain::Grain;
use super::draft::Template;
use super::limits::MAX_PARTS;
use super::span::{Span, mix};
use crate::simd::prefetch;

/// Fewer values would not repay the description of a lane. Such columns are pooled, or stay text.
pub const FEWEST_VALUES: usize = 12;

/// A CPU follows only a few columns by itself, so each has its next cache line fetched.
const DEALT_AHEAD: usize = 8;

/// The memory that columns, and the lanes that replace them, are taken from.
pub struct Cells<'a>(pub &'a mut [Span]);

impl<'a> Cells<'a> {
    pub fn take(&mut self, count: usize) -> Option<&'a mut [Span]> {
        self.0.split_off_mut(..count)
    }
}

/// What a column holds, as far as the cut knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// One field, of any type.
    Field,
    /// Whole lines or their ends.
    Message,
    /// Rows with their endings, and what varies in them.
    Row(Grain),
    /// What fitted no template.
    Rest,
}

/// A join whose columns are not planned yet.
pub struct Cut<'a> {
    pub templates: Vec<Template>,
    /// The template of each value. They are numbered in the order of their first use.
    pub choices: &'a mut [Span],
    pub columns: Vec<(Role, &'a mut [Span])>,
}

/// A section as rows, and the bytes before and after them.
pub struct Rows<'a> {
    pub head: Span,
    pub cut: Cut<'a>,
    pub tail: Span,
}

fn hash_of(seed: u64, bytes: impl Iterator<Item = u8>) -> u64 {
    bytes.fold(seed, |hash, byte| mix(hash, byte.into()))
}

/// Renumbers the columns of `templates`, of which each has so many `uses`, and pools the short
/// ones. Returns the number of values in each, and what became of each column.
fn pool_short_columns(
    templates: &mut [Template],
    uses: &[usize],
    columns: usize,
) -> (Vec<usize>, Vec<usize>) {
    let mut counts = vec![0; columns];
    for (template, uses) in templates.iter().zip(uses) {
        template.slots.iter().for_each(|&slot| counts[slot] += uses);
    }
    let (mut sizes, mut numbers, mut pool) = (Vec::new(), vec![usize::MAX; columns], None);
    for slot in templates
        .iter_mut()
        .flat_map(|template| &mut template.slots)
    {
        if numbers[*slot] == usize::MAX {
            let is_pooled = counts[*slot] < FEWEST_VALUES || sizes.len() >= MAX_PARTS - 1;
            numbers[*slot] = if is_pooled {
                *pool.get_or_insert(sizes.len())
            } else {
                sizes.len()
            };
            sizes.resize(sizes.len().max(numbers[*slot] + 1), 0);
            sizes[numbers[*slot]] += counts[*slot];
        }
        *slot = numbers[*slot];
    }
    (sizes, numbers)
}

/// Deals values out to columns of known sizes.
struct Dealer<'a> {
    cells: &'a mut [Span],
    cursors: Vec<usize>,
}

impl<'a> Dealer<'a> {
    fn new(cells: &mut Cells<'a>, sizes: &[usize]) -> Option<Self> {
        let cursors = sizes
            .iter()
            .scan(0, |next, size| Some(std::mem::replace(next, *next + size)));
        Some(Self {
            cells: cells.take(sizes.iter().sum())?,
            cursors: cursors.collect(),
        })
    }

    #[inline(always)]
    fn deal(&mut self, slots: &[usize], values: impl Iterator<Item = Span>) {
        let (cells, cursors) = (&mut *self.cells, &mut self.cursors[..]);
        for (&slot, value) in slots.iter().zip(values) {
            let cursor = &mut cursors[slot];
            cells[*cursor] = value;
            prefetch(cells, *cursor + DEALT_AHEAD);
            *cursor += 1;
        }
    }

    fn columns(self) -> Vec<(Role, &'a mut [Span])> {
        let (mut cells, mut start) = (Cells(self.cells), 0);
        let sizes = self
            .cursors
            .iter()
            .map(|&end| end - std::mem::replace(&mut start, end));
        sizes
            .filter_map(|size| Some((Role::Field, cells.take(size)?)))
            .collect()
    }
}
