//! What went wrong with one member, while the others were still extracted.

use std::io;
use std::path::PathBuf;

use rustix::io::Errno;

use super::difference::Difference;
use crate::stream::Loss;
use crate::tar::Unread;
use crate::tree::cause::Cause;
use crate::tree::member::as_path;

/// Something that an extraction could not do.
#[derive(Debug)]
#[non_exhaustive]
pub enum Problem {
    /// A member was not restored.
    Member {
        /// Its path in the archive, which may hold any bytes.
        path: PathBuf,
        /// Why.
        cause: Cause,
    },
    /// What is on disk is not what the archive holds, as [`Output::Compared`](super::Output::Compared) finds.
    Differs {
        /// The path in the archive.
        path: PathBuf,
        /// How.
        difference: Difference,
    },
    /// This pattern of [`Extractor::only`](super::Extractor::only) matches no member.
    Unmatched(PathBuf),
    /// Damage that a salvage passed over.
    Damage(Loss),
    /// A salvage lost headers that no table stands in for, so it cannot name all that is missing.
    NamesLost,
    /// The archive holds something more than was restored, though no member failed over it.
    Omitted {
        /// The member that it belongs to, if any.
        path: Option<PathBuf>,
        /// What it is.
        what: Omission,
        /// The system's answer, if that refused.
        error: Option<io::Error>,
    },
}

/// What an extraction can leave out, while each name still gets its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Omission {
    /// The user or the group.
    #[error("the owner")]
    Owner,
    /// The permissions.
    #[error("the mode")]
    Mode,
    /// The time of the last modification.
    #[error("the time")]
    Time,
    /// Extended attributes, which [`Extractor::xattrs`](super::Extractor::xattrs) asks for.
    #[error("extended attributes")]
    Xattrs,
    /// A POSIX ACL, which [`Extractor::xattrs`](super::Extractor::xattrs) asks for.
    #[error("the ACL")]
    Acl,
    /// An ACL that is not of the POSIX kind, or names a user or group that this system lacks.
    #[error("an ACL whose kind or names are unknown here")]
    ForeignAcl,
    /// Flags such as `nodump` and `uchg`.
    #[error("file flags")]
    FileFlags,
    /// That two names are one file. The second is a copy.
    #[error("the hard link, for which a copy stands in")]
    HardLink,
    /// A member whose name a later one has taken.
    #[error("an earlier member of the same name")]
    EarlierVersion,
    /// The meaning of an unknown tar type. The member is a regular file, as POSIX asks.
    #[error("an unknown type, for which a regular file stands in")]
    Type,
    /// Pax records with unknown keys.
    #[error("unknown pax records")]
    Records,
    /// The list of a directory by which an incremental dump tells of removals and renames.
    #[error("the listing of an incremental dump")]
    DumpListing,
    /// Bytes after the end of the tar stream that are neither zeros nor another tar stream.
    #[error("the data after the end of the tar stream")]
    TrailingData,
}

impl From<Unread> for Omission {
    fn from(unread: Unread) -> Self {
        match unread {
            Unread::Type => Self::Type,
            Unread::DumpListing => Self::DumpListing,
            Unread::GlobalRecords => Self::Records,
            Unread::TrailingData => Self::TrailingData,
        }
    }
}

/// Those of one member, each kind once.
#[derive(Default)]
pub struct Omissions(Vec<(Omission, Option<Errno>)>);

impl Omissions {
    pub fn add(&mut self, what: Omission) {
        self.add_with(what, None);
    }

    pub fn add_with(&mut self, what: Omission, error: Option<Errno>) {
        if self.0.iter().all(|known| known.0 != what) {
            self.0.push((what, error));
        }
    }

    pub fn into_problems(self, path: &[u8]) -> impl Iterator<Item = Problem> {
        self.0
            .into_iter()
            .map(move |(what, error)| Problem::Omitted {
                path: Some(as_path(if path.is_empty() { b"." } else { path }).to_owned()),
                what,
                error: error.map(Into::into),
            })
    }
}

impl Problem {
    pub(super) fn member(path: &[u8], cause: Cause) -> Self {
        let path = as_path(path).to_owned();
        Self::Member { path, cause }
    }
}
