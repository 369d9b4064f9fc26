//! The flags and their help.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgGroup, Command, value_parser};
use clap_complete::Shell;
use torz::parity::Parity;
use torz::{Coder, Layout, Model};

use super::command::Document;
use super::values::{
    axes, block_size, dimension, interval, level, level_or_default, one_of, picture, range, size,
    zstd_level,
};
use super::zstd;

const MODELS: &[(&str, Model)] = &[
    ("auto", Model::Auto),
    ("bytes", Model::Bytes),
    ("records", Model::Records),
    ("lines", Model::Lines),
    ("byte-torus", Model::ByteTorus),
];

const CODERS: &[(&str, Coder)] = &[
    ("auto", Coder::Auto),
    ("huffman", Coder::Huffman),
    ("range", Coder::Range),
];

const DOCUMENTS: &[(&str, Document)] = &[
    ("man", Document::ManPage),
    ("bash", Document::Completions(Shell::Bash)),
    ("zsh", Document::Completions(Shell::Zsh)),
    ("fish", Document::Completions(Shell::Fish)),
];

/// The flags that make no sense when only some of the content is restored.
const WHOLE_ONLY: [&str; 6] = ["compress", "list", "rm", "live", "follow", "repack"];

/// The flags that `--bench` and `--analyze` have no use for.
#[rustfmt::skip]
const NOT_MEASURED: [&str; 14] = [
    "compress", "decompress", "test", "stdout", "output", "rm", "archive", "exclude", "live", "follow",
    "repack", "range", "salvage", "memory",
];

/// The flags that `--protect`, `--repair` and `--compare` have no use for.
#[rustfmt::skip]
const NOT_UPKEEP: [&str; 13] = [
    "compress", "decompress", "test", "list", "rm", "archive", "live", "follow", "repack", "range", "salvage",
    "bench", "analyze",
];

/// Commands, each with what it does.
#[rustfmt::skip]
pub const EXAMPLES: [(&str, &str); 6] = [
    ("torz data.csv", "write data.csv.torz, and keep data.csv"),
    ("torz -d data.csv.torz", "restore data.csv"),
    ("torz data/ --exclude '*.tmp'", "write the whole directory to data.torz"),
    ("torz -d data.torz -C /mnt", "extract it as /mnt/data"),
    ("torz -lv data.csv.torz", "show what was found in each block"),
    ("tar -I torz -cf x.tar.torz x", "compress for tar"),
];

pub const ZSTD_FLAGS: &str =
    "zstd's other flags, such as --fast, -B and -M, are mapped, ignored, or refused with a reason.";
pub const ENVIRONMENT: &str = "\
TORZ_CLEVEL and TORZ_NBTHREADS replace the default level and threads.
TORZ_SIMD=scalar|avx2|avx512|neon caps the instruction set.";
pub const EXIT_STATUS: &str =
    "The exit status is 0 on success, 1 on any failure, and 2 on a usage error.";

