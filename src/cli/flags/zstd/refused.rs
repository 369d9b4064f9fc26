//! The flags that torz cannot honour, and that it would be wrong to ignore.

use std::ffi::OsString;

use clap::{Arg, value_parser};

use super::{optional, valued};
use crate::cli::flags::raw::{Mode, Raw};

/// Flags, and what is said about them.
#[rustfmt::skip]
const REFUSED: [(&[&str], &str); 7] = [
    (&["D"],
        "-D is not supported, because torz has no dictionaries; put small files in one archive with -a, \
        and use zstd for a file that was made with a dictionary"),
    (&["train", "train-cover", "train-fastcover", "train-legacy", "maxdict", "dictID", "s"],
        "--train and its settings are not supported, because torz has no dictionaries; \
        put small files in one archive with -a, or use zstd --train"),
    (&["patch-from", "patch-apply"],
        "--patch-from is not supported, because an archive never depends on another file; use zstd for patches"),
    (&["P", "p"],
        "-P and -p are not supported, because the benchmark makes up no data and never pauses; use -b FILE"),
    (&["fake-stdin-is-console", "fake-stdout-is-console", "fake-stderr-is-console", "trace-file-stat"],
        "--fake-*-is-console and --trace-file-stat serve only zstd's own tests; use script(1) or strace(1)"),
    (&["N", "name"],
        "gzip's -N is not supported, because the archive of a file holds no name; use -a to store names and times"),
    (&["suffix"],
        "gzip's --suffix is not supported, because archives end in .torz; use -o to name the output"),
];

const OTHER_FORMAT: &str = "--format is not supported when compressing, because torz writes only \
    its own format; leave it out, or use zstd, gzip, xz or lz4";

pub fn args() -> impl Iterator<Item = Arg> {
    let flags = REFUSED.into_iter().flat_map(|(flags, _)| flags);
    // The refusal must not be hidden by an error about the value.
    let any_value = |&flag| match flag {
        "D" => valued(flag).value_parser(value_parser!(OsString)),
        _ => optional(flag).value_parser(value_parser!(OsString)),
    };
    let formats = ["torz", "zstd", "gzip", "xz", "lzma", "lz4"];
    (flags.map(any_value)).chain([valued("format").value_parser(formats)])
}

pub fn refusal(raw: &Raw) -> Option<&'static str> {
    let is_other_format = raw.value::<String>("format").is_some_and(|it| it != "torz");
    if is_other_format && matches!(raw.mode(), Mode::Compress | Mode::Repack) {
        return Some(OTHER_FORMAT);
    }
    (REFUSED.into_iter())
        .find(|(flags, _)| flags.iter().any(|flag| raw.has(flag)))
        .map(|(_, advice)| advice)
}
