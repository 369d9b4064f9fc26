//! Temporary files, and the ways to give one its name, from the best to the last resort.

use std::fs::{self, File, OpenOptions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::calls::{self, directory_of, is_fault, is_own, is_refusal, leads_to};
use super::readers::Readers;
use super::undo::{Undo, with_signals_held};
use crate::error::FileError;

pub const PRIVATE: u32 = 0o600;
/// What the umask, or the ACL of a directory, narrows to the mode of a new file.
pub const USUAL: u32 = 0o666;
/// How many names that are taken end the search for a free one.
const ATTEMPTS: usize = 100;

/// The name of a private file, which is removed when this is dropped or the process gives up.
#[derive(Debug)]
pub struct Temporary {
    path: PathBuf,
    /// Absent once the file has moved or is to be kept.
    undo: Option<Undo>,
}

impl Temporary {
    /// A new file in `directory`, open for writing only.
    pub fn create(directory: &Path) -> io::Result<(File, Self)> {
        with_signals_held(|| {
            let (file, path) = create_in(directory, File::options().write(true).mode(PRIVATE))?;
            let undo = Some(Undo::removing(&path, &file)?);
            Ok((file, Self { path, undo }))
        })
    }

    /// Takes over the file at `path`, and opens it for reading.
    pub fn adopt(path: &Path) -> io::Result<(File, Self)> {
        let file = open_no_link(path, File::options().read(true))?;
        let (undo, path) = (Some(Undo::removing(path, &file)?), path.to_owned());
        Ok((file, Self { path, undo }))
    }

    /// The mode that a file beside it gets if nothing in it is secret. Only making one shows that.
    pub fn usual_mode(&self) -> io::Result<u32> {
        let directory = directory_of(&self.path);
        let (file, path) = create_in(directory, File::options().write(true).mode(USUAL))?;
        let mode = file.metadata().map(|it| it.mode());
        drop(file);
        fs::remove_file(path).and(mode)
    }

    /// Opens the file for reading, unless a link has taken its place.
    pub fn open(&self) -> io::Result<File> {
        let file = open_no_link(&self.path, File::options().read(true))?;
        match file.metadata()?.nlink() {
            0 | 1 => Ok(file),
            _ => Err(io::Error::other("its temporary file was replaced")),
        }
    }

    fn keep(&mut self) {
        if let Some(undo) = self.undo.take() {
            undo.dismiss();
        }
    }

    fn rename(&mut self, path: &Path) -> io::Result<()> {
        fs::rename(&self.path, path).map(|()| self.keep())
    }

    /// Moves the closed file to `path`. If it has to be copied there, `complete` is called with the
    /// copy. Each of these ways fails if the name is taken, however late that happened.
    pub fn place_anew(
        &mut self,
        path: &Path,
        complete: impl FnOnce(&File) -> io::Result<()>,
    ) -> io::Result<()> {
        match rename_exclusively(&self.path, path) {
            Err(cause) if cause.kind() != ErrorKind::AlreadyExists && forbids_renaming(&cause) => {}
            renamed => return renamed.map(|()| self.keep()),
        }
        match fs::hard_link(&self.path, path) {
            Ok(()) => return Ok(()),
            // NFS can make the link and lose the answer.
            Err(_) if fs::metadata(&self.path).is_ok_and(|it| leads_to(path, &it)) => return Ok(()),
            // rclone says `EIO` for "no links". A real fault also fails the calls below.
            Err(_) => {}
        }
        // An empty file claims the name, so that the rename replaces nothing but that.
        let claim = create_new(path)?;
        let renamed = calls::close(claim).and_then(|()| self.rename(path));
        let Err(cause) = renamed else {
            return Ok(());
        };
        // A rename that reports a failure may yet have happened.
        if fs::metadata(path).is_ok_and(|it| it.len() == 0) {
            let _ = fs::remove_file(path);
        }
        match forbids_renaming(&cause) {
            true => self.copy_anew(path, complete),
            false => Err(cause),
        }
    }

    fn copy_anew(
        &self,
        path: &Path,
        complete: impl FnOnce(&File) -> io::Result<()>,
    ) -> io::Result<()> {
        let content = self.open()?;
        let file = create_new(path)?;
        copy(&content, file, complete).inspect_err(|_| drop(fs::remove_file(path)))
    }

    /// Moves the closed file to the place of the one at `path`. If it has to be copied into that,
    /// it is first kept from all but `readers`, and `complete` is called with the copy.
    pub fn place_over(
        &mut self,
        path: &Path,
        readers: Readers,
        complete: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<(), FileError> {
        let uncreated = FileError::cannot("create");
        let obstacle = match self.rename(path) {
            Err(cause) if forbids_renaming(&cause) => cause,
            renamed => return renamed.map_err(uncreated),
        };
        let old = path.symlink_metadata().map_err(uncreated)?;
        let new = self.path.symlink_metadata().map_err(uncreated)?;
        // In a sticky directory, another's file is no place for what may be private.
        let is_foreign = obstacle.kind() == ErrorKind::PermissionDenied
            && !is_own(&old)
            && old.uid() != new.uid();
        if !old.is_file() || old.nlink() > 1 || is_foreign {
            return Err(uncreated(obstacle));
        }
        if readers != Readers::EVERYONE {
            let old = open_no_link(path, File::options().read(true));
            (old.and_then(|old| readers.confine(&old))).map_err(FileError::cannot_confine())?;
        }
        self.copy_over(path, File::options().truncate(true), complete)
    }

    /// Writes the content over that of the file at `path`, so that all its names get it. Until that
    /// is done, each byte there is the old one or the new one.
    pub fn write_into(
        &mut self,
        path: &Path,
        complete: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<(), FileError> {
        let len = self
            .path
            .metadata()
            .map_err(FileError::cannot("write"))?
            .len();
        let complete = |file: &File| file.set_len(len).and_then(|()| complete(file));
        self.copy_over(path, &mut File::options(), complete)
    }

    fn copy_over(
        &mut self,
        path: &Path,
        options: &mut OpenOptions,
        complete: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<(), FileError> {
        let uncreated = FileError::cannot("create");
        let content = self.open().map_err(uncreated)?;
        // From here on, this may be the only whole copy.
        calls::sync(&content).map_err(uncreated)?;
        let file = match open_no_link(path, options.write(true)) {
            Err(cause) if !is_fault(&cause) => return Err(uncreated(cause)),
            opened => opened,
        };
        let synced = |file: &File| complete(file).and_then(|()| calls::sync(file));
        (file.and_then(|file| copy(&content, file, synced))).map_err(|cause| {
            self.keep();
            let kept = self.path.clone();
            FileError::Stranded { kept, cause }
        })
    }
}

/// A file without a name in the directory for temporary files, open for reading and writing.
pub fn nameless() -> io::Result<File> {
    let directory = std::env::temp_dir();
    let mut options = File::options();
    options.read(true).write(true).mode(PRIVATE);
    #[cfg(target_os = "linux")]
    match (options.clone().custom_flags(libc::O_TMPFILE)).open(&directory) {
        Err(cause) if !is_fault(&cause) => {}
        opened => return opened,
    }
    with_signals_held(|| {
        let (file, path) = create_in(&directory, &mut options)?;
        fs::remove_file(path).map(|()| file)
    })
}

/// The path stays relative, since the working directory may be too deep or closed to be named.
fn create_in(directory: &Path, options: &mut OpenOptions) -> io::Result<(File, PathBuf)> {
    options.create_new(true);
    let create = |prefix: &str| {
        for attempt in 0..ATTEMPTS {
            let random = RandomState::new().hash_one(attempt) & 0xFF_FFFF;
            let path = directory.join(format!("{prefix}{random:06x}"));
            match options.open(&path) {
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                opened => return opened.map(|file| (file, path)),
            }
        }
        Err(io::Error::other("no temporary name is free"))
    };
    // A share can veto hidden names, and a file system can end names after eight letters.
    create(".torz-").or_else(|cause| match is_fault(&cause) {
        true => Err(cause),
        false => create("tz"),
    })
}

fn create_new(path: &Path) -> io::Result<File> {
    (File::options().write(true).create_new(true).mode(PRIVATE)).open(path)
}

fn open_no_link(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    options.custom_flags(libc::O_NOFOLLOW).open(path)
}

fn copy(
    mut content: &File,
    mut file: File,
    complete: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    // Plain reads and writes: `io::copy` would try calls that have their own ways to be missing.
    let mut buffer = vec![0; 1 << 20];
    loop {
        match content.read(&mut buffer)? {
            0 => break,
            len => file.write_all(&buffer[..len])?,
        }
    }
    complete(&file)?;
    calls::close(file)
}

/// Whether a rename failed on a mount point, or on a file system that cannot rename or replace.
fn forbids_renaming(cause: &io::Error) -> bool {
    use ErrorKind::{AlreadyExists, CrossesDevices, ReadOnlyFilesystem, ResourceBusy};
    is_refusal(cause)
        || matches!(
            cause.kind(),
            AlreadyExists | CrossesDevices | ReadOnlyFilesystem | ResourceBusy
        )
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
fn rename_exclusively(from: &Path, to: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn rename_exclusively(_: &Path, _: &Path) -> io::Result<()> {
    Err(io::Error::from_raw_os_error(libc::ENOSYS))
}
