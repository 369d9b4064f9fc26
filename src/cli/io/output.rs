//! Where the user wants output to go, and the target that this means for one source.

use std::fs::File;
use std::io::Seek;
use std::path::{Path, PathBuf};

use rustix::fs::{OFlags, fcntl_getfl};
use torz::disk::calls::directory_of;

use super::folder::Folder;
use super::force::Force;
use super::names;
use super::place::Place;
use super::source::{Origin, Source};
use super::target::Target;
use crate::cli::report::failure::{Name, Outcome};

/// Where output goes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destination {
    /// Next to a source file, or from standard input to standard output.
    Beside,
    /// The same, but with the files in another directory.
    Folder(Box<Folder>),
    Stdout,
    Named(PathBuf),
}

impl Destination {
    /// Whether the output of `origin` goes to standard output.
    pub fn is_stdout_for(&self, origin: &Origin) -> bool {
        matches!(
            (self, origin),
            (Self::Stdout, _) | (Self::Beside | Self::Folder(_), Origin::Stdin)
        )
    }

    /// Whether the output of a file takes its name from that file.
    pub fn is_named_after_source(&self) -> bool {
        matches!(self, Self::Beside | Self::Folder(_))
    }

    /// The place for the output of `source` that would by default be at `beside`.
    pub fn place(&self, beside: PathBuf, source: &Name) -> Outcome<PathBuf> {
        match self {
            Self::Folder(folder) => folder.place(&beside, source),
            _ => Ok(beside),
        }
    }
}

/// What long runs of zeros become in a restored file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zeros {
    Holes,
    /// Also in a file that standard output was redirected to.
    HolesAnywhere,
    Written,
}

/// A destination, and whether what is there may be overwritten.
#[derive(Clone, Debug)]
pub struct Output {
    pub destination: Destination,
    pub force: Force,
    pub zeros: Zeros,
}

impl Output {
    /// `name_beside` gives the name of the output next to a source, or the reason that there is none.
    pub fn place(
        &self,
        source: &Source,
        name_beside: impl FnOnce(&Path) -> Result<PathBuf, &'static str>,
    ) -> Outcome<Place> {
        match (&self.destination, source.path()) {
            (Destination::Named(path), _) => Place::named(path, source, self.force),
            (Destination::Beside | Destination::Folder(_), Some(path)) => {
                let path = name_beside(path).map_err(|reason| source.name.failure(reason))?;
                let path = self.destination.place(path, &source.name)?;
                Place::file(&path, source, self.force)
            }
            _ => Place::stdout(source),
        }
    }

    /// The same for an archive that is written again. It has none if it takes the place of `source`.
    pub fn place_of_rewrite(&self, source: &Source) -> Outcome<Option<Place>> {
        if source.has_attributes() && self.destination == Destination::Beside {
            return Ok(None);
        }
        let place = self.place(source, |path| match source.metadata.is_file() {
            true => Ok(path.to_owned()),
            false => Err("is not a regular file; name the output with -o"),
        });
        place?.for_archive(self.force).map(Some)
    }

    /// The directory that the tree in the archive `source` is extracted into.
    pub fn directory_for_tree(&self, source: &Source) -> Outcome<PathBuf> {
        let archive = source.path().unwrap_or(Path::new("-"));
        let tree = (self.destination).place(archive.with_extension(""), &source.name)?;
        Ok(directory_of(&tree).to_owned())
    }

    /// Whether `target` is to have holes for its zeros.
    pub fn leaves_holes_in(&self, target: &Target) -> bool {
        match self.zeros {
            Zeros::Holes => target.is_staged(),
            Zeros::HolesAnywhere => can_have_holes(&target.file),
            Zeros::Written => false,
        }
    }

    /// The target for the content of the archive `source`.
    pub fn open_for_content(&self, source: &Source) -> Outcome<Target> {
        Target::open(self.place(source, names::content_name)?)
    }
}

/// Skipping leaves zeros only in an empty file, and only where a write goes to the position.
fn can_have_holes(mut file: &File) -> bool {
    file.metadata()
        .is_ok_and(|it| it.is_file() && it.len() == 0)
        && file.stream_position().is_ok_and(|position| position == 0)
        && fcntl_getfl(file).is_ok_and(|flags| !flags.contains(OFlags::APPEND))
}
