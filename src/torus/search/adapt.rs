//! Choosing adaptive folds for a plan, by coding a sample in each way.

use super::Found;
use crate::coding::adaptive::{Depth, Geometry};
use crate::coding::entropy::{Coder, Cost, Ratio, StreamEncoder};
use crate::sample::spread;
use crate::torus::Transform;
use crate::torus::plan::{Fold, Lane, MAX_HISTORY_WORDS, Plan};
use crate::torus::tile::{LaneId, TILE_UNIT};

/// The first only warms the models up.
const STRETCHES: usize = 3;
/// One word in this many is sampled. Each trial really codes the sample, which is slow.
const SAMPLE_ONE_IN: usize = 24;
/// The least words, so that the models have time to learn, and the most, to bound the time.
const SAMPLE_WORDS: [usize; 2] = [24 << 10, 96 << 10];
/// Sign, exponent and a few more bits of a float.
const SHALLOW: Depth = Depth(3);
/// The share of a section's size, in hundredths, that adaptive folds must save. They decode 30 to
/// 100 times more slowly than the others.
const ADAPTIVE_TOLL: usize = 7;
/// The same for a symbols lane in the place of a signal lane, which has fewer contexts.
const SYMBOLS_TOLL: usize = 2;

/// A lane that takes less than this is nearly constant, and has nothing to gain.
const LEAST_LANE: Cost = Cost::bytes(32);
/// A lane that takes this share of its raw size is noise, which no model predicts.
const NOISE_FROM: Ratio = Ratio(63, 64);
/// Scaled words that take more than this vary too much for their exact values to recur as contexts.
const MOST_SCALED_SYMBOL: Cost = Cost::bits(3);
/// The low digits of words that take more than this are mostly noise, so only [`SHALLOW`] ones are modelled.
const SHALLOW_FROM: Cost = Cost::bits(12);
/// A stretch has at least this many rows, since its first ones lack their true neighbours above.
const FEWEST_ROWS: usize = 8;

/// The adaptive folds that may be tried.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Adaptation {
    Signals,
    /// Symbols too.
    Symbols,
}

/// The plan of `found` with adaptive folds and what it may take for `records`, if they pay.
pub fn adapt(
    transform: &mut Transform,
    streams: &mut StreamEncoder,
    found: &Found,
    records: &[u8],
    adaptation: Adaptation,
) -> Option<(Plan, Cost)> {
    let mut best = found.plan.clone();
    if best.geometry.reach() * best.lanes.len() > MAX_HISTORY_WORDS {
        best.geometry = Geometry::default();
    }
    let sample = Sample::new(&best, records);
    let (count, counted) = (
        records.len() / best.width(),
        sample.bytes.len() / best.width() - sample.warm_up,
    );
    // Constants and noise are left as they are.
    let is_open = |&lane: &usize| {
        let most = Cost::bytes(count * found.plan.lanes[lane].size.bytes());
        (LEAST_LANE..most.times(NOISE_FROM)).contains(&found.lane_costs[lane])
    };
    let open: Vec<usize> = (0..best.lanes.len()).filter(is_open).collect();
    let mut costs: Vec<Option<Cost>> = vec![None; best.lanes.len()];
    for kind in [Adaptation::Signals, Adaptation::Symbols]
        .into_iter()
        .filter(|&kind| kind <= adaptation)
    {
        let mut tried = sample.plan.clone();
        for (rank, &lane) in open.iter().enumerate() {
            let bits = found.lane_costs[lane].scaled(1, count);
            let lane = &mut tried.lanes[lane];
            lane.fold = candidate(kind, *lane, bits, &open[..rank]).unwrap_or(lane.fold);
        }
        let bits = transform.adaptive_bits(&tried, &sample.bytes, sample.warm_up);
        for &lane in open
            .iter()
            .filter(|&&lane| tried.lanes[lane] != found.plan.lanes[lane])
        {
            let cost = Cost::bits(bits[lane]);
            let toll = if kind == Adaptation::Symbols {
                SYMBOLS_TOLL
            } else {
                0
            };
            if costs[lane].is_none_or(|least| cost < least.scaled(100 - toll, 100)) {
                (best.lanes[lane], costs[lane]) = (tried.lanes[lane], Some(cost));
            }
        }
    }
    let each = costs.iter().zip(&found.lane_costs);
    let adapted: Cost = each
        .map(|(tried, folded)| tried.unwrap_or(folded.scaled(counted, count)))
        .sum();
    let plain = sample.plain_cost(transform, streams);
    (best.lanes != found.plan.lanes && adapted < plain.scaled(100 - ADAPTIVE_TOLL, 100)).then(
        || {
            (
                best,
                found.cost.scaled(adapted.0 as usize, plain.0 as usize),
            )
        },
    )
}

