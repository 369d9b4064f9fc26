//! An output that appears whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use torz::parity::{Parity, ParityWriter};

use super::filesystem::{self, directory_of, is_same_file};
use super::force::Force;
use super::lock::{LOCKED, is_being_written};
use super::metered::ArchiveOutput;
use super::pipe;
use super::source::Source;
use super::temporary::{PRIVATE, Temporary, Unplaced};
use crate::cli::report::failure::{Failure, Name, Outcome};
use crate::cli::report::stdout;

pub const IS_INPUT: &str = "is the input itself; name another output";
pub const EXISTS: &str = "already exists; use -f to overwrite it";

/// An open output. Dropping it discards a file that was not published.
pub struct Target {
    pub name: Name,
    pub file: File,
    kind: Kind,
}

enum Kind {
    Stdout,
    /// A device or a FIFO, which is written in place.
    Special,
    Staged(Staged),
}

/// A private file that waits to take its name.
struct Staged {
    temporary: Temporary,
    path: PathBuf,
    force: Force,
}

/// How far written bytes must get before they count as written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    Cached,
    OnDisk,
}

impl Target {
    pub fn stdout(source: &Source) -> Outcome<Self> {
        let name = Name::of("stdout");
        let file = stdout::take().map_err(|cause| name.cannot("write", &cause))?;
        Self::in_place(name, file, Kind::Stdout, source)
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
            let real = follow(path).map_err(|cause| name.cannot("open", &cause))?;
            return Self::stage(name, &real, source, force);
        }
        if existing.file_type().is_block_device() && force == Force::Off {
            return Err(name.failure("is a block device; use -f to overwrite it"));
        }
        let file = File::options().write(true).open(path);
        let file = file.map_err(|cause| name.cannot("open", &cause))?;
        Self::in_place(name, file, Kind::Special, source)
    }

    /// A new regular file at `path`.
    pub fn file(path: &Path, source: &Source, force: Force) -> Outcome<Self> {
        Self::stage(Name::of(path), path, source, force)
    }

    fn in_place(name: Name, file: File, kind: Kind, source: &Source) -> Outcome<Self> {
        let metadata = file
            .metadata()
            .map_err(|cause| name.cannot("write", &cause))?;
        pipe::widen(&file, &metadata);
        // A terminal or a socket is rightly both input and output.
        if metadata.is_file() || metadata.file_type().is_block_device() {
            refuse_source(&name, &metadata, source)?;
        }
        Ok(Self { name, file, kind })
    }

    fn stage(name: Name, path: &Path, source: &Source, force: Force) -> Outcome<Self> {
        match fs::symlink_metadata(path) {
            Ok(existing) => {
                let followed = fs::metadata(path).unwrap_or(existing.clone());
                refuse_source_at(&name, path, &followed, source)?;
                if !existing.is_file() && !existing.is_symlink() {
                    return Err(name.failure("is not a regular file; name another output with -o"));
                }
                if force == Force::Off {
                    return Err(name.failure(EXISTS));
                }
                if existing.is_file() && File::open(path).is_ok_and(|it| is_being_written(&it)) {
                    return Err(name.failure(LOCKED));
                }
            }
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            Err(cause) => return Err(name.cannot("create", &cause)),
        }
        Self::beside(name, path, source, force)
    }

    /// A new file that takes the place of `source`, which is at `path`. A link is followed.
    pub fn replacing(path: &Path, source: &Source) -> Outcome<Self> {
        let real = follow(path).map_err(|cause| source.name.cannot("open", &cause))?;
        Self::beside(source.name.clone(), &real, source, Force::On)
    }

    fn beside(name: Name, path: &Path, source: &Source, force: Force) -> Outcome<Self> {
        // With no mode to take over, the output is as private as any new file of the user's.
        let mode = if source.has_attributes() {
            PRIVATE
        } else {
            source.output_mode
        };
        let created = match Temporary::create(directory_of(path), mode) {
            // A file that is mounted into a container can be writable where its directory is not.
            Err(cause) if is_closed_to_us(&cause) && force == Force::On && is_writable(path) => {
                Temporary::create_elsewhere(mode).map_err(|_| cause)
            }
            created => created,
        };
        let (file, temporary) = created.map_err(|cause| name.cannot("create", &cause))?;
        let kind = Kind::Staged(Staged {
            temporary,
            path: path.to_owned(),
            force,
        });
        Ok(Self { name, file, kind })
    }

    /// Whether the output is a new file, which can have holes and be read back.
    pub fn is_staged(&self) -> bool {
        matches!(self.kind, Kind::Staged(_))
    }

    /// The way in for an archive. Parity waits beside a new file, where there is room for such things.
    pub fn archive_output(&self, parity: Option<Parity>) -> ParityWriter<ArchiveOutput<'_>> {
        let output = ParityWriter::new(ArchiveOutput::new(&self.file), parity);
        match &self.kind {
            Kind::Staged(staged) => waiting_beside(output, &staged.path),
            Kind::Stdout | Kind::Special => output,
        }
    }

    /// Ends the writing of a new file, and opens it for reading from its start. Many mounts cannot
    /// read a file while it is being written. Any other output stays as it is.
    pub fn read_back(self) -> Outcome<Self> {
        let Kind::Staged(staged) = &self.kind else {
            return Ok(self);
        };
        let Self { name, file, .. } = self;
        let written = filesystem::sync_data(&file).and(filesystem::close(file));
        written.map_err(|cause| name.cannot("write", &cause))?;
        let file = (staged.temporary.open()).map_err(|cause| name.cannot("verify", &cause))?;
        let kind = self.kind;
        Ok(Self { name, file, kind })
    }

    pub fn refuse_terminal(&self, force: Force) -> Outcome {
        if force == Force::Off && self.file.is_terminal() {
            return Err(self
                .name
                .failure("is a terminal; redirect the archive, or use -f (-h for help)"));
        }
        Ok(())
    }

    /// Gives a complete file the mode and times of `source`, and then its name.
    pub fn publish(self, source: &Source, durability: Durability) -> Outcome {
        let Self { name, file, kind } = self;
        let unwritten = |cause| name.cannot("write", &cause);
        let staged = match kind {
            Kind::Stdout => {
                stdout::give_back(file);
                return Ok(());
            }
            Kind::Special => return filesystem::close(file).map_err(unwritten),
            Kind::Staged(staged) => staged,
        };
        // Whole content is worth keeping, so a fault here waits until the file has its name.
        let mut attributes = Ok(());
        let mut complete = |file: &File| {
            if source.has_attributes() {
                attributes = filesystem::copy_attributes(&source.metadata, file);
            }
            match durability {
                Durability::Cached => Ok(()),
                Durability::OnDisk => filesystem::sync(file),
            }
        };
        (complete(&file).and(filesystem::close(file))).map_err(unwritten)?;
        let placed = (staged.temporary).place(&staged.path, staged.force, complete);
        placed.map_err(|unplaced| explain(unplaced, &name, staged.force))?;
        if durability == Durability::OnDisk {
            filesystem::sync_directory(&name, &staged.path)?;
        }
        attributes.map_err(|cause| name.cannot("set its mode, owner or times", &cause))
    }
}

