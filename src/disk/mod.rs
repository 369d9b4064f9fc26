//! What it takes to change any file safely, on file systems that each lack something.
//!
//! The command and the bindings share this with the library. It is no part of the public API.

#![allow(missing_docs)]

pub mod calls;
mod fingerprint;
mod likeness;
pub mod lock;
mod readers;
mod staged;
mod temporary;
pub mod undo;
pub(crate) mod xattrs;

pub use calls::Durability;
pub use fingerprint::Fingerprint;
pub use likeness::{Likeness, Xattrs};
pub use readers::Readers;
pub use staged::{Access, Overwrite, Staged};
pub use temporary::nameless;
pub(crate) use temporary::{PRIVATE, USUAL};
