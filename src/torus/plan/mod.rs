//! What the search decides and the decoder follows: lanes, steps and folds.

mod bytes;
mod text;

use std::sync::Arc;

use super::fold::bricks::BRICK_ROWS;
use super::tile::{LaneId, TILE_UNIT};
use super::word::{ByteOrder, Field, WordSize};
use crate::coding::adaptive::{Depth, Geometry};

/// The widest record, in bytes.
pub const MAX_WIDTH: usize = 4096;
/// The most records in a tile.
pub const MAX_TILE: usize = TILE_UNIT << 8;
/// The most words in a tile, over all lanes.
pub const MAX_TILE_WORDS: usize = 1 << 20;
/// The most words that a plan's lagged steps may remember: each its longest lag and a tile.
pub const MAX_HISTORY_WORDS: usize = 1 << 20;
/// The most entries in a palette.
pub const MAX_PALETTE: usize = 1 << 16;
/// The most terms in a prediction, and so the longest filter.
pub const MAX_TERMS: usize = 32;
/// The shortest lag of a lagged step: this many words are restored at once.
pub const MIN_LAG: usize = 32;
/// The most steps, on average, for each lane.
pub const MAX_STEPS_PER_LANE: usize = 8;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Plan {
    /// The lanes of the record in their order, then the spare lanes.
    pub lanes: Vec<Lane>,
    pub steps: Vec<Step>,
    /// Records in each tile but the last: [`TILE_UNIT`] times a power of two.
    pub tile: usize,
    /// Where signal lanes find their neighbours.
    pub geometry: Geometry,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lane {
    pub size: WordSize,
    /// Absent in a spare lane, which is no part of the record: it takes what a split leaves over.
    pub order: Option<ByteOrder>,
    pub fold: Fold,
}

/// How a lane becomes bytes after the steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    /// A stream for each byte of the word.
    Planes,
    /// The same after zigzag, so that small negative numbers leave the high planes empty.
    Zigzag,
    /// Zigzag, then groups of words by their magnitude: top bits to that magnitude's stream.
    Scaled,
    /// Whole words, in one stream for all such lanes.
    Row,
    /// Range coded by the values of its neighbours and the sizes of their errors.
    Signal,
    /// Range coded by the words before it, and those of two earlier lanes.
    Symbols {
        depth: Depth,
        guides: [Option<LaneId>; 2],
    },
    /// Like [`Self::Scaled`], but a group is a brick of a picture whose rows have this many words.
    Bricks { row: usize },
}

impl Fold {
    /// Whether the words go in groups that share a scale.
    pub fn is_scaled(self) -> bool {
        matches!(self, Self::Scaled | Self::Bricks { .. })
    }
}

/// An invertible change to one lane.
#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub lane: LaneId,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    /// Replaces each word by its position in the palette.
    Embed(Arc<[i64]>),
    /// Subtracts a constant.
    Offset(i64),
    /// Subtracts the word before.
    Delta,
    /// Subtracts a prediction from other lanes of the same record; sources are lane numbers.
    Shear(Prediction),
    /// Subtracts a prediction from far back in the lane; sources are lags.
    Lagged(Prediction),
    /// Subtracts a prediction from the words just before; sources are lags.
    Filter(Prediction),
    /// Keeps a small integer in the lane, and in a spare lane what that does not explain.
    Split(Split, LaneId),
}

/// A weighted sum of words, divided by `2^shift` and rounded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prediction {
    pub terms: Vec<Term>,
    pub shift: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub source: usize,
    pub weight: i32,
}

impl Prediction {
    pub fn furthest_source(&self) -> usize {
        self.terms.iter().map(|term| term.source).max().unwrap_or(0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Split {
    /// Quotient and remainder.
    Divide(i64),
    /// A float's nearest point on a grid, and how far its bits are from that point's.
    Grid(Grid),
    /// This word marks missing data: repeats the word before in its place, and sets a flag.
    Gaps(i64),
}

/// The numbers `point * numerator / denominator + origin`, computed in that order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub numerator: f64,
    pub denominator: f64,
    pub origin: f64,
}

impl Grid {
    #[inline(always)]
    pub fn value(self, point: f64) -> f64 {
        point * self.numerator / self.denominator + self.origin
    }
}

impl Plan {
    /// The longest tile that [`Self::fit_tile`] sets.
    pub const LONGEST_FITTED_TILE: usize = 16384;

    /// The lanes that are part of the record.
    pub fn fields(&self) -> impl Iterator<Item = Field> {
        self.lanes.iter().scan(0, |offset, lane| {
            let field = Field {
                offset: *offset,
                size: lane.size,
                order: lane.order?,
            };
            *offset += lane.size.bytes();
            Some(field)
        })
    }

    /// The record's width in bytes.
    pub fn width(&self) -> usize {
        self.fields().map(|field| field.size.bytes()).sum()
    }

    /// Whether the plan does more than pass single bytes on.
    pub fn has_structure(&self) -> bool {
        self.width() > 1 || !self.steps.is_empty()
    }

    pub fn has_palette(&self) -> bool {
        (self.steps.iter()).any(|step| matches!(step.action, Action::Embed(_)))
    }

    pub fn scaled_lanes(&self) -> impl Iterator<Item = &Lane> {
        self.lanes.iter().filter(|lane| lane.fold.is_scaled())
    }

    /// Sets the tile size that suits the lanes and steps, for a section of `records`.
    pub fn fit_tile(&mut self, records: usize) {
        // Filters restart sixteen times in a tile, so they want long ones; the rest want the L1 cache.
        let filtered = self
            .steps
            .iter()
            .any(|step| matches!(step.action, Action::Filter(_)));
        let (words, shortest, longest) = if filtered {
            (1 << 17, 4096, Self::LONGEST_FITTED_TILE)
        } else {
            (1 << 13, 512, 4096)
        };
        let tile = (words / self.lanes.len()).clamp(shortest, longest);
        let tiles = self.lanes.iter().filter_map(|lane| match lane.fold {
            Fold::Bricks { row } => Self::tile_for_bricks(row),
            _ => None,
        });
        let tile = tiles
            .fold(tile, usize::max)
            .min(MAX_TILE_WORDS / 2 / self.lanes.len())
            .max(TILE_UNIT);
        self.tile = (1 << tile.ilog2()).min(largest_tile(records));
    }

    /// The shortest fitted tile that bricks fill three quarters of. They lie in whole strips of rows.
    pub fn tile_for_bricks(row: usize) -> Option<usize> {
        let tiles = std::iter::successors(Some(TILE_UNIT), |tile| Some(2 * tile));
        (tiles.take_while(|&tile| tile <= Self::LONGEST_FITTED_TILE))
            .find(|tile| tile % (BRICK_ROWS * row) <= tile / 4)
    }

    pub fn signal_lanes(&self) -> usize {
        self.lanes
            .iter()
            .filter(|lane| lane.fold == Fold::Signal)
            .count()
    }

    /// How many words the lagged steps remember.
    pub fn history_words(&self) -> usize {
        let remembered = |step: &Step| match &step.action {
            Action::Lagged(prediction) => prediction.furthest_source() + self.tile,
            _ => 0,
        };
        self.steps
            .iter()
            .map(remembered)
            .fold(0, usize::saturating_add)
    }
}

fn largest_tile(records: usize) -> usize {
    records.next_power_of_two().clamp(TILE_UNIT, MAX_TILE)
}