/// Every flag's id is its long name.
#[rustfmt::skip]
pub fn command() -> Command {
    let files = Arg::new("files").value_name("FILE").action(ArgAction::Append)
        .value_parser(value_parser!(PathBuf))
        .help("Files to work on; none, or -, is standard input to standard output");
    let examples = EXAMPLES.map(|(command, effect)| format!("  {command:31}{effect}\n")).concat();
    Command::new("torz")
        .bin_name("torz")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(format!("Examples:\n{examples}\n{ZSTD_FLAGS}\n{ENVIRONMENT}\n{EXIT_STATUS}"))
        .args_override_self(true)
        .arg(files)
        .args(zstd::args())
        .next_help_heading("Modes")
        .arg(switch("compress", "Compress (the default)").short('z')
            .overrides_with_all(["decompress", "test", "list"]))
        .arg(switch("decompress", "Decompress").short('d').alias("uncompress"))
        .arg(switch("test", "Decode and check, and write nothing").short('t').overrides_with("list"))
        .arg(switch("list", "Show sizes, or the members of a tree; with -v, what each block is made of").short('l').group("report"))
        .arg(switch("analyze", "Show a file's structure, its entropy around the torus, and every code side by side")
            .group("report").requires("paths").conflicts_with_all(NOT_MEASURED))
        .next_help_heading("Files")
        .arg(switch("stdout", "Write to standard output").short('c').alias("to-stdout"))
        .arg(valued("output", "FILE", "Write to FILE").short('o')
            .value_parser(value_parser!(PathBuf)).overrides_with("stdout").conflicts_with_all(["test", "list"]))
        .args([
            valued("output-dir-flat", "DIR", "Write each output into DIR").overrides_with("output-dir-mirror"),
            valued("output-dir-mirror", "DIR", "Write each output under DIR, at the path of its source"),
        ].map(|arg| arg.value_parser(value_parser!(PathBuf)).conflicts_with_all(["live", "directory", "bench", "analyze"])))
        .arg(switch("no-sparse", "Write runs of zeros out, and leave no holes in a restored file"))
        .arg(switch("force", "Overwrite; use a terminal; with -dc, copy other formats as they are").short('f'))
        .arg(switch("keep", "Keep the sources (the default)").short('k').overrides_with("rm"))
        .arg(switch("rm", "Remove each source once its output is verified and synced"))
        .arg(switch("recursive", "Work on each file under the directories given").short('r'))
        .arg(switch("archive", "Put all the paths given into one archive").short('a').requires("paths")
            .conflicts_with_all(["decompress", "test", "list", "recursive", "flush-interval", "repack", "follow", "range", "salvage"]))
        .arg(valued("exclude", "PATTERN", "Leave this path or glob out of a tree, or of -r; may be repeated")
            .action(ArgAction::Append).value_parser(value_parser!(PathBuf)).conflicts_with_all(["flush-interval", "follow"]))
        .arg(switch("exclude-compressed", "Skip the files whose names show a compressed format"))
        .arg(valued("only", "PATTERN", "Extract or list only this path or glob; may be repeated")
            .action(ArgAction::Append).value_parser(value_parser!(PathBuf)).conflicts_with_all(["compress", "rm", "live", "follow", "repack", "range"]))
        .arg(valued("directory", "DIR", "Extract a tree into DIR [default: beside the archive]").short('C')
            .value_parser(value_parser!(PathBuf)).conflicts_with("follow"))
        .args(super::writing::flags())
        .args(super::other_formats::flags())
        .args(super::extracting::flags())
        .group(ArgGroup::new("paths").args(["files", "filelist"]).multiple(true))
        .next_help_heading("Compression")
        .arg(valued("level", "N", "Or -1 (fastest) to -9 (smallest); higher ones mean 9 [default: 3]")
            .value_parser(level_or_default))
        .arg(valued("block-size", "SIZE", "Content in each block, 1K to 64M [default: by level]")
            .value_parser(block_size))
        .arg(valued("long", "N", "Store repeats only once, however far apart; zstd's N is not needed")
            .num_args(0..=1).require_equals(true).default_missing_value("27").value_parser(value_parser!(u8).range(10..=31)))
        .arg(switch("rsyncable", "End blocks where the content says, so that an edit changes little of the archive"))
        .arg(valued("model", "MODEL", "How to view the data").value_parser(one_of(MODELS)))
        .arg(valued("dim", "N", "The record width in bytes [default: found from the data]")
            .value_parser(dimension))
        .arg(valued("layout", "FIELDS", "What the data is an array of, such as f32, i16be or f64,3*f32 [default: found from the data]")
            .value_parser(str::parse::<Layout>).conflicts_with("dim"))
        .arg(valued("shape", "AXES", "With --layout, the length of each axis, the slowest first, such as 512x768x3")
            .value_parser(axes).requires("layout"))
        .arg(valued("header", "SIZE", "With --layout, the bytes before the array").value_parser(size).requires("layout"))
        .arg(valued("coder", "CODER", "The entropy coder").value_parser(one_of(CODERS)))
        .next_help_heading("Live logs")
        .arg(valued("flush-interval", "TIME", "Write in place, and let no byte wait longer than TIME, such as 1s")
            .value_parser(interval).group("live"))
        .arg(switch("append", "Continue a log, or add paths to a tree, also after a crash").group("live")
            .conflicts_with_all(["decompress", "test", "list", "stdout"]))
        .group(ArgGroup::new("live").multiple(true).conflicts_with_all(["rm", "recursive", "repack"]))
        .arg(switch("sync", "Put each flush on disk").requires("live"))
        .arg(switch("follow", "With -dc, wait for more, across appends and rotation").conflicts_with("recursive"))
        .arg(switch("repack", "Turn a live log, in place, or a gzip, xz, bzip2 or zstd file into a tight archive")
            .conflicts_with_all(["compress", "decompress", "test", "list"]))
        .next_help_heading("Parts and damage")
        .arg(valued("range", "START:LENGTH", "Decompress only these bytes, to standard output or -o")
            .value_parser(range).conflicts_with_all(WHOLE_ONLY).conflicts_with_all(["test", "salvage"]))
        .arg(switch("salvage", "Decompress every intact block, and list what is lost")
            .conflicts_with_all(WHOLE_ONLY))
        .arg(valued("parity", "PERCENT", "Add so much parity, such as 5%, from which --repair mends damage")
            .value_parser(str::parse::<Parity>).conflicts_with_all(["repair", "bench", "analyze"]))
        .args([
            switch("protect", "Give an archive new parity, in place [default: as much as it had, or 5%]"),
            switch("repair", "Mend an archive from its parity, in place"),
        ].map(|arg| arg.conflicts_with_all(["exclude", "only", "directory", "output-dir-flat", "output-dir-mirror"])))
        .arg(switch("compare", "Name each difference between an archive and the files that -d would write")
            .conflicts_with("stdout"))
        .group(ArgGroup::new("upkeep").args(["protect", "repair", "compare"]).conflicts_with_all(NOT_UPKEEP))
        .next_help_heading("Benchmark")
        .arg(switch("bench", "Compare with zstd in memory, on files and directories").short('b').group("report")
            .requires("paths").conflicts_with_all(NOT_MEASURED))
        .args([
            valued("levels", "LIST", "The levels of torz [default: 1,3,6]").value_parser(level)
                .value_delimiter(',').conflicts_with("level"),
            valued("zstd-levels", "LIST", "The levels of zstd; -N is --fast=N [default: one for each of torz]")
                .value_parser(zstd_level).value_delimiter(',').allow_hyphen_values(true),
            valued("runs", "N", "Keep the best of N runs [default: 3]").value_parser(value_parser!(u32).range(1..)),
        ].map(|arg| arg.requires("bench").conflicts_with_all(NOT_MEASURED).conflicts_with_all(["list", "analyze"])))
        .next_help_heading("Resources")
        .arg(valued("threads", "N", "Use up to N threads; 0 is one for each core [default: 0]").short('T')
            .value_parser(value_parser!(usize)))
        .arg(valued("memory", "SIZE", "Use fewer threads to stay within SIZE").value_parser(size))
        .arg(switch("no-mmap", "Read files instead of mapping them"))
        .next_help_heading("Messages")
        .arg(switch("quiet", "Print errors only").short('q').overrides_with("verbose"))
        .arg(switch("verbose", "Print a summary of each file").short('v'))
        .arg(switch("progress", "Show progress even if standard error is no terminal")
            .overrides_with("no-progress"))
        .arg(switch("no-progress", "Show no progress"))
        .arg(switch("json", "With -l, --bench or --analyze, print JSON").requires("report"))
        .arg(valued("plot", "FILE.svg", "With --bench or --analyze, draw the results")
            .value_parser(PathBufValueParser::new().try_map(picture)).requires("report").conflicts_with("list"))
        .next_help_heading("Installation")
        .arg(valued("generate", "KIND", "Print the man page, or the completions for a shell")
            .value_parser(one_of(DOCUMENTS)).exclusive(true))
}

fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name)
        .long(name)
        .help(help)
        .action(ArgAction::SetTrue)
}

fn valued(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).help(help).value_name(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definitions_are_consistent() {
        command().debug_assert();
    }
}
