//! What the search must find in numbers, and how it chooses between records and bytes.

use crate::model::tests::{has_step, only_section, round_trip, walk, without};
use crate::model::{BlockEncoder, Level, Model, Part, SectionReport, Settings};
use crate::simd::Isa;
use crate::testing::Random;

fn at(level: u8) -> Settings {
    Settings {
        level: Level::new(level).expect("a level"),
        ..Settings::default()
    }
}

fn size(content: &[u8], settings: &Settings) -> usize {
    let mut out = Vec::new();
    BlockEncoder::new(Isa::detect()).encode(content, settings, &mut out);
    out.len()
}

fn coded(reports: &[SectionReport]) -> usize {
    reports.iter().map(|report| report.coded).sum()
}

fn shorts(words: impl Iterator<Item = i64>) -> Vec<u8> {
    words.flat_map(|word| (word as i16).to_le_bytes()).collect()
}

/// Noise from -8 to 8, which takes about four bits, through a resonator at this angle.
fn resonance(seed: u64, angle: f64) -> impl Iterator<Item = f64> {
    const DAMPING: f64 = 0.995;
    let (mut random, mut last) = (Random(seed), [0.0; 2]);
    std::iter::repeat_with(move || {
        let echo = DAMPING * (2.0 * angle.cos() * last[0] - DAMPING * last[1]);
        last = [
            echo + random.below(1 << 30) as f64 / f64::from(1 << 26) - 8.0,
            last[0],
        ];
        last[0]
    })
}

#[test]
fn uneven_values_are_numbered_in_order_and_differenced() {
    let mut values: Vec<u64> = (0..2000)
        .scan(Random(1), |random, _| Some(random.next() >> 16))
        .collect();
    values.sort_unstable();
    let words = walk(1, 3)
        .take(100_000)
        .map(|place| values[place.rem_euclid(2000) as usize]);
    let report = only_section(&words.flat_map(u64::to_le_bytes).collect::<Vec<_>>());
    assert!(
        has_step(&report, "position among") && has_step(&report, "[t-1]"),
        "{report:?}"
    );
    assert!(report.coded * 8 < 100_000 * 5, "{report:?}");
}

#[test]
fn a_wide_clock_with_a_few_uneven_ticks_stays_one_lane() {
    let (mut random, mut time) = (Random(2), 1u64 << 60);
    let ticks: Vec<u64> = (0..32).map(|_| random.next() >> 30).collect();
    let mut tick = |_| {
        time += ticks[random.below(ticks.len())];
        time.to_le_bytes()
    };
    let report = only_section(&(0..100_000).flat_map(&mut tick).collect::<Vec<_>>());
    assert!(
        report.lanes[0].starts_with("64le") && report.coded * 8 < 100_000 * 6,
        "{report:?}"
    );
}

#[test]
fn arrays_that_follow_one_another_get_a_plan_each() {
    let array = |seed, step| shorts(walk(seed, 2).take(150_000).map(|point| point * step));
    let arrays = [array(1, 7), array(2, 23), array(3, 3)];
    let apart: usize = arrays.iter().map(|array| only_section(array).coded).sum();
    let reports = round_trip(&arrays.concat(), &Settings::default());
    assert!(coded(&reports) < apart + apart / 20, "{apart} {reports:?}");
}

#[test]
fn each_passage_of_a_sound_gets_its_own_filter() {
    let passage = |angle| shorts(resonance(1, angle).take(1 << 16).map(|it| it as i64));
    let passages = [0.3, 0.5, 0.2, 0.6].map(passage);
    let apart: usize = passages.iter().map(|it| only_section(it).coded).sum();
    let reports = round_trip(&passages.concat(), &Settings::default());
    assert!(coded(&reports) < apart + apart / 20, "{apart} {reports:?}");
}

#[test]
fn floats_on_no_grid_are_predicted_by_their_values_above_the_default_level() {
    let floats = resonance(1, 0.8)
        .take(30_000)
        .map(|it| (it as f32).to_le_bytes());
    let content: Vec<u8> = floats.flatten().collect();
    let reports = round_trip(&content, &at(4));
    assert!(has_step(&reports[0], "float in steps"), "{reports:?}");
    assert!(
        100 * coded(&reports) < 97 * size(&content, &at(3)),
        "{reports:?}"
    );
}

