//! What the search must find in data of known structure, and that every payload restores its block.

use proptest::prelude::*;

use super::choose::Offer;
use super::section::MAX_NESTING;
use super::*;
use crate::coding::entropy::Coder;
use crate::simd::Isa;
use crate::testing::{Random, seeded};
use crate::wire::{Malformed, Reader};

/// Encodes at every instruction level, checks that all agree and restore `block`, and describes the result.
pub fn round_trip(block: &[u8], settings: &Settings) -> Vec<SectionReport> {
    let mut results = Isa::available().map(|isa| {
        let (mut payload, mut restored) = (Vec::new(), vec![0xAA; block.len()]);
        BlockEncoder::new(isa).encode(block, settings, &mut payload);
        let reports = BlockDecoder::new(isa)
            .describe(&payload, &mut restored)
            .expect("a valid payload");
        assert!(restored == block, "{isa:?} restored other bytes");
        (payload, reports)
    });
    let (payload, reports) = results.next().expect("the portable level");
    assert!(
        results.all(|(other, _)| other == payload),
        "levels disagree"
    );
    reports
}

pub fn only_section(block: &[u8]) -> SectionReport {
    only_section_with(block, &Settings::default())
}

pub fn only_section_with(block: &[u8], settings: &Settings) -> SectionReport {
    let mut reports = round_trip(block, settings);
    assert_eq!(reports.len(), 1, "{reports:#?}");
    reports.remove(0)
}

pub fn without(part: Part) -> Settings {
    Settings {
        omitted: Some(part),
        ..Settings::default()
    }
}

pub fn has_step(report: &SectionReport, part: &str) -> bool {
    report.steps.iter().any(|step| step.contains(part))
}

/// A random walk whose steps take log2(2 * `reach` + 1) bits.
pub fn walk(seed: u64, reach: usize) -> impl Iterator<Item = i64> {
    let (mut random, mut place) = (Random(seed), 0);
    std::iter::repeat_with(move || {
        place += random.below(2 * reach + 1) as i64 - reach as i64;
        place
    })
}

#[test]
fn lanes_and_byte_orders_are_found_after_a_header() {
    let mut block = b"head\n".to_vec();
    for ((a, b), c) in walk(1, 3000)
        .zip(walk(2, 300))
        .zip(walk(3, 1 << 40))
        .take(20_000)
    {
        block.extend((a as i32 * 1001).to_be_bytes());
        block.extend((b as i16).to_be_bytes());
        block.extend(c.to_be_bytes());
    }
    let report = only_section(&block);
    assert_eq!(report.record_width, Some(14));
    for kind in ["32be", "16be", "64be"] {
        assert!(
            report.lanes.iter().any(|lane| lane.starts_with(kind)),
            "{report:#?}"
        );
    }
    assert!(has_step(&report, "/= 1001"), "{report:#?}");
    // 12.6, 9.2 and 41 bits of information, and a little for the shape of the code.
    assert!(report.coded * 8 < 20_000 * 65, "{report:#?}");
}

#[test]
fn a_lane_that_is_the_sum_of_two_costs_nothing_wherever_the_block_begins() {
    let records = walk(1, 100).zip(walk(2, 100)).take(30_000);
    let block: Vec<u8> = records
        .flat_map(|(a, b)| [a, b, a + b])
        .flat_map(|word| (word as i16).to_le_bytes())
        .collect();
    for skipped in 0..6 {
        let report = only_section(&block[skipped..]);
        assert!(report.coded * 8 < 30_000 * 17, "{skipped}: {report:#?}");
    }
}

