//! Whatever a text holds, it comes back exactly.

use proptest::prelude::*;
use proptest::sample::select;

use super::{forced, samples, section};
use crate::model::lines::number::{CELL, Guess, LONGEST, POWERS_OF_TEN, Spelling};
use crate::model::lines::reading::sampled_numbers;
use crate::model::lines::span::Span;
use crate::model::tests::round_trip;
use crate::model::{Level, Model, Settings};
use crate::simd::Isa;
use crate::testing::{Random, seeded};
use crate::wire::Reader;

/// Cells that a careless reader would print back in another way, parted by `~`.
const ODD_CELLS: &[u8] = b"007~-0~+1~1.50~1e5~.5~5.~-~-.5~-0.0~0~00~1,5~1.2.3~ 12~12 ~--1~~NA~\
    123456789012345678901234567890~0.123456789012345678901234567890~9223372036854775807~\
    -9223372036854775807~-9223372036854775808~9223372036854775808~18446744073709551616~\
    9.223372036854775807~-9.000000000000000001~0.30000000000000004~99999999999999999999.5~\
    2023-02-30 25:61:61~0000-00-00 00:00:00~9999-99-99 99:99:99~31/Feb/2024:24:00:60~\
    \"a\nb\"~\"a\r\n,b\"~\"open~\"\"~\"a\"\"b\"~\\\"~\\~a,b,c,d~\n~\r~\r\n~\0~1\x002~\xFF\xFE~\xC3~\
    {~}~[~]~\":~\t~   ";

fn odd_cells() -> Vec<&'static [u8]> {
    ODD_CELLS.split(|&byte| byte == b'~').collect()
}

/// Whether the lines model has taken `text` when it was forced. It must be restored in any case.
#[must_use]
fn survives(text: &[u8], level: Level) -> bool {
    let with = |model| {
        round_trip(
            text,
            &Settings {
                level,
                ..forced(model)
            },
        )
    };
    with(Model::Auto);
    with(Model::Lines).iter().all(|it| it.model == "lines")
}

#[test]
fn each_odd_cell_survives_among_numbers_and_as_a_column() {
    let delimited = samples::delimited(120, ",");
    for cell in odd_cells() {
        let mut text = Vec::new();
        for (row, line) in delimited.lines().enumerate() {
            for (column, usual) in line.split(',').enumerate() {
                text.extend(if row % 40 == 5 + column {
                    cell
                } else {
                    usual.as_bytes()
                });
                text.push(b',');
            }
            text.extend(if row % 2 == 0 && !cell.contains(&b'\n') {
                cell
            } else {
                b"1"
            });
            text.push(b'\n');
        }
        assert_eq!(section(&text, Model::Lines).model, "lines", "{cell:?}");
    }
}

#[test]
fn a_block_may_begin_and_end_anywhere_in_a_line() {
    for (_, text) in samples::all(100) {
        let text = text.as_bytes();
        for (start, end) in [(0, text.len() - 1), (7, text.len() - 9), (3, 4), (20, 90)] {
            round_trip(&text[start..end], &forced(Model::Lines));
        }
    }
}

#[test]
fn lines_longer_than_a_block_survive() {
    let (delimited, endless) = (
        samples::delimited(200, ","),
        samples::delimited(3000, ",").replace('\n', ","),
    );
    let are_lines = [
        format!("{delimited}{endless}\n{delimited}"),
        format!("{delimited}\"{endless}"),
        endless.replace(',', " "),
        endless,
        "7".repeat(70_000),
        "\n".repeat(70_000),
        ",,,\n".repeat(20_000),
    ]
    .map(|text| survives(text.as_bytes(), Level::DEFAULT));
    // The others may have no row that ends, or more values than a section of their length may hold.
    assert_eq!(are_lines[..2], [true; 2]);
}

/// Every spelling that a decoder accepts, with a few widths.
fn spellings() -> impl Iterator<Item = Spelling> {
    let fields = (0..20 * 20 * 20).flat_map(|index: usize| {
        let [scale, decimals, digits] = [index / 400, index / 20 % 20, index % 20].map(|n| n as u8);
        let point = b".,"[index % 2];
        [0, 1, 8, 9, 17, LONGEST as u8].map(|width| [scale, decimals, digits, width, point])
    });
    fields.filter_map(|bytes| Spelling::read(&mut Reader::new(&bytes)).ok())
}

fn printed(spelling: &Spelling, isa: Isa, words: &[i64]) -> (Vec<u8>, Vec<Span>) {
    let mut cells = vec![0xAA; CELL * words.len()];
    let mut spans = vec![Span::default(); words.len()];
    spelling.print(isa, words, Some(b';'), &mut cells, 0, &mut spans);
    for span in &mut spans {
        *span = Span::new(span.start(), span.len() - 1);
        assert_eq!(cells[span.end()], b';');
    }
    (cells, spans)
}

#[test]
fn every_spelling_reads_what_it_prints() {
    let near = |&power: &u64| [power - 1, power, power + 1].map(|word| word as i64);
    let mut words: Vec<i64> = POWERS_OF_TEN[..19].iter().flat_map(near).collect();
    words.push(i64::MAX);
    let words: Vec<i64> = words.iter().flat_map(|&word| [word, -word]).collect();
    for (spelling, isa) in spellings().flat_map(|one| Isa::available().map(move |isa| (one, isa))) {
        // The largest word of a batch decides how all are printed.
        for batch in words.chunks(6).chain([&words[..]]) {
            let (cells, spans) = printed(&spelling, isa, batch);
            for (&word, span) in batch.iter().zip(spans) {
                assert_eq!(
                    spelling.parse(&cells, span),
                    Some(word),
                    "{spelling:?} {isa:?}"
                );
            }
        }
        // Only a damaged lane holds this word.
        let (cells, spans) = printed(&spelling, isa, &[i64::MIN]);
        assert_eq!(spelling.parse(&cells, spans[0]), None);
    }
}

