//! What went wrong with one member, while the others were still extracted.

use std::io;
use std::path::PathBuf;

use crate::stream::Loss;
use crate::tar::Flaw;

/// Something that an extraction could not do.
#[derive(Debug)]
#[non_exhaustive]
pub enum Problem {
    /// A member was not restored, or not with all its attributes.
    Member {
        /// Its path in the archive, which may hold any bytes.
        path: PathBuf,
        /// Why.
        cause: Cause,
    },
    /// This pattern of [`Extractor::only`](super::Extractor::only) matches no member.
    Unmatched(PathBuf),
    /// Damage that a salvage passed over.
    Damage(Loss),
    /// A salvage lost headers that no table stands in for, so it cannot name all that is missing.
    NamesLost,
}

/// Why a member was not restored.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// Something has its name, and overwriting is off.
    #[error("already exists")]
    Exists,
    /// The protected file has its name.
    #[error("is the archive itself")]
    Protected,
    /// Its path has a `..`, or is empty.
    #[error("its path does not lead into the destination")]
    Outside,
    /// One of its directories is a symbolic link or a file.
    #[error("its path leads through a symbolic link or a file")]
    Obstructed,
    /// It is a hard link, and the data that it names could not be found.
    #[error("the target of this hard link is missing")]
    NoTarget,
    /// Some of it lies in a damaged block.
    #[error("lost to damage")]
    Lost,
    /// Its headers break a rule in this field.
    #[error("invalid {0} in its tar header")]
    Invalid(&'static str),
    /// It is of a kind that is never restored, such as a device.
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

impl Problem {
    pub(super) fn member(path: &[u8], cause: Cause) -> Self {
        let path = crate::tree::member::as_path(path).to_owned();
        Self::Member { path, cause }
    }
}
