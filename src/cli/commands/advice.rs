//! Telling what `--repair` could do about damage that a command has met.

use std::io::Seek;
use std::os::unix::fs::FileExt;

use torz::Options;
use torz::parity::{self, Health};

use crate::cli::io::names;
use crate::cli::io::source::Source;
use crate::cli::report::console::Console;
use crate::cli::report::failure::Failure;
use crate::cli::report::size::human;

/// Adds to a `failure` to decode `source` whether `--repair` can mend it.
pub fn advise(failure: Failure, source: &Source, options: &Options, console: &Console) -> Failure {
    if !failure.is_damage() || !source.metadata.is_file() {
        return failure;
    }
    let mut file = &source.file;
    let mut magic = [0; torz::MAGIC.len()];
    // Searching all of a file that never was an archive would only keep the user waiting.
    let is_archive = source.path().is_some_and(names::is_archive_name)
        || (file.read_exact_at(&mut magic, 0).is_ok() && magic == torz::MAGIC);
    if !is_archive || file.rewind().is_err() {
        return failure;
    }
    let mut progress = source.progress(console);
    match parity::examine_within(file, options, |len| progress.advance(len)) {
        Ok(Health { protected: 0, .. }) => failure.adding("it has no parity for --repair"),
        Ok(Health {
            mended: 0,
            beyond_repair: 0,
            ..
        }) => failure.adding("--repair cannot mend it, since that part has no parity"),
        Ok(Health {
            beyond_repair: 0,
            unprotected: 0,
            ..
        }) => failure.advising("--repair can mend it"),
        Ok(Health {
            beyond_repair: 0,
            unprotected,
            ..
        }) => failure.advising(format_args!(
            "--repair can mend all but the {} that have no parity",
            human(unprotected)
        )),
        Err(error) => failure.adding(format_args!(
            "whether --repair can mend it is not known: {error}"
        )),
        Ok(Health { mended: 0, .. }) => failure.adding("--repair cannot mend so much damage"),
        Ok(_) => failure.adding("--repair can mend only some of the damage"),
    }
}
