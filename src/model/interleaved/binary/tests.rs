//! What the finder must find, what it must leave alone, and that any content is restored.

use crate::coding::entropy::Ratio;
use crate::work::SearchBudget;
use proptest::prelude::*;

use super::framing::Framing;
use super::{LEAST_CONTENT, PART, rounds};
use crate::model::tests::{round_trip, without};
use crate::model::{BlockEncoder, Boundary, Level, Model, Part, SectionReport, Settings};
use crate::simd::Isa;
use crate::testing::{Random, seeded};

const LEN: usize = 2 * LEAST_CONTENT;
const MARKER: [u8; 2] = [0xE7, 0x3C];

/// Sensors that each send a few 16-bit readings, which wander.
struct Sensors {
    random: Random,
    readings: Vec<Vec<u16>>,
}

impl Sensors {
    fn new(seed: u64, counts: &[usize]) -> Self {
        let mut random = Random(seed);
        let mut first = |&count: &usize| (0..count).map(|_| random.next() as u16).collect();
        let readings = counts.iter().map(&mut first).collect();
        Self { random, readings }
    }

    /// The number of a sensor, and its readings.
    fn next(&mut self) -> (u8, Vec<u8>) {
        let sensor = self.random.below(self.readings.len());
        let mut body = Vec::new();
        for reading in &mut self.readings[sensor] {
            *reading = reading.wrapping_add(self.random.below(7) as u16);
            body.extend(reading.to_le_bytes());
        }
        (sensor as u8, body)
    }

    /// At least `len` bytes of messages, each behind the header that `head` makes for its sensor and length.
    fn log(mut self, len: usize, mut head: impl FnMut(u8, usize) -> Vec<u8>) -> Vec<u8> {
        let mut content = Vec::new();
        while content.len() < len {
            let (sensor, body) = self.next();
            content.extend(head(sensor, body.len()));
            content.extend(body);
        }
        content
    }
}

/// Two of them send messages of the same length.
fn sensors(seed: u64) -> Sensors {
    Sensors::new(seed, &[6, 11, 11, 19])
}

fn marked(sensor: u8, _: usize) -> Vec<u8> {
    [&MARKER[..], &[sensor]].concat()
}

fn length_field(len: usize, size: usize, is_big: bool) -> Vec<u8> {
    let mut field = len.to_le_bytes()[..size].to_vec();
    if is_big {
        field.reverse();
    }
    field
}

/// The one section for `content`, which must take under `percent` of what LZ does.
fn found(content: &[u8], percent: usize) -> SectionReport {
    let mut as_bytes = Vec::new();
    let settings = Settings {
        model: Model::Bytes,
        ..Settings::default()
    };
    BlockEncoder::new(Isa::detect()).encode(content, &settings, &mut as_bytes);
    let [report] = &round_trip(content, &Settings::default())[..] else {
        panic!("several sections");
    };
    assert_eq!(report.model, "interleaved");
    assert!(
        100 * report.coded < percent * as_bytes.len(),
        "{} of {}",
        report.coded,
        as_bytes.len()
    );
    report.clone()
}

/// The width of the records in each group that has some.
fn widths(report: &SectionReport) -> Vec<usize> {
    let sections = report.groups.iter().flat_map(|group| &group.sections);
    let mut widths: Vec<_> = sections
        .filter_map(|section| section.record_width)
        .collect();
    widths.sort_unstable();
    widths
}

#[test]
fn a_marker_and_a_type_byte_are_found_wherever_the_block_begins() {
    let content = sensors(1).log(LEN, marked);
    for start in [0, 1, 7] {
        assert_eq!(widths(&found(&content[start..], 50)), [15, 25, 25, 41]);
    }
}

#[test]
fn messages_stay_in_their_order_if_the_model_is_left_out() {
    let reports = round_trip(&sensors(1).log(LEN, marked), &without(Part::Interleaved));
    assert!(reports.iter().all(|it| it.model != "interleaved"));
}

#[test]
fn each_kind_of_length_field_is_followed() {
    for (size, is_big, extra) in [(2, false, 0), (2, true, 9), (4, false, 12), (4, true, 0)] {
        let head = |sensor: u8, len| {
            [
                length_field(len, size, is_big),
                vec![0x80 + sensor; 1 + extra],
            ]
            .concat()
        };
        let content = sensors(2).log(LEN, head);
        let expected = [12, 22, 22, 38].map(|body| size + 1 + extra + body);
        assert_eq!(
            widths(&found(&content[5..], 50)),
            expected,
            "{size} {is_big}"
        );
    }
}

#[test]
fn the_chain_is_taken_up_again_after_garbage() {
    let mut random = Random(3);
    let content = sensors(3).log(LEN, |sensor, len| {
        let garbage = usize::from(random.below(100) == 0) * random.below(60);
        [
            random.bytes(garbage),
            length_field(len, 2, true),
            vec![0x80 + sensor],
        ]
        .concat()
    });
    let report = found(&content, 55);
    assert_eq!(widths(&report), [15, 25, 25, 41]);
    assert!(report.groups[0].len < content.len() / 25, "{report:#?}");
}

