//! Writing an archive again, and giving up the old one only for one that is checked and on disk.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::file::{ArchiveFile, Place};
use super::recipe::{Recipe, first_content, refuse_tree};
use crate::container::Parity;
use crate::disk::calls::{is_unchanged, is_writable};
use crate::disk::lock::refuse_unfinished;
use crate::disk::{Access, Durability, Fingerprint, Likeness, Overwrite, Readers, Staged, Xattrs};
use crate::error::{Error, FileError, Result};
use crate::options::Options;
use crate::parity::{self, ParityWriter};
use crate::stream::{Decoder, Encoder};

/// Where a new archive goes.
#[derive(Clone, Copy, Debug)]
pub enum Destination<'a> {
    /// In the place of the old one. A symbolic link is followed.
    InPlace,
    /// Beside the old one, which stays.
    Copy(&'a Path, Overwrite),
    /// The same, but the caller will remove the old one. So it fails if it cannot keep all its attributes.
    Move(&'a Path, Overwrite),
    /// Into a pipe, a device or an open file, which cannot be read back.
    Stream(&'a File),
}

/// An archive that no writer can change, and the place for the one that is to stand for it.
///
/// A new file is written under a private name, decoded, and synced. It takes the mode, the owner, the
/// times, the ACL and the extended attributes of the old one, and only then its name. Dropping this
/// changes nothing. Each `progress` is told the bytes that are read of either archive.
#[derive(Debug)]
#[must_use]
pub struct Replacement<'a> {
    old: File,
    /// Absent unless it is a regular file.
    path: Option<PathBuf>,
    opened: Metadata,
    /// Where the archive starts, if the file can seek.
    start: io::Result<u64>,
    pub(super) recipe: Recipe,
    readers: Readers,
    pub(super) destination: Destination<'a>,
    new: Option<(File, Staged)>,
    /// What was packed, and the length of its archive.
    packed: Option<(Fingerprint, u64)>,
}

impl ArchiveFile {
    /// Keeps writers from the archive, and fails if it has one. The file may be of another format,
    /// if the caller [gives its content](Replacement::pack).
    pub fn replace(self, destination: Destination<'_>) -> Result<Replacement<'_>> {
        let unopened = FileError::cannot("open");
        let (old, path) = match self.place {
            Place::Named(path) => (File::open(&path).map_err(unopened)?, Some(path)),
            Place::Open(file, path) => (file, path),
        };
        if old.metadata().map_err(unopened)?.is_file() {
            refuse_unfinished(&old)?;
        }
        let opened = old.metadata().map_err(unopened)?;
        let path = path.filter(|_| opened.is_file());
        if path.is_none() && matches!(destination, Destination::InPlace) {
            return Err(FileError::NotRegular.into());
        }
        Ok(Replacement {
            start: (&old).stream_position(),
            old,
            path,
            opened,
            recipe: self.recipe,
            readers: self.readers,
            destination,
            new: None,
            packed: None,
        })
    }
}

impl Replacement<'_> {
    /// Gives the archive new parity, in place of any that it has. Unless [told](ArchiveFile::parity),
    /// that is as much as before, or the default. Returns the parity, and the length of the new archive.
    ///
    /// A damaged archive is refused, since parity would preserve the damage.
    pub fn protect(mut self, mut progress: impl FnMut(u64)) -> Result<(Parity, u64)> {
        let options = self.recipe.options;
        let parity = (self.recipe.keeping(self.old()?)?.parity).unwrap_or_default();
        self.recipe.parity = Some(parity);
        self.begin()?;
        let (mut output, shared) = self.archive_output(self.recipe);
        parity::protect(Counted(self.old()?, &mut progress), &mut output, &shared)?;
        let len = output.finish()?.len;
        if let Some(new) = self.read_back()? {
            decode(new, io::sink(), &options, progress).map_err(unverified)?;
        }
        self.publish().map(|()| (parity, len))
    }

    /// Makes the new archive of `content`, within `memory` bytes if that is given. A new file can be
    /// packed again after a failure.
    ///
    /// If the old archive is torz's and a regular file, the new one keeps what it has. A tree is refused,
    /// since it would lose its tables.
    pub fn pack(&mut self, content: impl Read, memory: Option<u64>) -> Result<()> {
        if self.opened.is_file() && self.start.is_ok() {
            if let Some(content) = first_content(self.old()?)? {
                refuse_tree(Some(content))?;
                self.recipe = self.recipe.keeping(self.old()?)?;
            }
            self.old()?;
        }
        self.begin()?;
        let mut recipe = self.recipe;
        recipe.options.memory_limit = memory.or(recipe.options.memory_limit);
        let (output, options) = self.archive_output(recipe);
        let (mut encoder, mut fingerprint) =
            (Encoder::new(output, &options), Fingerprint::default());
        (encoder.read_from(fingerprint.noting(content))).map_err(|error| match error {
            // A decoder that is used as a reader wraps its own errors.
            Error::Read(cause) => cause.downcast().unwrap_or_else(Error::Read),
            _ => error,
        })?;
        self.packed = Some((fingerprint, encoder.finish()?.finish()?.len));
        Ok(())
    }

    /// Requires a new file to hold what was packed, and gives it its name. Returns its length.
    pub fn finish(mut self) -> Result<u64> {
        let (content, len) = self.packed.take().ok_or(Error::Poisoned)?;
        let options = self.recipe.options;
        if let Some(new) = self.read_back()? {
            let mut found = Fingerprint::default();
            decode(new, &mut found, &options, |_| {}).map_err(unverified)?;
            if found != content {
                return Err(unverified(Error::VerificationFailed));
            }
        }
        self.publish().map(|()| len)
    }

    /// The old archive, from its start.
    pub(super) fn old(&self) -> Result<&File> {
        let mut old = &self.old;
        match &self.start {
            Ok(start) => old.seek(SeekFrom::Start(*start)).map_err(Error::Read)?,
            Err(cause) => return Err(Error::Read(cause.kind().into())),
        };
        Ok(old)
    }

    /// Creates the new file, or empties it for another try.
    pub(super) fn begin(&mut self) -> Result<()> {
        (self.new, self.packed) = (None, None);
        self.new = match (self.destination, &self.path) {
            (Destination::InPlace, Some(path)) => Some(Staged::replacing(path)?),
            (Destination::Copy(path, overwrite) | Destination::Move(path, overwrite), _) => {
                Some(Staged::create(path, overwrite)?)
            }
            _ => None,
        };
        Ok(())
    }

    pub(super) fn output(&self) -> &File {
        match (&self.new, self.destination) {
            (Some((file, _)), _) => file,
            (None, Destination::Stream(file)) => file,
            (None, _) => unreachable!("the new file is created before it is written"),
        }
    }

    fn archive_output(&self, recipe: Recipe) -> (ParityWriter<Measured<'_>>, Options) {
        let file = self.output();
        let (output, options) = recipe.begin(Measured { file, len: 0 });
        match &self.new {
            Some((_, staged)) => (output.waiting_beside(staged.path()), options),
            None => (output, options),
        }
    }

    /// The new file from its start, once it is written. A stream has none.
    pub(super) fn read_back(&mut self) -> Result<Option<&File>> {
        if let Some((file, staged)) = self.new.take() {
            self.new = Some((staged.read_back(file)?, staged));
        }
        Ok(self.new.as_ref().map(|(file, _)| file))
    }

    /// Lets the new archive reach the other hard links of the old one. Returns how many it cannot reach.
    pub(super) fn reach_all_names(&mut self) -> u64 {
        let others = self.opened.nlink().saturating_sub(1);
        match (&mut self.new, self.destination) {
            (Some((_, staged)), Destination::InPlace) if others > 0 => {
                if !is_writable(staged.path()) {
                    return others;
                }
                staged.refill();
                0
            }
            _ => 0,
        }
    }

    pub(super) fn publish(self) -> Result<()> {
        let Some((file, staged)) = self.new else {
            return Ok(());
        };
        let xattrs = match self.destination {
            Destination::InPlace | Destination::Move(..) => Xattrs::Required,
            Destination::Copy(..) | Destination::Stream(_) => Xattrs::IfPossible,
        };
        let access = match &self.path {
            Some(_) => Access::Like(Box::new(
                Likeness::of(&self.old, xattrs)?.dated(&self.opened),
            )),
            None => Access::Within(self.readers),
        };
        let is_still_there = || match (self.destination, &self.path) {
            (Destination::InPlace, Some(path)) if !is_unchanged(path, &self.opened) => {
                Err(FileError::Changed)
            }
            _ => Ok(()),
        };
        Ok(staged.publish_if(file, &access, Durability::OnDisk, is_still_there)?)
    }
}

pub(super) fn decode(
    archive: &File,
    content: impl Write,
    options: &Options,
    progress: impl FnMut(u64),
) -> Result<u64> {
    Decoder::seeking(Counted(archive, progress), options).write_to(content)
}

pub(super) fn unverified(error: Error) -> Error {
    match error {
        Error::MemoryLimit { .. } | Error::OutOfMemory { .. } => error,
        _ => FileError::Unverified(Box::new(error)).into(),
    }
}

/// A file, and who is told the bytes that are read of it.
struct Counted<'a, P>(&'a File, P);

impl<P: FnMut(u64)> Read for Counted<'_, P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| self.1(len as u64))
    }
}

impl<P> Seek for Counted<'_, P> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.0.seek(target)
    }
}

/// A file, and the bytes that were written to it.
struct Measured<'a> {
    file: &'a File,
    len: u64,
}

impl Write for Measured<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write(bytes)
            .inspect(|&len| self.len += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
