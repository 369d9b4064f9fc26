//! What the choice must get right, on content that misleads samples and estimates.

use super::price::{Outlay, Tariff};
use super::*;
use crate::coding::entropy::Cost;
use crate::model::tests::{round_trip, walk};
use crate::model::{Model, Settings};
use crate::testing::Random;
use crate::work::Work;

fn size(content: &[u8], model: Model, level: Level) -> usize {
    let settings = Settings {
        model,
        level,
        ..Settings::default()
    };
    let reports = round_trip(content, &settings);
    reports.iter().map(|report| report.coded).sum()
}

#[test]
fn thrice_the_work_of_lz_must_save_an_eighth_and_less_work_earns_nothing() {
    let outlay = |size, work| Outlay {
        size: Cost::bytes(size),
        work: Work(work),
    };
    let tariff = Tariff::new(outlay(8000, 1_000_000), Level::DEFAULT.ambition().patience);
    assert!(tariff.price(outlay(6990, 3_000_000)) < Cost::bytes(8000));
    assert!(tariff.price(outlay(7010, 3_000_000)) > Cost::bytes(8000));
    assert_eq!(tariff.price(outlay(8001, 1)), Cost::bytes(8001));
}

#[test]
fn records_that_share_their_fields_from_afar_are_no_larger_than_as_bytes() {
    const SIDE: usize = 80;
    let mut random = Random(1);
    let mut vertex = |index: usize| {
        let near = |place: usize, dice: usize| 100.0 + place as f32 + dice as f32 / 2e6;
        [index % SIDE, index / SIDE, 0]
            .map(|place| near(place, random.below(1_000_000)).to_le_bytes())
    };
    let vertices: Vec<_> = (0..SIDE * SIDE).map(&mut vertex).collect();
    let triangles = (0..SIDE * (SIDE - 1) - 1)
        .flat_map(|at| [[at, at + SIDE, at + 1], [at + SIDE, at + SIDE + 1, at + 1]]);
    let mut triangles: Vec<_> = triangles.enumerate().collect();
    triangles.sort_by_cached_key(|&(index, _)| index + random.below(1000));
    let mut mesh = Vec::new();
    for (_, corners) in triangles {
        mesh.extend([0; 14]);
        mesh.extend(corners.map(|it| vertices[it]).as_flattened().as_flattened());
    }
    let [chosen, bytes] =
        [Model::Auto, Model::Bytes].map(|model| size(&mesh, model, Level::DEFAULT));
    assert!(chosen <= bytes, "{chosen} against {bytes}");
}

#[test]
fn a_log_with_bells_and_backspaces_is_text() {
    let line = |(row, value): (usize, i64)| {
        format!("\x1B]0;step {row}\x07read {value} bytes\x08\x08 done\n")
    };
    let log: String = walk(1, 100).take(5000).enumerate().map(line).collect();
    assert_eq!(
        round_trip(log.as_bytes(), &Settings::default())[0].model,
        "lines"
    );
}

#[test]
fn matches_are_found_after_noise() {
    let mut random = Random(2);
    let phrases: Vec<_> = (0..300).map(|_| random.bytes(40)).collect();
    let noise = random.bytes(200_000);
    let phrases: Vec<u8> = (0..5000)
        .flat_map(|_| phrases[random.below(300)].clone())
        .collect();
    for level in [Level::FASTEST, Level::DEFAULT] {
        let [both, alone] =
            [&[&noise[..], &phrases].concat(), &phrases].map(|it| size(it, Model::Bytes, level));
        assert!(both < noise.len() + 2 * alone, "{both} against {alone}");
    }
}
