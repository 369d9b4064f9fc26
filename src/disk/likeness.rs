//! Giving a new file the owner, the rights and the other attributes of the one that it stands for.

use std::fs::{File, FileTimes, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use super::calls::is_fault;
use super::readers::{Readers, give_group};
use super::xattrs::{self, Holder, Names};
use crate::error::FileError;
use crate::tar::ACCESS_ACL;

const OWNER_BITS: u32 = 0o700;

/// Whether a new file gets the extended attributes of the old one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Xattrs {
    /// Only the ACL.
    Left,
    IfPossible,
    /// The old file goes away, so the new one fails without them.
    Required,
}

/// What a file is like, but for its content.
#[derive(Clone, Debug)]
pub struct Likeness {
    metadata: Metadata,
    pub(super) readers: Readers,
    acl: Acl,
    xattrs: Vec<(Vec<u8>, Vec<u8>)>,
    need: Xattrs,
    times: Option<FileTimes>,
}

#[derive(Clone, Debug)]
enum Acl {
    None,
    Known(Vec<u8>),
    Unreadable,
}

impl Likeness {
    /// That of `file` as it is now, without its times.
    pub fn of(file: &File, need: Xattrs) -> Result<Self, FileError> {
        let unreadable = FileError::cannot("read the attributes of its source");
        let mut likeness = Self {
            metadata: file.metadata().map_err(unreadable)?,
            readers: Readers::of_file(file).map_err(unreadable)?,
            acl: Acl::Unreadable,
            xattrs: Vec::new(),
            need,
            times: None,
        };
        match likeness.read_xattrs(file) {
            Err(cause) if need == Xattrs::Required => Err(unreadable(cause)),
            _ => Ok(likeness),
        }
    }

    fn read_xattrs(&mut self, file: &File) -> io::Result<()> {
        let (names, holder) = (Names::of_file(file)?, Holder::Open(file));
        self.acl = match names.has_acl() {
            true => holder.value(ACCESS_ACL)?.map_or(Acl::None, Acl::Known),
            false => Acl::None,
        };
        if self.need != Xattrs::Left {
            for name in names.deliberate().filter(|&name| name != ACCESS_ACL) {
                (self.xattrs).extend(holder.value(name)?.map(|value| (name.to_vec(), value)));
            }
        }
        Ok(())
    }

    /// With the times in `metadata`, which is best taken before reading has changed them.
    #[must_use]
    pub fn dated(mut self, metadata: &Metadata) -> Self {
        let times = metadata.accessed().ok().zip(metadata.modified().ok());
        self.times = times.map(|(accessed, modified)| {
            (FileTimes::new().set_accessed(accessed)).set_modified(modified)
        });
        self
    }

    /// Makes the private `file` like this, as far as the user and the file system allow. Where they
    /// do not, it stays more private.
    ///
    /// The outer error is the loss of required attributes. The inner one is a fault of the storage,
    /// for which whole content need not be thrown away.
    pub fn give_to(&self, file: &File) -> Result<io::Result<()>, FileError> {
        let mut xattrs = Ok(());
        for (name, value) in &self.xattrs {
            xattrs = xattrs.and(xattrs::set(file, name, value));
        }
        let times = self.times.map_or(Ok(()), |times| file.set_times(times));
        let has_group = give_group(file, self.metadata.gid());
        let acl = match &self.acl {
            Acl::Known(acl) if has_group => xattrs::set(file, ACCESS_ACL, acl),
            // Its entry for the group would let in another group.
            Acl::Known(_) | Acl::Unreadable => Err(io::ErrorKind::PermissionDenied.into()),
            // One that the directory has handed down would let in more than the mode does.
            Acl::None if Names::of_file(file).map_or(true, |names| names.has_acl()) => {
                xattrs::remove_acl(file)
            }
            Acl::None => Ok(()),
        };
        let mode = self.metadata.mode() & 0o777;
        let mode = match (&acl, has_group) {
            (Ok(()), true) => mode,
            // Members of either group now count as others, or the other way round.
            (Ok(()), false) => (mode & OWNER_BITS) | (((mode >> 3) & mode & 0o7) * 0o11),
            (Err(_), _) => mode & OWNER_BITS,
        };
        let mode = file.set_permissions(Permissions::from_mode(mode));
        let owner = fchown(file, Some(self.metadata.uid()), None);
        let acl = acl.or_else(|cause| match self.acl {
            Acl::None => Ok(()),
            _ => Err(cause),
        });
        if self.need == Xattrs::Required {
            let act = "keep the ACL and the extended attributes of its source";
            xattrs.and(acl).map_err(FileError::cannot(act))?;
        }
        let mut causes = [times, mode, owner].into_iter().filter_map(Result::err);
        Ok(causes.find(is_fault).map_or(Ok(()), Err))
    }
}
