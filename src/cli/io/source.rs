//! An opened input.

use std::borrow::Cow;
use std::fs::{File, Metadata};
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use torz::Options;
use torz::archive::{ArchiveFile, Readers};
use torz::disk::calls::is_unchanged;
use torz::disk::{Access, Likeness, Xattrs};

use super::force::Force;
use super::pipe;
use crate::cli::report::console::{Console, Progress};
use crate::cli::report::failure::{Name, Outcome};

/// Where an input comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    Stdin,
    Path(PathBuf),
}

impl Origin {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Stdin => None,
            Self::Path(path) => Some(path),
        }
    }

    /// What messages call it.
    pub fn name(&self) -> Name {
        self.path().map_or_else(|| Name::of("stdin"), Name::of)
    }

    /// What JSON calls it.
    pub fn argument(&self) -> Cow<'_, str> {
        self.path().map_or("-".into(), Path::to_string_lossy)
    }

    pub fn from_argument(path: PathBuf) -> Self {
        if path.as_os_str() == "-" {
            Self::Stdin
        } else {
            Self::Path(path)
        }
    }
}

/// An input, and what it was like when it was opened.
pub struct Source {
    pub origin: Origin,
    pub name: Name,
    pub file: File,
    pub metadata: Metadata,
}

impl Source {
    pub fn open(origin: Origin) -> Outcome<Self> {
        let name = origin.name();
        let file = match &origin {
            Origin::Stdin => io::stdin().as_fd().try_clone_to_owned().map(File::from),
            Origin::Path(path) => File::open(path),
        };
        let file = file.map_err(|cause| name.cannot("open", &cause))?;
        let metadata = file
            .metadata()
            .map_err(|cause| name.cannot("open", &cause))?;
        if metadata.is_dir() {
            return Err(name.failure("is a directory; use -r to work on each file in it"));
        }
        pipe::widen(&file, &metadata);
        Ok(Self {
            origin,
            name,
            file,
            metadata,
        })
    }

    /// An empty input that stands for a tree, which is no one file.
    pub fn standing_for(name: Name) -> Outcome<Self> {
        let empty = Self::open(Origin::Path("/dev/null".into()))?;
        Ok(Self { name, ..empty })
    }

    pub fn path(&self) -> Option<&Path> {
        self.origin.path()
    }

    /// Whether it is a named regular file, whose mode and times an output can take over.
    pub fn has_attributes(&self) -> bool {
        self.path().is_some() && self.metadata.is_file()
    }

    pub fn progress(&self, console: &Console) -> Progress<'_> {
        // The length that an input claims is only a hint.
        let len = Some(self.metadata.len()).filter(|&len| self.metadata.is_file() && len > 0);
        console.progress(&self.name, len)
    }

    /// Keeps a forgotten file name from leaving the command waiting for typed archive bytes.
    pub fn refuse_terminal(&self, force: Force) -> Outcome {
        if force == Force::Off && !self.metadata.is_file() && self.file.is_terminal() {
            return Err(self
                .name
                .failure("is a terminal; name an archive, or use -f to read from it"));
        }
        Ok(())
    }

    /// Whether the path still leads to this file, and nothing has touched the file since it was opened.
    pub fn is_unchanged(&self) -> bool {
        (self.path()).is_some_and(|path| is_unchanged(path, &self.metadata))
    }

    /// Who may read it. A file without a name, as the shell makes of a here document, is like a pipe.
    pub fn readers(&self) -> Outcome<Readers> {
        match self.path().is_none() && self.metadata.nlink() == 0 {
            true => Ok(Readers::EVERYONE),
            false => Readers::of_file(&self.file).map_err(|cause| self.name.cannot("read", &cause)),
        }
    }

    /// Who may use its output, and which of its `xattrs` that gets.
    pub fn access(&self, xattrs: Xattrs) -> Outcome<Access> {
        if !self.has_attributes() {
            return self.readers().map(Access::Within);
        }
        let likeness = Likeness::of(&self.file, xattrs).map_err(|error| self.name.refuse(error))?;
        Ok(Access::Like(Box::new(likeness.dated(&self.metadata))))
    }

    /// Its owner, for a rewrite that reads it through `file`.
    pub fn archive(&self, file: &File, options: &Options) -> Outcome<ArchiveFile> {
        let file = (file.try_clone()).map_err(|cause| self.name.cannot("read", &cause))?;
        let path = self.path().filter(|_| self.metadata.is_file());
        Ok(ArchiveFile::of(file, path, options).readers(self.readers()?))
    }
}
