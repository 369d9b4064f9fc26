//! A lane with the steps chosen for it so far.

use std::rc::Rc;

use super::column::Column;
use super::meter::Meter;
use crate::coding::entropy::Cost;
use crate::torus::plan::{Action, Fold, Step};
use crate::torus::tile::LaneId;
use crate::torus::word::Word;

/// What a second difference must save, in 256ths of a bit for each word. A filter does the same and
/// more, so only a large gain is worth taking early.
const SECOND_DIFFERENCE_TOLL: usize = 192;

/// Steps run stage by stage, and within a stage from the last lane to the first. So a shear finds
/// the earlier lanes as the stage before left them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Words become the integers that they stand for.
    Map,
    ValueShear,
    /// Offsets and differences bring words near zero.
    Centre,
    Shear,
    /// Lagged steps and filters.
    Past,
    LateShear,
    /// Words become their ranks, which no step can predict.
    Rank,
}

#[derive(Clone)]
pub struct Draft<W> {
    pub lane: LaneId,
    pub column: Rc<Column<W>>,
    pub fold: Fold,
    pub steps: Vec<(Stage, Step)>,
    /// What the words take once folded.
    pub coded: Cost,
    /// What the steps take in the plan.
    pub stored: Cost,
    /// What the time to run the steps is worth.
    pub toll: Cost,
}

impl<W: Word> Draft<W> {
    /// The lane as plain planes.
    pub fn new(meter: Meter, lane: LaneId, column: Column<W>) -> Self {
        let coded = meter.planes(&column, Fold::Planes);
        Self {
            lane,
            column: Rc::new(column),
            fold: Fold::Planes,
            steps: Vec::new(),
            coded,
            stored: Cost(0),
            toll: Cost(0),
        }
    }

    pub fn cost(&self) -> Cost {
        self.coded + self.stored + self.toll
    }

    /// Whether the words lie around zero, so that a prediction can be fitted to them.
    pub fn is_centred(&self) -> bool {
        self.fold != Fold::Planes
    }

    pub fn differences(&self) -> usize {
        let steps = self.steps.iter();
        steps
            .filter(|(_, step)| step.action == Action::Delta)
            .count()
    }

    /// This draft with one more step, which gave `column`. Measuring it is left to the caller.
    pub fn with_step(&self, stage: Stage, action: Action, column: Column<W>) -> Self {
        let step = Step {
            lane: self.lane,
            action,
        };
        let stored = self.stored + Cost::bytes(step.stored_len());
        let steps = self.steps.iter().cloned().chain([(stage, step)]).collect();
        Self {
            column: Rc::new(column),
            steps,
            stored,
            coded: Cost::INFINITE,
            ..*self
        }
    }

    pub fn measured_plain(self, meter: Meter) -> Self {
        Self {
            coded: meter.planes(&self.column, Fold::Planes),
            fold: Fold::Planes,
            ..self
        }
    }

    pub fn measured_centred(self, meter: Meter) -> Self {
        let (coded, fold) = meter.signed(&self.column);
        Self {
            coded,
            fold,
            ..self
        }
    }

    pub fn tolled(self, toll: Cost) -> Self {
        Self {
            toll: self.toll + toll,
            ..self
        }
    }

    /// The cheaper of the two; this one if they are equal.
    pub fn or(self, other: impl Into<Option<Self>>) -> Self {
        other
            .into()
            .filter(|other| other.cost() < self.cost())
            .unwrap_or(self)
    }

    pub fn around_median(&self, meter: Meter) -> Self {
        let median = self.column.median();
        if median == W::ZERO {
            return self.clone().measured_centred(meter);
        }
        let column = self.column.minus(meter.isa, median);
        self.with_step(Stage::Centre, Action::Offset(median.get()), column)
            .measured_centred(meter)
    }

    pub fn differenced(&self, meter: Meter) -> Self {
        let column = self.column.differences(meter.isa);
        self.with_step(Stage::Centre, Action::Delta, column)
            .measured_centred(meter)
    }

    /// The better way to bring the words near zero.
    pub fn centred(&self, meter: Meter) -> Self {
        let once = self.differenced(meter);
        let level = self.around_median(meter);
        if level.cost() <= once.cost() {
            return level;
        }
        let twice = once.differenced(meter);
        if twice.cost() + meter.toll(SECOND_DIFFERENCE_TOLL) < once.cost() {
            twice
        } else {
            once
        }
    }
}
