//! The flags that are accepted, because the same content comes back without them.

use std::path::PathBuf;

use clap::{Arg, value_parser};

use super::{optional, switch, valued};
use crate::cli::flags::raw::{Mode, Raw};
use crate::cli::flags::values::size;

#[rustfmt::skip]
const SWITCHES: [&str; 17] = [
    "ultra", "check", "no-check", "content-size", "no-content-size", "asyncio", "no-asyncio",
    "compress-literals", "no-compress-literals", "row-match-finder", "no-row-match-finder",
    "no-dictID", "mmap-dict", "no-mmap-dict", "n", "no-name", "show-default-cparams",
];

/// The flags that ask for something which the user would miss.
#[rustfmt::skip]
const MISSED: [(&str, &str); 3] = [
    ("zstd", "--zstd has no effect: it tunes zstd's own search; use a level or --block-size"),
    ("show-default-cparams", "--show-default-cparams has no effect; -lv shows what was chosen for an archive"),
    ("trace", "--trace has no effect, and writes no log; -v prints a summary of each file"),
];

pub fn args() -> impl Iterator<Item = Arg> {
    SWITCHES.into_iter().map(switch).chain([
        valued("auto-threads").value_parser(["physical", "logical"]),
        valued("size-hint").value_parser(size),
        valued("target-compressed-block-size").value_parser(size),
        valued("zstd").value_parser(parameters),
        valued("trace").value_parser(value_parser!(PathBuf)),
        valued("priority").value_parser(["rt"]),
        optional("i").value_parser(value_parser!(u32)),
        // Alone it would be gzip's suffix, whose value must not be taken for a file.
        switch("S").requires("bench"),
    ])
}

pub fn warnings(raw: &Raw) -> impl Iterator<Item = &'static str> {
    // A script gives the same flags in both directions, and one warning is enough.
    let is_told = |flag| flag == "trace" || matches!(raw.mode(), Mode::Compress | Mode::Repack);
    (MISSED.into_iter())
        .filter(move |&(flag, _)| raw.has(flag) && is_told(flag))
        .map(|(_, warning)| warning)
}

fn parameters(text: &str) -> Result<(), &'static str> {
    let is_sound = |pair: &str| (pair.split_once('=')).is_some_and(|it| size(it.1).is_ok());
    (text.split(',').all(is_sound).then_some(())).ok_or("expected a list such as wlog=23,strat=6")
}