#[test]
fn rows_and_slices_are_found() {
    const ROW: usize = 150;
    let columns: Vec<i64> = walk(1, 200).take(ROW).collect();
    let mut slice = Vec::new();
    for (row, level) in walk(2, 50).take(40).enumerate() {
        slice.extend(
            columns
                .iter()
                .zip(walk(row as u64, 30))
                .map(|(column, own)| column + level + own),
        );
    }
    let mut random = Random(3);
    let noisy = slice
        .iter()
        .cycle()
        .take(30 * slice.len())
        .map(|word| word + random.below(2) as i64);
    let report = only_section(
        &noisy
            .flat_map(|word| (word as i16).to_le_bytes())
            .collect::<Vec<_>>(),
    );
    assert!(has_step(&report, "[t-6000]"), "{report:#?}");

    let rows = (0..1000).flat_map(|row| {
        columns
            .iter()
            .zip(walk(row, 3))
            .map(|(column, own)| column + own)
    });
    let report = only_section(
        &rows
            .flat_map(|word| (word as i16).to_be_bytes())
            .collect::<Vec<_>>(),
    );
    assert!(has_step(&report, "[t-150]"), "{report:#?}");
}

#[test]
fn leaving_a_part_out_costs_where_it_helps_and_only_there() {
    let words = |words: &mut dyn Iterator<Item = i64>| -> Vec<u8> {
        words.flat_map(|word| (word as i16).to_le_bytes()).collect()
    };
    let triples = || (walk(1, 100).zip(walk(2, 100)).take(5000)).map(|(a, b)| [a, b, a + b]);
    let sums = words(&mut triples().flatten());
    let lines: String = (triples().map(|[a, b, sum]| format!("{a},{b},{sum}\n"))).collect();
    let row = |row: u64| walk(1, 200).zip(walk(row + 2, 3)).take(150);
    let picture = words(&mut (0..200).flat_map(row).map(|(column, own)| column + own));
    let repeats = Random(1).bytes(3001).repeat(2);
    for (block, helpful, idle) in [
        (&sums[..], Part::Torus, Part::Columns),
        (&sums, Part::LaneShears, Part::LaggedShears),
        (&picture, Part::LaggedShears, Part::Columns),
        (lines.as_bytes(), Part::Columns, Part::LaggedShears),
        (lines.as_bytes(), Part::LaneShears, Part::LaggedShears),
        (&repeats, Part::Lz, Part::Columns),
        (&sums, Part::Torus, Part::Bricks),
        (lines.as_bytes(), Part::Columns, Part::Interleaved),
    ] {
        let [whole, without_helpful, without_idle] =
            [None, Some(helpful), Some(idle)].map(|omitted| {
                let settings = Settings {
                    omitted,
                    ..Settings::default()
                };
                let reports = round_trip(block, &settings);
                reports.iter().map(|report| report.coded).sum::<usize>()
            });
        assert!(
            without_helpful * 4 > whole * 5,
            "{helpful:?}: {without_helpful} {whole}"
        );
        assert_eq!(without_idle, whole, "{idle:?}");
    }
}

#[test]
fn floats_on_a_grid_cost_what_their_integers_do() {
    let points = || walk(1, 100).take(50_000);
    let blocks: [Vec<u8>; 4] = [
        points()
            .flat_map(|point| (point as f64 / 100.0).to_le_bytes())
            .collect(),
        points()
            .flat_map(|point| (point as f32 / 1000.0).to_be_bytes())
            .collect(),
        points()
            .flat_map(|point| (point as f32 * 0.048_832).to_le_bytes())
            .collect(),
        points()
            .flat_map(|point| (point as f64 / 4096.0 + 1000.3).to_le_bytes())
            .collect(),
    ];
    for block in blocks {
        let report = only_section(&block);
        assert!(report.coded * 8 < 50_000 * 9, "{report:#?}");
    }
}

#[test]
fn missing_values_do_not_break_differences() {
    let mut random = Random(1);
    let words = walk(2, 100).take(50_000).map(|word| {
        if random.below(8) == 0 {
            0x7FC0_0000
        } else {
            word as i32
        }
    });
    let report = only_section(&words.flat_map(i32::to_le_bytes).collect::<Vec<_>>());
    assert!(report.coded * 8 < 50_000 * 9, "{report:#?}");
}

