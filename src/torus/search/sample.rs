//! Windows of records spread over a section, which stand for all of it.

use super::Effort;
use super::column::{Column, VALID, WINDOW};
use crate::buffer::Buffer;
use crate::sample::spread;
use crate::simd::Isa;
use crate::torus::kernels::Shuffler;
use crate::torus::plan::{Lane, Step};
use crate::torus::steps::Runner;
use crate::torus::tile::{LaneId, Tile};
use crate::torus::word::{Field, Word};

/// Even a short section is sampled in several places, since one may be unlike the rest.
const FEWEST_WINDOWS: usize = 4;
/// A brief search takes no more than one record in this many, as long as that leaves it two windows.
const BRIEF_ONE_IN: usize = 32;
const FEWEST_BRIEF_WINDOWS: usize = 2;
/// The sample is up to twice as dense until it has so many words in all its lanes.
const STEADY_WORDS: usize = 8 << 10;
/// The most windows, times the share of records that is sampled. It bounds the time on a long section.
const MOST_WINDOWS: usize = 2048;

pub struct Sample<'a> {
    pub isa: Isa,
    pub data: &'a [u8],
    pub fields: &'a [Field],
    pub width: usize,
    pub records: usize,
    /// The record after each window.
    ends: Vec<usize>,
}

/// The words that are sampled of `len` bytes of records with these `fields`.
pub fn words(len: usize, fields: &[Field], effort: &Effort) -> usize {
    let width: usize = fields.iter().map(|field| field.size.bytes()).sum();
    windows(len / width, fields.len(), effort) * VALID * fields.len()
}

fn windows(records: usize, lanes: usize, effort: &Effort) -> usize {
    let one_in = effort.sample_one_in;
    // Each lane of a wide record is one more search, so few records get fewer windows.
    let fewest = match effort.is_brief {
        true => (records / BRIEF_ONE_IN / VALID).clamp(FEWEST_BRIEF_WINDOWS, FEWEST_WINDOWS),
        false => FEWEST_WINDOWS,
    };
    let wanted = records / one_in / VALID;
    // Plans with few lanes are quick to find, and their rivals differ in little else than noise.
    let more = (2 * wanted).min(STEADY_WORDS / VALID / lanes);
    (wanted.max(more).clamp(fewest, MOST_WINDOWS / one_in)).min(records.div_ceil(WINDOW))
}

impl<'a> Sample<'a> {
    /// Samples records as densely as `effort` says. There must be at least one.
    pub fn new(isa: Isa, data: &'a [u8], fields: &'a [Field], effort: &Effort) -> Self {
        let width: usize = fields.iter().map(|field| field.size.bytes()).sum();
        let records = data.len() / width;
        let first_end = WINDOW.min(records);
        let places = spread(windows(records, fields.len(), effort), records - first_end);
        Self {
            isa,
            data,
            fields,
            width,
            records,
            ends: places.map(|place| first_end + place).collect(),
        }
    }

    /// The same with about one window in `one_in`.
    pub fn thinned(&self, one_in: usize) -> Self {
        let stride = one_in.min(self.ends.len().div_ceil(FEWEST_WINDOWS));
        Self {
            ends: self.ends.iter().copied().step_by(stride).collect(),
            ..*self
        }
    }

    /// How many records count towards a cost.
    pub fn counted(&self) -> usize {
        (self.ends.len() * VALID).min(self.records)
    }

    /// Each of `lanes` after `steps`, `lag` records before the windows. Only lanes held in `W` are filled.
    pub fn columns<W: Word>(
        &self,
        tile: &mut Tile,
        lanes: &[Lane],
        steps: &[&Step],
        lag: usize,
    ) -> Vec<Column<W>> {
        let len = self.ends.len() * WINDOW;
        let mut windows = vec![0; len * self.width];
        for (window, end) in windows
            .chunks_exact_mut(WINDOW * self.width)
            .zip(&self.ends)
        {
            let before = &self.data[..end.saturating_sub(lag) * self.width];
            let kept = before.len().min(window.len());
            window[WINDOW * self.width - kept..].copy_from_slice(&before[before.len() - kept..]);
        }
        tile.reset(lanes.iter().map(|lane| lane.size), len);
        Shuffler::new(self.isa, self.fields.to_vec(), tile).gather(&windows, tile);
        for mut runner in Runner::all(steps.iter().copied(), tile, &mut Buffer::default()) {
            runner.apply(self.isa, tile, &mut Buffer::default());
        }
        let column = |(index, lane): (usize, &Lane)| {
            let held = lane.size.is_wide() == (W::BITS == 64);
            let words = if held {
                tile.lane(LaneId(index))[..len].to_vec()
            } else {
                Vec::new()
            };
            Column {
                words,
                size: lane.size,
            }
        };
        lanes.iter().enumerate().map(column).collect()
    }
}
