//! The greedy search for a plan. It works on samples, and adds the step that saves most.
//!
//! Costs are integers, and floating-point sums have a fixed order, so that every machine finds the
//! same plan.

mod adapt;
mod arrays;
mod census;
mod column;
mod distance;
mod draft;
mod greedy;
mod grid;
mod layout;
mod maps;
mod meter;
mod mismatch;
mod palettes;
mod prices;
mod regions;
mod regression;
mod rows;
mod sample;
mod viterbi;

pub use adapt::{Adaptation, adapt};
pub use distance::{Evidence, has_pixels, shows_a_width};
pub use layout::Layout;
pub use mismatch::{UNRELATED, byte_mismatch};
pub use regions::regions;
pub use rows::SHORTEST_ROW;

use self::draft::Stage;
use self::palettes::Promise;
use super::plan::{Plan, Step};
use super::tile::Tile;
use super::word::Field;
use crate::buffer::Buffer;
use crate::coding::adaptive::Geometry;
use crate::coding::entropy::{Cost, Ratio};
use crate::simd::Isa;
use crate::work::{Pace, SearchBudget, Work};

/// Longer records get no plan if their layout alone costs more than this share of the best plan.
/// The rows of a picture pass for long records, but lagged steps have then done better.
const HOPELESS_LAYOUT: Ratio = Ratio(9, 8);
/// That holds only if the best plan could be one for pixels, which have up to this many lanes.
const MOST_CHANNELS: usize = 4;
/// A plan for longer records must cost less than this share, since more lanes take more time.
const LONGER_PLAN_WINS: Ratio = Ratio(63, 64);

/// A section is cut into arrays if they take less than this share of it. The sizes come from
/// different samples, and more sections take more time.
const ARRAYS_WIN: Ratio = Ratio(15, 16);
/// The same for the passages of a sound, whose estimates err less, since they are of one kind.
const PASSAGES_WIN: Ratio = Ratio(63, 64);
/// What the codebooks of one more section take: a dozen bins with about 40 bytes each.
const SECTION_OVERHEAD: Cost = Cost::bytes(512);

/// How far a search goes.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// One record in this many is sampled.
    pub sample_one_in: usize,
    /// A fit reads up to this many windows of the sample for each source. More than two hardly change it.
    pub fit_windows: usize,
    /// Whether the section is so short that a full search would take longer than coding it.
    pub is_brief: bool,
    /// How many record widths get their lanes worked out.
    pub widths: usize,
    /// What those widths must show.
    pub evidence: Evidence,
    /// The most lanes that one shear draws on, or zero for no shears.
    pub shear_terms: usize,
    /// The longest filter, or zero for none.
    pub filter_reach: usize,
    /// Whether to look for slices, and to predict from the row two above.
    pub volumes: bool,
    /// Whether to look for shears between what the other steps leave.
    pub late_shears: bool,
    /// Whether to predict from the rows and slices before.
    pub lagged_shears: bool,
    /// The lengths of rows and slices, if they need no search.
    pub geometry: Option<Geometry>,
    /// Whether to try a plan for each of several arrays, or each passage of a sound.
    pub arrays: bool,
    /// The most entries in the palettes of a plan. A long one takes a slow pass over its lane.
    pub palette_entries: usize,
    /// Whether to look for grids, divisors and gap markers.
    pub splits: bool,
    /// Whether to fold a picture in bricks.
    pub bricks: bool,
    /// Whether to round floats that lie on no grid to a coarse one, whatever that seems to cost.
    pub coarse_grids: bool,
    /// What a step must save to be worth its time, in 256ths of a bit for each word.
    pub step_toll: usize,
    /// The same for each term of a prediction.
    pub term_toll: usize,
}

impl Effort {
    /// The longest filter of a brief search. A longer one takes more records to fit than its sample has.
    const BRIEF_FILTER: usize = 8;
    /// A glance samples one record in this many.
    const GLANCE_ONE_IN: usize = 512;
    /// A search takes so long for each sampled word, and so much longer if it looks for maps, and for predictions.
    const PER_WORD: Pace = Pace(1200);
    const PER_MAPPED_WORD: Pace = Pace(2000);
    const PER_PREDICTED_WORD: Pace = Pace(2500);
    /// A palette takes a pass over all the words of its lane.
    const PER_COUNTED_WORD: Pace = Pace(150);
    /// Each of its entries is then sorted, written and looked up.
    const PER_ENTRY: Work = Work(30);

    /// The same for a short section.
    pub fn brief(self) -> Self {
        Self {
            is_brief: true,
            filter_reach: self.filter_reach.min(Self::BRIEF_FILTER),
            ..self
        }
    }

    /// The least effort that still finds differences, grids and palettes.
    pub fn glance(self) -> Self {
        Self {
            sample_one_in: Self::GLANCE_ONE_IN,
            is_brief: true,
            geometry: self.geometry.or(Some(Geometry::default())),
            shear_terms: 0,
            filter_reach: 0,
            arrays: false,
            ..self
        }
    }

