//! What can go wrong.

use std::io;
use std::path::PathBuf;

use crate::wire::Malformed;

/// The result of this crate's functions.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why compressing or decompressing failed. Offsets count bytes from the start of the archive.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The reader failed.
    #[error("cannot read: {0}")]
    Read(io::Error),
    /// The writer failed.
    #[error("cannot write: {0}")]
    Write(io::Error),
    /// A temporary file failed. Only parity and deduplication need one, and only for large archives.
    #[error("cannot use a temporary file: {0}")]
    Temporary(io::Error),
    /// A mapped file became shorter while it was being read.
    #[error("the file shrank while it was being read")]
    InputShrank,
    /// The input does not start like an archive.
    #[error("not a torz archive{}", .format.map(|name| format!(": this is {name}")).unwrap_or_default())]
    NotAnArchive {
        /// The format that it does start like, such as `gzip`.
        format: Option<&'static str>,
    },
    /// The archive uses something that this version does not know; a later one may.
    #[error("unknown {what} id {id} at byte {offset}")]
    Unsupported {
        /// The kind of thing the id names.
        what: &'static str,
        /// The id as stored.
        id: u8,
        /// The start of the frame or chunk that holds it.
        offset: u64,
    },
    /// The archive stops before its end marker.
    #[error("the archive is truncated")]
    Truncated,
    /// The archive breaks a rule of the format, or fails a checksum.
    #[error("the archive is damaged at byte {offset}: invalid {field}")]
    Damaged {
        /// What was found wrong.
        field: &'static str,
        /// The start of the chunk that holds it.
        offset: u64,
    },
    /// The archive is followed by something other than zeros or another archive.
    #[error("the archive is followed by other data at byte {offset}")]
    TrailingData {
        /// Where the other data starts.
        offset: u64,
    },
    /// A [`PushDecoder`](crate::PushDecoder) has handed out the end of a tree, and an addition follows.
    #[error("the end of the tree has already been read, but an addition follows at byte {offset}")]
    LateAddition {
        /// Where the addition starts.
        offset: u64,
    },
    /// The content was to be extracted, but is no tar stream or breaks off.
    #[error("the content is not a valid tar stream at its byte {position}")]
    InvalidTar {
        /// Where in the content.
        position: u64,
    },
    /// The content is longer than the caller allowed.
    #[error("the content is longer than the limit of {limit} bytes")]
    OutputLimit {
        /// The limit in bytes.
        limit: u64,
    },
    /// Even one thread would need more memory than the caller allowed.
    #[error("a block needs {needed} bytes of memory, over the limit of {limit}")]
    MemoryLimit {
        /// A limit that would do. For a block that torz did not write, it may only get further.
        needed: u64,
        /// The limit in bytes.
        limit: u64,
    },
    /// The system refused the memory to decode a block, as under `ulimit -v`.
    #[error("the system refuses {needed} more bytes of memory for a block")]
    OutOfMemory {
        /// The bytes that were asked for.
        needed: u64,
    },
    /// A new block did not decode to its content, and was not written. Only
    /// [`Options::verify`](crate::Options::verify) looks for this.
    #[error(
        "verification failed: a new block does not decode to its content, through a fault in torz or in the hardware"
    )]
    VerificationFailed,
    /// A file could not be changed safely.
    #[error(transparent)]
    File(#[from] FileError),
    /// The encoder or decoder was used again after it had failed.
    #[error("the stream has already failed")]
    Poisoned,
}

/// Why an [archive on disk](crate::archive) was not extended or replaced.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// A call to the system failed.
    #[error("cannot {act}: {cause}")]
    Io {
        /// What was to be done, such as `create`.
        act: &'static str,
        /// What the system said.
        cause: io::Error,
    },
    /// The name is taken, and overwriting was not allowed.
    #[error("already exists")]
    Exists,
    /// The name is that of a directory, a device or the like.
    #[error("is not a regular file")]
    NotRegular,
    /// The file that was to be written has another writer.
    #[error("is locked by another writer")]
    Locked,
    /// The archive that was to be read has a writer.
    #[error("is still being written")]
    Unfinished,
    /// The archive was changed by others while its replacement was made.
    #[error("not replaced, because it changed meanwhile")]
    Changed,
    /// Plain content was to be added to a tree, or a tree was to be repacked.
    #[error("is a tree")]
    IsTree,
    /// Members were to be added to an archive that has none.
    #[error("is no tree")]
    NoTree,
    /// What was written could not be read back, or was not what it should be.
    #[error("cannot verify: {0}")]
    Unverified(Box<Error>),
    /// The new file could not be renamed, and copying it over the old one failed on the way.
    #[error("cannot overwrite it, so the whole output stays in {kept:?}: {cause}")]
    Stranded {
        /// The temporary file, which is complete.
        kept: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

impl FileError {
    /// For `map_err`.
    #[cfg(unix)]
    pub(crate) fn cannot(act: &'static str) -> impl Fn(io::Error) -> Self + Copy {
        move |cause| Self::Io { act, cause }
    }

    #[cfg(unix)]
    pub(crate) fn cannot_confine() -> impl Fn(io::Error) -> Self + Copy {
        Self::cannot("make it as private as what goes into it")
    }
}

impl Error {
    pub(crate) fn malformed(cause: Malformed, offset: u64) -> Self {
        match cause {
            Malformed::UnknownId { what, id } => Self::Unsupported {
                what: what.name(),
                id,
                offset,
            },
            Malformed::Invalid(field) => Self::Damaged { field, offset },
            Malformed::Overrun => Self::Damaged {
                field: "length of a structure",
                offset,
            },
            Malformed::OverLimit { needed, limit } => Self::MemoryLimit { needed, limit },
            Malformed::NoRoom(needed) => Self::OutOfMemory {
                needed: needed as u64,
            },
        }
    }

    /// The failure of a temporary file that `error` carries, or else what `usual` makes of it.
    pub(crate) fn temporary_or(error: io::Error, usual: fn(io::Error) -> Self) -> Self {
        match error.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(Self::Temporary(_)) => error.downcast().unwrap_or_else(usual),
            _ => usual(error),
        }
    }

    /// Whether the reader or the memory failed, which tells nothing about the archive.
    pub(crate) fn is_external(&self) -> bool {
        matches!(
            self,
            Self::Read(_)
                | Self::Temporary(_)
                | Self::MemoryLimit { .. }
                | Self::OutOfMemory { .. }
        )
    }
}

/// Gives back the error of a reader or writer as it was. Any other is wrapped, and
/// [`io::Error::downcast`] recovers it.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Read(cause) | Error::Write(cause) => return cause,
            Error::Temporary(ref cause) | Error::File(FileError::Io { ref cause, .. }) => {
                cause.kind()
            }
            Error::File(FileError::Exists) => io::ErrorKind::AlreadyExists,
            Error::Truncated | Error::InputShrank => io::ErrorKind::UnexpectedEof,
            Error::MemoryLimit { .. } | Error::OutOfMemory { .. } => io::ErrorKind::OutOfMemory,
            Error::OutputLimit { .. } => io::ErrorKind::FileTooLarge,
            Error::File(_)
            | Error::LateAddition { .. }
            | Error::VerificationFailed
            | Error::Poisoned => io::ErrorKind::Other,
            Error::NotAnArchive { .. }
            | Error::Unsupported { .. }
            | Error::Damaged { .. }
            | Error::InvalidTar { .. }
            | Error::TrailingData { .. } => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
