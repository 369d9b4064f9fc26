//! Where the user wants output to go, and the target that this means for one source.

use std::path::{Path, PathBuf};

use super::force::Force;
use super::names;
use super::source::{Origin, Source};
use super::target::Target;
use crate::cli::report::failure::Outcome;

/// Where output goes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    /// Next to a source file, or from standard input to standard output.
    Beside,
    Stdout,
    Named(PathBuf),
}

impl Destination {
    /// Whether the output of `origin` goes to standard output.
    pub fn is_stdout_for(&self, origin: &Origin) -> bool {
        matches!(
            (self, origin),
            (Self::Stdout, _) | (Self::Beside, Origin::Stdin)
        )
    }
}

/// A destination, and whether what is there may be overwritten.
#[derive(Debug)]
pub struct Output {
    pub destination: Destination,
    pub force: Force,
}

impl Output {
    /// `name_beside` gives the name of the output next to a source, or the reason that there is none.
    pub fn open(
        &self,
        source: &Source,
        name_beside: impl FnOnce(&Path) -> Result<PathBuf, &'static str>,
    ) -> Outcome<Target> {
        match (&self.destination, source.path()) {
            (Destination::Named(path), _) => Target::named(path, source, self.force),
            (Destination::Beside, Some(path)) => {
                let path = name_beside(path).map_err(|reason| source.name.failure(reason))?;
                Target::file(&path, source, self.force)
            }
            _ => Target::stdout(source),
        }
    }

    /// The target for the content of the archive `source`.
    pub fn open_for_content(&self, source: &Source) -> Outcome<Target> {
        self.open(source, names::content_name)
    }
}
