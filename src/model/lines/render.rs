//! Turning columns back into text, a batch of rows at a time so that the work stays in the cache.

use super::column::{Column, Join, Source, Words};
use super::limits::{MAX_WEIGHT, spend};
use super::number::{self, Spelling};
use super::span::Span;
use super::stamp::{self, Pattern};
use super::weave::{SLACK, Weave};
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, ensure, reserve};

const MOST_ROWS: usize = 512;
/// The spans that a batch needs at most.
pub const SPANS: usize = MAX_WEIGHT;
/// The bytes that a batch needs at most, besides those that it joins.
pub const CELLS: usize = MAX_WEIGHT * (stamp::CELL + SLACK) + 2 * SLACK;

const TOO_LONG: Malformed = Malformed::Invalid("length of joined values");

/// The memory that grows with a section, kept for the next.
#[derive(Default)]
pub struct Pools {
    /// The values of text columns, and then the entries of dictionaries.
    pub strings: Vec<Span>,
    /// The bytes of one dictionary's entries, until they move to the arena.
    entries: Vec<u8>,
    /// One batch of numbers with their noise added.
    sums: Vec<i64>,
}

impl Pools {
    /// Forgets what the last section left, even if it failed.
    pub fn clear(&mut self) {
        self.strings.clear();
        self.entries.clear();
    }

    /// Makes room for exactly `more` strings, since doubling could pass the decoder's bound on memory.
    pub fn reserve_strings(&mut self, more: usize) -> Result<(), Malformed> {
        let size = (self.strings.len() + more) * size_of::<Span>();
        (self.strings.try_reserve_exact(more)).map_err(|_| Malformed::NoRoom(size))
    }
}

pub struct Renderer<'a> {
    pub isa: Isa,
    /// The words of all lanes.
    pub words: &'a [i64],
    /// The section's text, then the entries of dictionaries, then the values of the batch.
    pub arena: &'a mut [u8],
    pub top: usize,
    pub pools: &'a mut Pools,
    /// The bytes that may still be joined.
    pub joined: usize,
}

impl<'a> Renderer<'a> {
    /// Gives `take` all values of `column`, in batches. Their bytes last until it returns.
    pub fn each_batch(
        &mut self,
        column: &mut Column,
        spans: &mut [Span],
        mut take: impl FnMut(&mut Self, &[Span]) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        self.fill_dictionaries(column, spans)?;
        let (top, most) = (self.top, MOST_ROWS.min(SPANS / column.weight));
        while column.done < column.count {
            let (values, spare) = spans.split_at_mut(most.min(column.count - column.done));
            self.render(column, values, spare)?;
            take(self, values)?;
            self.top = top;
        }
        ensure(is_used_up(column), "number of values")
    }

    /// Makes a text column of the entries of each dictionary in `column`.
    fn fill_dictionaries(
        &mut self,
        column: &mut Column,
        spans: &mut [Span],
    ) -> Result<(), Malformed> {
        let below = match &mut column.source {
            Source::Dictionary(_, entries) if !matches!(entries.source, Source::Text(_)) => {
                // Dictionaries below this one are filled, and done with the pools, before its first batch.
                self.each_batch(entries, spans, |renderer, batch| {
                    let Pools {
                        strings,
                        entries: bytes,
                        ..
                    } = renderer.pools;
                    for value in batch {
                        spend(&mut renderer.joined, value.len(), "length of joined values")?;
                        strings.push(Span::new(bytes.len(), value.len()));
                        reserve(bytes, value.len())?;
                        bytes.extend_from_slice(value.of(renderer.arena));
                    }
                    Ok(())
                })?;
                let Pools {
                    strings,
                    entries: bytes,
                    ..
                } = self.pools;
                let values = strings.len() - entries.count..strings.len();
                self.arena[self.top..][..bytes.len()].copy_from_slice(bytes);
                for value in &mut strings[values.clone()] {
                    *value = Span::new(self.top + value.start(), value.len());
                }
                self.top += bytes.len();
                bytes.clear();
                entries.source = Source::Text(values);
                return Ok(());
            }
            Source::Patched(columns, _) => &mut columns[..],
            Source::Join(join) => &mut join.columns[..],
            _ => return Ok(()),
        };
        below
            .iter_mut()
            .try_for_each(|column| self.fill_dictionaries(column, spans))
    }

