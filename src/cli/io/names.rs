//! The names of archives, and of their content.

use std::path::{Path, PathBuf};

const EXTENSION: &str = "torz";

pub fn is_archive_name(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == EXTENSION)
}

/// The name of the archive of `path`.
pub fn archive_name(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".");
    name.push(EXTENSION);
    name.into()
}

/// The name of the content of the archive at `path`, or the reason that there is none.
pub fn content_name(path: &Path) -> Result<PathBuf, &'static str> {
    match is_archive_name(path) {
        true => Ok(path.with_extension("")),
        false => Err("does not end in .torz; name the output with -o, or use -c"),
    }
}