#[test]
fn packets_and_the_messages_in_them_both_get_types() {
    let (mut inner, mut outer) = (sensors(4), Sensors::new(5, &[20]));
    let mut content = Vec::new();
    while content.len() < 2 * LEN {
        content.extend(outer.next().1);
        for _ in 0..5 + outer.random.below(10) {
            let (sensor, body) = inner.next();
            content.extend(
                [
                    length_field(body.len(), 2, false),
                    vec![0x80 + sensor],
                    body,
                ]
                .concat(),
            );
        }
    }
    let report = found(&content, 55);
    let typed = report
        .groups
        .iter()
        .filter(|group| matches!(group.boundary, Boundary::Width(_)));
    assert!(
        typed.map(|group| group.len).sum::<usize>() > content.len() * 9 / 10,
        "{report:#?}"
    );
}

#[test]
fn records_of_one_width_are_sorted_by_their_type_byte() {
    let content = Sensors::new(6, &[10; 5]).log(LEN, |sensor, _| vec![sensor]);
    assert_eq!(widths(&found(&content[3..], 50)), [21; 5]);
}

#[test]
fn the_rows_and_offsets_of_pages_are_found() {
    let (mut random, mut content, mut key) = (Random(7), Vec::new(), 0u32);
    while content.len() < 2 * LEN {
        let (mut offsets, mut rows) = (Vec::new(), Vec::new());
        while offsets.len() + rows.len() < 2000 {
            key += 1 + random.below(3) as u32;
            let padding = random.below(3);
            offsets.extend((rows.len() as u16 + 400).to_be_bytes());
            rows.extend(
                [
                    &[8 + padding as u8][..],
                    &key.to_be_bytes(),
                    &[0xC4; 6][..4 + padding],
                ]
                .concat(),
            );
        }
        let page = content.len() + 2048;
        content.extend(offsets);
        content.resize(page - rows.len(), 0);
        content.extend(rows);
    }
    let widths = widths(&found(&content, 50));
    assert!(
        [2, 9, 10, 11].iter().all(|it| widths.contains(it)),
        "{widths:?}"
    );
}

#[test]
fn plain_records_and_noise_get_no_framing() {
    let array = |lanes| Sensors::new(8, &[lanes]).log(LEN, |_, _| MARKER.to_vec());
    let arrays = [array(5), array(8), array(3)].concat();
    for content in [
        array(5),
        array(90),
        arrays,
        Random(9).bytes(LEN),
        vec![0; LEN],
    ] {
        assert_eq!(
            Framing::first(Isa::detect(), &content, &mut SearchBudget::endless()),
            None
        );
    }
}

#[test]
fn messages_that_lz_codes_better_go_to_lz() {
    let content = sensors(10).log(LEN / 32, marked).repeat(32);
    let find = |left_by_lz| {
        rounds::find(
            Isa::detect(),
            &content,
            None,
            left_by_lz,
            &mut SearchBudget::endless(),
        )
    };
    assert!(find(Ratio(1, 1)).is_some());
    assert!(find(Ratio(1, 1000)).is_none(), "LZ leaves nothing to win");
    assert_eq!(round_trip(&content, &Settings::default())[0].model, "bytes");
}

#[test]
fn the_fastest_level_and_a_forced_model_look_for_no_messages() {
    let (content, default) = (sensors(11).log(LEN, marked), Settings::default());
    for settings in [
        Settings {
            level: Level::FASTEST,
            ..default
        },
        Settings {
            model: Model::Records,
            ..default
        },
    ] {
        assert!(
            round_trip(&content, &settings)
                .iter()
                .all(|it| it.groups.is_empty())
        );
    }
}

#[test]
fn each_part_of_a_long_block_is_searched_by_itself() {
    let mut content = vec![0; PART / 2 + 1];
    content.extend(&sensors(12).log(content.len(), marked)[..content.len()]);
    let reports = round_trip(&content, &Settings::default());
    let models: Vec<_> = reports.iter().map(|it| (it.model, it.len)).collect();
    assert_eq!(
        models,
        [("bytes", PART / 2 + 1), ("interleaved", PART / 2 + 1)]
    );
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn cut_off_messages_false_markers_and_lying_lengths_are_restored(
        seed: u64,
        size in prop::sample::select(&[0usize, 1, 2, 4][..]),
        is_big: bool,
        one_in in prop::sample::select(&[3usize, 30, 300][..]),
    ) {
        let (mut sensors, mut random, mut content) = (sensors(seed), Random(!seed), Vec::new());
        while content.len() < LEN {
            let (sensor, mut body) = sensors.next();
            let mut len = body.len();
            match random.below(4 * one_in) {
                0 => body.truncate(random.below(len)),
                1 => body[random.below(len - 1)..][..2].copy_from_slice(&MARKER),
                2 => len = random.below(2 * len),
                3 => len = random.next() as usize >> random.below(32),
                _ => {}
            }
            let head = if size == 0 { MARKER.to_vec() } else { length_field(len, size, is_big) };
            content.extend([head, vec![0x80 + sensor], body].concat());
        }
        let reports = round_trip(&content[random.below(50)..LEN - random.below(50)], &Settings::default());
        // Lengths of one byte are followed only where they differ little.
        prop_assert!(size == 1 || one_in < 30 || reports[0].model == "interleaved");
    }
}