/// Lets the parity of `output` wait in the directory of `path`, if that takes new files.
pub fn waiting_beside<W: io::Write>(output: ParityWriter<W>, path: &Path) -> ParityWriter<W> {
    let directory = directory_of(path);
    match rustix::fs::access(directory, rustix::fs::Access::WRITE_OK) {
        Ok(()) => output.temporary_directory(directory),
        Err(_) => output,
    }
}

fn explain(Unplaced { cause, kept }: Unplaced, name: &Name, force: Force) -> Failure {
    match (kept, cause.kind(), force) {
        (Some(kept), ..) => {
            let act = format!(
                "overwrite it, so the whole output stays in {}",
                Name::of(kept)
            );
            name.cannot(&act, &cause)
        }
        (None, io::ErrorKind::AlreadyExists, Force::Off) => name.failure(EXISTS),
        (None, ..) => name.cannot("create", &cause),
    }
}

/// The file that `path` leads to. Only a link needs the absolute path, which may be out of reach.
fn follow(path: &Path) -> io::Result<PathBuf> {
    match path.is_symlink() {
        true => fs::canonicalize(path),
        false => Ok(path.to_owned()),
    }
}

fn is_closed_to_us(cause: &io::Error) -> bool {
    use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
    matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem)
}

fn is_writable(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|it| it.is_file())
        && rustix::fs::access(path, rustix::fs::Access::WRITE_OK).is_ok()
}

/// Whether `path`, which leads to `existing`, is a link such as `/dev/stdout`.
pub fn is_stdout(path: &Path, existing: &Metadata) -> bool {
    path.is_symlink()
        && stdout::take().is_ok_and(|file| {
            let metadata = file.metadata();
            stdout::give_back(file);
            metadata.is_ok_and(|it| is_same_file(&it, existing))
        })
}

/// Refuses the `output` at `path` if it is `source`, under whatever spelling.
pub fn refuse_source_at(name: &Name, path: &Path, output: &Metadata, source: &Source) -> Outcome {
    refuse_source(name, output, source)?;
    if (source.path()).is_some_and(|it| filesystem::is_respelling(it, path)) {
        return Err(name.failure(IS_INPUT));
    }
    Ok(())
}

fn refuse_source(name: &Name, output: &Metadata, source: &Source) -> Outcome {
    if is_same_file(output, &source.metadata) {
        return Err(name.failure(IS_INPUT));
    }
    Ok(())
}
