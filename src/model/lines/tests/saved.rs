//! Files as people save them cost about as much as clean ones.

use super::samples::{self, delimited, prose};
use super::{forced, section};
use crate::model::Model;
use crate::model::tests::round_trip;
use crate::testing::Random;

fn each_line(text: &str, mut change: impl FnMut(&str) -> String) -> String {
    text.lines().map(|line| change(line) + "\n").collect()
}

fn assert_close(cases: impl IntoIterator<Item = (String, usize, Vec<u8>)>) {
    let misses = cases.into_iter().filter_map(|(name, clean, text)| {
        let report = section(text, Model::Auto);
        (10 * report.coded > 11 * clean).then(|| format!("{name}: {report:?} against {clean}"))
    });
    let misses: Vec<_> = misses.collect();
    assert!(misses.is_empty(), "{misses:#?}");
}

pub fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn line_ends_marks_and_encodings_cost_little_in_any_syntax() {
    assert_close(samples::all(2000).into_iter().flat_map(|(name, text)| {
        let clean = section(&text, Model::Auto).coded;
        let variants = [
            ("CRLF", text.replace('\n', "\r\n").into()),
            ("lone CR", text.replace('\n', "\r").into()),
            ("byte-order mark", format!("\u{FEFF}{text}").into()),
            ("Latin-1", text.chars().map(|letter| letter as u8).collect()),
            ("UTF-16", utf16(&text, u16::to_le_bytes)),
        ];
        variants.map(|(variant, text)| (format!("{name}, {variant}"), clean, text))
    }));
}

#[test]
fn untidy_delimited_text_costs_little() {
    let (text, mut random) = (delimited(4000, ","), Random(2));
    let clean = section(&text, Model::Auto).coded;
    let mut missing = |stand_in: &str| {
        each_line(&text, |line| {
            let cells = line.split(',');
            let cells = cells.map(|cell| {
                if random.below(200) == 0 {
                    stand_in
                } else {
                    cell
                }
            });
            cells.collect::<Vec<_>>().join(",")
        })
    };
    let variants = [
        ("empty cells", missing("")),
        ("NA cells", missing("NA")),
        ("title", format!("Readings, March 2024\n\n{text}")),
        ("padded title", format!("Readings,,,,,\n,,,,,\n{text}")),
        ("blank rows", text.replace("00\n", "00\n\n")),
        ("rows of commas", text.replace("00\n", "00\n,,,,,\n")),
        ("double spacing", text.replace('\n', "\r\n\r\n")),
        ("decimal commas", text.replace(',', ";").replace('.', ",")),
    ];
    assert_close(variants.map(|(name, text)| (name.to_owned(), clean, text.into())));
}

#[test]
fn quotes_around_short_numbers_cost_little() {
    let text = samples::rows(4000, |event| {
        format!(
            "{},{},{}\n",
            event.id % 24,
            event.dice % 7,
            event.load % 1000
        )
    });
    let quoted = each_line(&text, |line| format!("\"{}\"", line.replace(',', "\",\"")));
    let clean = section(text, Model::Auto).coded;
    assert_close([("quoted".to_owned(), clean, quoted.into())]);
}

#[test]
fn blank_rows_leave_no_gaps_in_columns() {
    let column = samples::rows(4000, |event| format!("{}\n", event.load));
    for (text, blank) in [(delimited(4000, ","), ",,,,,\r"), (column, "")] {
        let report = section(text.replace("00\n", &format!("00\n{blank}\n")), Model::Auto);
        let is_whole = |lane: &String| !lane.contains("patches");
        assert!(
            report.model == "lines" && report.lanes.iter().all(is_whole),
            "{report:?}"
        );
    }
}

#[test]
fn utf16_costs_what_utf8_does() {
    let cyrillic = |letter| match letter {
        'a'..='z' => char::from_u32(letter as u32 + 0x3CF).expect("a letter"),
        _ => letter,
    };
    let texts = [
        delimited(1000, "\t").replace("Kyoto", "京都 🗾"),
        prose(5000),
        prose(5000).chars().map(cyrillic).collect(),
    ];
    for text in texts {
        let clean = section(&text, Model::Auto).coded;
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            for mark in ["", "\u{FEFF}"] {
                let report = section(utf16(&format!("{mark}{text}"), bytes), Model::Auto);
                assert!(
                    report.model == "utf-16" || report.coded < clean,
                    "{report:?}"
                );
                assert!(
                    100 * report.coded < 103 * clean,
                    "{report:?} against {clean}"
                );
            }
        }
    }
}

#[test]
fn utf16_survives_every_unit_and_any_cut() {
    let mut text = utf16(&delimited(12_000, ","), u16::to_le_bytes);
    text.splice(2000..2000, (0..=u16::MAX).rev().flat_map(u16::to_le_bytes));
    for part in [&text[..], &text[1..], &text[..text.len() - 1]] {
        assert_eq!(round_trip(part, &forced(Model::Auto))[0].model, "utf-16");
    }
}

#[test]
fn samples_in_the_range_of_letters_are_not_taken_for_utf16() {
    let (mut random, mut level) = (Random(4), 50);
    let sample = |_| {
        level = (level + random.below(5) as u16 - 2).clamp(32, 90);
        level.to_le_bytes()
    };
    let block: Vec<u8> = (0..40_000).flat_map(sample).collect();
    assert_eq!(section(block, Model::Auto).model, "records");
}

#[test]
fn text_that_only_repeats_goes_to_lz_which_is_quicker_to_decode() {
    let cycle: String = (0..168)
        .map(|row| format!("{},{},x\n", row % 24, row % 7))
        .collect();
    for text in [
        format!("[{}0]", "0,".repeat(200_000)),
        "a,1,2.5,0,0\n".repeat(40_000),
        cycle.repeat(400),
    ] {
        assert_eq!(
            section(&text, Model::Auto).model,
            "bytes",
            "{}",
            &text[..20]
        );
    }
    let counter: String = (0..100_000).map(|row| format!("{row},0\n")).collect();
    assert_eq!(section(counter, Model::Auto).model, "lines");
}

#[test]
fn a_slow_signal_that_passes_a_line_feed_is_not_taken_for_utf16() {
    let wave = |at: i16| 40 + (at % 400 - 200).abs();
    let dip = (10..40).rev().chain(10..40);
    let mut random = crate::testing::Random(1);
    let noisy = (0..30_000).map(|at| wave(at) + random.below(3) as i16);
    let block: Vec<u8> = dip.chain(noisy).flat_map(i16::to_le_bytes).collect();
    assert_eq!(section(block, Model::Auto).model, "records");
}
