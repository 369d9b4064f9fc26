//! What it takes to change any file safely, on file systems that each lack something.
//!
//! The command and the bindings share this with the library. It is no part of the public API.

#![allow(missing_docs, dead_code)]

pub mod calls;
mod readers;
pub(crate) mod xattrs;

pub use readers::Readers;
