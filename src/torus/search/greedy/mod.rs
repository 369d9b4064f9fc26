//! Choosing the steps of every lane, stage by stage.

mod past;

use std::cmp::Reverse;
use std::ops::RangeBounds;

use super::column::Source;
use super::draft::{Draft, Stage};
use super::maps::{Mapped, Mapper};
use super::meter::Meter;
use super::palettes::Palettes;
use super::regression::{Fit, Limits};
use super::sample::Sample;
use super::{Effort, Found, Search, Sketch};
use crate::coding::adaptive::Geometry;
use crate::coding::entropy::{Cost, Ratio};
use crate::torus::plan::{Action, Fold, Lane, MAX_WIDTH, Plan, Prediction, Step, Term};
use crate::torus::tile::LaneId;
use crate::torus::word::{Field, Narrow, Wide, Word};

/// A shear may draw on this many of the lanes before its own. Each source adds to the time of a fit.
const SHEAR_REACH: usize = 24;

/// Planes replace the scaled fold below this share of its cost. The two are estimated in different
/// ways, so a smaller lead means little.
const PLANES_WIN: Ratio = Ratio(63, 64);
/// A map pays the toll of this many steps, since a split also adds a spare lane to code.
const MAP_TOLLS: usize = 2;
/// Later steps only work on centred words, so plain ones must win by this share of their cost.
const UNCENTRED_TOLL: Ratio = Ratio(1, 24);
/// A lane is left alone unless it takes this many step tolls, since a step saves only a part of it.
const LEAST_TOLLS: usize = 4;
/// It must take this much besides, for the step's own bytes in the plan.
const LEAST_LANE: Cost = Cost::bytes(32);
/// What a term takes in the plan, roughly: a byte for its source and two for its weight.
const TERM_BITS: f64 = 24.0;
/// The share of its toll that a term pays in the final choice. The fit has already asked each term
/// to save the whole toll.
const FITTED_TERM_TOLL: Ratio = Ratio(1, 2);

/// The plan for the records of `data`, and their estimated size with it. It need be good only if it can come below `rival`.
pub fn plan(
    search: &mut Search,
    data: &[u8],
    fields: &[Field],
    effort: &Effort,
    rival: Cost,
) -> Sketch {
    let sample = Sample::new(search.isa, data, fields, effort);
    let meter = Meter {
        isa: search.isa,
        records: sample.records,
        counted: sample.counted(),
    };
    let lanes = fields.iter().map(|field| Lane {
        size: field.size,
        order: Some(field.order),
        fold: Fold::Planes,
    });
    let mut greedy = Greedy {
        search,
        sample: &sample,
        meter,
        effort,
        palettes: Palettes::new(&sample, meter, effort, rival),
        lanes: lanes.collect(),
        history: 0,
        geometry: Geometry::default(),
        coded: Vec::new(),
    };
    let mut steps = Vec::new();
    // No step joins a narrow lane with a wide one.
    let cost = greedy.choose::<Narrow>(&mut steps) + greedy.choose::<Wide>(&mut steps);
    let mut plan = Plan {
        lanes: greedy.lanes,
        steps: Vec::new(),
        tile: 0,
        geometry: greedy.geometry,
    };
    follow(&mut plan, &mut steps, sample.records);
    let found = Found {
        lead: 0,
        len: data.len(),
        plan,
        cost,
        lane_costs: greedy.coded,
    };
    Sketch {
        found,
        steps,
        promises: greedy.palettes.promises,
    }
}

/// Gives `plan` these `steps`, in the order in which they run, and the tile that suits them.
pub fn follow(plan: &mut Plan, steps: &mut [(Stage, Step)], records: usize) {
    steps.sort_by_key(order);
    plan.steps = steps.iter().map(|(_, step)| step.clone()).collect();
    plan.fit_tile(records);
}

fn order((stage, step): &(Stage, Step)) -> (Stage, Reverse<LaneId>) {
    (*stage, Reverse(step.lane))
}

