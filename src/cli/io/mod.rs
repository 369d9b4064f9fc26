//! Where bytes come from and go to: sources, targets, the file system and signals.

mod closed;
pub mod filesystem;
pub mod fingerprint;
pub mod folder;
pub mod force;
pub mod foreign;
pub mod input;
pub mod lock;
pub mod metered;
pub mod names;
pub mod output;
pub mod peeked;
mod pipe;
pub mod remove;
pub mod reopen;
pub mod signals;
pub mod source;
pub mod target;
mod temporary;
pub mod walk;
