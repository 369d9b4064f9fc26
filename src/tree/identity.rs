//! Knowing a file again, also on file systems that make up their inode numbers.
//!
//! FUSE and SMB may give one number to several files, or 0 to all, and any file system gives the
//! number of a deleted file to a new one. To take two files for one would lose the second, so more
//! than the number must agree.

use std::fs::{FileType, Metadata};
use std::os::unix::fs::MetadataExt;
use std::time::SystemTime;

/// What stays the same while a file is written to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity {
    device: u64,
    inode: u64,
    kind: FileType,
    created: Option<SystemTime>,
}

impl Identity {
    /// Nothing if the file has no number.
    pub fn of(metadata: &Metadata) -> Option<Self> {
        (metadata.ino() != 0).then(|| Self {
            device: metadata.dev(),
            inode: metadata.ino(),
            kind: metadata.file_type(),
            created: metadata.created().ok(),
        })
    }
}

/// What all the names of a file show alike, as long as it does not change.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Shared {
    identity: Identity,
    len: u64,
    modified: Option<SystemTime>,
}

impl Shared {
    /// Nothing unless the file has several names.
    pub fn of(metadata: &Metadata) -> Option<Self> {
        let has_names = metadata.nlink() > 1 && !metadata.is_dir();
        Some(Self {
            identity: Identity::of(metadata).filter(|_| has_names)?,
            len: metadata.len(),
            modified: metadata.modified().ok(),
        })
    }
}
