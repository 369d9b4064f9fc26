//! What the stencils model must find, that it restores any text, and that damage does no harm.

use proptest::prelude::*;

use super::census::{SALTS, hash};
use super::limits::{MAX_STENCILS, STRIP};
use crate::model::lines::tests::damage::damage;
use crate::model::lines::tests::saved::utf16;
use crate::model::lines::tests::{forced, samples};
use crate::model::tests::{only_section_with, round_trip, without};
use crate::model::{BlockDecoder, BlockEncoder, Level, Model, Part, SectionReport, Settings};
use crate::simd::Isa;
use crate::testing::{Random, seeded};

fn section(text: impl AsRef<[u8]>, settings: &Settings) -> SectionReport {
    only_section_with(text.as_ref(), settings)
}

/// The bits that stencils take for each of `count` lines.
fn bits_per_line(count: usize, mut line: impl FnMut(usize, &mut Random) -> String) -> f64 {
    let mut random = Random(1);
    let text: String = (0..count).map(|row| line(row, &mut random)).collect();
    let report = section(text, &forced(Model::Stencils));
    assert_eq!(report.model, "stencils");
    8.0 * report.coded as f64 / count as f64
}

fn at_level(level: u8) -> Settings {
    Settings {
        level: Level::new(level).unwrap(),
        ..Settings::default()
    }
}

fn log(count: usize) -> String {
    samples::rows(count, |event| {
        let message = match event.dice % 3 {
            0 => format!("{} took {} ms", event.city, event.dice),
            1 => format!("job {} is done at a load of {}", event.id, event.load),
            _ => "nothing to do".into(),
        };
        format!(
            "Mar {:2} {}.{:03} {} {message}\n",
            event.day, event.clock, event.millis, event.level
        )
    })
}

#[test]
fn a_time_is_one_number_whatever_follows_it() {
    let [running, stopped] = [1237, 0].map(|step| {
        bits_per_line(20_000, |row, random| {
            let (time, task) = (
                row * step,
                ["start", "stop", "pause", "go on"][random.below(4)],
            );
            let (minutes, seconds) = (time / 60_000, time / 1000 % 60);
            format!(
                "{:02}:{:02}:{seconds:02},{:03} {task}\n",
                minutes / 60,
                minutes % 60,
                time % 1000
            )
        })
    });
    assert!(running < stopped + 0.1, "{running} against {stopped}");
}

#[test]
fn hexadecimal_ids_take_their_own_bits_in_either_case() {
    let ids: [fn(u64) -> String; 3] = [
        |id| format!("{id:016x}"),
        |id| format!("{id:016X}"),
        |id| {
            format!(
                "{:04x}-{:04x}-{:08x}",
                id >> 48,
                id as u16,
                (id >> 16) as u32
            )
        },
    ];
    for id in ids {
        let bits = bits_per_line(5000, |_, random| {
            format!("trace {} ended\n", id(random.next()))
        });
        assert!(bits < 66.0, "{}: {bits}", id(0xAB));
    }
    let mixed = bits_per_line(5000, |row, random| {
        format!("id {}\n", ids[row % 2](random.next()))
    });
    assert!(mixed < 76.0, "{mixed}");
}

#[test]
fn a_value_that_recurs_takes_only_its_distance() {
    let ids: Vec<u64> = (0..64).map(|seed| Random(seed).next() | 1 << 63).collect();
    let bits = bits_per_line(20_000, |row, random| {
        format!("{row:06} block {:x}\n", ids[random.below(64)])
    });
    assert!(bits < 8.5, "one of 64 takes 6 bits: {bits}");
}

#[test]
fn numbers_of_varying_length_cost_little_more_than_their_digits() {
    let bits = bits_per_line(20_000, |_, random| {
        let least = 10usize.pow(random.below(4) as u32);
        format!("sent {} bytes\n", least + random.below(9 * least))
    });
    assert!(
        bits < 11.5,
        "the length takes 2 bits, and the digits 8.2: {bits}"
    );
}

#[test]
fn the_order_of_stencils_costs_only_its_choices() {
    let words = ["north", "south", "up", "out", "in", "on", "to", "with"];
    let mut step = 0;
    let bits = bits_per_line(40_000, |_, random| {
        // One line in four is a choice of two.
        step = (step
            + 1
            + if step % 4 == 0 {
                32 * random.below(2)
            } else {
                0
            })
            % 64;
        format!("{} {}\n", words[step / 8], words[step % 8])
    });
    assert!(bits < 0.5, "the choices take a quarter of a bit: {bits}");
}

