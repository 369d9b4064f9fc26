//! A new file that appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use super::calls::{self, Durability, directory_of, is_writable};
use super::likeness::Likeness;
use super::lock::{RACES, keep_writers_out};
use super::readers::Readers;
use super::temporary::Temporary;
use super::undo::with_signals_held;
use crate::error::FileError;

/// Whether a new file may take the place of one that has its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    /// It fails if the name is taken, however late that happened.
    Never,
    /// It replaces any file that has no writer.
    Idle,
}

/// Who may use a new file.
#[derive(Clone, Debug)]
pub enum Access {
    /// Those who may use the file that it stands for.
    Like(Box<Likeness>),
    /// Those who may use any new file of the user's, if they are among these.
    Within(Readers),
}

/// The way of a private file to its name. Dropping it removes the file.
#[derive(Debug)]
pub struct Staged {
    temporary: Temporary,
    path: PathBuf,
    placing: Placing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Placing {
    By(Overwrite),
    /// The file stands for the one at its name, whose lock the caller shares.
    Replacing,
    /// The same, but its content goes into that file, which has other names too.
    Refilling,
}

impl Staged {
    /// A file for `path`, open for writing only. What would keep it from that name is refused at once.
    pub fn create(path: &Path, overwrite: Overwrite) -> Result<(File, Self), FileError> {
        match fs::symlink_metadata(path) {
            Ok(old) if !old.is_file() && !old.is_symlink() => return Err(FileError::NotRegular),
            Ok(_) if overwrite == Overwrite::Never => return Err(FileError::Exists),
            Ok(_) => drop(keep_writers_out(path)?),
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            Err(cause) => return Err(FileError::cannot("create")(cause)),
        }
        Self::beside(path, Placing::By(overwrite))
    }

    /// The same for the private file at `made`, which others have written on the same file system.
    pub fn adopt(
        made: &Path,
        path: &Path,
        overwrite: Overwrite,
    ) -> Result<(File, Self), FileError> {
        let (file, temporary) = Temporary::adopt(made).map_err(FileError::cannot("open"))?;
        let staged = Self {
            temporary,
            path: path.to_owned(),
            placing: Placing::By(overwrite),
        };
        Ok((file, staged))
    }

    /// A file to stand for the one that `path` leads to. The caller keeps writers from that.
    pub(crate) fn replacing(path: &Path) -> Result<(File, Self), FileError> {
        let real = calls::follow(path).map_err(FileError::cannot("open"))?;
        Self::beside(&real, Placing::Replacing)
    }

    fn beside(path: &Path, placing: Placing) -> Result<(File, Self), FileError> {
        let can_be_copied_over = || {
            placing != Placing::By(Overwrite::Never)
                && path.symlink_metadata().is_ok_and(|it| it.is_file())
                && is_writable(path)
        };
        let created = match Temporary::create(directory_of(path)) {
            // A file that is mounted into a container can be writable where its directory is not.
            Err(cause) if is_closed_to_us(&cause) && can_be_copied_over() => {
                Temporary::create(&std::env::temp_dir()).map_err(|_| cause)
            }
            created => created,
        };
        let (file, temporary) = created.map_err(FileError::cannot("create"))?;
        let staged = Self {
            temporary,
            path: path.to_owned(),
            placing,
        };
        Ok((file, staged))
    }

    /// The name that it is to get.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Lets every name of the file that it replaces get the new content.
    pub(crate) fn refill(&mut self) {
        self.placing = Placing::Refilling;
    }

    /// Ends the writing of `file`, and opens it for reading from its start. Many mounts cannot read
    /// a file while it is being written.
    pub fn read_back(&self, file: File) -> Result<File, FileError> {
        let written = calls::sync_data(&file).and(calls::close(file));
        written.map_err(FileError::cannot("write"))?;
        self.temporary.open().map_err(FileError::cannot("verify"))
    }

    /// Gives the complete `file` its attributes, and then its name.
    pub fn publish(
        self,
        file: File,
        access: &Access,
        durability: Durability,
    ) -> Result<(), FileError> {
        self.publish_if(file, access, durability, || Ok(()))
    }

    /// The same, unless `last_check` fails just before the file would get its name.
    pub(crate) fn publish_if(
        mut self,
        file: File,
        access: &Access,
        durability: Durability,
        last_check: impl FnOnce() -> Result<(), FileError>,
    ) -> Result<(), FileError> {
        let usual_mode = match access {
            Access::Like(_) => None,
            Access::Within(_) => with_signals_held(|| self.temporary.usual_mode().ok()),
        };
        let give_access = |file: &File| match (access, usual_mode) {
            (Access::Like(likeness), _) => likeness.give_to(file),
            (Access::Within(readers), Some(mode)) => {
                Ok(readers.give_mode(file, mode, Readers::EVERYONE))
            }
            (Access::Within(_), None) => Ok(Ok(())),
        };
        let sync = |file: &File| match durability {
            Durability::Cached => Ok(()),
            Durability::OnDisk => calls::sync(file),
        };
        // Whole content is worth keeping, so a fault here waits until the file has its name.
        let mut attributes = give_access(&file)?;
        (sync(&file).and(calls::close(file))).map_err(FileError::cannot("write"))?;
        last_check()?;
        let complete = |copy: &File| {
            attributes = give_access(copy).unwrap_or_else(|lost| Err(io::Error::other(lost)));
            sync(copy)
        };
        // A signal must not leave an empty or a partial file under the name.
        with_signals_held(|| self.place(access, complete))?;
        if durability == Durability::OnDisk {
            let synced = calls::sync_entries(directory_of(&self.path));
            synced.map_err(FileError::cannot("sync its directory"))?;
        }
        attributes.map_err(FileError::cannot("set its mode, owner or times"))
    }

    fn place(
        &mut self,
        access: &Access,
        mut complete: impl FnMut(&File) -> io::Result<()>,
    ) -> Result<(), FileError> {
        let (temporary, path) = (&mut self.temporary, &self.path);
        let overwrite = match self.placing {
            Placing::By(overwrite) => overwrite,
            Placing::Replacing => return temporary.place_over(path, Readers::EVERYONE, complete),
            Placing::Refilling => return temporary.write_into(path, complete),
        };
        let readers = match access {
            Access::Like(likeness) => likeness.readers,
            Access::Within(readers) => *readers,
        };
        for _ in 0..RACES {
            // A file that is not there yet cannot be locked, so it must not be replaced either.
            if overwrite == Overwrite::Idle && path.symlink_metadata().is_ok() {
                let _lock = keep_writers_out(path)?;
                return temporary.place_over(path, readers, complete);
            }
            match temporary.place_anew(path, &mut complete) {
                Err(cause) if cause.kind() != ErrorKind::AlreadyExists => {
                    return Err(FileError::cannot("create")(cause));
                }
                Err(_) if overwrite == Overwrite::Idle => {}
                placed => return placed.or(Err(FileError::Exists)),
            }
        }
        Err(FileError::Locked)
    }
}

fn is_closed_to_us(cause: &io::Error) -> bool {
    use ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
    matches!(cause.kind(), PermissionDenied | ReadOnlyFilesystem)
}
