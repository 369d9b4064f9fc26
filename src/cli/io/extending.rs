//! Extending an archive, and telling the user what that found.

use torz::archive::{ArchiveFile, Extending, Extension, FileError, Opening};
use torz::{Ending, Error};

use crate::cli::report::console::Console;
use crate::cli::report::failure::{Name, Outcome};
use crate::cli::report::size;

/// Makes `archive`, which is called `name`, ready for one more frame.
pub fn extend(
    archive: ArchiveFile,
    opening: Opening,
    extending: Extending,
    name: &Name,
    console: &Console,
) -> Outcome<Extension> {
    let extension = archive.extend(opening, extending).map_err(|error| {
        let way_out = match error {
            Error::File(FileError::Exists) => "use --append to continue it, or -f to overwrite it",
            Error::File(FileError::NotRegular) => return name.failure(NEEDS_FILE),
            Error::File(FileError::IsTree) => {
                "it takes only paths, and no --flush-interval, so name another output"
            }
            Error::NotAnArchive { .. } => "name another output",
            Error::Truncated
            | Error::Damaged { .. }
            | Error::Unsupported { .. }
            | Error::TrailingData { .. } => {
                "it is unchanged, so try --repair, or move it aside and read it with --salvage"
            }
            _ => return name.explain(error, name),
        };
        name.failure(format_args!("{error}; {way_out}"))
    })?;
    if let Some(cause) = extension.unguarded() {
        let failure = name.cannot("lock", cause);
        console.warn(&format!("{failure}; see that it has no second writer"));
    }
    match extension.ending() {
        Ending::Whole => {}
        Ending::Closed { dropped: 0 } => console.warn(&format!("{name}: was cut off; closed it")),
        Ending::Closed { dropped } => console.warn(&format!(
            "{name}: was cut off; dropped a torn tail of {} and closed it",
            size::human(dropped)
        )),
    }
    Ok(extension)
}

pub const NEEDS_FILE: &str = "--append needs a regular file";
