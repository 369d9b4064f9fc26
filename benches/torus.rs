//! Each torus step and fold, and the search, at each instruction level.
//!
//! Streams are copied and not coded. `planes` has no step, so the other plans' times less its own
//! are those of their kernels.

#[path = "../tests/support/mod.rs"]
#[expect(dead_code)]
mod support;

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use torz::internals::torus::*;
use torz::internals::{Cost, Isa, Reader, SearchBudget};

const LEN: usize = 3 << 19;

fn plan(size: WordSize, fold: Fold, action: Option<Action>) -> Plan {
    let order = Some(ByteOrder::Little);
    let mut lanes = vec![Lane { size, order, fold }; 3];
    if let Some(Action::Split(..)) = action {
        lanes.push(Lane {
            size,
            order: None,
            fold,
        });
    }
    let steps = action.map(|action| Step {
        lane: LaneId(2),
        action,
    });
    let mut plan = Plan {
        lanes,
        steps: steps.into_iter().collect(),
        ..Plan::default()
    };
    plan.fit_tile(LEN / plan.width());
    plan
}

fn plans() -> Vec<(&'static str, Plan)> {
    let weighted = |sources: std::ops::Range<usize>| Prediction {
        terms: sources.map(|source| Term { source, weight: 3 }).collect(),
        shift: 4,
    };
    let step = |action| plan(WordSize::Two, Fold::Planes, Some(action));
    let split = |split| {
        plan(
            WordSize::Four,
            Fold::Planes,
            Some(Action::Split(split, LaneId(3))),
        )
    };
    let hundredths = Grid {
        numerator: 1.0,
        denominator: 100.0,
        origin: 0.0,
    };
    let every_word = (i16::MIN..=i16::MAX).rev().map(i64::from).collect();
    vec![
        ("planes", plan(WordSize::Two, Fold::Planes, None)),
        ("wide-planes", plan(WordSize::Eight, Fold::Planes, None)),
        ("scaled", plan(WordSize::Two, Fold::Scaled, None)),
        ("signal", plan(WordSize::Two, Fold::Signal, None)),
        (
            "symbols",
            plan(
                WordSize::Two,
                Fold::Symbols {
                    depth: Depth::full(2),
                    guides: [None; 2],
                },
                None,
            ),
        ),
        ("embed", step(Action::Embed(every_word))),
        ("delta", step(Action::Delta)),
        ("shear", step(Action::Shear(weighted(0..2)))),
        ("lagged", step(Action::Lagged(weighted(999..1002)))),
        ("filter", step(Action::Filter(weighted(1..9)))),
        ("divide", split(Split::Divide(10))),
        ("grid", split(Split::Grid(hundredths))),
        ("gaps", split(Split::Gaps(0))),
    ]
}

fn bench_plan(criterion: &mut Criterion, name: &str, plan: &Plan, data: &[u8]) {
    let mut group = criterion.benchmark_group(name);
    group.throughput(Throughput::Bytes(data.len() as u64));
    for isa in Isa::available() {
        let mut transform = Transform::new(isa);
        let (mut streams, mut restored) = (Vec::new(), vec![0; data.len()]);
        let mut apply = || {
            streams.clear();
            transform.apply(plan, black_box(data), &mut streams, |stream, _, out| {
                out.extend(stream)
            });
        };
        apply();
        group.bench_function(BenchmarkId::new("apply", isa.name()), |bencher| {
            bencher.iter(&mut apply)
        });
        let mut undo = |restored: &mut [u8]| {
            transform.undo(
                plan,
                &mut Reader::new(&streams),
                restored,
                |input, _, stream| {
                    input
                        .take(stream.len())
                        .map(|bytes| stream.copy_from_slice(bytes))
                },
            )
        };
        assert!(undo(&mut restored).is_ok() && restored == data);
        group.bench_function(BenchmarkId::new("undo", isa.name()), |bencher| {
            bencher.iter(|| undo(&mut restored));
        });
    }
}

fn bench_search(criterion: &mut Criterion, data: &[u8]) {
    let mut group = criterion.benchmark_group("search");
    group.throughput(Throughput::Bytes(data.len() as u64));
    let effort = search_effort(torz::Level::DEFAULT);
    for isa in Isa::available() {
        let mut search = Search::new(isa);
        group.bench_function(BenchmarkId::new("words", isa.name()), |bencher| {
            bencher.iter(|| {
                let budget = &mut SearchBudget::endless();
                let layouts = search.layouts(data, &effort, budget);
                search.best_plan(data, &layouts, &effort, Cost::INFINITE, budget)
            });
        });
        group.bench_function(BenchmarkId::new("byte-torus", isa.name()), |bencher| {
            bencher.iter(|| byte_torus::plan(isa, data, 2));
        });
    }
}

fn main() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(10)
        .nresamples(2000)
        .configure_from_args();
    let data = support::samples(LEN);
    for (name, plan) in plans() {
        bench_plan(&mut criterion, name, &plan, &data);
    }
    bench_search(&mut criterion, &data);
    criterion.final_summary();
}