#[test]
fn every_level_prints_the_same_cells() {
    let mut random = Random(2);
    for spelling in spellings() {
        for digits in [1, 4, 7, 8, 11, 15, 19] {
            let word = |_| {
                let zeros = POWERS_OF_TEN[random.below(digits)];
                let magnitude = random.next() % POWERS_OF_TEN[1 + random.below(digits)];
                ((magnitude - magnitude % zeros) as i64).wrapping_mul([1, -1][random.below(2)])
            };
            let mut words: Vec<i64> = (0..13).map(word).collect();
            words[0] = if digits == 19 { i64::MIN } else { 0 };
            let mut levels = Isa::available().map(|isa| printed(&spelling, isa, &words));
            let portable = levels.next().expect("the portable level");
            assert!(
                levels.all(|level| level == portable),
                "{spelling:?} {words:?}"
            );
        }
    }
}

#[test]
fn every_spelling_prints_what_it_reads() {
    let (mut random, mut read) = (Random(1), 0);
    let isa = Isa::available().last().expect("the portable level");
    for spelling in spellings() {
        let mut cells: Vec<Vec<u8>> = odd_cells().into_iter().map(Vec::from).collect();
        for _ in 0..40 {
            let word = random.next() as i64 >> random.below(64);
            let (text, spans) = printed(&spelling, isa, &[word]);
            let mut cell = spans[0].of(&text).to_vec();
            let (place, byte) = (
                random.below(cell.len()),
                b"00019-+., :/\xB0"[random.below(13)],
            );
            cell.splice(place..place + random.below(2), vec![byte; random.below(2)]);
            cells.push(cell);
        }
        for cell in cells {
            let text = [b"1.", &cell[..], b".0"].concat();
            if let Some(word) = spelling.parse(&text, Span::new(2, cell.len())) {
                let (text, spans) = printed(&spelling, isa, &[word]);
                assert_eq!(spans[0].of(&text), cell, "{spelling:?}");
                read += 1;
            }
        }
    }
    assert!(read > 10_000, "{read}");
}

#[test]
fn runs_of_numbers_are_read_as_single_ones_are() {
    let (mut random, mut read) = (Random(3), 0);
    for spelling in spellings().step_by(7) {
        let shortened = random.below(60);
        let word = |_| random.next() as i64 >> (shortened + random.below(4));
        let words: Vec<i64> = (0..150).map(word).collect();
        let (mut text, spans) = printed(&spelling, Isa::detect(), &words);
        for span in spans.iter().step_by(3) {
            text[span.start() + random.below(span.len())] = b"0009-., :/\xB0"[random.below(11)];
        }
        let expected: Vec<i64> = spans
            .iter()
            .filter_map(|&span| spelling.parse(&text, span))
            .collect();
        let guess = Guess {
            spelling,
            affixes: Default::default(),
        };
        for isa in Isa::available() {
            assert_eq!(
                sampled_numbers(isa, &text, guess, &spans),
                expected,
                "{spelling:?} {isa:?}"
            );
        }
        read += expected.len();
    }
    assert!(read > 10_000, "{read}");
}

fn levels() -> impl Strategy<Value = Level> {
    select(vec![
        Level::FASTEST,
        Level::DEFAULT,
        Level::DEFAULT,
        Level::SMALLEST,
    ])
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn odd_cells_survive_in_every_syntax(
        (_, text) in select(samples::all(100)).no_shrink(),
        cells in prop::collection::vec(select(odd_cells()), 1..5),
        one_in in select(vec![1, 2, 5, 30, 200]),
        (seed, level) in (any::<u64>(), levels()),
    ) {
        let (mut random, mut changed) = (Random(seed), Vec::<u8>::new());
        let is_numeric = |byte: &u8| byte.is_ascii_digit() || b".-".contains(byte);
        for run in text.as_bytes().chunk_by(|a, b| is_numeric(a) == is_numeric(b)) {
            let is_changed = is_numeric(&run[0]) && random.below(one_in) == 0;
            changed.extend(if is_changed { cells[random.below(cells.len())] } else { run });
        }
        // A text whose every number is changed may have no regular row left.
        prop_assert!(survives(&changed, level) || one_in == 1);
    }

    #[test]
    fn numbers_of_any_size_survive(
        columns in prop::collection::vec((0..64u32, 0..22usize, 0..26usize, 0..4u8), 1..5),
        (count, seed, level) in (1..300usize, any::<u64>(), levels()),
    ) {
        let mut random = Random(seed);
        let text = samples::rows(count, |_| {
            let cells = columns.iter().map(|&(shift, decimals, width, form)| {
                let word = random.next() as i64 >> (shift / 2 * (shift % 2));
                match form {
                    0 => format!("{word:width$}"),
                    1 => format!("{word:0width$}"),
                    2 => format!("{:width$.decimals$}", word as f64 / 1e15),
                    _ => format!("{}", (word % 1000) as f64 * 0.1),
                }
            });
            cells.collect::<Vec<_>>().join(",") + "\n"
        });
        prop_assert!(survives(text.as_bytes(), level));
    }

    #[test]
    fn any_mix_of_odd_cells_survives(
        cells in prop::collection::vec((select(odd_cells()), select(&b",,, \n"[..])), 1..400),
    ) {
        let text = cells.iter().flat_map(|(cell, end)| cell.iter().chain([end]));
        round_trip(&text.copied().collect::<Vec<u8>>(), &forced(Model::Lines));
    }
}