/// The fold of this `kind` for a `lane` that now takes `bits` a word, if it has a chance.
fn candidate(kind: Adaptation, lane: Lane, bits: Cost, earlier: &[usize]) -> Option<Fold> {
    match (kind, lane.fold) {
        (Adaptation::Symbols, fold) if fold.is_scaled() && bits > MOST_SCALED_SYMBOL => None,
        (Adaptation::Symbols, _) => {
            let mut guides = earlier.iter().rev().copied().map(LaneId);
            let full = Depth::full(lane.size.bytes());
            let depth = if bits > SHALLOW_FROM {
                SHALLOW.min(full)
            } else {
                full
            };
            Some(Fold::Symbols {
                depth,
                guides: [guides.next(), guides.next()],
            })
        }
        (Adaptation::Signals, Fold::Planes) => None,
        (Adaptation::Signals, _) => Some(Fold::Signal),
    }
}

/// A few stretches of a section, in whole rows, joined.
struct Sample {
    bytes: Vec<u8>,
    /// The section's plan, with a tile that suits the sample.
    plan: Plan,
    /// The records that do not count: whole tiles.
    warm_up: usize,
}

impl Sample {
    fn new(plan: &Plan, records: &[u8]) -> Self {
        let (width, lanes, row) = (plan.width(), plan.lanes.len(), plan.geometry.row.max(1));
        let words =
            (records.len() / width * lanes / SAMPLE_ONE_IN).clamp(SAMPLE_WORDS[0], SAMPLE_WORDS[1]);
        let rows = (words / lanes / STRETCHES)
            .max(TILE_UNIT)
            .div_ceil(row)
            .max(FEWEST_ROWS);
        let Some(last) = (records.len() / width / row).checked_sub(rows * STRETCHES) else {
            return Self {
                bytes: records.to_vec(),
                plan: plan.clone(),
                warm_up: 0,
            };
        };
        let stretch =
            |(index, first)| &records[(first + index * rows) * row * width..][..rows * row * width];
        let mut stretches: Vec<_> = spread(STRETCHES, last).enumerate().map(stretch).collect();
        // The middle of a section is the most like the rest.
        stretches.swap(0, 1);
        let tile = plan.tile.min(1 << (rows * row).ilog2());
        Self {
            bytes: stretches.concat(),
            plan: Plan {
                tile,
                ..plan.clone()
            },
            warm_up: rows * row / tile * tile,
        }
    }

    /// What the records that count take with the plan's own folds.
    fn plain_cost(&self, transform: &mut Transform, streams: &mut StreamEncoder) -> Cost {
        let mut cost = |bytes: &[u8]| {
            let mut out = Vec::new();
            if !bytes.is_empty() {
                transform.apply(&self.plan, bytes, &mut out, |stream, _, out| {
                    streams.encode(stream, Coder::Auto, out)
                });
            }
            Cost::bytes(out.len())
        };
        cost(&self.bytes) - cost(&self.bytes[..self.warm_up * self.plan.width()])
    }
}
