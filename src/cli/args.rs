//! What the arguments ask for.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use clap::error::ErrorKind;
use torz::Options;

use super::bench::Bench;
use super::flags;
use super::generate::Document;
use super::live::Live;
use super::source::Origin;

/// What to do with each file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    List,
    Repack,
    Analyze,
}

/// Where output goes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    /// Next to a source file, or from standard input to standard output.
    Beside,
    Stdout,
    Named(PathBuf),
}

/// How much to say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

/// The arguments, checked against each other.
#[derive(Debug)]
pub struct Args {
    pub mode: Mode,
    pub origins: Vec<Origin>,
    pub destination: Destination,
    pub options: Options,
    pub memory: Option<u64>,
    /// Present if the output is written in place, as a live log.
    pub live: Option<Live>,
    pub follow: bool,
    /// The part of the content to restore, if not all.
    pub range: Option<Range<u64>>,
    pub salvage: bool,
    pub force: bool,
    pub remove: bool,
    /// `--rm` was given where it never applies.
    pub ignores_remove: bool,
    pub recursive: bool,
    /// Whether all the inputs go into one archive.
    pub together: bool,
    pub excluded: Vec<PathBuf>,
    pub only: Vec<PathBuf>,
    /// Where to extract, if not beside the archive.
    pub directory: Option<PathBuf>,
    pub map: bool,
    pub verbosity: Verbosity,
    /// Absent where the terminal decides.
    pub progress: Option<bool>,
    pub json: bool,
    pub plot: Option<PathBuf>,
    pub bench: Option<Bench>,
    pub document: Option<Document>,
}

impl Args {
    /// Reads `words`, of which the first is the name that the program was called by.
    pub fn parse(words: impl Iterator<Item = OsString>) -> Result<Self, clap::Error> {
        let mut command = flags::command();
        let words = flags::spell_out_levels(&command, words);
        let program = words.first().and_then(|word| Path::new(word).file_stem());
        let is_cat = program.is_some_and(|name| name == "torzcat");
        let decompresses = is_cat || program.is_some_and(|name| name == "untorz");
        let matches = command.try_get_matches_from_mut(words)?;
        let given = |flag| matches.get_flag(flag);
        let range: Option<Range<u64>> = matches.get_one("range").cloned();
        let decompresses =
            decompresses || range.is_some() || given("salvage") || matches.contains_id("only");

        let mode = if given("list") {
            Mode::List
        } else if given("analyze") {
            Mode::Analyze
        } else if given("repack") {
            Mode::Repack
        } else if given("test") {
            Mode::Test
        } else if given("decompress") || (decompresses && !given("compress")) {
            Mode::Decompress
        } else {
            Mode::Compress
        };
        let origins: Vec<_> = match matches.get_many::<PathBuf>("files") {
            Some(paths) => paths.cloned().map(Origin::from_argument).collect(),
            None => vec![Origin::Stdin],
        };
        let destination = match matches.get_one::<PathBuf>("output") {
            Some(path) if path.as_os_str() == "-" => Destination::Stdout,
            Some(path) => Destination::Named(path.clone()),
            None if given("stdout") || is_cat || range.is_some() => Destination::Stdout,
            None => Destination::Beside,
        };
        if matches!(destination, Destination::Named(_))
            && (origins.len() > 1 || given("recursive"))
            && !given("archive")
        {
            let advice = "-o takes one input; to put several in one archive, use -a";
            return Err(command.error(ErrorKind::ArgumentConflict, advice));
        }
        if mode == Mode::Analyze
            && matches.contains_id("plot")
            && (origins.len() > 1 || given("recursive"))
        {
            let advice = "--analyze with --plot takes one input";
            return Err(command.error(ErrorKind::ArgumentConflict, advice));
        }
        let writes_files =
            !matches!(mode, Mode::Test | Mode::List) && destination != Destination::Stdout;
        let verbosity = match (given("quiet"), given("verbose")) {
            (true, _) => Verbosity::Quiet,
            (_, true) => Verbosity::Verbose,
            _ => Verbosity::Normal,
        };
        let args = Self {
            mode,
            origins,
            force: given("force") || (is_cat && destination == Destination::Stdout),
            destination,
            options: options(&matches),
            memory: matches.get_one("memory").copied(),
            live: Live::from_flags(&matches).filter(|_| mode == Mode::Compress),
            follow: given("follow"),
            range,
            salvage: given("salvage"),
            remove: given("rm") && writes_files,
            ignores_remove: given("rm") && !writes_files,
            recursive: given("recursive"),
            together: given("archive"),
            excluded: (matches.get_many("exclude").into_iter().flatten().cloned()).collect(),
            only: (matches.get_many("only").into_iter().flatten().cloned()).collect(),
            directory: matches.get_one("directory").cloned(),
            map: !given("no-mmap"),
            verbosity,
            progress: (given("progress") || given("no-progress")).then(|| given("progress")),
            json: given("json"),
            plot: matches.get_one("plot").cloned(),
            bench: Bench::from_flags(&matches),
            document: matches.get_one("generate").copied(),
        };
        match args.live_conflict().or_else(|| args.tree_conflict()) {
            Some(advice) => Err(command.error(ErrorKind::ArgumentConflict, advice)),
            None => Ok(args),
        }
    }