    /// Fills `out` with the next values of `column`. `spare` has room for those they are made from.
    fn render(
        &mut self,
        column: &mut Column,
        out: &mut [Span],
        spare: &mut [Span],
    ) -> Result<(), Malformed> {
        // Columns with no values cost a payload nothing, so they must cost no time either.
        if out.is_empty() {
            return Ok(());
        }
        let rows = column.done..column.done + out.len();
        ensure(rows.end <= column.count, "number of values")?;
        column.done = rows.end;
        let words = self.words;
        let lane = |lane: &Words| &words[lane.clone()][rows.clone()];
        match &mut column.source {
            Source::Text(values) => out.copy_from_slice(&self.pools.strings[values.clone()][rows]),
            Source::Number(spelling, words, None) => {
                self.numbers(spelling, lane(words), out)?;
            }
            Source::Number(spelling, words, Some((unit, noise))) => {
                let whole =
                    |(word, noise): (&i64, &i64)| word.wrapping_mul(*unit).wrapping_add(*noise);
                let mut sums = std::mem::take(&mut self.pools.sums);
                sums.clear();
                sums.extend(lane(words).iter().zip(lane(noise)).map(whole));
                let printed = self.numbers(spelling, &sums, out);
                self.pools.sums = sums;
                printed?;
            }
            Source::Stamp(pattern, words) => self.stamps(pattern, lane(words), out)?,
            Source::Dictionary(ids, entries) => {
                let Source::Text(entries) = &entries.source else {
                    unreachable!("dictionaries are filled first");
                };
                let entries = &self.pools.strings[entries.clone()];
                for (value, &id) in out.iter_mut().zip(lane(ids)) {
                    *value = *item(entries, id).ok_or(Malformed::Invalid("dictionary id"))?;
                }
            }
            Source::Patched(columns, patched) => {
                let [main, patches] = &mut **columns;
                self.render(main, out, spare)?;
                let patched = &words[patched.clone()][patches.done..];
                let mut next = rows.start as i64;
                let count = patched
                    .iter()
                    .take_while(|&&row| row < rows.end as i64)
                    .take(out.len())
                    .count();
                let (values, spare) = spare.split_at_mut(count);
                self.render(patches, values, spare)?;
                for (&row, &value) in patched.iter().zip(&*values) {
                    ensure(row >= next, "row of a patch")?;
                    (out[row as usize - rows.start], next) = (value, row + 1);
                }
            }
            Source::Join(join) => {
                let choices = join.choices.as_ref().map(lane);
                self.join(join, choices, out, spare)?;
            }
        }
        Ok(())
    }

    fn numbers(
        &mut self,
        spelling: &Spelling,
        words: &[i64],
        out: &mut [Span],
    ) -> Result<(), Malformed> {
        let (isa, top) = (self.isa, self.top);
        self.top += spelling.print(
            isa,
            words,
            self.cells(number::LONGEST * out.len())?,
            top,
            out,
        );
        Ok(())
    }

    fn stamps(
        &mut self,
        pattern: &Pattern,
        words: &[i64],
        out: &mut [Span],
    ) -> Result<(), Malformed> {
        let (isa, top) = (self.isa, self.top);
        let cells = self.cells(stamp::CELL * out.len())?;
        self.top += vectorize!(isa, || pattern.print(words, cells, top, out));
        Ok(())
    }

    fn cells(&mut self, len: usize) -> Result<&mut [u8], Malformed> {
        self.arena.get_mut(self.top..self.top + len).ok_or(TOO_LONG)
    }

    fn join(
        &mut self,
        join: &mut Join,
        choices: Option<&[i64]>,
        out: &mut [Span],
        spare: &mut [Span],
    ) -> Result<(), Malformed> {
        // Only what the batch uses is visited, so that its time does not depend on the rest.
        let Join {
            templates,
            slots,
            columns,
            uses,
            cursors,
            used,
            needed,
            ..
        } = join;
        match choices {
            None => {
                used.push(0);
                uses[0] = out.len() as u32;
            }
            Some(choices) => {
                for &choice in choices {
                    item(templates, choice).ok_or(Malformed::Invalid("template id"))?;
                    if uses[choice as usize] == 0 {
                        used.push(choice as usize);
                    }
                    uses[choice as usize] += 1;
                }
            }
        }
        // First how many values each column gives, and then where its next one is.
        for template in used.drain(..) {
            let uses = std::mem::take(&mut uses[template]);
            for slot in &slots[templates[template].slots.clone()] {
                if cursors[slot.column] == 0 {
                    needed.push(slot.column);
                }
                cursors[slot.column] += uses;
            }
        }
        let (values, spare) =
            spare.split_at_mut(needed.iter().map(|&column| cursors[column] as usize).sum());
        let mut first = 0;
        for &column in &*needed {
            let count = std::mem::replace(&mut cursors[column], first);
            self.render(
                &mut columns[column],
                &mut values[first as usize..][..count as usize],
                spare,
            )?;
            first += count;
        }

        let base = self.top + SLACK;
        let (from, to) = self.arena.split_at_mut_checked(base).ok_or(TOO_LONG)?;
        let len = Weave {
            templates,
            slots,
            choices,
            cursors,
            values,
        }
        .run(self.isa, from, to, out);
        needed.drain(..).for_each(|column| cursors[column] = 0);
        let len = len.ok_or(TOO_LONG)?;
        self.top = base + len;
        spend(&mut self.joined, len, "length of joined values")
    }
}

#[inline(always)]
fn item<T>(items: &[T], id: i64) -> Option<&T> {
    items.get(usize::try_from(id).ok()?)
}

fn is_used_up(column: &Column) -> bool {
    let below = match &column.source {
        Source::Patched(columns, _) => &columns[..],
        Source::Join(join) => &join.columns[..],
        _ => &[],
    };
    column.done == column.count && below.iter().all(is_used_up)
}
