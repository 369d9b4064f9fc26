//! Reading the value of one flag.

use std::num::NonZero;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use torz::{BlockSize, Dimension, Level};

use crate::cli::report::size::PREFIXES;

const LEVELS: &str = "levels go from 1 to 9, and higher ones mean 9";

pub fn one_of<T: Copy + Send + Sync>(
    choices: &'static [(&str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|&(name, _)| name)).try_map(move |given| {
        let choice = choices.iter().find(|&&(name, _)| name == given);
        choice.map(|&(_, value)| value).ok_or("no such choice")
    })
}

/// Our level for one of zstd's, where 0 is the default and those below are the fastest.
pub fn nearest_level(number: i64) -> Level {
    match number {
        ..0 => Level::FASTEST,
        0 => Level::default(),
        _ => (number.try_into().ok().and_then(Level::new)).unwrap_or(Level::SMALLEST),
    }
}

pub fn level_or_default(text: &str) -> Result<Level, &'static str> {
    let number: u32 = text.parse().map_err(|_| LEVELS)?;
    Ok(nearest_level(number.into()))
}

pub fn level(text: &str) -> Result<Level, &'static str> {
    let number: NonZero<u32> = text.parse().map_err(|_| LEVELS)?;
    Ok(nearest_level(number.get().into()))
}

pub fn zstd_level(text: &str) -> Result<i32, &'static str> {
    let levels = zstd_safe::min_c_level()..=zstd_safe::max_c_level();
    (text.parse().ok())
        .filter(|level| *level != 0 && levels.contains(level))
        .ok_or("zstd's levels go from 1 to 22, and -N is its --fast=N")
}

/// A forgotten name must not make an input the file to overwrite.
pub fn picture(path: PathBuf) -> Result<PathBuf, &'static str> {
    let is_svg = (path.extension()).is_some_and(|it| it.eq_ignore_ascii_case("svg"));
    is_svg.then_some(path).ok_or("the name must end in .svg")
}

pub fn block_size(text: &str) -> Result<BlockSize, &'static str> {
    (size(text)?.try_into().ok())
        .and_then(BlockSize::new)
        .ok_or("a block holds from 1K to 64M")
}

pub fn chunk_size(text: &str) -> Result<NonZero<usize>, &'static str> {
    NonZero::new(size(text)?.try_into().unwrap_or(usize::MAX))
        .ok_or("a chunk holds at least one byte")
}

pub fn dimension(text: &str) -> Result<Dimension, String> {
    (text.parse().ok())
        .and_then(Dimension::new)
        .ok_or_else(|| format!("a record is 1 to {} bytes wide", Dimension::MAX.get()))
}

/// Reads lengths that are parted by `x` or by commas.
pub fn axes(text: &str) -> Result<Vec<usize>, &'static str> {
    let len = |text: &str| text.trim().parse().ok().map(NonZero::<usize>::get);
    let lens: Option<_> = text.split(['x', ',']).map(len).collect();
    lens.ok_or("expected lengths above zero, such as 512x768 or 10,512,768")
}

/// A bare number counts seconds.
pub fn interval(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok();
    (seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()))
        .or_else(|| humantime::parse_duration(text).ok())
        .ok_or("expected a time such as 200ms, 1s or 5m")
}

/// Reads a number with an optional unit, such as `512`, `64K`, `4MB` or `1GiB`: powers of 1024.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let unit = text.trim_start_matches(|digit: char| digit.is_ascii_digit());
    let number = &text[..text.len() - unit.len()];
    let unit = unit.to_ascii_uppercase();
    let shift = match unit.as_str() {
        "" | "B" => Some(0),
        _ => (PREFIXES.iter().zip([10, 20, 30, 40]))
            .find(|&(&prefix, _)| matches!(unit.strip_prefix(prefix), Some("" | "B" | "I" | "IB")))
            .map(|(_, shift)| shift),
    };
    (number.parse::<u64>().ok().zip(shift))
        .and_then(|(number, shift)| number.checked_mul(1 << shift))
        .ok_or("expected a size such as 512K, 4M or 1G")
}

/// Reads `START:LENGTH`, or `START:` for all the rest.
pub fn range(text: &str) -> Result<Range<u64>, &'static str> {
    let (start, len) = (text.split_once(':')).ok_or("expected START:LENGTH, such as 1G:4K")?;
    let start = size(start)?;
    let len = if len.is_empty() { u64::MAX } else { size(len)? };
    Ok(start..start.saturating_add(len))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_powers_of_1024() {
        let read = ["7", "64k", "4MB", "1GiB"].map(size);
        assert_eq!(read, [7, 64 << 10, 4 << 20, 1 << 30].map(Ok));
        for bad in ["", "M", "-1", "1.5M", "4X", "4Mé", "99999999999T"] {
            assert!(size(bad).is_err(), "{bad}");
        }
    }
}
