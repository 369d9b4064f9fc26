//! The byte torus of Yui Noma's "Reversible Entropy Reduction Method by Embedding in Torus".
//!
//! Bytes are placed on a circle by frequency, and cut into points of a torus. Powers of elementary
//! matrices then lower the entropy of all coordinates together, and each is renumbered by frequency.

use std::cmp::Reverse;
use std::sync::Arc;

use super::plan::{Action, Fold, Lane, MAX_STEPS_PER_LANE, Plan, Prediction, Step, Term};
use super::tile::LaneId;
use super::word::{ByteOrder, WordSize};
use crate::coding::entropy::{Cost, Histogram};
use crate::simd::{Isa, vectorize};

/// The most records, and the most bytes, that the search looks at.
const SAMPLE_RECORDS: usize = 1 << 15;
const SAMPLE_BYTES: usize = 1 << 19;
/// The most pairs of lanes in one round: in high dimensions only neighbours are joined.
const PAIRS_PER_ROUND: usize = 256;
/// The embedding and the renumbering take two of a lane's steps.
const ROUNDS: usize = MAX_STEPS_PER_LANE - 2;

/// The plan for `data`, which is one or more whole records of `dimension` bytes.
pub fn plan(isa: Isa, data: &[u8], dimension: usize) -> Plan {
    let embedding = embedding(&Histogram::with(isa, data));
    let mut points = Points::sample(isa, data, dimension, &embedding);
    let shears = points.lower_entropy();
    let embedding: Arc<[i64]> = embedding.map(i64::from).into();
    let embed = |lane: usize, palette: Arc<[i64]>| Step {
        lane: LaneId(lane),
        action: Action::Embed(palette),
    };
    let mut steps: Vec<Step> = (0..dimension)
        .map(|lane| embed(lane, embedding.clone()))
        .collect();
    steps.extend(shears);
    let renumbering = |lane: &Vec<u8>| {
        by_frequency(&Histogram::with(isa, lane))
            .map(i64::from)
            .into()
    };
    steps.extend(
        points
            .lanes
            .iter()
            .enumerate()
            .map(|(index, lane)| embed(index, renumbering(lane))),
    );
    let lane = Lane {
        size: WordSize::One,
        order: Some(ByteOrder::Little),
        fold: Fold::Row,
    };
    let mut plan = Plan {
        lanes: vec![lane; dimension],
        steps,
        ..Plan::default()
    };
    plan.fit_tile(data.len() / dimension);
    plan
}

fn by_frequency(histogram: &Histogram) -> [u8; 256] {
    let mut bytes: [u8; 256] = std::array::from_fn(|byte| byte as u8);
    bytes.sort_by_key(|&byte| Reverse(histogram.0[usize::from(byte)]));
    bytes
}

/// The byte at each point: by falling frequency they take 0, 128, 64, 192, 32, 96 and so on.
fn embedding(histogram: &Histogram) -> [u8; 256] {
    let mut points: [u8; 256] = std::array::from_fn(|point| point as u8);
    points.sort_by_key(|point| Reverse(point.trailing_zeros()));
    let mut palette = [0; 256];
    for (point, byte) in points.into_iter().zip(by_frequency(histogram)) {
        palette[usize::from(point)] = byte;
    }
    palette
}

/// A sample of the records as points of the torus, lane by lane.
pub(super) struct Points {
    isa: Isa,
    lanes: Vec<Vec<u8>>,
    /// The coordinates of all lanes together.
    pooled: Histogram,
}

impl Points {
    fn sample(isa: Isa, data: &[u8], dimension: usize, embedding: &[u8; 256]) -> Self {
        let mut point_of = [0; 256];
        (0..=u8::MAX)
            .zip(embedding)
            .for_each(|(point, &byte)| point_of[usize::from(byte)] = point);
        // An odd stride, so that it does not beat with records of the usual sizes.
        let stride =
            (data.len() / dimension).div_ceil(SAMPLE_RECORDS.min(SAMPLE_BYTES / dimension)) | 1;
        let lane = |lane: usize| {
            data[lane..]
                .iter()
                .step_by(stride * dimension)
                .map(|&byte| point_of[usize::from(byte)])
                .collect()
        };
        Self::new(isa, (0..dimension).map(lane).collect())
    }

