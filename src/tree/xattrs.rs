//! The extended attributes that a tree stores.

use std::io;
use std::path::Path;

use crate::disk::xattrs::{Holder, Links, Names};
use crate::tar::NewXattr;

/// The most bytes that the attributes of one member may take in records. With the text of two ACLs
/// and two names, that stays within the 1 MiB that bsdtar and torz 0.1 accept in an extended header.
const MAX_RECORDS: usize = 512 << 10;
/// The length, the prefix of the key and the punctuation of a record take no more.
const RECORD_OVERHEAD: usize = 24;

/// What a [`TreeEncoder`](super::TreeEncoder) does with extended attributes, which include the ACLs
/// of Linux. They are read on Linux and macOS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum XattrPolicy {
    /// Leaves them out, and tells nothing.
    Ignore,
    /// Leaves them out, and tells of each entry for which [`has_xattrs`](super::has_xattrs) holds.
    #[default]
    Report,
    /// Stores all that can be read.
    Store,
}

/// The attributes at `path` in the order of their `names`, and why any are missing.
pub fn read(names: &Names, path: &Path, links: Links) -> (Vec<NewXattr>, Option<io::Error>) {
    let mut names: Vec<_> = names.iter().collect();
    names.sort_unstable();
    let (mut xattrs, mut failure, mut room) = (Vec::new(), None, MAX_RECORDS);
    for name in names {
        match Holder::At(path, links).value(name) {
            // An escape makes three bytes of one.
            Ok(Some(value)) => {
                match room.checked_sub(3 * name.len() + value.len() + RECORD_OVERHEAD) {
                    Some(left) => {
                        let name = name.to_vec();
                        xattrs.push(NewXattr { name, value });
                        room = left;
                    }
                    None => failure = Some(io::Error::other("together they exceed 512 KiB")),
                }
            }
            Ok(None) => {}
            Err(cause) => failure = Some(cause),
        }
    }
    (xattrs, failure)
}
