//! The flags, and how they become one checked [`command::Command`].
//!
//! A flag is declared in `definition`, and its value is read in `values`. What clap cannot refuse
//! by itself is refused in `conflicts`. Then `parse` puts the flag into the commands that use it.
//! The flags that exist only for the sake of scripts written for zstd are in `zstd`.

mod clusters;
pub mod command;
mod conflicts;
pub mod definition;
mod environment;
pub mod extracting;
mod filelist;
pub mod help;
mod other_formats;
mod parse;
mod raw;
mod values;
pub mod writing;
mod zstd;

pub use parse::parse;
