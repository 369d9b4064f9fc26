//! Giving one name in one directory to something that is complete.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, OFlags, Timespec, Timestamps, Uid};
use rustix::io::Errno;

use super::cursor::Directory;
use super::problem::{Cause, cannot};
use crate::stream::SparseWriter;
use crate::tar::Attributes;

const SET_ID: u32 = 0o6000;
const WRITE: OFlags = OFlags::WRONLY.union(OFlags::CLOEXEC);

/// How things take their names and attributes. All threads share one.
pub struct Placer {
    pub overwrites: bool,
    /// The device and inode of a file that is never replaced.
    protected: Option<(u64, u64)>,
    sets_owners: bool,
    /// Whether files are written with no name, so that nothing is left of them whatever happens.
    hides_files: bool,
    /// Linux before 6.10 lets only root link a file by its handle.
    links_by_handle: AtomicBool,
}

/// A file that is being written. Dropping it leaves nothing behind.
pub struct Draft {
    output: SparseWriter<File>,
    directory: Directory,
    /// Absent if it has no name.
    temporary: Option<Vec<u8>>,
}

impl Draft {
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Cause> {
        let written = self.output.write_all(bytes);
        written.map_err(cannot("write"))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(name) = &self.temporary {
            let _ = fs::unlinkat(&self.directory, name, AtFlags::empty());
        }
    }
}

impl Placer {
    pub fn new(overwrites: bool, protected: Option<(u64, u64)>) -> Self {
        Self {
            overwrites,
            protected,
            sets_owners: rustix::process::geteuid().is_root(),
            hides_files: cfg!(target_os = "linux")
                && std::path::Path::new("/proc/self/fd").exists(),
            links_by_handle: AtomicBool::new(true),
        }
    }

    /// Fails if `name` is taken by something that must stay.
    pub fn check_free(&self, directory: &OwnedFd, name: &[u8]) -> Result<(), Cause> {
        let Ok(old) = fs::statat(directory, name, AtFlags::SYMLINK_NOFOLLOW) else {
            return Ok(());
        };
        #[allow(clippy::unnecessary_cast, reason = "the types differ between systems")]
        if self.protected == Some((old.st_dev as u64, old.st_ino as u64)) {
            Err(Cause::Protected)
        } else if FileType::from_raw_mode(old.st_mode).is_dir() {
            Err(cannot("replace")(Errno::ISDIR))
        } else if self.overwrites {
            Ok(())
        } else {
            Err(Cause::Exists)
        }
    }

    /// Has `make` create `name`. What had that name is replaced in one step, and never written to.
    pub fn place(
        &self,
        directory: &OwnedFd,
        name: &[u8],
        make: impl Fn(&[u8]) -> Result<(), Errno>,
    ) -> Result<(), Cause> {
        match make(name) {
            Err(Errno::EXIST) => self.check_free(directory, name)?,
            made => return made.map_err(cannot("create")),
        }
        if !self.overwrites {
            return Err(Cause::Exists);
        }
        let temporary = temporary_name();
        make(&temporary).map_err(cannot("create"))?;
        let renamed = fs::renameat(directory, &temporary, directory, name);
        // Between two names of one file, a rename succeeds and leaves both.
        let _ = fs::unlinkat(directory, &temporary, AtFlags::empty());
        renamed.map_err(cannot("replace"))
    }

    pub fn draft(&self, directory: &Directory, attributes: &Attributes) -> Result<Draft, Cause> {
        let hidden = self
            .hides_files
            .then(|| open_hidden(directory, mode(attributes.mode & 0o777)));
        let (file, temporary) = match hidden.and_then(Result::ok) {
            Some(file) => (file, None),
            None => {
                let (name, flags) = (temporary_name(), WRITE | OFlags::CREATE | OFlags::EXCL);
                let file = fs::openat(directory, &name, flags, mode(0o600));
                (file.map_err(cannot("create"))?, Some(name))
            }
        };
        Ok(Draft {
            output: SparseWriter::new(file.into()),
            directory: directory.clone(),
            temporary,
        })
    }

    /// Gives a whole file its attributes and then its name, even if the attributes fail.
    pub fn publish(
        &self,
        mut draft: Draft,
        name: &[u8],
        attributes: &Attributes,
    ) -> Result<(), Cause> {
        let flushed = draft.output.flush();
        flushed.map_err(cannot("write"))?;
        let (file, directory) = (draft.output.get_ref(), &*draft.directory);
        if draft.temporary.is_some() {
            // Network file systems report a failed write late. They also lack nameless files.
            file.sync_data().map_err(cannot("write"))?;
        }
        let applied = self.apply(file, attributes);
        self.place(directory, name, |name| match &draft.temporary {
            Some(temporary) => adopt(directory, temporary, name),
            None => self.reveal(file, directory, name),
        })?;
        applied
    }

    fn reveal(&self, file: &File, directory: &OwnedFd, name: &[u8]) -> Result<(), Errno> {
        if self.links_by_handle.load(Relaxed) {
            #[cfg(target_os = "linux")]
            match fs::linkat(file, "", directory, name, AtFlags::EMPTY_PATH) {
                Err(Errno::NOENT) => {}
                linked => return linked,
            }
            self.links_by_handle.store(false, Relaxed);
        }
        let handle = format!("/proc/self/fd/{}", file.as_raw_fd());
        fs::linkat(fs::CWD, handle, directory, name, AtFlags::SYMLINK_FOLLOW)
    }

