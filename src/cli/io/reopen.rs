//! Making an archive ready for `--append`.

use std::fs::File;

use torz::{Ending, Error, Options, Reopened};

use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::size;

/// Mends what a crash has left of the locked `file`, and says so.
pub fn reopen(name: &Name, file: &File, options: &Options, console: &Console) -> Outcome<Reopened> {
    let reopened = torz::reopen(file, options).map_err(|error| match error {
        Error::Read(_)
        | Error::Write(_)
        | Error::MemoryLimit { .. }
        | Error::OutOfMemory { .. } => name.explain(error, name),
        Error::NotAnArchive { .. } => name.failure(format_args!("{error}; name another output")),
        _ => name.failure(format_args!(
            "{error}; it is unchanged, so move it aside, and read it with --salvage"
        )),
    })?;
    match reopened.ending {
        Ending::Whole => {}
        Ending::Closed { dropped: 0 } => console.warn(&format!("{name}: was cut off; closed it")),
        Ending::Closed { dropped } => console.warn(&format!(
            "{name}: was cut off; dropped a torn tail of {} and closed it",
            size::human(dropped)
        )),
    }
    Ok(reopened)
}
