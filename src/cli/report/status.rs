//! The exit status of a run that goes on after a failure.

use std::process::ExitCode;

use super::console::Console;
use super::failure::Outcome;
use super::stdout;

/// Reports each failure, and remembers that there was one.
pub struct Status<'a> {
    console: &'a Console,
    code: ExitCode,
}

impl<'a> Status<'a> {
    pub fn new(console: &'a Console) -> Self {
        Self {
            console,
            code: ExitCode::SUCCESS,
        }
    }

    pub fn note(&mut self, outcome: Outcome) {
        if let Err(failure) = outcome {
            self.console.fail(&failure);
            self.code = ExitCode::FAILURE;
        }
    }

    /// Closes standard output, which can be one more failure.
    pub fn finish(mut self) -> ExitCode {
        self.note(stdout::close());
        self.code
    }
}
