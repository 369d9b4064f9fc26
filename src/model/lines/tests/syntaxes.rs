//! Which texts become columns, and which do not.

use super::samples::{self, prose, rows, wide_delimited};
use super::{found, section};
use crate::model::Model;
use crate::model::lines::limits::{MAX_COLUMNS, MAX_PARTS};
use crate::model::lines::syntax::Candidates;
use crate::simd::Isa;
use crate::testing::Random;

#[test]
fn every_syntax_is_found_and_clearly_beats_bytes() {
    let misses = samples::all(3000).into_iter().filter_map(|(name, text)| {
        let (found, bytes) = (found(&text), section(&text, Model::Bytes));
        let pays = found.model == "lines" && 3 * found.coded < 2 * bytes.coded;
        (!pays).then(|| format!("{name}: {found:?} against {}", bytes.coded))
    });
    let misses: Vec<_> = misses.collect();
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn steady_timestamps_cost_under_a_bit() {
    let text = rows(8000, |event| {
        format!("2024-03-{:02}T{}Z started\n", event.day, event.clock)
    });
    let report = section(text, Model::Auto);
    assert!(8 * report.coded < 8000, "{report:#?}");
}

#[test]
fn prose_and_source_code_are_turned_away() {
    let source = [
        include_str!("../planner.rs"),
        include_str!("../stamp/mod.rs"),
        include_str!("../../../wire/mod.rs"),
    ];
    for text in source.into_iter().chain([&*prose(20_000)]) {
        for isa in Isa::available() {
            assert_eq!(
                Candidates::of(isa, text.as_bytes()).syntaxes,
                [],
                "{text:.80}"
            );
        }
    }
}

#[test]
fn rows_at_and_past_the_limit_on_columns_survive() {
    for columns in [MAX_PARTS - 1, MAX_PARTS, MAX_PARTS + 1, MAX_COLUMNS + 1] {
        for model in [Model::Auto, Model::Lines] {
            section(wide_delimited(14, columns), model);
        }
    }
}

#[test]
fn a_text_that_leaves_no_terminator_falls_back_to_bytes() {
    let mut text = samples::delimited(300, ",").into_bytes();
    text.splice(5000..5000, 0..=u8::MAX);
    assert_eq!(section(text, Model::Lines).model, "bytes");
}

#[test]
fn lines_that_all_differ_cost_no_more_than_bytes() {
    let mut random = Random(9);
    let mut word = move || -> String {
        (0..6)
            .map(|_| char::from(b'g' + random.below(20) as u8))
            .collect()
    };
    let count = 2 * MAX_PARTS + 100;
    let keys = rows(count, |event| {
        format!("{{\"{}\":{}}}\n", word(), event.dice)
    });
    let messages = rows(count, |event| {
        format!("{} {} {}\n", event.clock, word(), word())
    });
    // Each of too many templates is used often enough to be worth keeping.
    let templates = rows(count, |_| format!("{} is # of {}\n", word(), word()));
    let repeated = (0..4).map(|turn| templates.replace('#', &turn.to_string()));
    for text in [keys, messages, repeated.collect()] {
        section(&text, Model::Lines);
        let (found, bytes) = (section(&text, Model::Auto), section(&text, Model::Bytes));
        assert!(
            100 * found.coded <= 102 * bytes.coded,
            "{found:?} against {}",
            bytes.coded
        );
    }
}
