//! The flags, and how they become one checked [`command::Command`].
//!
//! A flag is declared in `definition`, and its value is read in `values`. What clap cannot refuse
//! by itself is refused in `conflicts`. Then `parse` puts the flag into the commands that use it.

pub mod command;
mod conflicts;
pub mod definition;
mod levels;
mod parse;
mod raw;
mod values;
mod writing;

pub use parse::parse;
