//! Reading the extended attributes of an entry.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::io::Errno;

use super::walk::Links;
use crate::tar::NewXattr;

/// The most bytes that the attributes of one member may take in records. With the text of two ACLs
/// and two names, that stays within the 1 MiB that bsdtar and torz 0.1 accept in an extended header.
const MAX_RECORDS: usize = 512 << 10;
/// The length, the prefix of the key and the punctuation of a record take no more.
const RECORD_OVERHEAD: usize = 24;
/// The room to offer for a list or a value. The first is enough for most, which then take one call.
const ROOMS: [usize; 3] = [256, 8 << 10, MAX_RECORDS];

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

/// What a [`TreeEncoder`](super::TreeEncoder) does with extended attributes, which include the ACLs
/// of Linux. They are read on Linux and macOS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum XattrPolicy {
    /// Does not look for them.
    Ignore,
    /// Leaves them out, and tells of each entry for which [`has_xattrs`] holds.
    #[default]
    Report,
    /// Stores all that can be read.
    Store,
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
    pub fn of_file(file: &File) -> io::Result<Self> {
        Self::listed(|room| system::list_open(file, room))
    }

    pub fn at(path: &Path, links: Links) -> io::Result<Self> {
        Self::listed(|room| system::list(path, links, room))
    }

    fn listed(list: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> io::Result<Self> {
        // File systems have many ways to say that they know no attributes.
        let lacking = [
            Errno::NOTSUP,
            Errno::OPNOTSUPP,
            Errno::NOSYS,
            Errno::INVAL,
            Errno::NOTTY,
        ];
        match fetch(list) {
            Err(cause) if lacking.contains(&cause) || cause == system::ABSENT => {
                Ok(Self::default())
            }
            names => Ok(Self(names?)),
        }
    }

    fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (self.0.split(|&byte| byte == 0)).filter(|name| !name.is_empty())
    }

    pub fn has_deliberate(&self) -> bool {
        (self.iter()).any(|name| !AUTOMATIC.iter().any(|start| name.starts_with(start)))
    }

    /// The attributes at `path` in the order of their names, and why any are missing.
    pub fn read(&self, path: &Path, links: Links) -> (Vec<NewXattr>, Option<io::Error>) {
        let mut names: Vec<_> = self.iter().collect();
        names.sort_unstable();
        let (mut xattrs, mut failure, mut room) = (Vec::new(), None, MAX_RECORDS);
        for name in names {
            match fetch(|room| system::get(path, links, name, room)) {
                // An escape makes three bytes of one.
                Ok(value) => match room.checked_sub(3 * name.len() + value.len() + RECORD_OVERHEAD)
                {
                    Some(left) => {
                        let name = name.to_vec();
                        xattrs.push(NewXattr { name, value });
                        room = left;
                    }
                    None => failure = Some(io::Error::other("together they exceed 512 KiB")),
                },
                Err(system::ABSENT) => {}
                Err(cause) => failure = Some(cause.into()),
            }
        }
        (xattrs, failure)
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

#[cfg(any(target_os = "linux", target_os = "macos"))]
mod system {
    use rustix::fs::{flistxattr, getxattr, lgetxattr, listxattr, llistxattr};

    use super::{Errno, File, Links, Path};

    #[cfg(target_os = "linux")]
    pub const ABSENT: Errno = Errno::NODATA;
    #[cfg(target_os = "macos")]
    pub const ABSENT: Errno = Errno::NOATTR;

    pub fn list_open(file: &File, room: &mut [u8]) -> Result<usize, Errno> {
        flistxattr(file, room)
    }

    pub fn list(path: &Path, links: Links, room: &mut [u8]) -> Result<usize, Errno> {
        match links {
            Links::Kept => llistxattr(path, room),
            Links::Followed => listxattr(path, room),
        }
    }

    pub fn get(path: &Path, links: Links, name: &[u8], room: &mut [u8]) -> Result<usize, Errno> {
        match links {
            Links::Kept => lgetxattr(path, name, room),
            Links::Followed => getxattr(path, name, room),
        }
    }
}

/// Other systems lack these calls.
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
mod system {
    use super::{Errno, File, Links, Path};

    pub const ABSENT: Errno = Errno::NOSYS;

    pub fn list_open(_: &File, _: &mut [u8]) -> Result<usize, Errno> {
        Err(ABSENT)
    }

    pub fn list(_: &Path, _: Links, _: &mut [u8]) -> Result<usize, Errno> {
        Err(ABSENT)
    }

    pub fn get(_: &Path, _: Links, _: &[u8], _: &mut [u8]) -> Result<usize, Errno> {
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
