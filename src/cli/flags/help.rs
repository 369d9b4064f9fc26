//! The help, and the texts that it shares with the man page.

use super::definition::{self, COMMON};

/// Commands, each with what it does.
#[rustfmt::skip]
pub const EXAMPLES: [(&str, &str); 6] = [
    ("torz data.csv", "write data.csv.torz, and keep data.csv"),
    ("torz -d data.csv.torz", "restore data.csv"),
    ("torz --parity 5% data/", "archive a directory, with parity to repair it"),
    ("torz --only data/a data.torz", "get one file back"),
    ("app | torz --flush-interval 1s", "compress a log while it is written"),
    ("torz --bench data/", "compare with zstd on your own data"),
];

pub const ZSTD_FLAGS: &str =
    "zstd's other flags, such as --fast, -B and -M, are mapped, ignored, or refused with a reason.";
pub const ENVIRONMENT: &str = "\
TORZ_CLEVEL and TORZ_NBTHREADS replace the default level and threads.
TORZ_SIMD=scalar|avx2|avx512|neon caps the instruction set.";
pub const EXIT_STATUS: &str =
    "The exit status is 0 on success, 1 on any failure, and 2 on a usage error.";

const USAGE: &str = "\
Usage: torz [OPTIONS] [FILE]...
Compresses each FILE or directory, or standard input if there is none.";

/// How much of the help is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// The examples and the common flags, which fill a screen of 24 lines and 80 columns.
    FirstScreen,
    Whole,
}

pub fn text(extent: Extent) -> String {
    let examples = EXAMPLES.map(|(command, effect)| format!("  {command:32}{effect}\n"));
    let ending = match extent {
        Extent::FirstScreen => "torz --help shows the other flags.".into(),
        Extent::Whole => format!("\n{ZSTD_FLAGS}\n{ENVIRONMENT}\n{EXIT_STATUS}"),
    };
    let flags = definition::command()
        .mut_args(|arg| match arg.get_help_heading() {
            Some(heading) if heading == COMMON || extent == Extent::Whole => arg,
            _ => arg.hide(true),
        })
        .help_template("{all-args}")
        .render_help();
    format!(
        "{USAGE}\n\nExamples:\n{}\n{flags}{ending}\n",
        examples.concat()
    )
}
