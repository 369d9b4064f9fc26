//! Reading and setting extended attributes, among which Linux keeps ACLs.

// Only trees look at attributes by their paths.
#![cfg_attr(not(feature = "tree"), allow(dead_code))]

use std::fs::{self, File, Metadata};
use std::io;
use std::path::Path;

use rustix::io::Errno;

use crate::tar::ACCESS_ACL;

/// The room to offer for a list or a value. The first is enough for most, which then take one call.
const ROOMS: [usize; 3] = [256, 8 << 10, 512 << 10];

/// The starts of the names that a system puts on every file by itself, to label it or to say where
/// it lies. To report them would bury the attributes that someone has set.
const AUTOMATIC: [&[u8]; 15] = [
    b"btrfs.",
    b"com.apple.provenance",
    b"lustre.",
    b"security.SMACK64",
    b"security.evm",
    b"security.ima",
    b"security.selinux",
    b"system.cifs_",
    b"system.nfs4_",
    // Lustre's, as root sees them.
    b"trusted.link",
    b"trusted.lma",
    b"trusted.lmv",
    b"trusted.lov",
    b"trusted.som",
    b"trusted.version",
];

/// The ways in which file systems say that they know no attributes, or that one is not there.
const LACKING: [Errno; 6] = [
    Errno::NOTSUP,
    Errno::OPNOTSUPP,
    Errno::NOSYS,
    Errno::INVAL,
    Errno::NOTTY,
    system::ABSENT,
];

/// Whether a symbolic link stands for itself, or for what it leads to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Links {
    #[default]
    Kept,
    Followed,
}

impl Links {
    pub fn followed_if(follows: bool) -> Self {
        if follows { Self::Followed } else { Self::Kept }
    }

    pub fn metadata(self, path: &Path) -> io::Result<Metadata> {
        match self {
            Self::Kept => fs::symlink_metadata(path),
            Self::Followed => fs::metadata(path),
        }
    }
}

/// What has attributes.
#[derive(Clone, Copy)]
pub enum Holder<'a> {
    Open(&'a File),
    At(&'a Path, Links),
}

impl Holder<'_> {
    /// The value of the attribute `name`, if it is still there.
    pub fn value(self, name: &[u8]) -> io::Result<Option<Vec<u8>>> {
        match fetch(|room| system::get(self, name, room)) {
            Err(system::ABSENT) => Ok(None),
            value => Ok(Some(value?)),
        }
    }
}

pub fn set(file: &File, name: &[u8], value: &[u8]) -> io::Result<()> {
    Ok(system::set(file, name, value)?)
}

/// Leaves `file` with no more of an ACL than its mode.
pub fn remove_acl(file: &File) -> io::Result<()> {
    match system::remove(file, ACCESS_ACL) {
        Err(cause) if LACKING.contains(&cause) => Ok(()),
        removed => Ok(removed?),
    }
}

/// Whether `file` has extended attributes, other than those that a system puts on every file, such
/// as the label of SELinux. A file system that knows no such attributes has none.
pub fn has_xattrs(file: &File) -> io::Result<bool> {
    Names::of_file(file).map(|names| names.has_deliberate())
}

/// The names of an entry's attributes, each with a zero byte after it.
#[derive(Default)]
pub struct Names(Vec<u8>);

impl Names {
    pub fn of(holder: Holder) -> io::Result<Self> {
        match Self::listed(|room| system::list(holder, room)) {
            // rclone says `EIO` for "no attributes".
            Err(cause) if Errno::from_io_error(&cause) == Some(Errno::IO) && is_on_fuse(holder) => {
                Ok(Self::default())
            }
            names => names,
        }
    }

    pub fn of_file(file: &File) -> io::Result<Self> {
        Self::of(Holder::Open(file))
    }

    pub fn at(path: &Path, links: Links) -> io::Result<Self> {
        Self::of(Holder::At(path, links))
    }

