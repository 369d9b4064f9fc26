//! What the arguments ask for, once they are checked against each other.

use std::num::NonZero;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use clap_complete::Shell;
use torz::archive::{Durability, Opening};
use torz::parity::Parity;
use torz::tree::Claims;
use torz::{Level, Options};

use super::help::Extent;
use super::writing::Gathering;
use crate::cli::io::force::Force;
use crate::cli::io::foreign::Foreign;
use crate::cli::io::input::Reading;
use crate::cli::io::output::Output;
use crate::cli::io::remove::Disposal;
use crate::cli::io::source::Origin;
use crate::cli::io::walk::Inputs;
use crate::cli::report::console::{ShowProgress, Verbosity};
use crate::cli::report::stdout::Format;

/// One run of the program.
#[derive(Debug)]
pub struct Invocation {
    pub command: Command,
    pub verbosity: Verbosity,
    pub progress: ShowProgress,
    /// About flags and variables that are accepted, and have no effect.
    pub warnings: Vec<String>,
}

/// What to do. Each variant holds only what applies to it.
#[derive(Debug)]
pub enum Command {
    Compress(Compress),
    Create(Create),
    Append(Append),
    Live(Live),
    Repack(Repack),
    Protect(Upkeep, Option<Parity>),
    Repair(Upkeep),
    Compare(Compare),
    Decompress(Decompress),
    Excerpt(Excerpt),
    Follow(Follow),
    Test(Test),
    List(List),
    Analyze(Analyze),
    Bench(Bench),
    Generate(Document),
}

impl Command {
    /// The threads and the memory with which it reads its inputs as archives.
    pub fn decoding_options(&self) -> Options {
        match self {
            Self::Repack(Repack { options, .. })
            | Self::Protect(Upkeep { options, .. }, _)
            | Self::Repair(Upkeep { options, .. })
            | Self::Excerpt(Excerpt { options, .. })
            | Self::Follow(Follow { options, .. })
            | Self::List(List { options, .. }) => *options,
            Self::Compare(Compare { restoring, .. })
            | Self::Decompress(Decompress { restoring, .. })
            | Self::Test(Test { restoring, .. }) => restoring.options,
            _ => Options::new(),
        }
    }
}

/// An archive for each file or directory.
#[derive(Debug)]
pub struct Compress {
    pub inputs: Inputs,
    pub reading: Reading,
    /// The length that an input must have, unless it is a named file.
    pub stream_len: Option<u64>,
    pub storing: Storing,
}

/// `-a`: one archive of all the paths.
#[derive(Debug)]
pub struct Create {
    /// At least one.
    pub paths: Vec<PathBuf>,
    pub storing: Storing,
}

/// `--append`: more members for a tree.
#[derive(Debug)]
pub struct Append {
    pub create: Create,
    /// With `-a`, paths are not fitted to the top directory of the tree.
    pub keeps_paths: bool,
}

/// `--protect` and `--repair`: each archive is written again, by default in its own place.
#[derive(Debug)]
pub struct Upkeep {
    pub inputs: Inputs,
    pub output: Output,
    pub options: Options,
}

/// `--compare`: each archive beside what `-d` would write.
#[derive(Debug)]
pub struct Compare {
    pub inputs: Inputs,
    pub output: Output,
    /// Where the tree is, if not beside the archive.
    pub directory: Option<PathBuf>,
    pub follows_links: bool,
    pub restoring: Restoring,
}

/// `--flush-interval` and `--append`: a live log, which is written in place.
#[derive(Debug)]
pub struct Live {
    pub origin: Origin,
    pub output: Output,
    pub opening: Opening,
    /// The longest that a byte may wait; absent if only the end flushes.
    pub interval: Option<Duration>,
    /// That of each flush.
    pub durability: Durability,
    /// Absent if the log keeps what it has.
    pub parity: Option<Parity>,
    pub options: Options,
}

/// `--repack`: a tight archive of the content of each input.
#[derive(Debug)]
pub struct Repack {
    pub inputs: Inputs,
    pub output: Output,
    pub disposal: Disposal,
    /// The limit that decoding and encoding share.
    pub memory: Option<u64>,
    /// Absent if an archive keeps what it has.
    pub parity: Option<Parity>,
    pub options: Options,
}

