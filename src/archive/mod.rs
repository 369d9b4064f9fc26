//! Changing an archive on disk.

#[cfg(unix)]
pub use crate::disk::Readers;