    pub(super) fn new(isa: Isa, lanes: Vec<Vec<u8>>) -> Self {
        let mut pooled = Histogram([0; 256]);
        lanes
            .iter()
            .for_each(|lane| pooled += &Histogram::with(isa, lane));
        Self { isa, lanes, pooled }
    }

    pub(super) fn entropy(&self) -> Cost {
        self.pooled.entropy_with(self.isa)
    }

    /// Applies the best power of each elementary matrix in turn, while any helps.
    pub(super) fn lower_entropy(&mut self) -> Vec<Step> {
        let dimension = self.lanes.len();
        let reach = (PAIRS_PER_ROUND / 2 / dimension).max(1);
        let pairs = (1..dimension).flat_map(|high| {
            (high.saturating_sub(reach)..high).flat_map(move |low| [(high, low), (low, high)])
        });
        let mut steps = Vec::new();
        for _ in 0..ROUNDS {
            let before = steps.len();
            for (lane, source) in pairs.clone() {
                if steps.len() < ROUNDS * dimension
                    && let Some(power) = self.best_power(lane, source)
                {
                    self.shear(lane, source, power);
                    // A shear subtracts.
                    let terms = vec![Term {
                        source,
                        weight: (power as i8).wrapping_neg().into(),
                    }];
                    steps.push(Step {
                        lane: LaneId(lane),
                        action: Action::Shear(Prediction { terms, shift: 0 }),
                    });
                }
            }
            if steps.len() == before {
                break;
            }
        }
        steps
    }

    /// Adds `power` times `source` to `lane`.
    pub(super) fn shear(&mut self, lane: usize, source: usize, power: u8) {
        let [own, source] = self
            .lanes
            .get_disjoint_mut([lane, source])
            .expect("a shear joins two lanes");
        for (point, source) in own.iter_mut().zip(source) {
            self.pooled.0[usize::from(*point)] -= 1;
            *point = point.wrapping_add(source.wrapping_mul(power));
            self.pooled.0[usize::from(*point)] += 1;
        }
    }

    /// Scores all 256 powers from one joint histogram, and returns the best unless that is zero.
    fn best_power(&self, lane: usize, source: usize) -> Option<u8> {
        // Each row twice over, so that any rotation of it is a plain slice. A sample's counts fit.
        let mut joint = vec![[0u16; 512]; 256];
        let mut others = self.pooled.clone();
        let mut occurs = [false; 256];
        for (&own, &source) in self.lanes[lane].iter().zip(&self.lanes[source]) {
            joint[usize::from(source)][usize::from(own)] += 1;
            others.0[usize::from(own)] -= 1;
            occurs[usize::from(source)] = true;
        }
        let rows: Vec<u8> = (0..=u8::MAX)
            .filter(|&row| occurs[usize::from(row)])
            .collect();
        rows.iter()
            .for_each(|&row| joint[usize::from(row)].copy_within(..256, 256));
        let entropy = |power: u8| {
            let mut pooled = others.clone();
            vectorize!(self.isa, || {
                let mut counts = [0u16; 256];
                for &row in &rows {
                    let turned = &joint[usize::from(row)]
                        [256 - usize::from(row.wrapping_mul(power))..][..256];
                    for point in 0..256 {
                        counts[point] = counts[point].wrapping_add(turned[point]);
                    }
                }
                pooled
                    .0
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(pooled, count)| *pooled += u32::from(count));
            });
            pooled.entropy_with(self.isa)
        };
        // The step must pay for its own bytes.
        let (least, power) = (1..=u8::MAX).map(|power| (entropy(power), power)).min()?;
        (least + Cost::bits(8) < self.entropy()).then_some(power)
    }
}
