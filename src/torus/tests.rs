//! Any valid plan must restore any data, with the same bytes at every instruction level.

use proptest::prelude::*;

use super::byte_torus::Points;
use super::plan::{Action, Fold, Grid, Lane, MAX_TERMS, MIN_LAG, Prediction, Split, Step, Term};
use super::tile::{LaneId, TILE_UNIT};
use super::word::{ByteOrder, WordSize};
use super::{Plan, Transform};
use crate::coding::adaptive::{Depth, Geometry};
use crate::coding::entropy::Cost;
use crate::simd::Isa;
use crate::testing::{Random, seeded};
use crate::wire::{Malformed, Reader};

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len())]
}

fn random_prediction(random: &mut Random, sources: &[usize]) -> Option<Prediction> {
    if sources.is_empty() {
        return None;
    }
    let terms = (0..=random.below(4)).map(|_| Term {
        source: pick(random, sources),
        weight: random.next() as i32 >> random.below(32),
    });
    Some(Prediction {
        terms: terms.collect(),
        shift: random.below(32),
    })
}

fn random_plan(random: &mut Random, records: usize) -> Plan {
    let symbols = Fold::Symbols {
        depth: Depth(random.below(17) as u8),
        guides: [None; 2],
    };
    let folds = [
        Fold::Planes,
        Fold::Zigzag,
        Fold::Scaled,
        Fold::Row,
        Fold::Signal,
        symbols,
        Fold::Bricks {
            row: 8 + random.below(140),
        },
    ];
    let mut plan = Plan {
        lanes: Vec::new(),
        tile: TILE_UNIT,
        ..Plan::default()
    };
    let most_lanes = pick(random, &[1, 3, 12]);
    for _ in 0..=random.below(most_lanes) {
        let order = Some(pick(random, &[ByteOrder::Little, ByteOrder::Big]));
        plan.lanes.push(Lane {
            size: pick(random, &WordSize::ALL),
            order,
            fold: pick(random, &folds),
        });
    }
    for lane in 0..plan.lanes.len() {
        let size = plan.lanes[lane].size;
        let grid = Grid {
            numerator: 3.0,
            denominator: pick(random, &[1e-30, 100.0, 1e30]),
            origin: 0.5,
        };
        let divisor = pick(random, &[2, 7, 1000]);
        let split = pick(
            random,
            &[Split::Divide(divisor), Split::Gaps(0), Split::Grid(grid)],
        );
        if random.below(2) == 0 && (size.fits_float() || !matches!(split, Split::Grid(_))) {
            plan.steps.push(Step {
                lane: LaneId(lane),
                action: Action::Split(split, LaneId(plan.lanes.len())),
            });
            plan.lanes.push(Lane {
                size,
                order: None,
                fold: pick(random, &folds),
            });
        }
    }
    for lane in &mut plan.lanes {
        if let Fold::Symbols { depth, .. } = &mut lane.fold {
            *depth = Depth::full(lane.size.bytes()).min(*depth);
        }
    }
    for _ in 0..random.below(4 * plan.lanes.len()) {
        let lane = random.below(plan.lanes.len());
        let size = plan.lanes[lane].size;
        let peers = (0..plan.lanes.len())
            .filter(|&other| other != lane && plan.lanes[other].size.is_wide() == size.is_wide());
        let action = match random.below(6) {
            0 => (size == WordSize::One)
                .then(|| Action::Embed((0..256).map(|entry| entry * 37 + 5).collect())),
            1 => Some(Action::Offset(random.next() as i64)),
            2 => Some(Action::Delta),
            3 => random_prediction(random, &peers.collect::<Vec<_>>()).map(Action::Shear),
            4 => random_prediction(random, &(MIN_LAG..records).collect::<Vec<_>>())
                .map(Action::Lagged),
            _ => {
                random_prediction(random, &(1..=MAX_TERMS).collect::<Vec<_>>()).map(Action::Filter)
            }
        };
        plan.steps.extend(action.map(|action| Step {
            lane: LaneId(lane),
            action,
        }));
    }
    for (index, lane) in plan.lanes.iter_mut().enumerate().skip(1) {
        if let Fold::Symbols { guides, .. } = &mut lane.fold {
            guides[random.below(2)] = Some(LaneId(random.below(index)));
        }
    }
    if plan.signal_lanes() > 0 && records > Geometry::LEAST {
        let [row, slice] = [(); 2].map(|()| {
            random.below(2) * (Geometry::LEAST + random.below(records - Geometry::LEAST))
        });
        plan.geometry = Geometry { row, slice };
    }
    plan.tile <<= usize::from(records > TILE_UNIT) * random.below(2);
    plan
}