#[test]
fn a_log_gets_stencils_from_level_2_and_a_table_gets_columns() {
    let (log, table) = (log(3000), samples::delimited(3000, ","));
    let models = |text: &str| [1, 2, 3].map(|level| section(text, &at_level(level)).model);
    assert_eq!(models(&log), ["bytes", "stencils", "stencils"]);
    assert_eq!(models(&table), ["bytes", "lines", "lines"]);
    assert_eq!(models(&samples::prose(20_000)), ["bytes"; 3]);
    let coded = |settings| section(&log, &settings).coded;
    assert!(3 * coded(at_level(2)) < 2 * coded(forced(Model::Bytes)));
    assert!(coded(at_level(4)) <= coded(at_level(3)).min(coded(without(Part::Stencils))));
}

#[test]
fn line_ends_and_encodings_cost_little() {
    let log = log(3000);
    let plain = section(&log, &Settings::default()).coded;
    let saved = [
        log.replace('\n', "\r\n").into(),
        log.replace('\n', "\r").into(),
        format!("\u{FEFF}{log}").into(),
        utf16(&log, u16::to_le_bytes),
    ];
    for text in saved {
        let report = section(text, &Settings::default());
        assert!(
            report.lanes[0].contains("stencils") && report.coded < plain + plain / 20,
            "{report:?} against {plain}"
        );
    }
}

#[test]
fn whole_lines_that_recur_take_no_more_than_with_lz() {
    let mut random = Random(1);
    let mut line = |_| {
        let [one, two, three, four] = [(); 4].map(|()| random.next() | 1 << 63);
        format!("from {one:x} by way of {two:x} and of {three:x} to {four:x}\n")
    };
    let lines: Vec<String> = (0..1500).map(&mut line).collect();
    let drawn: String = (0..9000)
        .map(|_| &lines[random.below(lines.len())][..])
        .collect();
    for text in [drawn, lines.concat().repeat(5)] {
        let lz = section(&text, &forced(Model::Bytes)).coded;
        for level in [2, 3] {
            let coded = section(&text, &at_level(level)).coded;
            assert!(coded <= lz + lz / 32, "level {level}: {coded} against {lz}");
        }
    }
}

#[test]
fn a_report_that_repeats_from_afar_takes_no_more_than_with_lz() {
    let mut random = Random(1);
    let mut line = |row| {
        format!(
            "Warning {}: out of range at row {row}\n",
            1260 + random.below(4)
        )
    };
    let text = (1..3000).map(&mut line).collect::<String>().repeat(12);
    for level in [2, 3] {
        let settings = at_level(level);
        let lz = Settings {
            model: Model::Bytes,
            ..settings
        };
        assert!(
            section(&text, &settings).coded <= section(&text, &lz).coded,
            "level {level}"
        );
    }
}

#[test]
fn text_on_which_stencils_lose_to_lz_still_gets_columns() {
    let (_, text) = (samples::all(2000).into_iter())
        .find(|(name, _)| *name == "named values")
        .unwrap();
    let coded = |model| section(&text, &forced(model)).coded;
    assert!(coded(Model::Bytes) < coded(Model::Stencils));
    assert_eq!(section(&text, &Settings::default()).model, "lines");
}

#[test]
fn a_short_log_of_long_lines_gets_stencils() {
    let mut random = Random(1);
    let keys: Vec<String> = (0..300)
        .map(|_| {
            (0..8)
                .map(|_| char::from(b'g' + random.below(20) as u8))
                .collect()
        })
        .collect();
    let event = |row: usize| {
        let members: Vec<_> = (keys.iter().enumerate())
            .map(|(step, key)| format!("\"{key}\":{}", 10_000 + row * step))
            .collect();
        format!("{{{}}}\n", members.join(","))
    };
    let text: String = (0..12).map(event).collect();
    for level in [2, 3] {
        assert_eq!(section(&text, &at_level(level)).model, "stencils");
    }
}

