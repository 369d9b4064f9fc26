//! Temporary files, and the ways to give one its name, from the best to the last resort.

use std::fs::{self, File, OpenOptions, Permissions};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use super::filesystem::{self, is_fault, is_refusal, leads_to};
use super::force::Force;
use super::signals::{RemoveOnSignal, with_signals_held};

pub const PRIVATE: u32 = 0o600;
/// How many names that are taken end the search for a free one.
const ATTEMPTS: usize = 100;

/// The name of a file, which is removed when this is dropped or a signal ends the process.
pub struct Temporary {
    /// Empty once the file has moved or is to be kept.
    path: PathBuf,
    /// The most permissions that the content may get.
    mode: u32,
    _guard: RemoveOnSignal,
}

/// Why a temporary file did not get its name.
pub struct Unplaced {
    pub cause: io::Error,
    /// Where the file was left, because the old one that it was to replace is spoilt.
    pub kept: Option<PathBuf>,
}

impl From<io::Error> for Unplaced {
    fn from(cause: io::Error) -> Self {
        Self { cause, kept: None }
    }
}

impl Temporary {
    /// A new file in `directory`, open for writing only.
    pub fn create(directory: &Path, mode: u32) -> io::Result<(File, Self)> {
        let create = || create_in(directory, File::options().write(true).mode(mode));
        let (file, path, guard) = RemoveOnSignal::create(create)?;
        Ok((
            file,
            Self {
                path,
                mode,
                _guard: guard,
            },
        ))
    }

    /// Like [`Self::create`] in the directory for temporary files, where the file is private.
    pub fn create_elsewhere(mode: u32) -> io::Result<(File, Self)> {
        let (file, mut temporary) = Self::create(&std::env::temp_dir(), PRIVATE)?;
        temporary.mode = mode;
        Ok((file, temporary))
    }

    /// Opens the file for reading, unless a link has taken its place.
    pub fn open(&self) -> io::Result<File> {
        let file = open_unlinked(&self.path, File::options().read(true))?;
        file.ok_or_else(|| io::Error::other("its temporary file was replaced"))
    }

    /// Moves the closed file to `path`, where only force lets it replace another. If it has to be
    /// copied there, `complete` is called with the copy.
    pub fn place(
        mut self,
        path: &Path,
        force: Force,
        complete: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<(), Unplaced> {
        // A signal must not leave an empty or a partial file under the name.
        with_signals_held(move || {
            let is_there = || path.symlink_metadata().is_ok();
            if force == Force::Off {
                return Ok(self.place_anew(path, complete)?);
            }
            match self.rename(path) {
                Err(cause) if forbids_renaming(&cause) && is_there() => {
                    self.copy_over(path, cause, complete)
                }
                Err(cause) if forbids_renaming(&cause) => Ok(self.copy_anew(path, complete)?),
                renamed => Ok(renamed?),
            }
        })
    }

    fn rename(&mut self, path: &Path) -> io::Result<()> {
        fs::rename(&self.path, path).map(|()| self.path.clear())
    }

    /// Each of these ways fails if the name is taken, however late that happened.
    fn place_anew(
        &mut self,
        path: &Path,
        complete: impl FnOnce(&File) -> io::Result<()>,
    ) -> io::Result<()> {
        match rename_exclusively(&self.path, path) {
            Err(cause) if cause.kind() != ErrorKind::AlreadyExists && forbids_renaming(&cause) => {}
            renamed => return renamed.map(|()| self.path.clear()),
        }
        match fs::hard_link(&self.path, path) {
            Ok(()) => return Ok(()),
            // NFS can make the link and lose the answer.
            Err(_) if fs::metadata(&self.path).is_ok_and(|it| leads_to(path, &it)) => return Ok(()),
            // rclone says `EIO` for "no links". A real fault also fails the calls below.
            Err(_) => {}
        }
        // An empty file claims the name, so that the rename replaces nothing but that.
        let claim = create_new(path, PRIVATE)?;
        let renamed = filesystem::close(claim).and_then(|()| self.rename(path));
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
        let file = create_new(path, self.mode)?;
        copy(&content, file, complete).inspect_err(|_| drop(fs::remove_file(path)))
    }

    /// Writes into the file at `path`, which a rename could not replace because of `obstacle`.
    fn copy_over(
        &mut self,
        path: &Path,
        obstacle: io::Error,
        complete: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<(), Unplaced> {
        let content = self.open()?;
        let (new, old) = (content.metadata()?, path.symlink_metadata()?);
        // In a sticky directory, another's file is no place for what may be private.
        let is_foreign = obstacle.kind() == ErrorKind::PermissionDenied
            && ![new.uid(), rustix::process::geteuid().as_raw()].contains(&old.uid());
        if !old.is_file() || old.nlink() > 1 || is_foreign {
            return Err(obstacle.into());
        }
        // From here on, this may be the only whole copy.
        filesystem::sync(&content)?;
        let file = match open_unlinked(path, File::options().write(true).truncate(true)) {
            Err(cause) if !is_fault(&cause) => return Err(cause.into()),
            opened => opened.and_then(|file| file.ok_or(obstacle)),
        };
        let copied = file.and_then(|file| {
            // The old mode must not show the new content to more readers than it may have.
            let _ = file.set_permissions(Permissions::from_mode(old.mode() & (self.mode | 0o700)));
            let synced = |file: &File| complete(file).and_then(|()| filesystem::sync(file));
            copy(&content, file, synced)
        });
        copied.map_err(|cause| Unplaced {
            cause,
            kept: Some(std::mem::take(&mut self.path)),
        })
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if !self.path.as_os_str().is_empty() {
            let _ = fs::remove_file(&self.path);
        }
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

fn create_new(path: &Path, mode: u32) -> io::Result<File> {
    (File::options().write(true).create_new(true).mode(mode)).open(path)
}

/// Nothing if `path` is one of several names of a file, and an error if it is a symbolic link.
fn open_unlinked(path: &Path, options: &mut OpenOptions) -> io::Result<Option<File>> {
    let file = options.custom_flags(libc::O_NOFOLLOW).open(path)?;
    Ok((file.metadata()?.nlink() <= 1).then_some(file))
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
    filesystem::close(file)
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
