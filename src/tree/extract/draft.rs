//! A file that is being written, and the ways in which it can get its name.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rustix::fs::{self, AtFlags, Mode, OFlags};
use rustix::io::Errno;

use super::attributes::{mode, path_of};
use super::cursor::Directory;
use crate::stream::{SparseWriter, next_data};
use crate::tree::cause::{Cause, cannot};

/// Dropping it leaves nothing behind.
pub struct Draft {
    output: SparseWriter<File>,
    /// Whether zeros are left out. If not, all bytes go past `output` to its file.
    pub is_sparse: bool,
    pub directory: Directory,
    /// Absent if it has no name.
    pub temporary: Option<Vec<u8>>,
}

impl Draft {
    /// A file with no name, so that nothing is left of it whatever happens.
    #[cfg(target_os = "linux")]
    pub fn hidden(directory: &Directory, mode: Mode) -> Option<Self> {
        let flags = OFlags::RDWR | OFlags::CLOEXEC | OFlags::TMPFILE;
        Some(Self {
            output: SparseWriter::new(fs::openat(directory, c".", flags, mode).ok()?.into()),
            directory: directory.clone(),
            is_sparse: true,
            temporary: None,
        })
    }

    #[cfg(not(target_os = "linux"))]
    pub fn hidden(_: &Directory, _: Mode) -> Option<Self> {
        None
    }

    /// A private file with a temporary name.
    pub fn named(directory: &Directory) -> Result<Self, Cause> {
        let name = temporary_name();
        let flags = OFlags::WRONLY | OFlags::CLOEXEC | OFlags::CREATE | OFlags::EXCL;
        let file = fs::openat(directory, &name, flags, mode(0o600)).map_err(cannot("create"))?;
        Ok(Self {
            output: SparseWriter::new(file.into()),
            directory: directory.clone(),
            is_sparse: true,
            temporary: Some(name),
        })
    }

    pub fn file(&self) -> &File {
        self.output.get_ref()
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Cause> {
        let written = match self.is_sparse {
            true => self.output.write_all(bytes),
            false => self.file().write_all(bytes),
        };
        written.map_err(cannot("write"))
    }

    pub fn hole(&mut self, len: u64) -> Result<(), Cause> {
        let written = match self.is_sparse {
            true => self.output.skip(len),
            false => io::copy(&mut io::repeat(0).take(len), &mut self.file()).map(drop),
        };
        written.map_err(cannot("write"))
    }

    /// Writes all of `source`, whose holes take no time if they stay holes.
    pub fn copy(&mut self, mut source: &File) -> io::Result<()> {
        if !self.is_sparse {
            source.rewind()?;
            return io::copy(&mut source, &mut self.file()).map(drop);
        }
        let (len, mut position) = (source.metadata()?.len(), 0);
        while position < len {
            let data = next_data(source, position).unwrap_or(position..len);
            self.output.skip(data.start - position)?;
            source.seek(SeekFrom::Start(data.start))?;
            let wanted = data.end - data.start;
            if io::copy(&mut source.take(wanted), &mut self.output)? < wanted {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            position = data.end;
        }
        Ok(())
    }

    /// Fails unless all the data has arrived.
    pub fn finish(&mut self) -> Result<(), Cause> {
        self.output.flush().map_err(cannot("write"))?;
        // Network file systems report a failed write late. They also lack nameless files.
        if self.temporary.is_some() {
            match self.file().sync_data() {
                Err(error) if Errno::from_io_error(&error).is_some_and(is_no_sync) => {}
                synced => synced.map_err(cannot("write"))?,
            }
            // Some report it only when a handle is closed, whichever that is.
            let handle = self.file().try_clone().map_err(cannot("write"))?;
            nix::unistd::close(handle).map_err(cannot("write"))?;
        }
        Ok(())
    }

    /// Gives it the `name`, if that is free. Linux before 6.10 lets only root link `by_handle`.
    pub fn link(&self, name: &[u8], by_handle: &AtomicBool) -> Result<(), Errno> {
        let (file, directory) = (self.file(), &*self.directory);
        if let Some(temporary) = &self.temporary {
            return adopt(directory, temporary, name);
        }
        if by_handle.load(Relaxed) {
            #[cfg(target_os = "linux")]
            match fs::linkat(file, "", directory, name, AtFlags::EMPTY_PATH) {
                Err(Errno::NOENT | Errno::PERM | Errno::INVAL) => {}
                linked => return linked,
            }
            by_handle.store(false, Relaxed);
        }
        let handle = path_of(file.as_fd());
        fs::linkat(fs::CWD, handle, directory, name, AtFlags::SYMLINK_FOLLOW)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(name) = &self.temporary {
            let _ = fs::unlinkat(&self.directory, name, AtFlags::empty());
        }
    }
}

/// Whether a failed sync only means that the file system has none.
fn is_no_sync(error: Errno) -> bool {
    [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP, Errno::OPNOTSUPP].contains(&error)
}

/// Gives the file called `temporary` the `name`, if that is free.
///
/// No error tells for sure that a call is missing, so any but a taken name leads to the next way.
fn adopt(directory: &OwnedFd, temporary: &[u8], name: &[u8]) -> Result<(), Errno> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    if let settled @ (Ok(()) | Err(Errno::EXIST)) = fs::renameat_with(
        directory,
        temporary,
        directory,
        name,
        fs::RenameFlags::NOREPLACE,
    ) {
        return settled;
    }
    if let settled @ (Ok(()) | Err(Errno::EXIST)) =
        fs::linkat(directory, temporary, directory, name, AtFlags::empty())
    {
        return settled;
    }
    match fs::statat(directory, name, AtFlags::SYMLINK_NOFOLLOW) {
        Ok(_) => Err(Errno::EXIST),
        Err(Errno::NOENT) => fs::renameat(directory, temporary, directory, name),
        Err(error) => Err(error),
    }
}

pub fn temporary_name() -> Vec<u8> {
    format!(".torz-{:016x}", RandomState::new().hash_one(())).into_bytes()
}