/// Bytes with stretches of noise, of zeros and of small values.
fn random_data(random: &mut Random, len: usize) -> Vec<u8> {
    let mut data = random.bytes(len);
    for stretch in data.chunks_mut(700) {
        let mask = pick(random, &[0, 1, 0xFF]);
        stretch.iter_mut().for_each(|byte| *byte &= mask);
    }
    data
}

fn apply(transform: &mut Transform, plan: &Plan, data: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    plan.write(&mut out);
    transform.apply(plan, data, &mut out, |stream, _, out| {
        out.extend_from_slice(stream)
    });
    out
}

fn undo(transform: &mut Transform, stored: &[u8], len: usize) -> Result<Vec<u8>, Malformed> {
    let mut input = Reader::new(stored);
    let plan = Plan::read(&mut input, len)?;
    let mut data = vec![0xAA; len - len % plan.width()];
    transform.undo(&plan, &mut input, &mut data, |input, _, stream| {
        stream.copy_from_slice(input.take(stream.len())?);
        Ok(())
    })?;
    Ok(data)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn every_level_writes_the_same_and_restores_it(seed: u64, records in 1..1500usize) {
        let random = &mut Random(seed);
        let plan = random_plan(random, records);
        let data = random_data(random, records * plan.width());
        let mut first = None;
        for isa in Isa::available() {
            let mut transform = Transform::new(isa);
            // What an earlier section left in the scratch memory must not show.
            let other = random_plan(random, 600);
            apply(&mut transform, &other, &random.bytes(600 * other.width()));
            let stored = apply(&mut transform, &plan, &data);
            prop_assert!(undo(&mut transform, &stored, data.len()).as_ref() == Ok(&data), "{isa:?} {plan:?}");
            prop_assert!(*first.get_or_insert(stored.clone()) == stored, "{isa:?} {plan:?}");
        }
    }

    #[test]
    fn every_level_makes_the_same_of_a_damaged_plan(seed: u64, records in 1..600usize) {
        let random = &mut Random(seed);
        let plan = random_plan(random, records);
        let data = random_data(random, records * plan.width());
        let mut transforms: Vec<_> = Isa::available().map(Transform::new).collect();
        let stored = apply(&mut transforms[0], &plan, &data);
        for _ in 0..8 {
            let mut damaged = stored.clone();
            let reach = pick(random, &[20, 100, usize::MAX]).min(stored.len());
            damaged[random.below(reach)] ^= 1 << random.below(8);
            damaged.extend_from_slice(&data);
            let results: Vec<_> = transforms.iter_mut().map(|transform| undo(transform, &damaged, data.len())).collect();
            prop_assert!(results.iter().all(|result| *result == results[0]));
        }
    }
}

/// The example in Noma's paper.
fn worked_example() -> Points {
    let pairs = [
        ((0, 0), 50),
        ((0, 128), 20),
        ((128, 0), 10),
        ((128, 128), 30),
    ];
    let (first, second) = pairs
        .into_iter()
        .flat_map(|(pair, count)| std::iter::repeat_n(pair, count))
        .unzip();
    Points::new(Isa::detect(), vec![first, second])
}

fn bits_per_byte(points: &Points) -> String {
    format!(
        "{:.4}",
        points.entropy().0 as f64 / Cost::bits(220).0 as f64
    )
}

#[test]
fn the_search_reaches_the_published_entropy() {
    let mut points = worked_example();
    assert_eq!(bits_per_byte(&points), "0.9760");
    let steps = points.lower_entropy();
    assert_eq!(steps[0].to_string(), "x1 -= -x0");
    assert_eq!(bits_per_byte(&points), "0.9024");
}

#[test]
fn the_transposed_matrix_gains_less() {
    let mut points = worked_example();
    points.shear(0, 1, 1);
    assert_eq!(bits_per_byte(&points), "0.9457");
}
