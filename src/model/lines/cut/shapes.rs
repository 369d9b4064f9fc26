//! Sorting values by their *shapes*: what is left when each variable is replaced by one byte.
//!
//! Values are copied to a tile that stays in the cache. Each step then runs over all of its values
//! at once, so that few branches depend on where one of them ends.

use super::grain::Grain;
use crate::model::lines::bitmap::Places;
use crate::model::lines::dictionary::Dictionary;
use crate::model::lines::span::{STEP, Span, copy};
use crate::simd::{Isa, vectorize};

/// A tile ends with the value that brings it to this many bytes.
const TILE: usize = 8 << 10;
/// A longer value has no shape, which bounds a tile.
const LONGEST: usize = 32 << 10;
/// Four times the templates that a join may have, since most shapes are too rare to become one.
/// Later values have no shape unless it is one of those.
const MOST_SHAPES: usize = 1 << 14;
/// What follows each value in a tile. No variable has it.
const SEPARATOR: u8 = b'\n';

/// The shape of a value.
#[derive(Clone, Copy)]
pub struct Sorted {
    /// Shapes are numbered in the order of their first use. The last number stands for none.
    pub shape: u16,
    pub variables: u16,
}

/// Gives the variables of one value after another.
pub(super) struct Variables<'a> {
    rest: &'a [[u16; 2]],
    /// Where the next value lay in its tile.
    place: usize,
}

impl<'a> Variables<'a> {
    #[inline(always)]
    pub fn next(&mut self, value: Span, sorted: Sorted) -> impl Iterator<Item = Span> + use<'a> {
        let (own, origin): (usize, _) = (
            sorted.variables.into(),
            value.start().wrapping_sub(self.place),
        );
        let own = self.rest.split_off(..own).unwrap_or_default();
        self.place += kept(value) + 1;
        self.place *= usize::from(self.place < TILE);
        own.iter().map(move |&[start, end]| {
            Span::new(origin.wrapping_add(start.into()), (end - start).into())
        })
    }
}

/// The bytes of `value` that go to a tile.
#[inline(always)]
fn kept(value: Span) -> usize {
    if value.len() > LONGEST {
        0
    } else {
        value.len()
    }
}

/// Sorts values by their shapes; owns the scratch memory for it.
#[derive(Default)]
pub struct Shapes {
    tile: Vec<u8>,
    edges: Places,
    /// The tiles that had new shapes, and then the latest one.
    shapes: Vec<u8>,
    /// How far the bytes after each variable of a tile have moved in `shapes`, and where its values are.
    moves: Vec<u32>,
    spans: Vec<Span>,
    pub(super) sorted: Vec<Sorted>,
    /// How many values have each shape, and last how many have none.
    pub(super) uses: Vec<usize>,
    /// The variables of all values, as they lay in their tiles.
    variables: Vec<[u16; 2]>,
}

impl Shapes {
    /// Sorts `values` at `grain`. `hole` is a byte that the text lacks.
    pub fn sort(
        &mut self,
        isa: Isa,
        (text, hole): (&[u8], u8),
        mut values: &[Span],
        grain: Grain,
        dictionary: &mut Dictionary,
    ) {
        dictionary.clear(MOST_SHAPES);
        self.shapes.clear();
        self.sorted.clear();
        self.sorted.reserve(values.len());
        self.variables.clear();
        let mut known = 0;
        while !values.is_empty() {
            let (count, len) = vectorize!(isa, || self.fill(text, values));
            let own;
            (own, values) = values.split_at(count);
            let changes = grain.mark(isa, &self.tile[..len]).changes(isa);
            self.edges.list(isa, &changes.words, 0);
            let (first, shapes) = (self.sorted.len(), dictionary.len());
            let end = vectorize!(isa, || self.hollow(own, len, (known, hole), &changes.words));
            dictionary.number(isa, &self.shapes, &mut self.spans);
            for ((sorted, id), value) in self.sorted[first..].iter_mut().zip(&self.spans).zip(own) {
                sorted.shape = if value.len() > LONGEST {
                    u16::MAX
                } else {
                    id.word() as u16
                };
            }
            known = if dictionary.len() > shapes {
                end
            } else {
                known
            };
        }
        let none = dictionary.len();
        self.uses.clear();
        self.uses.resize(none + 1, 0);
        for sorted in &mut self.sorted {
            sorted.shape = sorted.shape.min(none as u16);
            self.uses[usize::from(sorted.shape)] += 1;
        }
    }

    /// How many values share their shape with an earlier one.
    pub fn repeats(&self) -> usize {
        let shapes = &self.uses[..self.uses.len() - 1];
        shapes.iter().map(|uses| uses.saturating_sub(1)).sum()
    }

    /// The variables of `values`, which were sorted last.
    pub fn variables(&self, values: &[Span]) -> Vec<Span> {
        let (mut reader, mut all) = (self.reader(), Vec::with_capacity(self.variables.len()));
        for (&value, &sorted) in values.iter().zip(&self.sorted) {
            all.extend(reader.next(value, sorted));
        }
        all
    }

    pub(super) fn reader(&self) -> Variables<'_> {
        Variables {
            rest: &self.variables,
            place: 0,
        }
    }

    /// Copies the first of `values` to the tile. Returns how many, and their bytes there.
    #[inline(always)]
    fn fill(&mut self, text: &[u8], values: &[Span]) -> (usize, usize) {
        self.tile.resize(TILE + LONGEST + 2 * STEP, 0);
        let (tile, mut count, mut len) = (&mut self.tile[..], 0, 0);
        for &value in values {
            len = copy(text, Span::new(value.start(), kept(value)), tile, len);
            tile[len] = SEPARATOR;
            (count, len) = (count + 1, len + 1);
            if len >= TILE {
                break;
            }
        }
        (count, len)
    }

    /// Writes the shapes of the `values` in the tile from `start` on, and returns where they end.
    #[inline(always)]
    fn hollow(
        &mut self,
        values: &[Span],
        len: usize,
        (start, hole): (usize, u8),
        changes: &[u64],
    ) -> usize {
        if self.shapes.len() < start + len + STEP {
            self.shapes.resize(start + len + STEP, 0);
        }
        let (tile, shapes) = (&self.tile[..], &mut self.shapes[..]);
        let variables = self.edges.all().as_chunks::<2>().0;
        self.moves.resize(variables.len() + 1, 0);
        let (mut from, mut to) = (0, start);
        self.moves[0] = start as u32;
        for (&[first, end], moved) in variables.iter().zip(&mut self.moves[1..]) {
            to = copy(tile, Span::between(from, first as usize), shapes, to);
            shapes[to] = hole;
            (from, to) = (end as usize, to + 1);
            *moved = (to as u32).wrapping_sub(end);
        }
        let last = copy(tile, Span::between(from, len), shapes, to);

        let first_sorted = self.sorted.len();
        self.spans.resize(values.len(), Span::default());
        self.sorted.resize(
            first_sorted + values.len(),
            Sorted {
                shape: 0,
                variables: 0,
            },
        );
        let (mut place, mut before, mut start) = (0, 0, start);
        for ((&value, span), sorted) in values
            .iter()
            .zip(&mut self.spans)
            .zip(&mut self.sorted[first_sorted..])
        {
            place += kept(value) + 1;
            let rank = self.edges.rank(changes, place) / 2;
            let end = self.moves[rank].wrapping_add(place as u32) as usize;
            (*span, sorted.variables) = (Span::between(start, end - 1), (rank - before) as u16);
            (before, start) = (rank, end);
        }
        self.variables
            .extend(variables.iter().map(|it| it.map(|edge| edge as u16)));
        last
    }
}
