//! An archive on disk, and what the caller asks of any change to it.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::recipe::Recipe;
use crate::container::Parity;
use crate::disk::calls::{directory_of, is_writable};
use crate::disk::{Durability, Likeness, Readers};
use crate::options::Options;
use crate::parity::ParityWriter;

/// The owner of an archive on disk. Nothing is opened until it is [extended](Self::extend) or
/// [replaced](Self::replace).
///
/// Both keep the archive's parity, and [deduplicate](Options::deduplicate) or stay
/// [rsyncable](Options::rsyncable) if it does.
#[derive(Debug)]
#[must_use]
pub struct ArchiveFile {
    pub(super) place: Place,
    pub(super) recipe: Recipe,
    pub(super) readers: Readers,
    pub(super) durability: Durability,
    /// The file that had the name until a rotation.
    pub(super) predecessor: Option<Box<Likeness>>,
}

#[derive(Debug)]
pub(super) enum Place {
    Named(PathBuf),
    Open(File, Option<PathBuf>),
}

impl ArchiveFile {
    /// The archive at `path`. `options` are for whatever is encoded or decoded.
    pub fn new(path: impl Into<PathBuf>, options: &Options) -> Self {
        Self::at(Place::Named(path.into()), options)
    }

    /// The archive that goes on from where `file` stands, which may be a pipe or a device.
    ///
    /// It is extended as a stream, without a look at what it holds. It is replaced in place only if
    /// it has a `path`.
    pub fn of(file: File, path: Option<&Path>, options: &Options) -> Self {
        Self::at(Place::Open(file, path.map(Path::to_owned)), options)
    }

    pub(super) fn at(place: Place, options: &Options) -> Self {
        Self {
            place,
            recipe: Recipe {
                options: *options,
                parity: None,
            },
            readers: Readers::EVERYONE,
            durability: Durability::Cached,
            predecessor: None,
        }
    }

    /// Gives what is written this parity. Without any, it gets as much as the archive has.
    pub fn parity(mut self, parity: Option<Parity>) -> Self {
        self.recipe.parity = parity;
        self
    }

    /// Says who may read what goes in. The file is kept from all others before it gets a byte.
    pub fn readers(mut self, readers: Readers) -> Self {
        self.readers = readers;
        self
    }

    /// Says how far each flush of an extension must get. A replacement always reaches the disk.
    pub fn durability(mut self, durability: Durability) -> Self {
        self.durability = durability;
        self
    }
}

impl<W: Write> ParityWriter<W> {
    /// Lets the parity wait in the directory of `path`, if that takes new files. There is room for
    /// an archive there, which the directory for temporary files may lack.
    #[doc(hidden)]
    #[must_use]
    pub fn waiting_beside(self, path: &Path) -> Self {
        match is_writable(directory_of(path)) {
            true => self.temporary_directory(directory_of(path)),
            false => self,
        }
    }
}
