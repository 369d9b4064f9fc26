//! Why a member cannot be restored.

use std::io;

use crate::tar::Flaw;

/// Why a member was not restored.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// Something has its name, and overwriting is off.
    #[error("already exists")]
    Exists,
    /// A [claimed](super::Claims) file has its name.
    #[error("would replace an input or an earlier output of this run")]
    Claimed,
    /// An archive that is still being written has its name.
    #[error("is locked by another writer")]
    Locked,
    /// The protected file has its name.
    #[error("is the archive itself")]
    Protected,
    /// Its path has a `..`, or is empty.
    #[error("its path does not lead into the destination")]
    Outside,
    /// One of its directories is a symbolic link or a file.
    #[error("its path leads through a symbolic link or a file")]
    Obstructed,
    /// It is no directory, and earlier members lie under its name.
    #[error("a directory with entries has its name")]
    Occupied,
    /// It is a hard link, and the data that it names could not be found.
    #[error("the target of this hard link is missing")]
    NoTarget,
    /// Some of it lies in a damaged block.
    #[error("lost to damage")]
    Lost,
    /// Its headers break a rule in this field.
    #[error("invalid {0} in its tar header")]
    Invalid(&'static str),
    /// It is of a kind that is never restored, such as the rest of a file from another volume.
    #[error("is {0}, which is not restored")]
    Unsupported(&'static str),
    /// The system refused.
    #[error("cannot {action}: {error}")]
    System {
        /// What was tried, such as `create`.
        action: &'static str,
        /// The system's answer.
        error: io::Error,
    },
}

impl From<Flaw> for Cause {
    fn from(flaw: Flaw) -> Self {
        match flaw {
            Flaw::Invalid(field) => Self::Invalid(field),
            Flaw::Unsupported(what) => Self::Unsupported(what),
            Flaw::Lost => Self::Lost,
        }
    }
}

/// Makes a [`Cause`] of the failure to do `action`.
pub fn cannot<E: Into<io::Error>>(action: &'static str) -> impl Fn(E) -> Cause {
    move |error| Cause::System {
        action,
        error: error.into(),
    }
}
