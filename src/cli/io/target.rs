//! An output that appears whole or not at all.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::filesystem::{self, LOCKED, directory_of, is_being_written, is_same_file};
use super::force::Force;
use super::pipe;
use super::signals::RemoveOnSignal;
use super::source::Source;
use crate::cli::report::failure::{Name, Outcome};

pub const IS_INPUT: &str = "is the input itself; name another output";
pub const EXISTS: &str = "already exists; use -f to overwrite it";

/// An open output. Dropping it discards a file that was not published.
pub struct Target {
    pub name: Name,
    pub file: File,
    /// Absent for standard output, a device or a FIFO, which are written in place.
    staged: Option<Staged>,
}

/// A private file that waits to take its name.
struct Staged {
    // Declared before the guard, so that it is removed before the guard stands down.
    temporary: TempPath,
    _guard: RemoveOnSignal,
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
        let file = stdout_file().map_err(|cause| name.cannot("write", &cause))?;
        Self::in_place(name, file, source)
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
            let real = fs::canonicalize(path).map_err(|cause| name.cannot("open", &cause))?;
            return Self::stage(name, &real, source, force);
        }
        if existing.file_type().is_block_device() && force == Force::Off {
            return Err(name.failure("is a block device; use -f to overwrite it"));
        }
        let file = File::options().write(true).open(path);
        let file = file.map_err(|cause| name.cannot("open", &cause))?;
        Self::in_place(name, file, source)
    }

    /// A new regular file at `path`.
    pub fn file(path: &Path, source: &Source, force: Force) -> Outcome<Self> {
        Self::stage(Name::of(path), path, source, force)
    }

    fn in_place(name: Name, file: File, source: &Source) -> Outcome<Self> {
        let metadata = file
            .metadata()
            .map_err(|cause| name.cannot("write", &cause))?;
        pipe::widen(&file, &metadata);
        // A terminal or a socket is rightly both input and output.
        if metadata.is_file() || metadata.file_type().is_block_device() {
            refuse_source(&name, &metadata, source)?;
        }
        Ok(Self {
            name,
            file,
            staged: None,
        })
    }

    fn stage(name: Name, path: &Path, source: &Source, force: Force) -> Outcome<Self> {
        match fs::symlink_metadata(path) {
            Ok(existing) => {
                refuse_source(
                    &name,
                    &fs::metadata(path).unwrap_or(existing.clone()),
                    source,
                )?;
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
        let real = fs::canonicalize(path).map_err(|cause| source.name.cannot("open", &cause))?;
        Self::beside(source.name.clone(), &real, source, Force::On)
    }

    fn beside(name: Name, path: &Path, source: &Source, force: Force) -> Outcome<Self> {
        // With no mode to take over, the output is as private as any new file of the user's.
        let mode = if source.has_attributes() {
            0o600
        } else {
            source.output_mode
        };
        let open = |path: &Path| {
            File::options()
                .read(true)
                .write(true)
                .create_new(true)
                .mode(mode)
                .open(path)
        };
        let create = || {
            tempfile::Builder::new()
                .prefix(".torz-")
                .make_in(directory_of(path), open)
        };
        let (temporary, guard): (NamedTempFile, _) =
            RemoveOnSignal::create(create).map_err(|cause| name.cannot("create", &cause))?;
        let (file, temporary) = temporary.into_parts();
        let staged = Some(Staged {
            temporary,
            _guard: guard,
            path: path.to_owned(),
            force,
        });
        Ok(Self { name, file, staged })
    }

    /// Whether the output is a new file, which can have holes and be read back.
    pub fn is_staged(&self) -> bool {
        self.staged.is_some()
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
        let Self { name, file, staged } = self;
        let Some(staged) = staged else {
            return Ok(());
        };
        if source.has_attributes() {
            filesystem::copy_attributes(&source.metadata, &file);
        }
        if durability == Durability::OnDisk {
            file.sync_all()
                .map_err(|cause| name.cannot("write", &cause))?;
        }
        filesystem::close(file).map_err(|cause| name.cannot("write", &cause))?;
        let renamed = filesystem::rename(staged.temporary, &staged.path, staged.force);
        renamed.map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => name.failure(EXISTS),
            _ => name.cannot("create", &cause),
        })?;
        if durability == Durability::OnDisk {
            filesystem::sync_directory(&name, &staged.path)?;
        }
        Ok(())
    }
}

/// Standard output without the line buffering of [`io::Stdout`].
fn stdout_file() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// Whether `path`, which leads to `existing`, is a link such as `/dev/stdout`.
pub fn is_stdout(path: &Path, existing: &Metadata) -> bool {
    let stdout = stdout_file().and_then(|file| file.metadata());
    path.is_symlink() && stdout.is_ok_and(|it| is_same_file(&it, existing))
}

pub fn refuse_source(name: &Name, output: &Metadata, source: &Source) -> Outcome {
    if is_same_file(output, &source.metadata) {
        return Err(name.failure(IS_INPUT));
    }
    Ok(())
}
