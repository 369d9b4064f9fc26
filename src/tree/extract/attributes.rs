//! Setting owners, modes, times and extended attributes, as far as the file system has them.

use std::os::fd::{AsRawFd, BorrowedFd};

use rustix::fs::{self, AtFlags, FileType, Gid, Mode, Stat, Timespec, Timestamps, Uid};
use rustix::io::{Errno, Result};

use super::plan::Wanted;
use super::problem::{Omission, Omissions};
use super::xattrs;

const SET_ID: u32 = 0o6000;
const ITSELF: AtFlags = AtFlags::SYMLINK_NOFOLLOW;

/// What gets attributes.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Open(BorrowedFd<'a>),
    /// A name in a directory, for what cannot be opened or must not be: a symbolic link or a device.
    Named(BorrowedFd<'a>, &'a [u8]),
}

impl Subject<'_> {
    /// Sets all that it can, and notes the rest. File systems refuse with all kinds of errors.
    pub fn apply(self, wanted: &Wanted, omitted: &mut Omissions) {
        // Asking costs less than setting what is already so.
        let mut now = self.stat();
        let is_owned = |now: &Result<Stat>| {
            now.is_ok_and(|now| wanted.owner == [now.st_uid, now.st_gid].map(Some))
        };
        if wanted.sets_owner && !is_owned(&now) {
            let outcome = self.set_owner(wanted.owner);
            // Some file systems agree to all, and keep nothing.
            now = self.stat();
            if !is_owned(&now) {
                omitted.add_with(Omission::Owner, outcome.err());
            }
        }
        // After the owner, which clears capabilities, and before the mode, which may forbid them.
        self.set_xattrs(wanted, Omission::Xattrs, omitted);
        let kind = now.map(|now| FileType::from_raw_mode(now.st_mode));
        // A program must not come to run as someone whom the archive did not name.
        let is_harmless = is_owned(&now) || kind == Ok(FileType::Directory);
        let bits = mode(wanted.mode & if is_harmless { !0 } else { !SET_ID });
        let has_mode =
            |now: Result<Stat>| now.is_ok_and(|it| Mode::from_raw_mode(it.st_mode) == bits);
        if kind != Ok(FileType::Symlink) && !has_mode(now) {
            let outcome = self.set_mode(bits);
            if !has_mode(self.stat()) {
                omitted.add_with(Omission::Mode, outcome.err());
            }
        }
        // After the mode, which would change their mask.
        self.set_xattrs(wanted, Omission::Acl, omitted);
        if let Err(error) = self.set_time(wanted) {
            omitted.add_with(Omission::Time, Some(error));
        }
    }

    fn stat(self) -> Result<Stat> {
        match self {
            Self::Open(handle) => fs::fstat(handle),
            Self::Named(directory, name) => fs::statat(directory, name, ITSELF),
        }
    }

    fn set_owner(self, [user, group]: [Option<u32>; 2]) -> Result<()> {
        let (user, group) = (user.map(Uid::from_raw), group.map(Gid::from_raw));
        match self {
            Self::Open(handle) => fs::fchown(handle, user, group),
            Self::Named(directory, name) => fs::chownat(directory, name, user, group, ITSELF),
        }
    }

    fn set_mode(self, bits: Mode) -> Result<()> {
        match self {
            Self::Open(handle) => fs::fchmod(handle, bits),
            // Linux would follow a link that someone has put in its place.
            #[cfg(target_os = "linux")]
            Self::Named(directory, name) => {
                use rustix::fs::OFlags;
                use std::os::fd::AsFd;
                let flags = OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC;
                let handle = fs::openat(directory, name, flags, Mode::empty())?;
                match FileType::from_raw_mode(fs::fstat(&handle)?.st_mode) {
                    FileType::Symlink => Err(Errno::LOOP),
                    _ => fs::chmod(path_of(handle.as_fd()), bits),
                }
            }
            #[cfg(not(target_os = "linux"))]
            Self::Named(directory, name) => fs::chmodat(directory, name, bits, ITSELF),
        }
    }

    fn set_time(self, wanted: &Wanted) -> Result<()> {
        let times = Timestamps {
            last_access: Timespec {
                tv_sec: 0,
                tv_nsec: fs::UTIME_OMIT,
            },
            last_modification: Timespec {
                tv_sec: wanted.modified.seconds,
                tv_nsec: wanted.modified.nanos.into(),
            },
        };
        match self {
            Self::Open(handle) => fs::futimens(handle, &times),
            Self::Named(directory, name) => fs::utimensat(directory, name, &times, ITSELF),
        }
    }

    /// Sets those of one `kind`.
    fn set_xattrs(self, wanted: &Wanted, kind: Omission, omitted: &mut Omissions) {
        for (name, value) in (wanted.xattrs.iter()).filter(|it| xattrs::omission(it.0) == kind) {
            if let Err(error) = self.set_xattr(name, value) {
                omitted.add_with(kind, Some(error));
            }
        }
    }

    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    fn set_xattr(self, name: &[u8], value: &[u8]) -> Result<()> {
        let flags = fs::XattrFlags::empty();
        match self {
            // Elsewhere an attribute of that name would be stored, and mean nothing.
            _ if !cfg!(target_os = "linux") && xattrs::omission(name) == Omission::Acl => {
                Err(Errno::NOTSUP)
            }
            Self::Open(handle) => fs::fsetxattr(handle, name, value, flags),
            Self::Named(directory, own) => {
                let path = [path_of(directory).as_bytes(), own].join(&b'/');
                fs::lsetxattr(path, name, value, flags)
            }
        }
    }

    #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
    fn set_xattr(self, _: &[u8], _: &[u8]) -> Result<()> {
        Err(Errno::NOTSUP)
    }
}

/// A path that leads to what `handle` has open, on Linux with `/proc`.
pub fn path_of(handle: BorrowedFd) -> String {
    format!("/proc/self/fd/{}", handle.as_raw_fd())
}

pub fn mode(bits: u32) -> Mode {
    Mode::from_raw_mode(bits as fs::RawMode)
}
