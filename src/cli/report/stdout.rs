//! What goes to standard output as text: listings, analyses and benchmarks.

use std::io::{self, Write};

use super::failure::{Name, Outcome};

/// Whom a report is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    Json,
}

pub fn print(text: &str) -> Outcome {
    let written = io::stdout().write_all(text.as_bytes());
    written.map_err(|cause| Name::of("stdout").cannot("write", &cause))
}
