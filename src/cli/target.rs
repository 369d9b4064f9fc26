//! An output that appears whole or not at all.

use std::fs::{self, File, FileTimes, Metadata, Permissions, TryLockError};
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::failure::{Name, Outcome};
use super::pipe;
use super::signals::RemoveOnSignal;
use super::source::{Source, is_same_file};

pub const IS_INPUT: &str = "is the input itself; name another output";
pub const LOCKED: &str = "is locked by another writer; stop that one, or name another output";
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
    overwrite: bool,
}

/// How far [`Target::publish`] must get before it returns.
#[derive(Clone, Copy, PartialEq, Eq)]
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
    pub fn named(path: &Path, source: &Source, force: bool) -> Outcome<Self> {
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
        if existing.file_type().is_block_device() && !force {
            return Err(name.failure("is a block device; use -f to overwrite it"));
        }
        let file = File::options().write(true).open(path);
        let file = file.map_err(|cause| name.cannot("open", &cause))?;
        Self::in_place(name, file, source)
    }

    /// A new regular file at `path`.
    pub fn file(path: &Path, source: &Source, force: bool) -> Outcome<Self> {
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

    fn stage(name: Name, path: &Path, source: &Source, overwrite: bool) -> Outcome<Self> {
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
                if !overwrite {
                    return Err(name.failure(EXISTS));
                }
                if existing.is_file() && File::open(path).is_ok_and(|it| is_being_written(&it)) {
                    return Err(name.failure(LOCKED));
                }
            }
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            Err(cause) => return Err(name.cannot("create", &cause)),
        }
        Self::beside(name, path, source, overwrite)
    }

    /// A new file that takes the place of `source`, which is at `path`. A link is followed.
    pub fn replacing(path: &Path, source: &Source) -> Outcome<Self> {
        let real = fs::canonicalize(path).map_err(|cause| source.name.cannot("open", &cause))?;
        Self::beside(source.name.clone(), &real, source, true)
    }

    fn beside(name: Name, path: &Path, source: &Source, overwrite: bool) -> Outcome<Self> {
        // With no mode to take over, the output is as private as any new file of the user's.
        let mode = if has_attributes(source) {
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
            overwrite,
        });
        Ok(Self { name, file, staged })
    }

    /// Whether the output is a new file, which can have holes and be read back.
    pub fn is_staged(&self) -> bool {
        self.staged.is_some()
    }

    pub fn refuse_terminal(&self, force: bool) -> Outcome {
        if !force && self.file.is_terminal() {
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
        if has_attributes(source) {
            copy_attributes(&source.metadata, &file);
        }
        if durability == Durability::OnDisk {
            file.sync_all()
                .map_err(|cause| name.cannot("write", &cause))?;
        }
        close(file).map_err(|cause| name.cannot("write", &cause))?;
        let renamed = if staged.overwrite {
            staged.temporary.persist(&staged.path)
        } else {
            staged.temporary.persist_noclobber(&staged.path)
        };
        renamed.map_err(|failed| match failed.error.kind() {
            io::ErrorKind::AlreadyExists => name.failure(EXISTS),
            _ => name.cannot("create", &failed.error),
        })?;
        if durability == Durability::OnDisk {
            sync_directory(&name, &staged.path)?;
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

/// Whether the writer of a live log holds `file`. If not, none can while `file` stays open.
pub fn is_being_written(file: &File) -> bool {
    matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock))
}

pub fn refuse_source(name: &Name, output: &Metadata, source: &Source) -> Outcome {
    if is_same_file(output, &source.metadata) {
        return Err(name.failure(IS_INPUT));
    }
    Ok(())
}

/// Puts the entry for `path`, which is called `name`, on disk.
pub fn sync_directory(name: &Name, path: &Path) -> Outcome {
    let synced = File::open(directory_of(path)).and_then(|it| it.sync_all());
    synced.map_err(|cause| name.cannot("sync its directory", &cause))
}

pub fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|it| !it.as_os_str().is_empty());
    parent.unwrap_or(Path::new("."))
}

pub fn has_attributes(source: &Source) -> bool {
    source.path().is_some() && source.metadata.is_file()
}

/// As far as the user and the file system allow; the file stays private where they do not.
fn copy_attributes(source: &Metadata, file: &File) {
    if let (Ok(accessed), Ok(modified)) = (source.accessed(), source.modified()) {
        let _ = file.set_times(
            FileTimes::new()
                .set_accessed(accessed)
                .set_modified(modified),
        );
    }
    let mut mode = source.mode() & 0o777;
    if fchown(file, None, Some(source.gid())).is_err() {
        // Another group gets no more than everyone had.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    let _ = file.set_permissions(Permissions::from_mode(mode));
    let _ = fchown(file, Some(source.uid()), None);
}

/// Network file systems report a failed write only here, and dropping a `File` would hide it.
pub fn close(file: File) -> io::Result<()> {
    nix::unistd::close(file).map_err(io::Error::from)
}
