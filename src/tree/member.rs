//! What the tables tell about each member of a tree.

use std::ffi::OsStr;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub use crate::tar::MemberKind;

/// The length of a tar record, as a distance in the content.
pub const RECORD: u64 = crate::tar::RECORD as u64;

/// One entry of a tree. Its tar headers also hold its owner and the fraction of its time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Member {
    /// Its name, with no slash at the end. An archive from elsewhere may hold any bytes here.
    pub path: Vec<u8>,
    /// What it is.
    pub kind: MemberKind,
    /// The bytes of its data: 0 for all but files.
    pub size: u64,
    /// Whether it is a sparse member of another program's tar stream, which stores no holes.
    pub is_sparse: bool,
    /// Whether the tables list it in an [addition](crate::Content::Addition).
    pub(super) is_added: bool,
    /// Its permissions, with the set-id and sticky bits.
    pub mode: u32,
    /// When it was last modified, in whole seconds since 1970.
    pub mtime: i64,
    /// The target of a symbolic link, or the path of the member that a hard link names.
    pub link: Vec<u8>,
    /// Where its headers, its data and their padding lie in the content.
    pub range: Range<u64>,
}

impl Member {
    /// Where its data lies in the content. That of a sparse member is no one range, so it is empty.
    pub fn data(&self) -> Range<u64> {
        if self.is_sparse {
            return self.range.end..self.range.end;
        }
        let start = self.range.end - self.size.next_multiple_of(RECORD);
        start..start + self.size
    }
}

/// The path that `bytes` spell.
pub fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}
