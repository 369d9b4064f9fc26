//! What the creation of an archive tells its caller.

use std::io;
use std::path::Path;

use super::refusal::Refusal;

/// What [`TreeEncoder::add`](super::TreeEncoder::add) tells as it goes.
#[derive(Debug)]
#[non_exhaustive]
pub enum TreeEvent<'a> {
    /// This many more bytes of content were taken in.
    Progress(u64),
    /// An entry is not in the archive as it is on disk. The rest of the tree still goes in.
    Trouble(&'a Path, Trouble),
    /// An entry is stored without its extended attributes, as
    /// [`XattrPolicy::Report`](super::XattrPolicy::Report) has it.
    XattrsLeftOut(&'a Path),
}

/// What kept an entry from being stored as it is.
#[derive(Debug)]
#[non_exhaustive]
pub enum Trouble {
    /// It could not be read, or has vanished, and is left out.
    Unreadable(io::Error),
    /// The directory is stored, but not all that is in it.
    Unlisted(io::Error),
    /// Reading failed after the file's size was written, so zeros stand for the rest.
    Incomplete(io::Error),
    /// The file changed while it was read. What was read is stored, and if a large file shrank,
    /// zeros stand for the rest.
    Changed,
    /// It is a socket, which tar cannot hold.
    Socket,
    /// The directory is on another file system, and is stored without its entries, as was asked.
    MountPoint,
    /// The link was to be followed, but leads nowhere. It is stored as a link.
    Dangling(io::Error),
    /// The link was to be followed, but leads back to a directory above it. It is stored as a link.
    Loop,
    /// Some of its extended attributes could not be read, or are too large. The others are stored.
    XattrsMissing(io::Error),
    /// It cannot have its name in the archive, and is left out.
    Refused(Refusal),
}