#[test]
fn a_short_period_costs_little_and_a_count_that_runs_through_it_makes_records() {
    let period: Vec<u8> = walk(1, 50)
        .take(300)
        .flat_map(|it| (it as i32).to_le_bytes())
        .collect();
    let block = period.repeat(400);
    for level in [Level::FASTEST, Level::DEFAULT] {
        let reports = round_trip(
            &block,
            &Settings {
                level,
                ..Settings::default()
            },
        );
        assert!(
            reports.len() == 1 && reports[0].coded < 2 * period.len(),
            "{reports:?}"
        );
    }
    let count = |(word, at): (&[u8], u32)| [word, &at.to_le_bytes()].concat();
    let counted: Vec<u8> = block.chunks(4).zip(0..).flat_map(count).collect();
    assert_eq!(only_section(&counted).model, "records");
}

/// `rows` lines of `fields` values that `value` makes.
fn wide_table(rows: usize, fields: usize, mut value: impl FnMut() -> usize) -> Vec<u8> {
    let row = |_| {
        (0..fields)
            .map(|_| value().to_string())
            .collect::<Vec<_>>()
            .join(",")
            + "\n"
    };
    (0..rows).map(row).collect::<String>().into()
}

#[test]
fn a_matrix_of_digits_gets_no_columns_and_costs_about_its_entropy() {
    let mut random = Random(1);
    let report = only_section(&wide_table(200, 2000, || random.below(4)));
    assert_ne!(report.model, "lines");
    assert!(report.coded * 8 < 200 * 2000 * 22 / 10, "{report:#?}");
}

#[test]
fn many_columns_are_kept_if_they_are_long() {
    let mut random = Random(1);
    let report = only_section(&wide_table(400, 200, || 70_000 + random.below(900)));
    assert_eq!(report.model, "lines");
}

#[test]
fn a_short_chunk_with_a_long_period_is_left_to_lz() {
    let report = only_section(&Random(1).bytes(1000).repeat(64));
    assert!(
        report.model == "bytes" && report.coded < 1100,
        "{report:#?}"
    );
}

#[test]
fn a_layout_replaces_the_search_for_fields_and_rows() {
    let row: Vec<i64> = walk(1, 2000).take(200).collect();
    let picture = row.iter().cycle().zip(walk(2, 2)).take(200 * 100);
    let words = picture.flat_map(|(above, drift)| ((above + drift) as i16).to_be_bytes());
    let block: Vec<u8> = b"hdr".iter().copied().chain(words).collect();
    let size = |fields: &str, axes: &[usize], header| {
        let layout = Some(fields.parse::<Layout>().unwrap().shape(axes).header(header));
        let reports = round_trip(
            &block,
            &Settings {
                layout,
                ..Settings::default()
            },
        );
        reports.iter().map(|report| report.coded).sum::<usize>()
    };
    let right = size("i16be", &[100, 200], 3);
    assert!(right <= only_section(&block).coded);
    for wrong in [
        size("i16be", &[20_000], 3),
        size("i16be", &[50, 333], 3),
        size("u24", &[100, 200], 0),
    ] {
        assert!(wrong > 2 * right, "{wrong} {right}");
    }
}

#[test]
fn a_tone_is_filtered() {
    let mut random = Random(1);
    let sample = |time: i32| (f64::from(time) * 1.1).sin() * 20_000.0 + random.below(4) as f64;
    let block: Vec<u8> = (0..100_000)
        .map(sample)
        .flat_map(|word| (word as i16).to_le_bytes())
        .collect();
    let report = only_section(&block);
    assert!(report.coded * 8 < 100_000 * 5, "{report:?}");
}

/// What the top level and the default make of rows with quiet and `loud` bands. The bands are too
/// narrow for a group of 32 words to share a magnitude.
fn banded(band: usize, loud: usize, words: usize) -> [SectionReport; 2] {
    let mut random = Random(1);
    let reaches: Vec<usize> = (0..200)
        .map(|column| [2, loud][column / band % 2])
        .collect();
    let profile: Vec<i64> = walk(1, 2000).take(200).collect();
    let word = |at: usize| (profile[at % 200] + random.below(reaches[at % 200]) as i64) as i16;
    let block: Vec<u8> = (0..words).map(word).flat_map(i16::to_le_bytes).collect();
    let settings = Settings {
        level: Level::SMALLEST,
        ..Settings::default()
    };
    [
        round_trip(&block, &settings).remove(0),
        only_section(&block),
    ]
}

