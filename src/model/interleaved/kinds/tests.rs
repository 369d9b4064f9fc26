//! Which texts are sorted by their kinds of line, and that any text survives it.

use proptest::prelude::*;

use super::sorting::Sorting;
use crate::model::interleaved::writer;
use crate::model::tests::{only_section_with, round_trip, without};
use crate::model::{BlockDecoder, BlockEncoder, Model, Part, SectionReport, Settings};
use crate::simd::Isa;
use crate::testing::{Random, seeded};

/// Records of three lines. The last may start like the first.
fn records(count: usize) -> String {
    let mut random = Random(1);
    let mut string = |letters: &[u8], len: usize| -> String {
        (0..len)
            .map(|_| char::from(letters[random.below(letters.len())]))
            .collect()
    };
    let record = |id| {
        format!(
            "#read {id} of 7\n{}\n{}\n",
            string(b"wxyz", 50),
            string(b"#$%&()*+,-./:;<=", 50)
        )
    };
    (0..count).map(record).collect()
}

/// Points and links in runs of `run`, each kind with signals of its own.
fn points_and_links(count: usize, run: usize) -> String {
    let (mut random, mut point, mut link) = (Random(2), [500_000; 3], 0);
    let line = |index: usize| {
        if (index / run).is_multiple_of(2) {
            point = point.map(|place| place + random.below(16) - 7);
            format!("p {} {} {}\n", point[0], point[1], point[2])
        } else {
            link += random.below(3);
            format!("l {link} {} {}\n", link + 1, link + 2 + random.below(2))
        }
    };
    (0..count).map(line).collect()
}

fn section(text: &str, model: Model) -> SectionReport {
    let settings = Settings {
        model,
        ..without(Part::Stencils)
    };
    only_section_with(text.as_bytes(), &settings)
}

/// The section of `text` by `sorting`, whether that pays or not.
fn sorted(text: &str, sorting: Sorting, ending: u8) -> SectionReport {
    let isa = Isa::available().last().expect("the portable level");
    let (text, mut payload) = (text.as_bytes(), Vec::new());
    let (mut encoder, split) = (BlockEncoder::new(isa), sorting.split(text, ending));
    let written = writer::write(
        &mut encoder,
        text,
        &split,
        &mut payload,
        |encoder, group, out| super::write_group(encoder, group, &Settings::default(), out),
    );
    written.expect("no limit is broken");
    let mut restored = vec![0; text.len()];
    let reports = BlockDecoder::new(isa).describe(&payload, &mut restored);
    assert!(restored == text);
    reports.expect("a valid payload").remove(0)
}

#[test]
fn lines_stay_in_their_order_if_the_model_is_left_out() {
    let reports = round_trip(records(2000).as_bytes(), &without(Part::Interleaved));
    assert!(reports.iter().all(|it| it.model != "interleaved"));
}

#[test]
fn each_line_of_a_record_has_a_group_wherever_the_text_starts() {
    let (text, count) = (records(2000), 2000);
    for text in [
        &text[..],
        &text[30..],
        &text[80..],
        &text.replace('\n', "\r"),
    ] {
        let report = section(text, Model::Auto);
        let full = report.groups.iter().filter(|group| group.len > 10 * count);
        assert_eq!(full.count(), 3, "{report:?}");
        assert!(8 * report.coded < count * 50 * 7, "{report:?}");
    }
}

#[test]
fn a_lost_line_spoils_only_its_neighbours() {
    let text = records(2000);
    let torn = text
        .replace("#read 700 of 7\n", "")
        .replace("#read 1500 of 7\n", "#\n#\n");
    let [clean, torn] = [text, torn].map(|text| section(&text, Model::Auto).coded);
    // A group that takes a torn line no longer has one width, which costs a few percent.
    assert!(100 * torn < 105 * clean, "{torn} against {clean}");
}

#[test]
fn kinds_are_parted_in_short_runs_and_in_long_ones() {
    for run in [1, 5, 4000] {
        let text = points_and_links(16_000, run);
        let report = section(&text, Model::Auto);
        let full = report.groups.iter().filter(|group| group.len > 8000);
        assert_eq!(full.count(), 2, "{report:?}");
        // Twelve bits for a point, and under three for a link.
        assert!(8 * report.coded < 8000 * 17, "{run}: {report:?}");
    }
}

#[test]
fn a_table_with_few_first_words_stays_whole() {
    let text = points_and_links(16_000, 3).replace(' ', ",");
    assert_eq!(section(&text, Model::Auto).model, "lines");
}

#[test]
fn more_kinds_than_are_counted_are_restored() {
    let letters =
        |number: usize| [1, 26, 676].map(|unit| char::from(b'a' + (number / unit % 26) as u8));
    let line = |number| String::from_iter(letters(number)) + " 1\n";
    let text: String = (0..12_000)
        .map(line)
        .chain((0..5000).map(|_| line(0)))
        .collect();
    let report = sorted(&text, Sorting::Words, b'\n');
    assert_eq!(report.groups.len(), 2);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn any_text_is_restored_by_any_sorting(
        text in "[#p1 ,\n\r]{1,300}",
        period in 2..=8usize,
        ending in prop_oneof![Just(b'\n'), Just(b'\r')],
    ) {
        let place = Sorting::Place { period, marker: b'#' };
        for sorting in [place, Sorting::Length, Sorting::Words] {
            prop_assert_eq!(sorted(&text, sorting, ending).len, text.len());
        }
    }
}
