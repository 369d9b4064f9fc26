//! The variables that replace a default.

use std::env;

use torz::Level;

use super::values::nearest_level;
use crate::cli::report::failure::Name;

/// As in zstd, a bad value is no error: it is ignored with a warning.
pub struct Environment {
    pub level: Option<Level>,
    pub threads: Option<usize>,
    pub warnings: Vec<String>,
}

impl Environment {
    pub fn read() -> Self {
        let mut warnings = Vec::new();
        Self {
            level: variable("TORZ_CLEVEL", "a level", level, &mut warnings),
            threads: variable(
                "TORZ_NBTHREADS",
                "a number of threads",
                count,
                &mut warnings,
            ),
            warnings,
        }
    }
}

fn variable<T>(
    name: &str,
    expected: &str,
    parse: fn(&str) -> Option<T>,
    warnings: &mut Vec<String>,
) -> Option<T> {
    let text = env::var_os(name)?;
    let value = text.to_str().and_then(parse);
    if value.is_none() {
        let text = Name::of(text);
        warnings.push(format!(
            "{name}={text} is ignored, because it is not {expected}"
        ));
    }
    value
}

fn level(text: &str) -> Option<Level> {
    let number: i64 = text.parse().ok()?;
    (u32::try_from(number.unsigned_abs()).is_ok()).then(|| nearest_level(number))
}

fn count(text: &str) -> Option<usize> {
    text.parse::<u32>().ok()?.try_into().ok()
}