#[test]
fn more_stencils_than_have_numbers_and_lines_with_no_end_survive() {
    let word = |number: usize| -> String {
        (0..4)
            .map(|place| char::from(b'g' + (number / 20usize.pow(place) % 20) as u8))
            .collect()
    };
    let many: String = (0..MAX_STENCILS + 5000)
        .map(|number| format!("{} 1\n{0} 1\n{0} 1\n", word(number)))
        .collect();
    let report = section(many, &forced(Model::Stencils));
    assert!(report.lanes[0].starts_with("65535 stencils"), "{report:?}");
    for text in [log(2000).replace('\n', ""), "7".repeat(100_000), "x".into()] {
        assert_eq!(section(text, &forced(Model::Stencils)).model, "stencils");
    }
}

#[test]
fn stencils_whose_hashes_collide_are_left_to_lz() {
    // A word that starts like its salt has a factor of zero, which hides the rest of it from the hash.
    let is_plain = |salt: &u64| {
        salt.to_le_bytes()[..4]
            .iter()
            .all(|byte| byte.is_ascii_alphabetic() && !byte.is_ascii_hexdigit() || !byte.is_ascii())
    };
    let word = SALTS[..SALTS.len() - 1]
        .iter()
        .position(is_plain)
        .expect("a salt with no joint");
    let line = |hidden: &[u8; 4]| {
        let mut line = [b'x'; STRIP];
        line[8 * word..][..8].copy_from_slice(&[&SALTS[word].to_le_bytes()[..4], hidden].concat());
        line[STRIP - 1] = b'\n';
        line
    };
    for other in [b"xyzz", b"(((("] {
        let lines = [line(b"wxyz"), line(other)];
        assert_eq!(hash(&lines[0], STRIP), hash(&lines[1], STRIP));
        assert_eq!(
            section(lines.as_flattened().repeat(50), &forced(Model::Stencils)).model,
            "bytes"
        );
    }
}

#[test]
fn the_example_of_the_specification_is_right() {
    let (_, section) = include_str!("../../../format-spec.md")
        .split_once("### Cutouts")
        .unwrap();
    let pairs = (section.split("```").nth(1).unwrap().lines())
        .flat_map(|line| line.split("  ").next().unwrap().split_whitespace());
    let payload: Vec<u8> = [5, 14]
        .into_iter()
        .chain(pairs.map(|pair| u8::from_str_radix(pair, 16).unwrap()))
        .collect();
    let mut content = [0; 14];
    BlockDecoder::new(Isa::detect())
        .decode(&payload, &mut content)
        .unwrap();
    assert_eq!(&content, b"t=58\nt=61\nt=58");
}

#[test]
fn damaged_and_short_payloads_are_refused_or_give_some_text() {
    let (mut decoder, mut random) = (BlockDecoder::new(Isa::detect()), Random(2));
    for (name, text) in samples::all(60).into_iter().chain([("log", log(400))]) {
        let (mut payload, mut block, mut refused) = (Vec::new(), vec![0xAA; text.len()], 0);
        BlockEncoder::new(Isa::detect()).encode(
            text.as_bytes(),
            &forced(Model::Stencils),
            &mut payload,
        );
        for _ in 0..400 {
            assert!(
                decoder
                    .decode(&payload[..random.below(payload.len())], &mut block)
                    .is_err()
            );
            let mut damaged = payload.clone();
            damage(&mut damaged, &mut random);
            refused += usize::from(decoder.describe(&damaged, &mut block).is_err());
        }
        decoder.decode(&payload, &mut block).expect(name);
        assert!(refused > 0 && block == text.as_bytes(), "{name}");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_digits_in_any_places_come_back(
        forms in prop::collection::vec("[0-9a-fA-F#%&]{0,20}[ :.,\"x\u{0}é]{1,2}[#%&:.]{0,40}[a-z /\n]{0,30}", 1..8),
        count in 1..700usize,
        seed: u64,
    ) {
        let (mut random, mut text) = (Random(seed), Vec::new());
        for _ in 0..count {
            for byte in forms[random.below(forms.len())].bytes() {
                let digits: &[u8] = match byte {
                    b'#' => b"0123456789",
                    b'%' => b"05",
                    b'&' => &b"0a9fAF"[..2 + seed as usize % 5],
                    _ => &[byte],
                };
                text.push(digits[random.below(digits.len())]);
            }
        }
        round_trip(&text, &forced(Model::Stencils));
    }
}