#[test]
fn a_picture_with_loud_and_quiet_columns_is_folded_in_bricks() {
    let (mut random, profile) = (Random(1), walk(1, 2000).take(128).collect::<Vec<_>>());
    let reach = |at: usize| 8 << (at / 4096 + at / 16 % 2 * 2);
    let words = (0..128 * 128)
        .map(|at| profile[at % 128] + (random.below(reach(at)) + random.below(reach(at))) as i64);
    let content = shorts(words);
    assert_eq!(only_section(&content).lanes, ["16le bricks"]);
    let reports = round_trip(&content, &without(Part::Bricks));
    assert_eq!(reports[0].lanes, ["16le scaled"]);
}

#[test]
fn a_pause_anywhere_in_a_short_recording_does_not_turn_it_away() {
    for pause in 0..8 {
        let mut content = shorts(resonance(1, 0.3).take(32 << 10).map(|it| it as i64));
        content[pause << 13..][..1 << 13].fill(0);
        let forced = Settings {
            model: Model::Records,
            ..Settings::default()
        };
        assert!(
            100 * size(&content, &at(3)) <= 103 * size(&content, &forced),
            "{pause}"
        );
    }
}

#[test]
fn records_that_repeat_at_length_go_to_lz() {
    let content = shorts(walk(1, 300).take(3001)).repeat(40);
    let forced = Settings {
        model: Model::Bytes,
        ..Settings::default()
    };
    assert!(100 * size(&content, &at(3)) <= 103 * size(&content, &forced));
}

#[test]
fn no_level_gives_up_the_plan_of_a_lower_one() {
    for seed in 0..6 {
        let pairs = walk(seed, 5 << seed).zip(resonance(seed, 0.2 * seed as f64 + 0.1));
        let content = shorts(
            pairs
                .take(20_000)
                .flat_map(|(one, other)| [one, one / 3 + other as i64]),
        );
        let sizes = [3, 4, 5, 6].map(|level| size(&content, &at(level)));
        assert!(
            sizes.windows(2).all(|pair| 100 * pair[1] <= 101 * pair[0]),
            "{sizes:?}"
        );
    }
}

#[test]
fn a_bright_picture_with_a_few_commas_is_not_left_to_lz() {
    let bright = |place: i64| 160 + (place.rem_euclid(160) - 80).unsigned_abs() as u8;
    let pixel = |((red, green), blue)| [red, green, blue].map(bright);
    let pixels = walk(1, 2).zip(walk(2, 2)).zip(walk(3, 2)).flat_map(pixel);
    let mut block: Vec<u8> = pixels.take(120_000).collect();
    block[..4096].fill(b',');
    assert!(crate::model::text::is_all_text(&block));
    assert_eq!(only_section(&block).model, "records");
}

#[test]
fn columns_that_are_unlike_their_neighbours_are_predicted_from_the_row_above() {
    let mut random = Random(1);
    let mut words: Vec<i64> = (0..200).map(|_| random.below(20_000) as i64).collect();
    for above in 0..200 * 95 {
        words.push(words[above] + random.below(3) as i64);
    }
    let section = only_section(&shorts(words.into_iter()));
    assert!(
        has_step(&section, "t-200") && section.coded < 6000,
        "{section:?}"
    );
}

#[test]
fn a_long_last_axis_of_channels_is_no_larger_for_being_hinted() {
    let mut channels: Vec<_> = (0..48)
        .map(|seed| walk(seed, 20).map(move |it| it * (3 + 2 * seed as i64)))
        .collect();
    let words = (0..48 * 4000).map(|at| channels[at % 48].next().unwrap() as i32);
    let content: Vec<u8> = words.flat_map(i32::to_le_bytes).collect();
    let hinted = Settings {
        layout: Some(crate::Layout::array(crate::Element::I32).shape(&[4000, 48])),
        ..Settings::default()
    };
    let plain = size(&content, &Settings::default());
    assert!(size(&content, &hinted) <= plain + plain / 100);
}
