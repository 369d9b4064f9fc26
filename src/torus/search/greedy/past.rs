//! Predicting a lane from its own past: the words just before, and the rows and slices of a picture.

use super::{Greedy, in_order, unit};
use crate::coding::adaptive::Geometry;
use crate::coding::entropy::{Cost, Ratio};
use crate::torus::fold::bricks::BRICK_ROWS;
use crate::torus::plan::{Action, Fold, MAX_HISTORY_WORDS, MAX_TERMS, Plan};
use crate::torus::search::column::{Column, MARGIN};
use crate::torus::search::draft::{Draft, Stage};
use crate::torus::search::meter::Meter;
use crate::torus::search::rows::{self, SIDE};
use crate::torus::word::Word;

/// A lane that takes more than this many 256ths of its raw size is noise, and shows no rows.
const NOISE_FROM: usize = 240;
/// The share of a filter's gain that is written off: the sample does not show that it starts afresh
/// in each segment.
const RESTART_LOSS: Ratio = Ratio(1, 16);
/// The share of a step's toll that bricks pay. They add no pass, but want longer tiles.
const BRICKS_TOLL: Ratio = Ratio(1, 3);

impl Greedy<'_> {
    /// Adds lagged steps and filters.
    pub(super) fn predict_from_past<W: Word>(&mut self, drafts: &mut [Draft<W>], lags: &[usize]) {
        let steps = in_order(drafts, ..);
        let view = |&lag: &usize| {
            self.sample
                .columns::<W>(&mut self.search.tile, &self.lanes, &steps, lag - SIDE)
        };
        let views: Vec<_> = lags.iter().map(view).collect();
        for draft in drafts {
            // A lane that is not centred gets no fit, but may still be like the row above.
            if !self.is_costly(draft) {
                continue;
            }
            let mut best = self.filtered(draft.clone());
            let reach = lags
                .iter()
                .max()
                .map_or(0, |lag| lag + SIDE + Plan::LONGEST_FITTED_TILE);
            let has_room = self.history + reach <= MAX_HISTORY_WORDS;
            if self.effort.lagged_shears && !lags.is_empty() && has_room {
                let columns: Vec<&Column<W>> =
                    views.iter().map(|view| &view[draft.lane.0]).collect();
                let lagged = self
                    .lagged(draft, lags, &columns)
                    .map(|lagged| self.filtered(lagged));
                let before = best.cost();
                best = best.or(lagged);
                self.history += if best.cost() < before { reach } else { 0 };
            }
            *draft = best;
        }
    }

    /// The row length and, in a volume, the lags of the slice before and of its row above.
    pub(super) fn lags<W: Word>(&mut self, drafts: &[Draft<W>]) -> Vec<usize> {
        self.geometry = match self.effort.geometry {
            Some(known) => rows::usable(known, self.sample.records),
            None => self.find_geometry(drafts).unwrap_or_default(),
        };
        let Geometry { row, slice } = self.geometry;
        if row == 0 {
            return Vec::new();
        }
        let slice = (slice > 0 && self.effort.volumes).then_some(slice);
        let mut lags = vec![row];
        lags.extend(self.effort.volumes.then_some(2 * row));
        lags.extend(slice.into_iter().flat_map(|slice| [slice, slice + row]));
        lags
    }

    fn find_geometry<W: Word>(&self, drafts: &[Draft<W>]) -> Option<Geometry> {
        let own = drafts
            .iter()
            .filter(|draft| draft.lane.0 < self.sample.fields.len() && self.is_costly(draft));
        // The costliest lane has most to gain, and noise is no guide.
        let is_noise =
            |draft: &Draft<W>| draft.coded > self.meter.toll(NOISE_FROM * draft.column.size.bits());
        let guide = own
            .filter(|draft| draft.is_centred() || !is_noise(draft))
            .rev()
            .max_by_key(|draft| (draft.is_centred(), !is_noise(draft), draft.coded))?;
        let row = rows::row_length(
            self.sample,
            self.sample.fields[guide.lane.0],
            self.effort.is_brief,
        )?;
        let slice = (self.effort.volumes).then(|| rows::slice_length(self.sample, row));
        Some(Geometry {
            row,
            slice: slice.flatten().unwrap_or(0),
        })
    }

    /// `columns` holds the lane as it was [`SIDE`] less than each of `lags` before.
    fn lagged<W: Word>(
        &mut self,
        draft: &Draft<W>,
        lags: &[usize],
        columns: &[&Column<W>],
    ) -> Option<Draft<W>> {
        let around = lags.iter().zip(columns).flat_map(|(&lag, column)| {
            (0..=2 * SIDE).map(move |delay| column.source(lag - SIDE + delay, delay))
        });
        let sources: Vec<_> = around.collect();
        let fit = self.fit(draft, &sources, MAX_TERMS);
        let fitted = fit.iter().flat_map(|fit| [fit.snapped(), fit.exact()]);
        // Where rows or slices often repeat exactly, least squares misses the point.
        let exact_repeats = lags.iter().step_by(2).map(|&lag| Some(unit(lag)));
        self.best_of(
            draft,
            Stage::Past,
            Action::Lagged,
            exact_repeats.chain(fitted),
            &sources,
        )
    }

    fn filtered<W: Word>(&mut self, draft: Draft<W>) -> Draft<W> {
        // Differences and lagged steps have used up the rest of the margin.
        let reach = self.effort.filter_reach.min(MARGIN - 2 * SIDE - 2);
        let sources: Vec<_> = (1..=reach)
            .map(|lag| draft.column.source(lag, lag))
            .collect();
        let filtered = self.fit(&draft, &sources, reach).and_then(|fit| {
            self.best_of(&draft, Stage::Past, Action::Filter, [fit.exact()], &sources)
        });
        // A filter is the slowest to undo, and gains nothing where it starts afresh.
        let tolled = |filtered: Draft<W>| {
            let restarts = (draft.coded - filtered.coded).times(RESTART_LOSS);
            filtered.tolled(self.meter.toll(self.effort.step_toll) + restarts)
        };
        let filtered = filtered.map(tolled);
        draft.or(filtered)
    }

    /// Folds the lanes of a picture in bricks where that pays, and returns what it saves.
    pub(super) fn lay_bricks<W: Word>(&mut self, drafts: &[Draft<W>]) -> Cost {
        let row = self.geometry.row;
        let is_picture = |draft: &&Draft<W>| {
            let mut steps = draft.steps.iter();
            self.lanes[draft.lane.0].fold == Fold::Scaled
                && steps.any(|(_, step)| matches!(step.action, Action::Lagged(_)))
        };
        let pictures: Vec<usize> = drafts
            .iter()
            .filter(is_picture)
            .map(|draft| draft.lane.0)
            .collect();
        if !self.effort.bricks || pictures.is_empty() || Plan::tile_for_bricks(row).is_none() {
            return Cost(0);
        }
        // A window cannot be taken through a lagged step. Its difference from the row above is loud
        // and quiet in the same places as what that step leaves.
        let (steps, sample) = (
            in_order(drafts, ..Stage::Past),
            self.sample.thinned(BRICK_ROWS),
        );
        let meter = Meter {
            counted: sample.counted(),
            ..self.meter
        };
        let views: [_; BRICK_ROWS + 1] = std::array::from_fn(|above| {
            sample.columns::<W>(&mut self.search.tile, &self.lanes, &steps, above * row)
        });
        let mut total = Cost(0);
        for lane in pictures {
            let rows = std::array::from_fn(|above| {
                views[above][lane].less(meter.isa, &views[above + 1][lane])
            });
            let saved = meter.saved_by_bricks(&rows);
            if saved > meter.toll(self.effort.step_toll).times(BRICKS_TOLL) {
                self.lanes[lane].fold = Fold::Bricks { row };
                self.coded[lane] = self.coded[lane] - saved;
                total += saved;
            }
        }
        total
    }
}
