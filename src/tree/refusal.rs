//! Why paths do not go into a tree.

use std::io;
use std::path::{Path, PathBuf};

use super::cause::Cause;
use crate::error::Error;

/// Why a path is not taken.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// An extraction would refuse its member.
    #[error("it could not be restored: {0}")]
    Unrestorable(Cause),
    /// This other path would be stored under its name, or as one of its directories.
    #[error("its name in the archive clashes with {0:?}")]
    Clash(PathBuf),
    /// It would replace the member of this name, which may have come from another directory.
    #[error("it would replace the member {0:?}, which may be another file")]
    Namesake(PathBuf),
    /// It fits the tree equally well under these two names.
    #[error("it could be named {0:?} or {1:?}")]
    Ambiguous(PathBuf, PathBuf),
    /// It cannot be read.
    #[error("it cannot be read: {0}")]
    Unreadable(io::Error),
}

/// Why [`Roots`](super::Roots) were not stored. Whatever was written of them must be discarded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The archive cannot be read or written.
    #[error(transparent)]
    Archive(#[from] Error),
    /// The archive has content that no table lists, so no name in it is known to be free.
    #[error("the archive holds more than its tables list")]
    Unlisted,
    /// One path is refused, and with it all.
    #[error("{path:?}: {refusal}")]
    Refused {
        /// Where it is on disk.
        path: PathBuf,
        /// Why.
        refusal: Refusal,
    },
}

impl Refusal {
    pub(super) fn of(self, path: &Path) -> StoreError {
        StoreError::Refused {
            path: path.components().collect(),
            refusal: self,
        }
    }
}
