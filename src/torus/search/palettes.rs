//! Palettes: a lane's values numbered in sorted order, or by how often they occur.

use super::Effort;
use super::census::{Census, Glance};
use super::draft::{Draft, Stage};
use super::meter::Meter;
use super::sample::Sample;
use crate::coding::entropy::{Cost, Ratio, log2};
use crate::torus::plan::{Action, Fold, Plan, Step};
use crate::torus::tile::LaneId;
use crate::torus::word::{Word, WordSize};

/// A palette pays the toll of this many steps, since looking words up is the slowest step there is.
const PALETTE_TOLLS: usize = 6;
/// Reading an entry takes as long as looking up this many words.
const ENTRY_WORDS: usize = 8;
/// If more than this share of the sampled words are distinct, the sample has missed too many values
/// to price a palette.
const MOST_DISTINCT: Ratio = Ratio(4, 5);
/// A palette must promise to bring the cost down to this share, since making it takes a pass over
/// every record.
const PALETTE_WINS: Ratio = Ratio(15, 16);
/// That pass gives up at this many times the values that were expected, as the promise is then void.
const PALETTE_GROWTH: usize = 6;
/// It allows this many values more, since a sample misses the rare values of a small palette.
const PALETTE_SLACK: usize = 256;

/// A brief search makes no palette for fewer records, which seldom repay its entries.
const FEWEST_BRIEF_RECORDS: usize = 4096;
/// The planes of a rare rank are coded apart from each other, which costs about this much.
const RARE_RANK: Cost = Cost::bits(1);

/// Ranks that have only the values of a sample. They get their pass over every record only if their
/// plan wins. Sorted palettes get it at once, since later steps are fitted to their positions.
#[derive(Debug)]
pub struct Promise {
    pub lane: LaneId,
    is_differenced: bool,
    /// The values that the lane is thought to have.
    expected: usize,
    /// What the lane gets if they turn out too many.
    pub other_steps: Vec<(Stage, Step)>,
    pub other_fold: Fold,
    /// What that takes more.
    pub saving: Cost,
}

impl Promise {
    /// The ranks of all the values in `data`, which are taken from `room`. Nothing, if they are too many.
    pub fn keep(&self, plan: &Plan, data: &[u8], room: &mut usize) -> Option<Action> {
        let (records, field) = (
            data.chunks_exact(plan.width()),
            plan.fields().nth(self.lane.0)?,
        );
        let most = most_values(self.expected).min(*room);
        let all = Census::of_lane(records, field, self.is_differenced, [self.expected, most])?;
        *room -= all.len();
        Some(Action::Embed(all.ranked().into()))
    }
}

fn most_values(expected: usize) -> usize {
    PALETTE_GROWTH * expected + PALETTE_SLACK
}

/// Makes the palettes of one plan.
pub struct Palettes<'a> {
    sample: &'a Sample<'a>,
    meter: Meter,
    toll: Cost,
    /// The entries that may still be made, which bounds the memory of a plan with many lanes.
    room: usize,
    /// No lane that would take more is worth a pass, since another plan is far better.
    rival: Cost,
    pub promises: Vec<Promise>,
}

impl<'a> Palettes<'a> {
    pub fn new(sample: &'a Sample<'a>, meter: Meter, effort: &Effort, rival: Cost) -> Self {
        Self {
            sample,
            meter,
            toll: meter.toll(PALETTE_TOLLS * effort.step_toll),
            room: if effort.is_brief && meter.records < FEWEST_BRIEF_RECORDS {
                0
            } else {
                effort.palette_entries
            },
            rival,
            promises: Vec::new(),
        }
    }

    /// Numbers the values of a lane with no steps in sorted order, if they recur and lie far apart.
    /// Later steps work on the positions, and `cost` says what they would leave.
    pub fn sorted<W: Word>(
        &mut self,
        plain: &Draft<W>,
        to_beat: Cost,
        cost: impl Fn(Draft<W>) -> Cost,
    ) -> Option<Draft<W>> {
        let size = plain.column.size;
        if self.room == 0 || Glance::of(&plain.column)?.is_dense {
            return None;
        }
        let seen = self.seen(plain).filter(|seen| !seen.is_dense(size))?;
        // The missing values lie between the others, and stretch every difference.
        let (unseen, palette) = (seen.unseen(self.meter), seen.sorted());
        let middle_half = palette[palette.len() * 3 / 4].abs_diff(palette[palette.len() / 4]);
        if middle_half < ((seen.len() + unseen) * 3 / 4) as u64 && size != WordSize::Eight {
            return None;
        }
        let tried = self.embedded(plain, Stage::Map, palette);
        let stretch = growth_bits(seen.len(), unseen).scaled(self.meter.records, 1);
        let promise = stretch + (tried.stored - plain.stored).scaled(unseen, seen.len());
        if promise + cost(tried) > to_beat.min(self.rival).times(PALETTE_WINS) {
            return None;
        }
        let all = self.census(plain, seen.len() + unseen)?;
        Some(self.embedded(plain, Stage::Map, all.sorted()))
    }

