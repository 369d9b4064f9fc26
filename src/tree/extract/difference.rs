//! What a comparison can find.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStrExt;

use crate::disk::xattrs::{Holder, Names};
use crate::tree::key::Key;

/// How something on disk differs from an archive.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Difference {
    /// Only the archive has it.
    #[error("is missing on disk")]
    Missing,
    /// It is in a directory that the archive has, but is no member. What is under it is not named.
    #[error("is not in the archive")]
    Extra,
    /// It is, say, a directory in one place and a file in the other.
    #[error("is of another type on disk")]
    Kind,
    /// The lengths of a file differ, so its content was not compared.
    #[error("has {on_disk} bytes on disk, and {archived} in the archive")]
    Size {
        /// The length in the archive.
        archived: u64,
        /// The length on disk.
        on_disk: u64,
    },
    /// The bytes of a file differ.
    #[error("differs in its content{}", .position.map(|it| format!(", first at byte {it}")).unwrap_or_default())]
    Content {
        /// The first that does. It is not known for a hard link.
        position: Option<u64>,
    },
    /// A symbolic link leads elsewhere, or a device has another number.
    #[error("leads elsewhere on disk")]
    Target,
    /// The permissions differ.
    #[error("has the mode {on_disk:o} on disk, and {archived:o} in the archive")]
    Mode {
        /// Those in the archive.
        archived: u32,
        /// Those on disk.
        on_disk: u32,
    },
    /// A file was last modified in another second.
    #[error("has another time of modification on disk")]
    Time,
    /// The user or the group differs.
    #[error("has another owner on disk")]
    Owner,
    /// The archive lacks the extended attribute of this name, or its value. Linux keeps ACLs among them.
    #[error("has the extended attribute {0:?} on disk, which the archive lacks")]
    Xattr(OsString),
    /// What is on disk could not be read.
    #[error("cannot be compared: {0}")]
    Unreadable(io::Error),
}

/// How `file` differs from the archive of its content alone, which has no extended attributes.
pub fn xattr_differences(file: &File) -> Vec<Difference> {
    lacking_xattrs(Holder::Open(file), &[])
}

/// Stands for an attribute with its value.
pub fn xattr_key(name: &[u8], value: &[u8]) -> Key {
    Key::of(&[name, value].join(&0))
}

/// The attributes that someone has given `holder`, and that are not among the `archived`.
pub fn lacking_xattrs(holder: Holder, archived: &[Key]) -> Vec<Difference> {
    read_lacking(holder, archived).unwrap_or_else(|it| vec![Difference::Unreadable(it)])
}

fn read_lacking(holder: Holder, archived: &[Key]) -> io::Result<Vec<Difference>> {
    let names = Names::of(holder)?;
    let mut names: Vec<_> = names.deliberate().collect();
    names.sort_unstable();
    let mut lacking = Vec::new();
    for name in names {
        if (holder.value(name)?).is_some_and(|it| !archived.contains(&xattr_key(name, &it))) {
            lacking.push(Difference::Xattr(OsStr::from_bytes(name).to_owned()));
        }
    }
    Ok(lacking)
}
