//! The command. Imports point down this list only: `commands`, `flags`, `io`, `report`.

mod commands;
mod flags;
mod heap;
mod io;
mod report;

use std::process::ExitCode;

use report::console::{self, Console, ShowProgress, Verbosity};
use report::status::Status;
use report::stdout;

const USAGE_ERROR: u8 = 2;

/// Does what the arguments say.
pub fn run() -> ExitCode {
    heap::use_huge_pages();
    io::signals::prepare();
    let invocation = match flags::parse(std::env::args_os()) {
        Ok(invocation) => invocation,
        Err(error) if error.use_stderr() => {
            console::complain(&error.to_string());
            return match error.kind() {
                clap::error::ErrorKind::Io => ExitCode::FAILURE,
                _ => ExitCode::from(USAGE_ERROR),
            };
        }
        Err(version) => {
            let console = Console::new(Verbosity::Normal, ShowProgress::Never);
            let mut status = Status::new(&console);
            status.note(stdout::print(&version.to_string()));
            return status.finish();
        }
    };
    let console = Console::new(invocation.verbosity, invocation.progress);
    for warning in invocation.warnings {
        console.warn(&warning);
    }
    commands::run(&invocation.command, &console)
}
