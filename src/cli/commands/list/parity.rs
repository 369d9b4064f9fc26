//! What a listing says about parity.

use std::fs::File;
use std::io::{self, Seek};

use serde_json::{Value, json};
use torz::Inspector;
use torz::parity::Coverage;

use crate::cli::report::size::human;

/// The parity of a whole file. Damage to its headers leaves that unknown, and is for others to report.
pub fn coverage_of(mut file: &File) -> io::Result<Option<Coverage>> {
    file.rewind()?;
    let mut headers = Inspector::new(file);
    let is_sound = headers.all(|block| block.is_ok());
    Ok(headers.coverage().filter(|_| is_sound))
}

/// What follows the summary of an archive on its line. Without parity, that is nothing.
pub fn coverage_text(coverage: Option<Coverage>) -> String {
    let Some(Coverage {
        least,
        most,
        unprotected,
        ..
    }) = coverage
    else {
        return String::new();
    };
    let amount = match least == most {
        true => least.to_string(),
        false => format!("{least} to {most}"),
    };
    match unprotected {
        0 => format!(" ({amount} of parity, for all of it)"),
        len => format!(" ({amount} of parity, but none for {})", human(len)),
    }
}

pub fn coverage_json(coverage: Option<Coverage>) -> Value {
    coverage.map_or(Value::Null, |it| {
        json!({
            "percent": it.least.to_percent(),
            "highest_percent": it.most.to_percent(),
            "size": it.size,
            "unprotected_size": it.unprotected,
            "covers_all": it.unprotected == 0,
        })
    })
}
