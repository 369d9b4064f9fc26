//! Where one output goes: into a stream that is open, or into a file that is yet to be made.

use std::fs::{self, File, Metadata};
use std::io::IsTerminal;
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use torz::archive::{Destination, Overwrite};
use torz::disk::calls::{self, is_same_file};

use super::filesystem::is_respelling;
use super::force::Force;
use super::pipe;
use super::source::Source;
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::stdout;

pub const IS_INPUT: &str = "is the input itself; name another output";

/// The place of an output, which is not that of its source.
pub struct Place {
    pub name: Name,
    pub kind: Kind,
}

pub enum Kind {
    Stream(File, Stream),
    /// A regular file, which appears whole or not at all.
    File(PathBuf, Overwrite),
}

/// What is written in place.
#[derive(Clone, Copy)]
pub enum Stream {
    Stdout,
    /// A device or a FIFO.
    Special,
}

impl Stream {
    /// Ends the writing of `file`, which is called `name`.
    pub fn close(self, file: File, name: &Name) -> Outcome {
        match self {
            Self::Stdout => stdout::give_back(file),
            Self::Special => calls::close(file).map_err(|cause| name.cannot("write", &cause))?,
        }
        Ok(())
    }
}

impl Place {
    pub fn stdout(source: &Source) -> Outcome<Self> {
        let name = Name::of("stdout");
        let file = stdout::take().map_err(|cause| name.cannot("write", &cause))?;
        Self::stream(name, file, Stream::Stdout, source)
    }

    /// The output that `-o` names. A device or a FIFO is written to, and a link is followed.
    pub fn named(path: &Path, source: &Source, force: Force) -> Outcome<Self> {
        let name = Name::of(path);
        let Ok(existing) = fs::metadata(path) else {
            return Self::file(path, source, force);
        };
        if is_stdout(path, &existing) {
            return Self::stdout(source);
        }
        if existing.is_file() || existing.is_dir() {
            let real = calls::follow(path).map_err(|cause| name.cannot("open", &cause))?;
            return Self::regular(name, real, source, force);
        }
        if existing.file_type().is_block_device() && force == Force::Off {
            return Err(name.failure("is a block device; use -f to overwrite it"));
        }
        let file = File::options().write(true).open(path);
        let file = file.map_err(|cause| name.cannot("open", &cause))?;
        Self::stream(name, file, Stream::Special, source)
    }

    /// A new regular file at `path`.
    pub fn file(path: &Path, source: &Source, force: Force) -> Outcome<Self> {
        Self::regular(Name::of(path), path.to_owned(), source, force)
    }

    fn stream(name: Name, file: File, stream: Stream, source: &Source) -> Outcome<Self> {
        let metadata = (file.metadata()).map_err(|cause| name.cannot("write", &cause))?;
        pipe::widen(&file, &metadata);
        // A terminal or a socket is rightly both input and output.
        let is_storage = metadata.is_file() || metadata.file_type().is_block_device();
        if is_storage && is_same_file(&metadata, &source.metadata) {
            return Err(name.failure(IS_INPUT));
        }
        let kind = Kind::Stream(file, stream);
        Ok(Self { name, kind })
    }

    fn regular(name: Name, path: PathBuf, source: &Source, force: Force) -> Outcome<Self> {
        let is_source = fs::metadata(&path).is_ok_and(|it| is_same_file(&it, &source.metadata))
            || source.path().is_some_and(|it| is_respelling(it, &path));
        if is_source {
            return Err(name.failure(IS_INPUT));
        }
        let overwrite = match force {
            Force::On => Overwrite::Idle,
            Force::Off => Overwrite::Never,
        };
        let kind = Kind::File(path, overwrite);
        Ok(Self { name, kind })
    }

    /// Keeps an archive from a terminal.
    pub fn for_archive(self, force: Force) -> Outcome<Self> {
        match &self.kind {
            Kind::Stream(file, _) if force == Force::Off && file.is_terminal() => Err(self
                .name
                .failure("is a terminal; redirect the archive, or use -f (-h for help)")),
            _ => Ok(self),
        }
    }

    /// What the library calls it, for an archive that is written again.
    pub fn destination(&self) -> Destination<'_> {
        match &self.kind {
            Kind::Stream(file, _) => Destination::Stream(file),
            Kind::File(path, overwrite) => Destination::Copy(path, *overwrite),
        }
    }

    /// Ends the writing of a stream.
    pub fn close(self) -> Outcome {
        match self.kind {
            Kind::Stream(file, stream) => stream.close(file, &self.name),
            Kind::File(..) => Ok(()),
        }
    }
}

/// Whether `path`, which leads to `existing`, is a link such as `/dev/stdout`.
fn is_stdout(path: &Path, existing: &Metadata) -> bool {
    path.is_symlink()
        && stdout::take().is_ok_and(|file| {
            let metadata = file.metadata();
            stdout::give_back(file);
            metadata.is_ok_and(|it| is_same_file(&it, existing))
        })
}

/// Whether the output at `path` is written in place, and has no content of its own.
pub fn is_stream(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|it| !it.is_file() || is_stdout(path, &it))
}
