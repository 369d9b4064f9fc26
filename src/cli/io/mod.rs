//! Where bytes come from and go to: sources, targets, the file system and signals.

mod closed;
pub mod extending;
pub mod filesystem;
pub mod folder;
pub mod force;
pub mod foreign;
pub mod input;
pub mod metered;
pub mod names;
pub mod output;
pub mod peeked;
mod pipe;
pub mod place;
pub mod remove;
pub mod signals;
pub mod source;
pub mod target;
pub mod walk;
