//! Changing an archive on disk, so that nothing is lost or shown to others.
//!
//! An [`ArchiveFile`] is the one owner of such a file. It knows the lock, the torn tail that a crash
//! leaves, the kind of content, the parity, deduplication, and who may read the file. It offers two
//! changes, [extending](ArchiveFile::extend) and [replacing](ArchiveFile::replace), and checks the
//! result of both. It needs Unix.
//!
//! ```
//! # #[cfg(unix)] {
//! use std::io::Write;
//! use torz::archive::{ArchiveFile, Destination, Extending, Opening};
//! use torz::{Encoder, Options};
//!
//! let directory = tempfile::tempdir()?;
//! let archive = || ArchiveFile::new(directory.path().join("app.torz"), &Options::new());
//! for line in ["one\n", "two\n"] {
//!     let extension = archive().extend(Opening::Continued, Extending::Live)?;
//!     let options = extension.options();
//!     let mut encoder = Encoder::new(extension, &options);
//!     encoder.write_all(line.as_bytes())?;
//!     encoder.finish()?.finish()?;
//! }
//! archive().replace(Destination::InPlace)?.protect(|_| {})?;
//!
//! let bytes = std::fs::read(directory.path().join("app.torz"))?;
//! assert_eq!(torz::decompress(&bytes, 100)?, b"one\ntwo\n");
//! # }
//! # Ok::<(), std::io::Error>(())
//! ```

#[cfg(unix)]
mod extension;
#[cfg(unix)]
mod file;
mod recipe;
#[cfg(unix)]
mod repair;
#[cfg(unix)]
mod replacement;

pub use recipe::continuing;
#[cfg(unix)]
pub use {
    crate::disk::{Durability, Overwrite, Readers},
    extension::{Extending, Extension, Fate, Opening},
    file::ArchiveFile,
    repair::{Repair, Repaired},
    replacement::{Destination, Replacement},
};

pub use crate::error::FileError;
