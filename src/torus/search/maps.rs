//! Steps that turn words into the small integers they stand for: gaps, grids, divisors and palettes.

use super::Effort;
use super::column::Column;
use super::draft::{Draft, Stage};
use super::grid;
use super::meter::Meter;
use super::palettes::Palettes;
use crate::coding::entropy::Cost;
use crate::torus::plan::{Action, Grid, Split};
use crate::torus::tile::LaneId;
use crate::torus::word::{Word, greatest_divisor};

/// A lane that takes no more than this is as good as constant: eight constant planes take as much.
const CONSTANT_LANE: Cost = Cost::bytes(16);
/// The words on which a grid, a divisor or a gap marker is proposed. The whole sample then judges it.
const PROBE_WORDS: usize = 256;
/// A short lane has one of its words in so many probed, but no fewer than this.
const PROBED_ONE_IN: usize = 128;
const FEWEST_PROBE_WORDS: usize = 64;
/// In a brief search, once so many lanes in a row have had no map, only one in so many is tried.
const PATIENCE: usize = 3;

/// A gap marker occurs at least this often in the probe. A rarer word may be a mere outlier.
const FEWEST_MARKERS: usize = 3;
/// With fewer distinct words than this, there is no usual distance between them.
const FEWEST_VALUES: usize = 8;
/// A marker lies more than this many usual distances from the nearest value, so that it is no
/// ordinary measurement.
const MARKER_DISTANCE: u64 = 16;

/// A lane of the record, and the spare lanes that its splits fill.
#[derive(Clone)]
pub struct Mapped<W> {
    pub plain: Draft<W>,
    /// The same lane, brought near zero.
    pub centred: Draft<W>,
    pub spares: Vec<Mapped<W>>,
}

impl<W: Word> Mapped<W> {
    fn new(meter: Meter, plain: Draft<W>) -> Self {
        let centred = if plain.coded <= CONSTANT_LANE {
            plain.clone()
        } else {
            plain.centred(meter)
        };
        Self {
            plain,
            centred,
            spares: Vec::new(),
        }
    }

    /// The same lane, centred by at most one difference.
    pub fn without_second_difference(&self, meter: Meter) -> Self {
        let mut lane = self.clone();
        if lane.centred.differences() > 1 {
            lane.centred = lane.plain.differenced(meter);
        }
        lane
    }

    fn cost(&self) -> Cost {
        self.plain.cost().min(self.centred.cost()) + self.spares.iter().map(Self::cost).sum()
    }

    fn or(self, other: Option<Self>) -> Self {
        other
            .filter(|other| other.cost() < self.cost())
            .unwrap_or(self)
    }
}

/// Chooses the maps of one lane after another.
pub struct Mapper<'a, 'b> {
    pub palettes: &'a mut Palettes<'b>,
    pub meter: Meter,
    /// What a map must save.
    pub toll: Cost,
    /// The grid of the lane before: channels tend to share one.
    pub last_grid: Option<Grid>,
    pub effort: &'a Effort,
    /// The lanes of one size since the last that got a map.
    pub unmapped: usize,
}

impl Mapper<'_, '_> {
    /// Spare lanes are numbered from `first_spare`; without it the lane is not split.
    pub fn map<W: Word>(
        &mut self,
        lane: LaneId,
        column: Column<W>,
        first_spare: Option<LaneId>,
    ) -> Mapped<W> {
        let unmapped = Mapped::new(self.meter, Draft::new(self.meter, lane, column));
        if unmapped.cost() <= self.toll {
            return unmapped;
        }
        self.unmapped += 1;
        if self.effort.is_brief
            && self.unmapped > PATIENCE
            && !self.unmapped.is_multiple_of(2 * PATIENCE)
        {
            return unmapped;
        }
        let best = self.best_map(&unmapped, first_spare);
        self.unmapped *= usize::from(best.plain.steps.is_empty());
        best
    }

    fn best_map<W: Word>(
        &mut self,
        unmapped: &Mapped<W>,
        first_spare: Option<LaneId>,
    ) -> Mapped<W> {
        let probed = match self.effort.is_brief {
            true => (self.meter.records / PROBED_ONE_IN).clamp(FEWEST_PROBE_WORDS, PROBE_WORDS),
            false => PROBE_WORDS,
        };
        let mut best = unmapped.clone();
        if let Some(spare) = first_spare {
            let gaps = gap_marker(&best.plain.column.probe(probed))
                .map(|marker| self.split(&best, Split::Gaps(marker), spare));
            best = best.or(gaps);
            let column = &best.plain.column;
            let grid = column
                .size
                .fits_float()
                .then(|| grid::find(&column.probe(probed), self.last_grid))
                .flatten();
            self.last_grid = grid.or(self.last_grid);
            let splits = [
                grid.map(Split::Grid),
                common_divisor(&column.probe(probed)).map(Split::Divide),
            ];
            let [on_grid, divided] =
                splits.map(|split| split.map(|split| self.split(&best, split, spare)));
            let gaps = best.spares.len();
            best = best.or(on_grid).or(divided);
            // Its gain shows only after the predictions, so it is taken on trust.
            if self.effort.coarse_grids
                && best.spares.len() == gaps
                && let Some(grid) = grid::coarse(&best.plain.column)
            {
                best = self.split(&best, Split::Grid(grid), spare);
            }
        }
        let mapped = |draft| Mapped::new(self.meter, draft);
        let cost = |draft| mapped(draft).cost();
        let embedded = self.palettes.sorted(&unmapped.plain, best.cost(), cost);
        best.or(embedded.map(mapped))
    }

    fn split<W: Word>(&self, mapped: &Mapped<W>, split: Split, first_spare: LaneId) -> Mapped<W> {
        let spare = LaneId(first_spare.0 + mapped.spares.len());
        let [kept, rest] = mapped.plain.column.split(self.meter.isa, split);
        let kept = mapped
            .plain
            .with_step(Stage::Map, Action::Split(split, spare), kept);
        let rest = Mapped::new(self.meter, Draft::new(self.meter, spare, rest));
        let spares = mapped.spares.iter().cloned().chain([rest]).collect();
        Mapped {
            spares,
            ..Mapped::new(
                self.meter,
                kept.measured_plain(self.meter).tolled(self.toll),
            )
        }
    }
}

/// The least or greatest word, if it is frequent and lies apart from the others.
fn gap_marker<W: Word>(probe: &[W]) -> Option<i64> {
    let mut words: Vec<i64> = probe.iter().map(|word| word.get()).collect();
    words.sort_unstable();
    let runs: Vec<&[i64]> = words.chunk_by(i64::eq).collect();
    let commonest = (0..runs.len()).max_by_key(|&index| runs[index].len())?;
    let marker = runs[commonest][0];
    let neighbours = [commonest.wrapping_sub(1), commonest + 1].map(|index| runs.get(index));
    let apart = neighbours
        .iter()
        .flatten()
        .map(|run| run[0].abs_diff(marker))
        .min()?;
    let usual = runs[runs.len() / 2][0].abs_diff(runs[runs.len() / 2 - 1][0]);
    (runs[commonest].len() >= FEWEST_MARKERS
        && runs.len() >= FEWEST_VALUES
        && apart / MARKER_DISTANCE > usual)
        .then_some(marker)
}

/// The greatest divisor of all differences, if that is not one.
fn common_divisor<W: Word>(probe: &[W]) -> Option<i64> {
    let divisor = greatest_divisor(
        probe
            .windows(2)
            .map(|pair| pair[0].get().abs_diff(pair[1].get())),
    );
    i64::try_from(divisor).ok().filter(|&divisor| divisor > 1)
}
