//! The settings that zstd has more than one way to give.

use clap::{Arg, ArgAction, value_parser};
use torz::{BlockSize, Level};

use super::{named, optional, switch, valued};
use crate::cli::flags::raw::{Mode, Raw};
use crate::cli::flags::values::{level_or_default, nearest_level, size};

/// The levels that `--adapt` may choose from.
#[derive(Clone, Copy)]
struct Bounds {
    min: Level,
    max: Level,
}

#[rustfmt::skip]
pub fn args() -> [Arg; 10] {
    [
        optional("fast").value_parser(value_parser!(u32).range(1..)).overrides_with_all(["level", "best"]),
        switch("best").alias("max").overrides_with("level"),
        optional("adapt").value_parser(bounds),
        switch("single-thread").overrides_with("threads"),
        valued("jobsize").short('B').value_parser(size).overrides_with("block-size"),
        valued("memlimit").short('M').alias("memlimit-decompress").value_parser(size),
        valued("stream-size").value_parser(size),
        switch("sparse").overrides_with("no-sparse"),
        optional("e").value_parser(level_or_default),
        named("H").action(ArgAction::Help),
    ]
}

/// The level that a flag chooses.
fn chosen_level(raw: &Raw) -> Option<Level> {
    (raw.value("level"))
        .or(raw.has("fast").then_some(Level::FASTEST))
        .or(raw.has("best").then_some(Level::SMALLEST))
}

/// `--adapt` stays at the level where zstd's would start, so that an archive does not depend on time.
pub fn level(raw: &Raw) -> Level {
    let level = (chosen_level(raw).or(raw.environment.level)).unwrap_or_default();
    match raw.value("adapt") {
        Some(Bounds { min, max }) => nearest_level(level.get().clamp(min.get(), max.get()).into()),
        None => level,
    }
}

/// The levels from `-b#` to `-e#`, if either is given.
pub fn bench_levels(raw: &Raw) -> Option<Vec<Level>> {
    let last: Level = raw.value("e").or(chosen_level(raw))?;
    let first = chosen_level(raw).unwrap_or_default().get();
    let numbers = first..=last.get().max(first);
    Some(numbers.filter_map(Level::new).collect())
}

pub fn threads(raw: &Raw) -> Option<usize> {
    (raw.value("threads"))
        .or(raw.has("single-thread").then_some(1))
        .or(raw.environment.threads)
}

/// A block is a thread's job.
pub fn block_size(raw: &Raw) -> Option<BlockSize> {
    let job = raw.value::<u64>("jobsize").filter(|&bytes| bytes > 0);
    raw.value("block-size").or_else(|| {
        let bytes = usize::try_from(job?).unwrap_or(usize::MAX);
        BlockSize::new(bytes.clamp(BlockSize::MIN.get(), BlockSize::MAX.get()))
    })
}

/// As in zstd, `-M` limits only decoding, and `-M0` sets no limit.
pub fn memory(raw: &Raw) -> Option<u64> {
    let decodes = !matches!(raw.mode(), Mode::Compress | Mode::Analyze);
    let place = |flag| raw.matches.index_of(flag);
    match decodes && place("memlimit") > place("memory") {
        true => raw.value("memlimit").filter(|&bytes| bytes > 0),
        false => raw.value("memory"),
    }
}

/// As in zstd, 0 promises nothing.
pub fn stream_len(raw: &Raw) -> Option<u64> {
    raw.value("stream-size").filter(|&bytes| bytes > 0)
}

fn bounds(text: &str) -> Result<Bounds, &'static str> {
    const EXPECTED: &str = "expected min=LEVEL,max=LEVEL, or one of them";
    let (mut min, mut max) = (i64::MIN, i64::MAX);
    for pair in text.split(',') {
        let (bound, number) = match pair.split_once('=') {
            Some(("min", number)) => (&mut min, number),
            Some(("max", number)) => (&mut max, number),
            _ => return Err(EXPECTED),
        };
        *bound = number.parse().map_err(|_| EXPECTED)?;
    }
    if min > max {
        return Err("min must not be above max");
    }
    // Here 0 lies below 1, and does not stand for the default.
    let [min, max] = [min, max].map(|number| nearest_level(number.max(1)));
    Ok(Bounds { min, max })
}