fn is_adaptive(section: &SectionReport) -> bool {
    section
        .lanes
        .iter()
        .any(|lane| lane.ends_with("signal") || lane.ends_with("symbols"))
}

#[test]
fn the_top_level_follows_a_loudness_that_changes_across_a_row() {
    let [top, default] = banded(10, 512, 30_000);
    assert!(
        is_adaptive(&top) && top.coded * 100 < default.coded * 93,
        "{top:#?} {default:#?}"
    );
}

#[test]
fn the_top_level_takes_no_adaptive_fold_for_a_few_percent() {
    let [top, _] = banded(5, 128, 16_000);
    assert!(top.model == "records" && !is_adaptive(&top), "{top:#?}");
}

#[test]
fn a_block_is_cut_where_its_records_change() {
    let mut block: Vec<u8> = walk(1, 60)
        .take(100_000)
        .flat_map(|word| (word as i16).to_le_bytes())
        .collect();
    block.extend(
        walk(2, 500)
            .take(100_000)
            .flat_map(|word| (word as i32).to_le_bytes().into_iter().take(3)),
    );
    block.extend(Random(3).bytes(200_000));
    let reports = round_trip(&block, &Settings::default());
    let widths: Vec<_> = reports.iter().map(|report| report.record_width).collect();
    assert_eq!(widths, [Some(2), Some(3), None]);
    assert!(
        reports[0].len.abs_diff(200_000) <= 128 && reports[2].len.abs_diff(200_000) <= 512,
        "{reports:#?}"
    );
}

#[test]
fn the_byte_torus_cancels_a_multiple_in_any_dimension() {
    for dimension in [2, 3, 7] {
        let mut random = Random(1);
        let mut block = Vec::new();
        for _ in 0..4000 {
            let byte = random.below(6) as u8;
            block.extend(std::iter::repeat_n(byte, dimension));
        }
        let settings = Settings {
            model: Model::ByteTorus,
            dimension: Dimension::new(dimension),
            ..Settings::default()
        };
        let reports = round_trip(&block, &settings);
        assert_eq!(reports[0].record_width, Some(dimension));
        // Without the shears every byte would take log2(6) bits.
        let coded: usize = reports[0].coders.iter().map(|coder| coder.coded).sum();
        assert!(coded * 8 < block.len() * 7 / 4, "{reports:#?}");
    }
}

