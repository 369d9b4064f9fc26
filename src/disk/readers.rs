//! Who may read a file, and keeping a file from all others.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};

use super::calls::{is_own, is_refusal};
use super::xattrs::Names;

const GROUP_BITS: u32 = 0o070;
const OTHERS_BITS: u32 = 0o007;

/// Who may read some content, beside its owner. In doubt it says too few.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Readers(Circle);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Circle {
    Everyone,
    Group(u32),
    Owner,
}

impl Readers {
    /// Content that is no secret.
    pub const EVERYONE: Self = Self(Circle::Everyone);

    /// Those of a member of a tree. Only a file or a directory has anything to hide.
    #[cfg(feature = "tree")]
    pub(crate) fn of(metadata: &Metadata, has_acl: bool) -> Self {
        match metadata.is_file() || metadata.is_dir() {
            true => Self::of_mode(metadata, has_acl),
            false => Self::EVERYONE,
        }
    }

    /// Those of what is read from `file`. The mode of a pipe or a terminal says nothing of that.
    pub fn of_file(file: &File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        let kind = metadata.file_type();
        if !kind.is_file() && !kind.is_dir() && !kind.is_block_device() {
            return Ok(Self::EVERYONE);
        }
        let may_have_acl = Names::of_file(file).map_or(true, |names| names.has_acl());
        Ok(Self::of_mode(&metadata, may_have_acl))
    }

    fn of_mode(metadata: &Metadata, has_acl: bool) -> Self {
        // A directory shows its names to those who may read it, and its files to those who may enter.
        let needed = if metadata.is_dir() { 0o5 } else { 0o4 };
        let [group, others] = [3, 0].map(|shift| metadata.mode() >> shift & needed == needed);
        // With an ACL, the mode shows only the most that any group gets.
        Self(match (group && !has_acl, others) {
            (true, true) => Circle::Everyone,
            (true, false) => Circle::Group(metadata.gid()),
            (false, _) => Circle::Owner,
        })
    }

    /// Those who are among both.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        match (self.0, other.0) {
            (Circle::Everyone, _) => other,
            (_, Circle::Everyone) => self,
            _ if self == other => self,
            _ => Self(Circle::Owner),
        }
    }

    /// Takes from `file` the rights of all who are not among these.
    pub fn confine(self, file: &File) -> io::Result<()> {
        if self == Self::EVERYONE {
            return Ok(());
        }
        let mode = file.metadata()?.mode();
        self.give_mode(file, mode, Self::of_file(file)?)
    }

    /// Gives `file` as much of `mode` as lets in only these. So far, it may be read by `present`.
    pub(super) fn give_mode(self, file: &File, mode: u32, present: Self) -> io::Result<()> {
        let metadata = file.metadata()?;
        let has_acl = || Names::of_file(file).map_or(true, |names| names.has_acl());
        let denied = match self.and(present).0 {
            Circle::Everyone => 0,
            Circle::Group(group) if !has_acl() && give_group(file, group) => OTHERS_BITS,
            Circle::Group(_) | Circle::Owner => GROUP_BITS | OTHERS_BITS,
        };
        let mode = mode & 0o7777 & !denied;
        if mode == metadata.mode() & 0o7777 {
            return Ok(());
        }
        match file.set_permissions(Permissions::from_mode(mode)) {
            // Only a file system that has no modes refuses them to the owner.
            Err(cause) if is_refusal(&cause) && is_own(&metadata) => Ok(()),
            set => set,
        }
    }
}

/// Whether `file` belongs to `group`, if need be from now on. Some file systems only pretend.
pub(super) fn give_group(file: &File, group: u32) -> bool {
    let has_group = || file.metadata().is_ok_and(|it| it.gid() == group);
    has_group() || (fchown(file, None, Some(group)).is_ok() && has_group())
}