struct Greedy<'a> {
    search: &'a mut Search,
    sample: &'a Sample<'a>,
    meter: Meter,
    effort: &'a Effort,
    palettes: Palettes<'a>,
    lanes: Vec<Lane>,
    /// The words that the lagged steps so far remember.
    history: usize,
    geometry: Geometry,
    /// What each lane takes once folded.
    coded: Vec<Cost>,
}

impl Greedy<'_> {
    /// Appends the steps of the lanes held in `W`, sets their folds, and returns their cost.
    fn choose<W: Word>(&mut self, steps: &mut Vec<(Stage, Step)>) -> Cost {
        if !self
            .lanes
            .iter()
            .any(|lane| lane.size.is_wide() == (W::BITS == 64))
        {
            return Cost(0);
        }
        let mapped = self.map::<W>();
        let mut drafts = self.predict(&mapped);
        drop_idle_steps(&mut drafts, &mapped);
        self.rank(&mut drafts, &mapped);
        steps.extend(drafts.iter().flat_map(|draft| &draft.steps).cloned());
        self.coded.resize(self.lanes.len(), Cost(0));
        let settle = |draft: &Draft<W>| {
            // Few distinct words suit planes, even if their magnitudes do not give that away.
            let planes = (draft.fold == Fold::Scaled)
                .then(|| self.meter.planes(&draft.column, Fold::Zigzag));
            let (coded, fold) = match planes {
                Some(planes) if planes < draft.coded.times(PLANES_WIN) => (planes, Fold::Zigzag),
                _ => (draft.coded, draft.fold),
            };
            self.lanes[draft.lane.0].fold = fold;
            self.coded[draft.lane.0] = coded;
            coded + draft.stored
        };
        let cost: Cost = drafts.iter().map(settle).sum();
        cost - self.lay_bricks(&drafts)
    }

    /// Centres the lanes, and predicts them from each other and from their past.
    fn predict<W: Word>(&mut self, lanes: &[Mapped<W>]) -> Vec<Draft<W>> {
        let drafts = self.shear(lanes);
        let (lags, history) = (self.lags(&drafts), self.history);
        let drafts = self.finish(drafts, &lags);
        // A second difference that was chosen before the rows were known has often taken what the
        // row above would have explained better.
        if lags.is_empty() || drafts.iter().all(|draft| draft.differences() < 2) {
            return drafts;
        }
        let first_history = std::mem::replace(&mut self.history, history);
        let once = |lane: &Mapped<W>| lane.without_second_difference(self.meter);
        let others = self.shear(&lanes.iter().map(once).collect::<Vec<_>>());
        let others = self.finish(others, &lags);
        let cost = |drafts: &[Draft<W>]| drafts.iter().map(Draft::cost).sum::<Cost>();
        if cost(&others) < cost(&drafts) {
            return others;
        }
        self.history = first_history;
        drafts
    }

    /// Adds the steps that come after the shears.
    fn finish<W: Word>(&mut self, mut drafts: Vec<Draft<W>>, lags: &[usize]) -> Vec<Draft<W>> {
        self.predict_from_past(&mut drafts, lags);
        if self.effort.late_shears {
            self.shear_late(&mut drafts);
        }
        drafts
    }

    /// Tries ranks of the words or their differences, in place of all steps of a lane that no shear draws on.
    fn rank<W: Word>(&mut self, drafts: &mut [Draft<W>], lanes: &[Mapped<W>]) {
        let sources = shear_sources(drafts, Stage::ValueShear);
        for (draft, Mapped { plain, .. }) in drafts.iter_mut().zip(lanes) {
            let is_own = draft.lane.0 < self.sample.fields.len() && plain.steps.is_empty();
            if !is_own || sources.contains(&draft.lane.0) {
                continue;
            }
            let base = match draft.differences() {
                0 => plain.clone(),
                _ => plain.with_step(
                    Stage::Centre,
                    Action::Delta,
                    plain.column.differences(self.meter.isa),
                ),
            };
            if let Some(ranked) = self.palettes.ranked(&base, draft) {
                *draft = ranked;
            }
        }
    }

    /// The lanes of the record after their maps, and then the spare lanes that these added.
    fn map<W: Word>(&mut self) -> Vec<Mapped<W>> {
        let columns = self.sample.columns::<W>(
            &mut self.search.tile,
            &self.lanes[..self.sample.fields.len()],
            &[],
            0,
        );
        let toll = self.meter.toll(MAP_TOLLS * self.effort.step_toll);
        let mut mapper = Mapper {
            palettes: &mut self.palettes,
            meter: self.meter,
            toll,
            last_grid: None,
            effort: self.effort,
            unmapped: 0,
        };
        let (mut own, mut spares) = (Vec::new(), Vec::new());
        let mut size = None;
        for (lane, column) in columns
            .into_iter()
            .enumerate()
            .filter(|(_, column)| !column.words.is_empty())
        {
            mapper.unmapped *= usize::from(size.replace(column.size) == Some(column.size));
            let spare = Lane {
                size: column.size,
                order: None,
                fold: Fold::Planes,
            };
            let first_spare = (self.effort.splits && self.lanes.len() + 2 <= MAX_WIDTH)
                .then_some(LaneId(self.lanes.len()));
            let mut mapped = mapper.map(LaneId(lane), column, first_spare);
            self.lanes.extend(mapped.spares.iter().map(|_| spare));
            spares.append(&mut mapped.spares);
            own.push(mapped);
        }
        own.append(&mut spares);
        own
    }

    /// Gives each lane the best of no step, centring, and shears before or after centring.
    fn shear<W: Word>(&mut self, lanes: &[Mapped<W>]) -> Vec<Draft<W>> {
        let mut drafts = Vec::with_capacity(lanes.len());
        let values = (lanes.iter()).map(|lane| lane.plain.column.source(lane.plain.lane.0, 0));
        let values: Vec<_> = values.collect();
        // The lanes that the stage of centring leaves as in `lanes`.
        let mut centred: Vec<Source<W>> = Vec::new();
        for (
            index,
            Mapped {
                plain,
                centred: own,
                ..
            },
        ) in lanes.iter().enumerate()
        {
            let mut best = own.clone();
            let mut whole_values = Vec::new();
            if self.effort.shear_terms > 0 && self.is_worth_a_step(own) {
                let sources = &centred[centred.len().saturating_sub(SHEAR_REACH)..];
                if let Some(fit) = self.fit(own, sources, self.effort.shear_terms) {
                    best = best.or(self.best_of(
                        own,
                        Stage::Shear,
                        Action::Shear,
                        [fit.snapped(), fit.exact()],
                        sources,
                    ));
                    whole_values.extend(fit.snapped());
                }
                let before = lanes[..index]
                    .last()
                    .filter(|before| before.plain.column.size == plain.column.size);
                whole_values.extend(before.map(|before| unit(before.plain.lane.0)));
                whole_values.dedup();
            }
            let mut uncentred = plain.clone().tolled(plain.coded.times(UNCENTRED_TOLL));
            for prediction in whole_values {
                let column = plain
                    .column
                    .residual(self.meter.isa, &prediction, &values[..index]);
                let sheared = plain.with_step(Stage::ValueShear, Action::Shear(prediction), column);
                uncentred = uncentred.or(sheared
                    .around_median(self.meter)
                    .tolled(self.meter.toll(self.effort.step_toll)));
            }
            if uncentred.cost() < best.cost() {
                best = uncentred;
            } else if self.is_worth_a_step(own) {
                centred.push(own.column.source(own.lane.0, 0));
            }
            drafts.push(best);
        }
        drafts
    }

    /// Adds shears between what all other steps have left.
    fn shear_late<W: Word>(&mut self, drafts: &mut [Draft<W>]) {
        for index in (1..drafts.len()).rev() {
            let (before, own) = (
                &drafts[index.saturating_sub(SHEAR_REACH)..index],
                &drafts[index],
            );
            let before = before.iter().filter(|draft| self.is_worth_a_step(draft));
            let sources: Vec<_> = before
                .map(|draft| draft.column.source(draft.lane.0, 0))
                .collect();
            if let Some(fit) = self.fit(own, &sources, self.effort.shear_terms) {
                drafts[index] = own.clone().or(self.best_of(
                    own,
                    Stage::LateShear,
                    Action::Shear,
                    [fit.exact()],
                    &sources,
                ));
            }
        }
    }

    fn is_worth_a_step<W: Word>(&self, draft: &Draft<W>) -> bool {
        draft.is_centred() && self.is_costly(draft)
    }

    fn is_costly<W: Word>(&self, draft: &Draft<W>) -> bool {
        draft.coded > self.meter.toll(LEAST_TOLLS * self.effort.step_toll) + LEAST_LANE
    }

    fn fit<W: Word>(
        &mut self,
        draft: &Draft<W>,
        sources: &[Source<W>],
        terms: usize,
    ) -> Option<Fit> {
        if terms == 0 || sources.is_empty() || !self.is_worth_a_step(draft) {
            return None;
        }
        let least_gain =
            self.effort.term_toll as f64 / 256.0 + TERM_BITS / self.sample.records as f64;
        Fit::find(
            self.meter.isa,
            &mut self.search.features,
            &draft.column,
            sources,
            Limits {
                terms,
                windows_per_source: self.effort.fit_windows,
                least_gain,
            },
        )
    }

    /// `draft` after the best of `predictions`, even if that is worse than none.
    fn best_of<W: Word>(
        &self,
        draft: &Draft<W>,
        stage: Stage,
        action: fn(Prediction) -> Action,
        predictions: impl IntoIterator<Item = Option<Prediction>>,
        sources: &[Source<W>],
    ) -> Option<Draft<W>> {
        let mut predictions: Vec<Prediction> = predictions.into_iter().flatten().collect();
        predictions.dedup();
        let tried = predictions.into_iter().map(|prediction| {
            let column = draft.column.residual(self.meter.isa, &prediction, sources);
            let terms = FITTED_TERM_TOLL.of(prediction.terms.len() * self.effort.term_toll);
            let toll = self.meter.toll(self.effort.step_toll + terms);
            draft
                .with_step(stage, action(prediction), column)
                .measured_centred(self.meter)
                .tolled(toll)
        });
        tried.reduce(Draft::or)
    }
}