/// `-d`: the content of each archive, or the members of its tree.
#[derive(Debug)]
pub struct Decompress {
    pub inputs: Inputs,
    pub output: Output,
    /// Where to extract, if not beside the archive.
    pub directory: Option<PathBuf>,
    /// Absent if `-f` and the output decide.
    pub foreign: Option<Foreign>,
    pub disposal: Disposal,
    pub restoring: Restoring,
    /// The inputs, and what they have written so far.
    pub claims: Claims,
}

impl Decompress {
    /// Whether each input is extracted as a tar stream, whatever it claims to hold.
    pub fn takes_only_trees(&self) -> bool {
        self.restoring.selection.has_patterns() || self.directory.is_some()
    }
}

/// `--range`: a part of the content of each archive.
#[derive(Debug)]
pub struct Excerpt {
    pub inputs: Inputs,
    pub output: Output,
    pub range: Range<u64>,
    pub options: Options,
}

/// `--follow`: the content of a growing archive, to standard output.
#[derive(Debug)]
pub struct Follow {
    pub origin: Origin,
    pub force: Force,
    pub options: Options,
}

/// `-t`: decoding each archive, and writing nothing.
#[derive(Debug)]
pub struct Test {
    pub inputs: Inputs,
    pub force: Force,
    pub restoring: Restoring,
}

/// `-l`: what each archive is made of.
#[derive(Debug)]
pub struct List {
    pub inputs: Inputs,
    pub force: Force,
    pub detail: Detail,
    /// Present if members are asked for, even of an archive that is no tree.
    pub members: Option<Selection>,
    pub format: Format,
    pub options: Options,
}

/// `--analyze`: the structure, entropy and codes of each file.
#[derive(Debug)]
pub struct Analyze {
    pub inputs: Inputs,
    pub format: Format,
    pub plot: Option<PathBuf>,
    pub options: Options,
}

/// `--bench`: torz beside libzstd. What is absent is left to the benchmark.
#[derive(Debug)]
pub struct Bench {
    pub inputs: Inputs,
    pub levels: Option<Vec<Level>>,
    pub zstd_levels: Option<Vec<i32>>,
    pub runs: Option<u32>,
    pub chunk_len: Option<NonZero<usize>>,
    pub average: Average,
    pub threads: Option<NonZero<usize>>,
    pub format: Format,
    pub plot: Option<PathBuf>,
    pub options: Options,
}

/// How the figures of several files become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Average {
    /// Sizes and times are added up, so a large file counts for more.
    OverBytes,
    /// The geometric mean of the files' own figures.
    OverFiles,
}

/// What `--generate` can print.
#[derive(Clone, Copy, Debug)]
pub enum Document {
    Help(Extent),
    ManPage,
    Completions(Shell),
}

/// How a new archive is made.
#[derive(Clone, Debug)]
pub struct Storing {
    pub output: Output,
    pub disposal: Disposal,
    /// The patterns of what a tree leaves out.
    pub excluded: Vec<PathBuf>,
    pub gathering: Gathering,
    pub parity: Option<Parity>,
    pub options: Options,
}

/// How an archive is decoded, whether or not its content is kept.
#[derive(Debug)]
pub struct Restoring {
    pub selection: Selection,
    /// The limit for decoding another format. That for torz is in `options`.
    pub memory: Option<u64>,
    pub attributes: super::extracting::Attributes,
    pub on_damage: OnDamage,
    pub reading: Reading,
    pub options: Options,
}

/// The patterns that choose among the members of a tree.
#[derive(Debug)]
pub struct Selection {
    pub only: Vec<PathBuf>,
    pub excluded: Vec<PathBuf>,
}

impl Selection {
    pub fn has_patterns(&self) -> bool {
        !self.only.is_empty() || !self.excluded.is_empty()
    }
}

/// What decoding does when it meets damage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnDamage {
    Stop,
    Salvage,
}

/// How much a listing shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    /// The totals of an archive, or the members of its tree.
    Summary,
    Blocks,
}
