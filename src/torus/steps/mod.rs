//! Applying and undoing steps, one tile at a time.

mod embed;
mod predict;
mod split;

pub use embed::Positions;
pub use split::apply as split;

use predict::{Direction, History};

use super::kernels;
use super::plan::{Action, Step};
use super::tile::Tile;
use super::word::{Wide, Word, WordSize, with_word};
use crate::buffer::Buffer;
use crate::simd::{Isa, vectorize};
use crate::wire::Malformed;

/// Only a long palette gets the table with a slot for every word, or many lanes would take much memory.
const LOOKUPS_PER_ENTRY: usize = 16;

/// A step, with what it carries from one tile to the next.
pub struct Runner<'a> {
    step: &'a Step,
    /// The last word of the tile before.
    last: i64,
    history: History<'a>,
    positions: Option<Positions>,
    /// Whether a later step may look at the bits above the lane's size.
    must_wrap: bool,
}

/// The wide words that `step` remembers from one tile to the next.
fn history_len(step: &Step, tile: &Tile) -> usize {
    match &step.action {
        Action::Lagged(prediction) => {
            with_word!(tile.size(step.lane), W => History::memory_len::<W>(prediction, tile.padded()))
        }
        _ => 0,
    }
}

impl<'a> Runner<'a> {
    /// Takes the memory that undoing `steps` needs, for their `histories` and as `scratch`.
    pub fn reserve(
        steps: &[Step],
        tile: &Tile,
        histories: &mut Buffer,
        scratch: &mut Buffer,
    ) -> Result<(), Malformed> {
        histories.try_room::<i64>(steps.iter().map(|step| history_len(step, tile)).sum())?;
        if steps
            .iter()
            .any(|step| matches!(step.action, Action::Filter(_)))
        {
            scratch.try_room::<Wide>(predict::FILTER_LEAD + tile.padded())?;
        }
        Ok(())
    }

    /// A runner for each of `steps`, on tiles no longer than `tile`. Their histories lie in `memory`.
    pub fn all(
        steps: impl Iterator<Item = &'a Step> + Clone,
        tile: &Tile,
        memory: &'a mut Buffer,
    ) -> Vec<Self> {
        let history_len = |step| history_len(step, tile);
        let mut memory = memory.room(steps.clone().map(history_len).sum());
        let runner = |step| {
            let own;
            (own, memory) = std::mem::take(&mut memory).split_at_mut(history_len(step));
            Self {
                step,
                last: 0,
                history: History::new(own),
                positions: None,
                must_wrap: true,
            }
        };
        let mut runners: Vec<_> = steps.map(runner).collect();
        let needs_low_bits_only = |runner: &&mut Self| {
            matches!(
                runner.step.action,
                Action::Delta | Action::Offset(_) | Action::Embed(_)
            )
        };
        (runners.iter_mut().rev().take_while(needs_low_bits_only))
            .for_each(|runner| runner.must_wrap = false);
        runners
    }

    pub fn apply(&mut self, isa: Isa, tile: &mut Tile, scratch: &mut Buffer) {
        with_word!(tile.size(self.step.lane), W => self.run::<W>(isa, Direction::Apply, tile, scratch));
    }

    pub fn undo(&mut self, isa: Isa, tile: &mut Tile, scratch: &mut Buffer) {
        with_word!(tile.size(self.step.lane), W => self.run::<W>(isa, Direction::Undo, tile, scratch));
    }

    fn run<W: Word>(
        &mut self,
        isa: Isa,
        direction: Direction,
        tile: &mut Tile,
        scratch: &mut Buffer,
    ) {
        use Direction::{Apply, Undo};
        let lane = self.step.lane;
        let size = tile.size(lane);
        let last = W::of(self.last);
        match (&self.step.action, direction) {
            (Action::Embed(palette), Apply) => {
                let lookups = LOOKUPS_PER_ENTRY * palette.len();
                let positions =
                    (self.positions).get_or_insert_with(|| Positions::of(palette, size, lookups));
                positions.embed(tile.lane_mut::<W>(lane), size);
            }
            (Action::Embed(palette), Undo) => {
                embed::look_up(palette, tile.lane_mut::<W>(lane), size);
                if self.must_wrap && size.bits() < W::BITS {
                    add(isa, tile.lane_mut(lane), W::ZERO, size);
                }
            }
            (&Action::Offset(offset), Apply) => {
                add(isa, tile.lane_mut(lane), W::ZERO - W::of(offset), size)
            }
            (&Action::Offset(offset), Undo) => add(isa, tile.lane_mut(lane), W::of(offset), size),
            (Action::Delta, Apply) => {
                self.last = differences(isa, tile.lane_mut(lane), last, size).get()
            }
            (Action::Delta, Undo) => {
                let words = tile.lane_mut(lane);
                let is_whole = !self.must_wrap && !size.is_wide();
                kernels::running_sum(
                    isa,
                    words,
                    last,
                    if is_whole { WordSize::Four } else { size },
                );
                self.last = words[words.len() - 1].get();
            }
            (Action::Shear(prediction), _) => {
                predict::shear::<W>(isa, direction, prediction, tile, lane)
            }
            (Action::Lagged(prediction), _) => {
                self.history
                    .run::<W>(isa, direction, prediction, tile.lane_mut(lane), size);
            }
            (Action::Filter(prediction), Apply) => {
                predict::apply_filter::<W>(isa, prediction, tile.lane_mut(lane), size, scratch);
            }
            (Action::Filter(prediction), Undo) => {
                predict::undo_filter::<W>(isa, prediction, tile.lane_mut(lane), size, scratch);
            }
            (&Action::Split(split, spare), Apply) => {
                self.last = split::apply(isa, split, tile.pair([lane, spare]), last, size).get();
            }
            (&Action::Split(split, spare), Undo) => {
                split::undo::<W>(isa, split, tile.pair([lane, spare]), size)
            }
        }
    }
}

pub fn add<W: Word>(isa: Isa, words: &mut [W], addend: W, size: WordSize) {
    vectorize!(isa, move || {
        words
            .iter_mut()
            .for_each(|word| *word = size.wrap(*word + addend))
    },);
}

/// Subtracts from each word the one before it, and returns the last word as it was.
pub fn differences<W: Word>(isa: Isa, words: &mut [W], mut before: W, size: WordSize) -> W {
    vectorize!(isa, move || {
        for word in words {
            (*word, before) = (size.wrap(*word - before), *word);
        }
        before
    },)
}