    /// The work of a plan for `len` bytes of records with these `fields`.
    pub fn work(&self, len: usize, fields: &[Field]) -> Work {
        let words = sample::words(len, fields, self);
        let mapped = words * usize::from(self.splits);
        let predicted = words * usize::from(self.shear_terms + self.filter_reach > 0);
        Work::of(words, Self::PER_WORD)
            + Work::of(mapped, Self::PER_MAPPED_WORD)
            + Work::of(predicted, Self::PER_PREDICTED_WORD)
    }

    /// The most of this effort that `budget` affords for such records, which it is charged. The least
    /// finds only differences, and is always granted.
    pub fn within(self, budget: &mut SearchBudget, len: usize, fields: &[Field]) -> Self {
        let sparse = Self {
            sample_one_in: Self::GLANCE_ONE_IN,
            ..self.brief()
        };
        let bare = Self {
            splits: false,
            palette_entries: 0,
            ..self.glance()
        };
        let afforded = [self, sparse, self.glance()]
            .into_iter()
            .find(|it| budget.affords(it.work(len, fields)));
        let mut effort = afforded.unwrap_or(bare);
        budget.spend(effort.work(len, fields));
        let words = len * fields.len()
            / fields
                .iter()
                .map(|it| it.size.bytes())
                .sum::<usize>()
                .max(1);
        if !budget.affords(Work::of(words, Self::PER_COUNTED_WORD)) {
            effort.palette_entries = 0;
        }
        let entries = budget.left().0 / Self::PER_ENTRY.0;
        effort.palette_entries = entries.min(effort.palette_entries as u64) as usize;
        effort
    }
}

/// A plan for the records that begin `lead` bytes into a section.
#[derive(Clone, Debug)]
pub struct Found {
    pub lead: usize,
    /// The bytes of the section.
    pub len: usize,
    pub plan: Plan,
    /// The estimated size of the section.
    pub cost: Cost,
    /// The same for each lane, without its steps.
    lane_costs: Vec<Cost>,
}

/// A plan that cannot be followed yet, since its palettes may have only the values of a sample.
/// Most plans lose, and are spared the pass over every record that [`Self::complete`] makes.
#[derive(Debug)]
pub struct Sketch {
    found: Found,
    steps: Vec<(Stage, Step)>,
    promises: Vec<Promise>,
}

impl Sketch {
    /// The estimated size of the section.
    pub fn cost(&self) -> Cost {
        self.found.cost
    }

    /// See [`Plan::has_structure`].
    pub fn has_structure(&self) -> bool {
        self.found.plan.has_structure()
    }

    /// See [`Plan::has_palette`].
    pub fn has_palette(&self) -> bool {
        self.found.plan.has_palette()
    }

    /// The plan, ready to be followed. `data` starts with its section.
    pub fn complete(self, data: &[u8], effort: &Effort) -> Found {
        let Self {
            mut found,
            mut steps,
            promises,
        } = self;
        let (records, mut room) = (&data[found.lead..found.len], effort.palette_entries);
        for promise in promises {
            let lane = promise.lane;
            if let Some(action) = promise.keep(&found.plan, records, &mut room) {
                steps.retain(|(stage, step)| (*stage, step.lane) != (Stage::Rank, lane));
                steps.push((Stage::Rank, Step { lane, action }));
            } else {
                steps.retain(|(_, step)| step.lane != lane);
                steps.extend(promise.other_steps);
                found.plan.lanes[lane.0].fold = promise.other_fold;
                found.cost += promise.saving;
            }
        }
        let count = records.len() / found.plan.width();
        greedy::follow(&mut found.plan, &mut steps, count);
        found
    }
}

/// Finds plans; owns the scratch memory for it.
pub struct Search {
    isa: Isa,
    tile: Tile,
    features: Buffer,
}

