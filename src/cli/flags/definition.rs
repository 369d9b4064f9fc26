//! The flags, in the groups that the help and the man page show.

use std::path::PathBuf;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgGroup, Command, value_parser};
use clap_complete::Shell;
use torz::parity::Parity;
use torz::{Coder, Layout, Model};

use super::command::Document;
use super::values::{
    axes, block_size, chunk_size, dimension, interval, level, level_or_default, one_of, picture,
    range, size, zstd_level,
};
use super::zstd;

const MODELS: &[(&str, Model)] = &[
    ("auto", Model::Auto),
    ("bytes", Model::Bytes),
    ("records", Model::Records),
    ("lines", Model::Lines),
    ("stencils", Model::Stencils),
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

/// The heading of the flags that `-h` shows.
pub const COMMON: &str = "Common flags";

/// Every flag's id is its long name.
#[rustfmt::skip]
pub fn command() -> Command {
    let files = Arg::new("files").value_name("FILE").action(ArgAction::Append).value_parser(value_parser!(PathBuf))
        .help("The files to work on. With none, or with -, torz reads standard input and writes standard output");
    Command::new("torz")
        .bin_name("torz")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .args_override_self(true)
        .disable_help_flag(true)
        .disable_version_flag(true)
        .arg(files)
        .args(zstd::args())
        .next_help_heading(COMMON).args(common())
        .next_help_heading("Compression").args(compression())
        .next_help_heading("Files").args(files_and_outputs())
        .next_help_heading("Directory trees").args(trees())
        .next_help_heading("Checks and repair").args(checks())
        .next_help_heading("Live logs").args(live_logs())
        .next_help_heading("Other formats").args(other_formats())
        .next_help_heading("Measuring").args(measuring())
        .next_help_heading("Memory").args(memory())
        .next_help_heading("Messages and help").args(messages())
        .group(ArgGroup::new("paths").args(["files", "filelist"]).multiple(true))
        .group(ArgGroup::new("live").args(["flush-interval", "append"]).multiple(true)
            .conflicts_with_all(["rm", "recursive", "repack"]))
        .group(ArgGroup::new("upkeep").args(["protect", "repair", "compare"]).conflicts_with_all(NOT_UPKEEP))
}

/// With the examples they fill one screen, so each has a single short line.
#[rustfmt::skip]
fn common() -> impl IntoIterator<Item = Arg> {
    [
        switch("decompress", "Restore a file, or extract a tree").short('d').alias("uncompress"),
        switch("test", "Check an archive, and write nothing").short('t').overrides_with("list"),
        switch("list", "Show an archive's sizes, or the members of a tree").short('l').group("report"),
        switch("stdout", "Write to standard output").short('c').alias("to-stdout"),
        path("output", "FILE", "Write to FILE").short('o').overrides_with("stdout").conflicts_with_all(["test", "list"]),
        path("directory", "DIR", "Extract a tree into DIR, and not beside the archive").short('C').conflicts_with("follow"),
        switch("force", "Overwrite files that exist").short('f'),
        switch("rm", "Remove each source once its output is checked"),
        valued("level", "N", "Or -1 (fastest) to -9 (smallest) [default: 3]").value_parser(level_or_default),
        valued("threads", "N", "Use up to N threads [default: one for each core]").short('T').value_parser(value_parser!(usize)),
        switch("verbose", "Print a summary; with -l, show each block").short('v'),
    ]
}

#[rustfmt::skip]
fn compression() -> impl IntoIterator<Item = Arg> {
    [
        switch("compress", "Compress (the default)").short('z').overrides_with_all(["decompress", "test", "list"]),
        valued("long", "N", "Store repeats only once, however far apart; zstd's N is not needed")
            .num_args(0..=1).require_equals(true).default_missing_value("27").value_parser(value_parser!(u8).range(10..=31)),
        switch("rsyncable", "Let an edit of the content change only a small part of the archive"),
        valued("block-size", "SIZE", "The content in each block, from 1K to 64M [default: by level]").value_parser(block_size),
        valued("layout", "FIELDS", "What the data is an array of, such as f32, i16be or f64,3*f32 [default: found from the data]")
            .value_parser(str::parse::<Layout>).conflicts_with("dim"),
        valued("shape", "AXES", "With --layout, the length of each axis, the slowest first, such as 512x768x3")
            .value_parser(axes).requires("layout"),
        valued("header", "SIZE", "With --layout, the bytes before the array").value_parser(size).requires("layout"),
        valued("dim", "N", "The width of a record in bytes [default: found from the data]").value_parser(dimension),
        valued("model", "MODEL", "How to view the data").value_parser(one_of(MODELS)),
        valued("coder", "CODER", "The entropy coder").value_parser(one_of(CODERS)),
    ]
}

#[rustfmt::skip]
fn files_and_outputs() -> impl IntoIterator<Item = Arg> {
    let folder = |name, help| path(name, "DIR", help).conflicts_with_all(["live", "directory", "bench", "analyze"]);
    [
        switch("keep", "Keep the sources (the default)").short('k').overrides_with("rm"),
        switch("recursive", "Work on each file under the directories given, one by one").short('r'),
        path("filelist", "LIST", "Also work on the paths in LIST, one on each line; - is standard input")
            .alias("files-from").action(ArgAction::Append),
        switch("null", "The paths in LIST end in NULs [default: if it has any]").requires("filelist"),
        switch("exclude-compressed", "Skip the files whose names show a compressed format"),
        folder("output-dir-flat", "Write each output into DIR").overrides_with("output-dir-mirror"),
        folder("output-dir-mirror", "Write each output under DIR, at the path of its source"),
        switch("no-sparse", "Write runs of zeros out, and leave no holes in a restored file"),
        valued("range", "START:LENGTH", "Decompress only these bytes, to standard output or -o")
            .value_parser(range).conflicts_with_all(WHOLE_ONLY).conflicts_with_all(["test", "salvage"]),
    ]
}

#[rustfmt::skip]
fn trees() -> impl IntoIterator<Item = Arg> {
    [
        switch("archive", "Put all the paths given into one archive").short('a').requires("paths")
            .conflicts_with_all(["decompress", "test", "list", "recursive", "flush-interval", "repack", "follow", "range", "salvage"]),
        switch("append", "Add paths to a tree, or continue a log, also after a crash")
            .conflicts_with_all(["decompress", "test", "list", "stdout"]),
        path("only", "PATTERN", "Extract or list only this path or glob; may be repeated")
            .action(ArgAction::Append).conflicts_with_all(["compress", "rm", "live", "follow", "repack", "range"]),
        path("exclude", "PATTERN", "Leave this path or glob out of a tree, or of -r; may be repeated")
            .action(ArgAction::Append).conflicts_with_all(["flush-interval", "follow"]),
        switch("members", "With -l, list the members of a .tar.torz too").requires("list"),
        switch("dereference", "Store what symbolic links lead to").conflicts_with("recursive"),
        switch("one-file-system", "In a tree or with -r, enter no other file system"),
        switch("xattrs", "Store or restore extended attributes and ACLs").alias("acls").overrides_with("no-xattrs"),
        switch("no-xattrs", "Drop them, without a warning").alias("no-acls"),
        switch("same-owner", "Restore the owners of members (the default for root)").overrides_with("no-same-owner"),
        switch("no-same-owner", "Extract members as your own, without a warning"),
        switch("numeric-owner", "Restore owners by their numbers, not by their names"),
    ]
}

#[rustfmt::skip]
fn checks() -> impl IntoIterator<Item = Arg> {
    let in_place = |name, help| switch(name, help)
        .conflicts_with_all(["exclude", "only", "directory", "output-dir-flat", "output-dir-mirror"]);
    [
        switch("verify", "Decode and compare each block before it is written"),
        switch("compare", "Name each difference between an archive and the files on disk").conflicts_with("stdout"),
        valued("parity", "PERCENT", "Add so much parity, such as 5%, from which --repair mends damage")
            .value_parser(str::parse::<Parity>).conflicts_with_all(["repair", "bench", "analyze"]),
        in_place("protect", "Give an archive new parity, in place [default: as much as it had, or 5%]"),
        in_place("repair", "Mend an archive from its parity, in place"),
        switch("salvage", "Decompress every intact block, and list what is lost").conflicts_with_all(WHOLE_ONLY),
    ]
}

#[rustfmt::skip]
fn live_logs() -> impl IntoIterator<Item = Arg> {
    [
        valued("flush-interval", "TIME", "Write in place, and let no byte wait longer than TIME, such as 1s").value_parser(interval),
        switch("sync", "Put each flush on disk").requires("live"),
        switch("follow", "With -dc, wait for more, across appends and rotation").conflicts_with("recursive"),
    ]
}

#[rustfmt::skip]
fn other_formats() -> impl IntoIterator<Item = Arg> {
    [
        switch("repack", "Turn a gzip, xz, bzip2 or zstd file, or a live log, into a tight archive")
            .conflicts_with_all(["compress", "decompress", "test", "list"]),
        switch("pass-through", "With -d, decode torz and those formats, and copy what is not compressed, as -dcf does").overrides_with("no-pass-through"),
        switch("no-pass-through", "Decode them and refuse all else, even with -dcf"),
    ]
}

#[rustfmt::skip]
fn measuring() -> impl IntoIterator<Item = Arg> {
    let report = |name, help| switch(name, help).group("report").requires("paths").conflicts_with_all(NOT_MEASURED);
    let of_bench = |arg: Arg| arg.requires("bench").conflicts_with_all(NOT_MEASURED).conflicts_with_all(["list", "analyze"]);
    [
        report("bench", "Compare torz with zstd in memory, on files and directories").short('b'),
        of_bench(valued("levels", "LIST", "The levels of torz [default: 1,3,6]"))
            .value_parser(level).value_delimiter(',').conflicts_with("level"),
        of_bench(valued("zstd-levels", "LIST", "The levels of zstd; -N is --fast=N [default: one for each of torz]"))
            .value_parser(zstd_level).value_delimiter(',').allow_hyphen_values(true),
        of_bench(valued("runs", "N", "Keep the best of N runs [default: 3]")).value_parser(value_parser!(u32).range(1..)),
        of_bench(valued("chunk-size", "SIZE", "Cut each file into chunks of SIZE, and compress each on its own")).value_parser(chunk_size),
        of_bench(switch("geomean", "Give geometric means over the files, so that each counts the same")),
        report("analyze", "Show a file's structure, its entropy around the torus, and every code side by side"),
        switch("json", "With -l, --bench or --analyze, print JSON").requires("report"),
        valued("plot", "FILE.svg", "With --bench or --analyze, draw the results")
            .value_parser(PathBufValueParser::new().try_map(picture)).requires("report").conflicts_with("list"),
    ]
}

#[rustfmt::skip]
fn memory() -> impl IntoIterator<Item = Arg> {
    [
        valued("memory", "SIZE", "Stay within SIZE, such as 512M, or fail").value_parser(size),
        switch("no-mmap", "Read files instead of mapping them"),
    ]
}

#[rustfmt::skip]
fn messages() -> impl IntoIterator<Item = Arg> {
    [
        switch("quiet", "Print errors only").short('q').overrides_with("verbose"),
        switch("progress", "Show progress even if standard error is no terminal").overrides_with("no-progress"),
        switch("no-progress", "Show no progress"),
        valued("generate", "KIND", "Print the man page, or the completions for a shell").value_parser(one_of(DOCUMENTS)).exclusive(true),
        switch("help", "Print all flags; -h prints only the common ones").short('h').action(ArgAction::Help),
        switch("version", "Print the version").short('V').action(ArgAction::Version),
    ]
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

fn path(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    valued(name, value, help).value_parser(value_parser!(PathBuf))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_definitions_are_consistent() {
        command().debug_assert();
    }
}
