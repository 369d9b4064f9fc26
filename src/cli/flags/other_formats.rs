//! Reading the flags that choose what decompressing does with input that is not torz.

use super::raw::{Mode, Raw};
use crate::cli::io::force::Force;
use crate::cli::io::foreign::Foreign;
use crate::cli::io::output::Destination;
use crate::cli::io::walk::Wanted;

/// What applies whatever the output is, unless that is left to `-f`.
pub fn choice(raw: &Raw) -> Option<Foreign> {
    match (raw.given("pass-through"), raw.given("no-pass-through")) {
        (true, _) => Some(Foreign::PassThrough),
        (_, true) => Some(Foreign::Decode),
        _ => None,
    }
}

/// The files under a directory that a mode which decodes can take.
pub fn wanted(raw: &Raw) -> Wanted {
    let is_cat = raw.mode() == Mode::Decompress && raw.destination() == Destination::Stdout;
    let needs_torz = matches!(
        raw.mode(),
        Mode::List | Mode::Protect | Mode::Repair | Mode::Compare
    ) || raw.has_value("range")
        || raw.given("salvage");
    match choice(raw) {
        _ if needs_torz => Wanted::Archives,
        Some(Foreign::PassThrough) if is_cat => Wanted::All,
        None if is_cat && raw.force() == Force::On => Wanted::All,
        _ => Wanted::Decodable,
    }
}