    /// Numbers the words of a lane by how often they occur, if that beats `other`. The planes of a
    /// word are coded apart, and those of a rank tell next to nothing about each other.
    ///
    /// `draft` has no step, or only a difference.
    pub fn ranked<W: Word>(&mut self, draft: &Draft<W>, other: &Draft<W>) -> Option<Draft<W>> {
        let (size, to_beat) = (draft.column.size, other.cost());
        if size == WordSize::One || self.room == 0 || to_beat <= self.toll {
            return None;
        }
        let least = Glance::of(&draft.column)?.least_cost;
        if least.scaled(self.meter.records, 1) + self.toll > to_beat.times(PALETTE_WINS) {
            return None;
        }
        let seen = self.seen(draft)?;
        let mut tried = self.embedded(draft, Stage::Rank, seen.ranked());
        // The words that were seen once stand for all the missing values too.
        let (once, unseen) = (seen.occurring(1), seen.unseen(self.meter));
        let rare = (growth_bits(once, unseen) + RARE_RANK)
            .scaled(once * self.meter.records, self.meter.counted);
        let promise = rare + (tried.stored - draft.stored).scaled(unseen, seen.len());
        // This promise errs on the high side, so it needs no margin.
        if promise + tried.cost() > to_beat.min(self.rival) {
            return None;
        }
        let expected = seen.len() + unseen;
        self.room = self.room.checked_sub(expected)?;
        tried.stored += promise;
        self.promises.push(Promise {
            lane: draft.lane,
            is_differenced: draft.differences() > 0,
            expected,
            other_steps: other.steps.clone(),
            other_fold: other.fold,
            saving: (other.coded + other.stored) - (tried.coded + tried.stored),
        });
        Some(tried)
    }

    /// The census of a sample, unless too few of its values recur.
    fn seen<W: Word>(&self, draft: &Draft<W>) -> Option<Census> {
        let most = MOST_DISTINCT.of(draft.column.words.len()).min(self.room);
        Census::of_sample(&draft.column, most)
    }

    /// The census of the whole lane of `draft`, which has no step, unless it has far more
    /// values than `expected`.
    fn census<W: Word>(&mut self, draft: &Draft<W>, expected: usize) -> Option<Census> {
        if expected > self.room {
            return None;
        }
        let most = most_values(expected).min(self.room);
        let field = self.sample.fields[draft.lane.0];
        let records = self.sample.data.chunks_exact(self.sample.width);
        let all = Census::of_lane(records, field, false, [expected, most])?;
        self.room -= all.len();
        Some(all)
    }

    fn embedded<W: Word>(&self, draft: &Draft<W>, stage: Stage, palette: Vec<i64>) -> Draft<W> {
        let toll = self.toll
            + self
                .toll
                .scaled(ENTRY_WORDS * palette.len(), self.meter.records);
        let column = match stage == Stage::Map && palette.len() > draft.column.words.len() {
            true => draft.column.embedded_in_sorted(&palette),
            false => draft.column.embedded(&palette),
        };
        let draft = draft.with_step(stage, Action::Embed(palette.into()), column);
        draft.tolled(toll).measured_plain(self.meter)
    }
}

/// The bits that it takes to tell `known` values from `more` besides.
fn growth_bits(known: usize, more: usize) -> Cost {
    let log = |count: usize| Cost(log2(u32::try_from(count).unwrap_or(u32::MAX)).into());
    log(known + more) - log(known)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Level;
    use crate::simd::Isa;
    use crate::testing::Random;
    use crate::torus::search::Search;
    use crate::torus::word::{ByteOrder, Field};

    #[test]
    fn ranks_are_dropped_if_the_whole_lane_has_far_more_values_than_its_sample() {
        let mut random = Random(1);
        let values = random.bytes(4 * 200);
        let mut word = 0u32;
        let skewed = |_| {
            let step = values.as_chunks().0[random.below(200) >> random.below(7)];
            word = word.wrapping_add(u32::from_le_bytes(step));
            word.to_le_bytes()
        };
        let few: Vec<u8> = (0..100_000).flat_map(skewed).collect();
        let (effort, size, order) = (
            Level::DEFAULT.ambition().torus,
            WordSize::Four,
            ByteOrder::Little,
        );
        let fields = [Field {
            offset: 0,
            size,
            order,
        }];
        for (whole, has_ranks) in [(&few, true), (&random.bytes(few.len()), false)] {
            let sketch = Search::new(Isa::detect()).plan(&few, &fields, &effort);
            assert_eq!(sketch.promises.len(), 1);
            let (promised, found) = (sketch.cost(), sketch.complete(whole, &effort));
            assert_eq!(found.cost == promised, has_ranks);
            let steps = found.plan.steps;
            assert_eq!(
                steps
                    .iter()
                    .any(|step| matches!(step.action, Action::Embed(_))),
                has_ranks
            );
        }
    }
}