/// Delimited numbers in little-endian UTF-16.
fn wide_text() -> Vec<u8> {
    let rows = walk(1, 100).zip(walk(2, 100)).take(1000);
    let text: String = rows.map(|(a, b)| format!("{a},{b}\n")).collect();
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Writes `content` as a model would that lies inside `nesting - 1` others.
fn write_inner(encoder: &mut BlockEncoder, nesting: usize, content: &[u8], out: &mut Vec<u8>) {
    match nesting.checked_sub(1) {
        Some(less) => encoder.nested(|encoder| write_inner(encoder, less, content, out)),
        None => {
            encoder.sections(content, Offer::All, &Settings::default(), out);
        }
    }
}

fn read_inner(
    decoder: &mut BlockDecoder,
    nesting: usize,
    input: &mut Reader,
    content: &mut [u8],
) -> Result<(), Malformed> {
    match nesting.checked_sub(1) {
        Some(less) => decoder.nested(|decoder| read_inner(decoder, less, input, content)),
        None => decoder.sections(input, content, None),
    }
}

#[test]
fn inner_sections_of_every_model_follow_one_another() {
    let rows: String = walk(1, 100)
        .take(3000)
        .map(|word| format!("{word},x\n"))
        .collect();
    let words = walk(2, 100)
        .take(5000)
        .flat_map(|word| (word as i16).to_le_bytes());
    let contents = [
        Random(1).bytes(500),
        words.collect(),
        rows.into_bytes(),
        wide_text(),
    ];
    let (mut encoder, mut body) = (BlockEncoder::new(Isa::detect()), Vec::new());
    for (content, &kind) in contents.iter().zip(SectionKind::ALL) {
        let start = body.len();
        write_inner(&mut encoder, 1, content, &mut body);
        assert_eq!(body[start], kind as u8);
    }
    let (mut decoder, input) = (BlockDecoder::new(Isa::detect()), &mut Reader::new(&body));
    for content in contents {
        let mut restored = vec![0xAA; content.len()];
        assert_eq!(read_inner(&mut decoder, 1, input, &mut restored), Ok(()));
        assert!(restored == content);
    }
    assert!(input.rest().is_empty());
}

#[test]
fn nesting_beyond_the_limit_is_never_written_and_is_refused() {
    let (text, mut encoder) = (wide_text(), BlockEncoder::new(Isa::detect()));
    let [too_deep, fitting] = [MAX_NESTING - 1, MAX_NESTING].map(|nesting| {
        let mut body = Vec::new();
        write_inner(&mut encoder, nesting, &text, &mut body);
        body
    });
    let (mut decoder, mut restored) = (BlockDecoder::new(Isa::detect()), vec![0; text.len()]);
    let mut read = |body| {
        read_inner(
            &mut decoder,
            MAX_NESTING,
            &mut Reader::new(body),
            &mut restored,
        )
    };
    assert_eq!(
        read(&too_deep),
        Err(Malformed::Invalid("nesting of sections"))
    );
    assert_eq!(read(&fitting), Ok(()));
    assert!(restored == text);
}

/// Records of random width whose bytes change at different rates.
fn random_block(random: &mut Random, len: usize) -> Vec<u8> {
    let masks: Vec<u8> = (0..=random.below(12))
        .map(|_| (0xFFu32 >> random.below(12)) as u8)
        .collect();
    let mut block = random.bytes(len);
    for at in masks.len()..len {
        block[at] = block[at - masks.len()].wrapping_add(block[at] & masks[at % masks.len()]);
    }
    block
}

fn any_settings() -> impl Strategy<Value = Settings> {
    let models = prop::sample::select(&[Model::Auto, Model::Bytes, Model::Records][..]);
    let coders = prop::sample::select(&[Coder::Auto, Coder::Huffman, Coder::Range][..]);
    let fields = prop::sample::select(&["u8", "i16be", "u24,f64", "3*f32", "100*u16"][..]);
    let layouts = (fields, prop::collection::vec(0..300usize, 0..4), 0..50u64).prop_map(
        |(fields, axes, header)| {
            fields
                .parse::<Layout>()
                .unwrap()
                .shape(&axes)
                .header(header)
        },
    );
    let layouts = prop::option::weighted(0.3, layouts);
    (
        1..=9u8,
        models,
        prop_oneof![Just(0), 1..20usize],
        layouts,
        coders,
    )
        .prop_map(|(level, model, width, layout, coder)| Settings {
            level: Level::new(level).expect("a level"),
            model,
            dimension: Dimension::new(width),
            layout,
            coder,
            ..Settings::default()
        })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_block_is_restored(seed: u64, len in prop_oneof![0..200usize, 0..40_000usize], settings in any_settings()) {
        let reports = round_trip(&random_block(&mut Random(seed), len), &settings);
        prop_assert_eq!(reports.iter().map(|report| report.len).sum::<usize>(), len);
    }

    #[test]
    fn a_truncated_payload_is_refused_and_a_damaged_one_is_harmless(seed: u64, len in 1..6000usize, settings in any_settings()) {
        let random = &mut Random(seed);
        let (mut block, mut payload) = (random_block(random, len), Vec::new());
        BlockEncoder::new(Isa::detect()).encode(&block, &settings, &mut payload);
        let mut decoder = BlockDecoder::new(Isa::detect());
        for _ in 0..20 {
            prop_assert!(decoder.decode(&payload[..random.below(payload.len())], &mut block).is_err());
            let mut damaged = payload.clone();
            let reach = 1 + random.below(payload.len());
            damaged[random.below(reach)] ^= 1 << random.below(8);
            let _ = decoder.decode(&damaged, &mut block);
        }
        prop_assert!(decoder.decode(&payload, &mut block).is_ok());
    }
}
