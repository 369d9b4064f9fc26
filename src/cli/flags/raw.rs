//! The flags as they were given, which may still contradict each other.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use clap::parser::ValueSource;

use torz::archive::Durability;

use super::command::Selection;
use super::environment::Environment;
use crate::cli::io::folder::{Folder, Layout};
use crate::cli::io::force::Force;
use crate::cli::io::output::Destination;
use crate::cli::io::peeked::is_tree;
use crate::cli::io::remove::Disposal;
use crate::cli::io::source::Origin;

/// The name that the program was called by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Program {
    Torz,
    Untorz,
    Torzcat,
}

impl Program {
    pub fn called(word: Option<&OsString>) -> Self {
        match word.and_then(|word| Path::new(word).file_stem()?.to_str()) {
            Some("untorz") => Self::Untorz,
            Some("torzcat") => Self::Torzcat,
            _ => Self::Torz,
        }
    }
}

/// The kind of work that the flags and the program's name choose.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    List,
    Repack,
    Protect,
    Repair,
    Compare,
    Analyze,
}

/// Flags are looked up by their long names.
pub struct Raw {
    pub program: Program,
    pub matches: ArgMatches,
    pub environment: Environment,
    /// Those of the arguments, and those of `--filelist`.
    pub paths: Vec<PathBuf>,
}

impl Raw {
    /// Whether the switch `flag` is on.
    pub fn given(&self, flag: &str) -> bool {
        self.matches.get_flag(flag)
    }

    /// Whether `flag` was given, with or without a value.
    pub fn has(&self, flag: &str) -> bool {
        self.matches.value_source(flag) == Some(ValueSource::CommandLine)
    }

    pub fn has_value(&self, flag: &str) -> bool {
        self.matches.contains_id(flag)
    }

    pub fn value<T: Clone + Send + Sync + 'static>(&self, flag: &str) -> Option<T> {
        self.matches.get_one(flag).cloned()
    }

    pub fn values<T: Clone + Send + Sync + 'static>(&self, flag: &str) -> Option<Vec<T>> {
        Some(self.matches.get_many(flag)?.cloned().collect())
    }

    pub fn mode(&self) -> Mode {
        let implies_decompress = self.program != Program::Torz
            || self.has_value("range")
            || self.has_value("only")
            || self.given("salvage");
        if self.given("list") {
            Mode::List
        } else if self.given("analyze") {
            Mode::Analyze
        } else if self.given("repack") {
            Mode::Repack
        } else if self.given("protect") {
            Mode::Protect
        } else if self.given("repair") {
            Mode::Repair
        } else if self.given("compare") {
            Mode::Compare
        } else if self.given("test") {
            Mode::Test
        } else if self.given("decompress") || (implies_decompress && !self.given("compress")) {
            Mode::Decompress
        } else {
            Mode::Compress
        }
    }

    /// Other modes ignore `--flush-interval`.
    pub fn is_live(&self) -> bool {
        let is_asked = self.given("append") || self.has_value("flush-interval");
        self.mode() == Mode::Compress && is_asked && !self.adds_to_tree()
    }

    /// Whether `--append` has paths that no log could take, or an output that is a tree.
    pub fn adds_to_tree(&self) -> bool {
        let origins = self.origins();
        let needs_tree = || {
            self.given("archive")
                || self.paths.iter().any(|path| path.is_dir())
                || matches!(self.destination(), Destination::Named(path) if is_tree(&path))
        };
        (self.given("append") && !self.has_value("flush-interval") && self.mode() == Mode::Compress)
            && !origins.contains(&Origin::Stdin)
            && needs_tree()
    }

    /// At least one.
    pub fn origins(&self) -> Vec<Origin> {
        match self.paths.is_empty() {
            false => self
                .paths
                .iter()
                .cloned()
                .map(Origin::from_argument)
                .collect(),
            true => vec![Origin::Stdin],
        }
    }

    pub fn destination(&self) -> Destination {
        let implies_stdout = self.program == Program::Torzcat || self.has_value("range");
        match self.value::<PathBuf>("output") {
            Some(path) if path.as_os_str() == "-" => Destination::Stdout,
            Some(path) => Destination::Named(path),
            None if self.given("stdout") || implies_stdout => Destination::Stdout,
            None => {
                (self.folder()).map_or(Destination::Beside, |it| Destination::Folder(it.into()))
            }
        }
    }

    pub fn folder(&self) -> Option<Folder> {
        let flat = self.value("output-dir-flat").zip(Some(Layout::Flat));
        let (path, layout) = flat.or(self.value("output-dir-mirror").zip(Some(Layout::Mirror)))?;
        let durability = match self.given("rm") {
            true => Durability::OnDisk,
            false => Durability::Cached,
        };
        Some(Folder::new(path, layout, durability))
    }

    pub fn force(&self) -> Force {
        let is_cat = self.program == Program::Torzcat && self.destination() == Destination::Stdout;
        match self.given("force") || is_cat {
            true => Force::On,
            false => Force::Off,
        }
    }

    /// `--rm` applies only where files are written.
    pub fn disposal(&self) -> Disposal {
        let writes_files = !matches!(self.mode(), Mode::Test | Mode::List)
            && self.destination() != Destination::Stdout;
        match self.given("rm") && writes_files {
            true => Disposal::Remove,
            false => Disposal::Keep,
        }
    }

    /// With `-r`, `--exclude` chooses among the files, and not among their members.
    pub fn selection(&self) -> Selection {
        let excluded = self.values("exclude").filter(|_| !self.given("recursive"));
        Selection {
            only: self.values("only").unwrap_or_default(),
            excluded: excluded.unwrap_or_default(),
        }
    }
}