    /// Whether patterns choose among the members of a tree.
    pub fn selects(&self) -> bool {
        !self.only.is_empty() || !self.excluded.is_empty()
    }

    fn tree_conflict(&self) -> Option<&'static str> {
        let paths = || self.origins.iter().filter_map(Origin::path);
        if self.together && (self.mode != Mode::Compress || paths().count() < self.origins.len()) {
            Some("-a compresses files and directories, and not standard input")
        } else if self.together && self.origins.len() > 1 && self.destination == Destination::Beside
        {
            Some("-a needs a name for the archive; give it with -o, or use -c")
        } else if self.joins_tree_and_bytes() {
            Some("-c cannot join a directory and a file; use -a to put them in one archive")
        } else if self.directory.is_some()
            && (self.mode != Mode::Decompress || self.destination != Destination::Beside)
        {
            Some("-C names the directory to extract into; it needs -d, and neither -c nor -o")
        } else if self.selects() && self.remove && self.mode == Mode::Decompress {
            Some("--rm removes only an archive that was extracted in whole")
        } else {
            None
        }
    }

    /// Such content would be no tar stream, and could not be extracted.
    fn joins_tree_and_bytes(&self) -> bool {
        let joins = self.origins.len() > 1 && self.destination == Destination::Stdout;
        let is_tree = |origin: &Origin| origin.path().is_some_and(Path::is_dir);
        (joins && self.mode == Mode::Compress && !self.together && !self.recursive)
            && self.origins.iter().any(is_tree)
            && !self.origins.iter().all(is_tree)
    }

    fn live_conflict(&self) -> Option<&'static str> {
        let to_stdout = matches!(
            (&self.destination, &self.origins[..]),
            (Destination::Stdout, _) | (Destination::Beside, [Origin::Stdin])
        );
        if (self.live.is_some() || self.follow) && self.origins.len() > 1 {
            Some("--flush-interval, --append and --follow take one input")
        } else if self.live.is_some_and(|live| live.append) && to_stdout {
            Some("--append needs a file to continue; name it with -o")
        } else if self.follow && !(self.mode == Mode::Decompress && to_stdout) {
            Some("--follow needs -dc")
        } else {
            None
        }
    }
}

fn options(matches: &ArgMatches) -> Options {
    fn set<T: Copy + Send + Sync + 'static>(
        options: &mut Options,
        value: Option<&T>,
        setter: fn(Options, T) -> Options,
    ) {
        if let Some(&value) = value {
            *options = setter(*options, value);
        }
    }
    let mut options = Options::new().threads(0);
    set(&mut options, matches.get_one("level"), Options::level);
    set(
        &mut options,
        matches.get_one("block-size"),
        Options::block_size,
    );
    set(&mut options, matches.get_one("model"), Options::model);
    set(&mut options, matches.get_one("dim"), Options::dimension);
    set(&mut options, matches.get_one("coder"), Options::coder);
    set(&mut options, matches.get_one("threads"), Options::threads);
    set(
        &mut options,
        matches.get_one("memory"),
        Options::memory_limit,
    );
    options
}
