//! Inputs that reach the portable `unsafe` code and are small enough for Miri; see `scripts/test-miri`.

use crate::model::{BlockDecoder, BlockEncoder};
use crate::simd::Isa;
use crate::testing::Random;
use crate::{Level, Model, Options};

/// Restores `content`, and then decodes damaged copies of its payload, which may fail or not.
fn survives(content: &[u8], options: Options, model: &str) {
    let (isa, mut payload) = (Isa::detect(), Vec::new());
    BlockEncoder::new(isa).encode(content, &options.settings, &mut payload);
    // The block has no spare room, so that a move past its end leaves the allocation.
    let (mut decoder, mut block) = (BlockDecoder::new(isa), vec![0; content.len()]);
    let sections = decoder.describe(&payload, &mut block).unwrap();
    assert!(sections.iter().all(|section| section.model == model));
    assert!(block == content);

    let mut random = Random(1);
    for _ in 0..12 {
        let mut damaged = payload.clone();
        damaged[random.below(payload.len())] ^= 1 << random.below(8);
        _ = decoder.decode(&damaged, &mut block);
    }
    assert!(decoder.decode(&payload, &mut block).is_ok() && block == content);
}

fn lines(count: usize, mut line: impl FnMut(usize, &mut Random) -> String) -> Vec<u8> {
    let mut random = Random(1);
    (0..count)
        .flat_map(|row| line(row, &mut random).into_bytes())
        .collect()
}

#[test]
fn matches_of_every_short_period_are_copied() {
    let mut random = Random(1);
    let mut run = |period: usize| random.bytes(period).repeat(2 + random.below(90) / period);
    let content: Vec<u8> = [1, 2, 3, 4, 5, 8, 9, 16, 31, 32, 33, 70]
        .into_iter()
        .flat_map(&mut run)
        .collect();
    for level in [1, 3, 5, 7].into_iter().filter_map(Level::new) {
        survives(
            &content,
            Options::new().model(Model::Bytes).level(level),
            "bytes",
        );
    }
}

#[test]
fn rows_of_one_template_are_printed() {
    let table = lines(150, |row, random| {
        let state =
            ["on", "off", "standing by for a very long time, and longer"][random.below(41) / 20];
        format!(
            "{row};{}.{:02};{state}\n",
            random.below(300),
            random.below(100)
        )
    });
    survives(&table, Options::new().model(Model::Lines), "lines");
}

#[test]
fn rows_of_several_templates_are_woven() {
    let log = lines(120, |row, random| {
        let message = match random.below(3) {
            0 => format!(
                "served /item/{} in {} ms",
                random.below(5000),
                random.below(90)
            ),
            1 => format!("user {:x} has gone", random.next()),
            _ => format!("the queue holds {} of 64 jobs", random.below(64)),
        };
        format!(
            "2025-03-01T09:{:02}:{:02}Z INFO {message}\n",
            row / 60,
            row % 60
        )
    });
    survives(&log, Options::new().model(Model::Lines), "lines");
    survives(&log, Options::new().model(Model::Stencils), "stencils");
}

#[test]
fn records_are_gathered_and_scattered() {
    let mut random = Random(1);
    let record = |time: u16| [time * 3, 900 + random.below(9) as u16, time * 5 + 7];
    let records: Vec<u8> = (0..500)
        .flat_map(record)
        .flat_map(u16::to_le_bytes)
        .collect();
    survives(&records, Options::new().model(Model::Records), "records");
}