/// Takes lanes that were centred in vain, and that no shear draws on, back to plain words.
fn drop_idle_steps<W: Word>(drafts: &mut [Draft<W>], mapped: &[Mapped<W>]) {
    let sources = shear_sources(drafts, Stage::Shear);
    for (draft, Mapped { plain, .. }) in drafts.iter_mut().zip(mapped) {
        if plain.cost() < draft.cost() && !sources.contains(&draft.lane.0) {
            *draft = plain.clone();
        }
    }
}

/// The lanes that the shears of stage `first` and later draw on.
fn shear_sources<W>(drafts: &[Draft<W>], first: Stage) -> Vec<usize> {
    let steps = drafts.iter().flat_map(|draft| &draft.steps);
    let terms = steps.flat_map(|(stage, step)| match &step.action {
        Action::Shear(prediction) if *stage >= first => &prediction.terms[..],
        _ => &[],
    });
    terms.map(|term| term.source).collect()
}

/// The prediction that a word equals one other.
fn unit(source: usize) -> Prediction {
    Prediction {
        terms: vec![Term { source, weight: 1 }],
        shift: 0,
    }
}

/// The steps of `stages`, in the order in which they run.
fn in_order<W>(drafts: &[Draft<W>], stages: impl RangeBounds<Stage>) -> Vec<&Step> {
    let mut steps: Vec<_> = drafts.iter().flat_map(|draft| &draft.steps).collect();
    steps.retain(|(stage, _)| stages.contains(stage));
    steps.sort_by_key(|step| order(step));
    steps.into_iter().map(|(_, step)| step).collect()
}