    /// Sets the owner, mode and time of what `handle` has open.
    pub fn apply(&self, handle: impl AsFd, attributes: &Attributes) -> Result<(), Cause> {
        // Asking costs less than setting what is already so.
        let now = fs::fstat(&handle).map_err(cannot("set its mode"))?;
        let mut is_owned = attributes.owner == Some((now.st_uid, now.st_gid));
        let mut owned = Ok(());
        if let Some((user, group)) = self.owner(attributes).filter(|_| !is_owned) {
            owned = fs::fchown(&handle, Some(user), Some(group));
            is_owned = owned.is_ok();
        }
        // A program must not come to run as someone whom the archive did not name.
        let is_harmless = is_owned || FileType::from_raw_mode(now.st_mode).is_dir();
        let wanted = mode(attributes.mode & if is_harmless { !0 } else { !SET_ID });
        if Mode::from_raw_mode(now.st_mode) != wanted {
            fs::fchmod(&handle, wanted).map_err(cannot("set its mode"))?;
        }
        fs::futimens(&handle, &times(attributes)).map_err(cannot("set its time"))?;
        owned.map_err(cannot("set its owner"))
    }

    fn owner(&self, attributes: &Attributes) -> Option<(Uid, Gid)> {
        let (user, group) = attributes.owner.filter(|_| self.sets_owners)?;
        Some((Uid::from_raw(user), Gid::from_raw(group)))
    }

    pub fn symlink(
        &self,
        directory: &OwnedFd,
        name: &[u8],
        target: &[u8],
        attributes: &Attributes,
    ) -> Result<(), Cause> {
        self.place(directory, name, |name| {
            fs::symlinkat(target, directory, name)
        })?;
        let itself = AtFlags::SYMLINK_NOFOLLOW;
        fs::utimensat(directory, name, &times(attributes), itself)
            .map_err(cannot("set its time"))?;
        self.owner(attributes).map_or(Ok(()), |(user, group)| {
            fs::chownat(directory, name, Some(user), Some(group), itself)
                .map_err(cannot("set its owner"))
        })
    }

    #[cfg(not(target_vendor = "apple"))]
    pub fn fifo(
        &self,
        directory: &OwnedFd,
        name: &[u8],
        attributes: &Attributes,
    ) -> Result<(), Cause> {
        self.place(directory, name, |name| {
            fs::mkfifoat(directory, name, mode(0o600))
        })?;
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        let fifo = fs::openat(directory, name, flags, Mode::empty());
        self.apply(fifo.map_err(cannot("set its mode"))?, attributes)
    }

    #[cfg(target_vendor = "apple")]
    pub fn fifo(&self, _: &OwnedFd, _: &[u8], _: &Attributes) -> Result<(), Cause> {
        Err(Cause::Unsupported("a FIFO"))
    }
}

#[cfg(target_os = "linux")]
fn open_hidden(directory: &OwnedFd, mode: Mode) -> Result<OwnedFd, Errno> {
    fs::openat(directory, c".", WRITE | OFlags::TMPFILE, mode)
}

#[cfg(not(target_os = "linux"))]
fn open_hidden(_: &OwnedFd, _: Mode) -> Result<OwnedFd, Errno> {
    Err(Errno::NOTSUP)
}

/// Gives the file called `temporary` the `name`, if that is free.
fn adopt(directory: &OwnedFd, temporary: &[u8], name: &[u8]) -> Result<(), Errno> {
    match fs::linkat(directory, temporary, directory, name, AtFlags::empty()) {
        // The file system has no hard links.
        Err(Errno::PERM | Errno::NOTSUP | Errno::NOSYS) => {
            match fs::statat(directory, name, AtFlags::SYMLINK_NOFOLLOW) {
                Ok(_) => Err(Errno::EXIST),
                Err(_) => fs::renameat(directory, temporary, directory, name),
            }
        }
        linked => linked,
    }
}

fn temporary_name() -> Vec<u8> {
    format!(".torz-{:016x}", RandomState::new().hash_one(())).into_bytes()
}

fn mode(bits: u32) -> Mode {
    Mode::from_raw_mode(bits as fs::RawMode)
}

fn times(attributes: &Attributes) -> Timestamps {
    let time = attributes.modified;
    Timestamps {
        last_access: Timespec {
            tv_sec: 0,
            tv_nsec: fs::UTIME_OMIT,
        },
        last_modification: Timespec {
            tv_sec: time.seconds,
            tv_nsec: time.nanos.into(),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::super::cursor::Cursor;
    use super::*;

    #[test]
    fn each_way_of_naming_a_file_keeps_the_old_one_until_the_new_is_whole() {
        for (hides_files, by_handle) in [(true, true), (true, false), (false, false)] {
            let top = tempfile::tempdir().unwrap();
            let directory = Cursor::new(top.path()).unwrap().open(b"").unwrap();
            let attributes = Attributes {
                mode: 0o644,
                ..Attributes::default()
            };
            let write = |overwrites, content: &[u8], is_whole: bool| {
                let mut placer = Placer::new(overwrites, None);
                placer.hides_files &= hides_files;
                placer.links_by_handle.store(by_handle, Relaxed);
                let mut draft = placer.draft(&directory, &attributes).unwrap();
                draft.write(content).unwrap();
                let published = is_whole
                    .then_some(draft)
                    .map(|it| placer.publish(it, b"x", &attributes));
                assert_eq!(top.path().read_dir().unwrap().count(), 1);
                (
                    matches!(published, Some(Ok(()))),
                    std::fs::read(top.path().join("x")).unwrap(),
                )
            };
            assert_eq!(write(false, b"one", true), (true, b"one".to_vec()));
            assert_eq!(write(false, b"two", true), (false, b"one".to_vec()));
            assert_eq!(write(true, b"three", false), (false, b"one".to_vec()));
            assert_eq!(write(true, b"four", true), (true, b"four".to_vec()));
        }
    }
}