impl Search {
    /// A search that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            tile: Tile::default(),
            features: Buffer::default(),
        }
    }

    /// The two short record widths and the long one that `data` shows most.
    pub fn likely_widths(&self, data: &[u8]) -> Vec<usize> {
        distance::likely_widths(self.isa, data, 2, Evidence::Any).concat()
    }

    /// The layouts worth a plan: with the best short records, then with long ones if those look better.
    pub fn layouts(&self, data: &[u8], effort: &Effort, budget: &mut SearchBudget) -> Vec<Layout> {
        let mut layouts: Vec<Layout> = Vec::new();
        for widths in distance::likely_widths(self.isa, data, effort.widths, effort.evidence) {
            let tried = (widths.into_iter())
                .filter(|&width| budget.try_spend(Layout::work(data.len(), width, effort)))
                .map(|width| self.layouts_of_width(data, width, effort))
                .filter(|found| !found.is_empty());
            // Widths come in rising order. A multiple of the true width costs about the same.
            let best = tried.reduce(|best, next| {
                if next[0].clearly_beats(&best[0]) {
                    next
                } else {
                    best
                }
            });
            layouts.extend(
                best.filter(|best| layouts.iter().all(|short| best[0].clearly_beats(short)))
                    .into_iter()
                    .flatten(),
            );
        }
        layouts
    }

    /// The same for records `width` bytes wide; none if `data` holds too few to tell.
    pub fn layouts_of_width(&self, data: &[u8], width: usize, effort: &Effort) -> Vec<Layout> {
        Layout::find(self.isa, data, width, effort)
    }

    /// Whether records of `wide` bytes suit `data` clearly better than those of `narrow` bytes.
    pub fn favours_width(&self, data: &[u8], wide: usize, narrow: usize, effort: &Effort) -> bool {
        let best = |width| {
            self.layouts_of_width(data, width, effort)
                .into_iter()
                .next()
        };
        (best(wide).zip(best(narrow))).is_some_and(|(wide, narrow)| wide.clearly_beats(&narrow))
    }

    /// The plan for the whole records of `data`, which have these `fields`.
    pub fn plan(&mut self, data: &[u8], fields: &[Field], effort: &Effort) -> Sketch {
        greedy::plan(self, data, fields, effort, Cost::INFINITE)
    }

    /// The best plan on any of `layouts`. It need be good only if it can come below `to_beat`.
    pub fn best_plan(
        &mut self,
        data: &[u8],
        layouts: &[Layout],
        effort: &Effort,
        to_beat: Cost,
        budget: &mut SearchBudget,
    ) -> Option<Sketch> {
        let mut best: Option<Sketch> = None;
        for layout in layouts {
            let is_wider = |best: &Sketch| layout.width() > best.found.plan.width();
            let rival =
                (best.as_ref()).map_or(Cost::INFINITE, |it| it.cost().times(HOPELESS_LAYOUT));
            if best.as_ref().is_some_and(|best| {
                is_wider(best)
                    && best.found.plan.fields().count() <= MOST_CHANNELS
                    && layout.cost > rival
            }) {
                continue;
            }
            let records = &data[layout.lead..];
            // A second layout seldom wins by much, so it gets a plan only from what the first has left.
            if best.is_some()
                && !budget.affords(effort.glance().work(records.len(), &layout.fields))
            {
                continue;
            }
            let effort = &effort.within(budget, records.len(), &layout.fields);
            let mut next = greedy::plan(self, records, &layout.fields, effort, rival.min(to_beat));
            (next.found.lead, next.found.len) = (layout.lead, data.len());
            let is_better = |best: &Sketch| match is_wider(best) {
                true => next.cost() < best.cost().times(LONGER_PLAN_WINS),
                false => next.cost() < best.cost(),
            };
            if best.as_ref().is_none_or(is_better) {
                best = Some(next);
            }
        }
        best
    }

    /// Up to `most` sections with a plan each that hold `data` in less than the one of `whole` does,
    /// or else that one.
    pub fn arrays(
        &mut self,
        data: &[u8],
        whole: Sketch,
        most: usize,
        effort: &Effort,
        budget: &mut SearchBudget,
    ) -> Vec<Found> {
        let parts = (most > 1).then(|| self.parts(data, &whole.found, most, effort, budget));
        let mut rest = data;
        let complete = |sketch: Sketch| {
            let found = sketch.complete(rest, effort);
            rest = &rest[found.len..];
            found
        };
        let sketches = parts.flatten().unwrap_or(vec![whole]);
        sketches.into_iter().map(complete).collect()
    }

    /// A plan for each array or passage of `data`, if they are no more than `most` and beat `whole`.
    fn parts(
        &mut self,
        data: &[u8],
        whole: &Found,
        most: usize,
        effort: &Effort,
        budget: &mut SearchBudget,
    ) -> Option<Vec<Sketch>> {
        let (fields, width): (Vec<Field>, _) = (whole.plan.fields().collect(), whole.plan.width());
        let (mut wins, mut effort) = (ARRAYS_WIN, *effort);
        let mut boundaries = match fields[..] {
            [field] => arrays::boundaries(self.isa, &data[whole.lead..], field),
            _ => Vec::new(),
        };
        if boundaries.is_empty() {
            boundaries = arrays::passages(&whole.plan, (data.len() - whole.lead) / width);
            wins = PASSAGES_WIN;
            effort.palette_entries *= usize::from(whole.plan.has_palette());
        }
        if boundaries.is_empty() || boundaries.len() >= most {
            return None;
        }
        let each = effort.work(data.len() / (boundaries.len() + 1), &fields);
        if !budget.try_spend(Work(each.0 * (boundaries.len() as u64 + 1))) {
            return None;
        }
        let ends = boundaries.iter().map(|record| whole.lead + record * width);
        let (mut start, mut lead) = (0, whole.lead);
        let plan = |end: usize| {
            let mut part = self.plan(&data[start + lead..end], &fields, &effort);
            (part.found.lead, part.found.len) = (lead, end - start);
            part.found.cost += SECTION_OVERHEAD;
            (start, lead) = (end, 0);
            part
        };
        let parts: Vec<Sketch> = ends.chain([data.len()]).map(plan).collect();
        (parts.iter().map(Sketch::cost).sum::<Cost>() < whole.cost.times(wins)).then_some(parts)
    }
}