    fn listed(list: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Self> {
        match fetch(list) {
            Err(cause) if LACKING.contains(&cause) => Ok(Self::default()),
            names => Ok(Self(names?)),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (self.0.split(|&byte| byte == 0)).filter(|name| !name.is_empty())
    }

    /// Those that someone has set.
    pub fn deliberate(&self) -> impl Iterator<Item = &[u8]> {
        (self.iter()).filter(|name| !AUTOMATIC.iter().any(|start| name.starts_with(start)))
    }

    pub fn has_deliberate(&self) -> bool {
        self.deliberate().next().is_some()
    }

    /// Whether an ACL has a say in who may read the entry.
    pub fn has_acl(&self) -> bool {
        self.iter().any(|name| name == ACCESS_ACL)
    }
}

/// The answer of `call`, which is given more room until that is enough.
fn fetch(call: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> Result<Vec<u8>, Errno> {
    for size in ROOMS {
        let mut room = vec![0; size];
        match rustix::io::retry_on_intr(|| call(&mut room)) {
            Ok(len) if len < size => return Ok(room[..len].to_vec()),
            // macOS cuts a resource fork short, and does not say so.
            Ok(_) | Err(Errno::RANGE) => {}
            Err(cause) => return Err(cause),
        }
    }
    Err(Errno::TOOBIG)
}

#[cfg(target_os = "linux")]
fn is_on_fuse(holder: Holder) -> bool {
    use nix::sys::statfs::{FUSE_SUPER_MAGIC, fstatfs, statfs};
    let system = match holder {
        Holder::Open(file) => fstatfs(file),
        Holder::At(path, Links::Kept) if path.is_symlink() => statfs(&path.with_file_name(".")),
        Holder::At(path, _) => statfs(path),
    };
    system.is_ok_and(|it| it.filesystem_type() == FUSE_SUPER_MAGIC)
}

#[cfg(not(target_os = "linux"))]
fn is_on_fuse(_: Holder) -> bool {
    false
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
mod system {
    use rustix::fs::{self, XattrFlags};

    use super::{Errno, File, Holder, Links};

    #[cfg(target_os = "linux")]
    pub const ABSENT: Errno = Errno::NODATA;
    #[cfg(target_os = "macos")]
    pub const ABSENT: Errno = Errno::NOATTR;

    pub fn list(holder: Holder, room: &mut [u8]) -> Result<usize, Errno> {
        match holder {
            Holder::Open(file) => fs::flistxattr(file, room),
            Holder::At(path, Links::Kept) => fs::llistxattr(path, room),
            Holder::At(path, Links::Followed) => fs::listxattr(path, room),
        }
    }

    pub fn get(holder: Holder, name: &[u8], room: &mut [u8]) -> Result<usize, Errno> {
        match holder {
            Holder::Open(file) => fs::fgetxattr(file, name, room),
            Holder::At(path, Links::Kept) => fs::lgetxattr(path, name, room),
            Holder::At(path, Links::Followed) => fs::getxattr(path, name, room),
        }
    }

    pub fn set(file: &File, name: &[u8], value: &[u8]) -> Result<(), Errno> {
        fs::fsetxattr(file, name, value, XattrFlags::empty())
    }

    pub fn remove(file: &File, name: &[u8]) -> Result<(), Errno> {
        fs::fremovexattr(file, name)
    }
}

/// Other systems lack these calls.
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
mod system {
    use super::{Errno, File, Holder};

    pub const ABSENT: Errno = Errno::NOSYS;

    pub fn list(_: Holder, _: &mut [u8]) -> Result<usize, Errno> {
        Err(ABSENT)
    }

    pub fn get(_: Holder, _: &[u8], _: &mut [u8]) -> Result<usize, Errno> {
        Err(ABSENT)
    }

    pub fn set(_: &File, _: &[u8], _: &[u8]) -> Result<(), Errno> {
        Err(ABSENT)
    }

    pub fn remove(_: &File, _: &[u8]) -> Result<(), Errno> {
        Err(ABSENT)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_without_attributes_has_none_but_a_failure_counts() {
        for cause in [Errno::NOTSUP, Errno::NOSYS, Errno::INVAL] {
            assert!(!Names::listed(|_| Err(cause)).unwrap().has_deliberate());
        }
        assert!(Names::listed(|_| Err(Errno::IO)).is_err());
        assert!(!Names(b"security.selinux\0".into()).has_deliberate());
        assert!(Names(b"security.selinux\0security.capability\0".into()).has_deliberate());
    }
}
