//! Keeping the outputs of one run from replacing each other.

use std::collections::HashSet;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use rustix::fs::Stat;

use crate::tree::key::{Key, set_memory};

/// The files that some extractions have written, which none of them may
/// [overwrite](super::Extractor::overwrite). Clones share what they know.
#[derive(Clone, Debug, Default)]
pub struct Claims(Arc<Mutex<HashSet<Key>>>);

impl Claims {
    /// Claims the file at `path`, such as an input, or an output that is no member.
    pub fn claim(&self, path: &Path) {
        if let Some((real, file)) = locate(path) {
            self.insert(&real, &file);
        }
    }

    /// Whether the file at `path` is claimed.
    pub fn covers(&self, path: &Path) -> bool {
        locate(path).is_some_and(|(real, file)| self.contains(&real, &file))
    }

    pub(super) fn memory(&self) -> usize {
        set_memory(&self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// `real` has no link among its directories.
    pub(super) fn insert(&self, real: &Path, file: &Stat) {
        let keys = keys(real, file);
        (self.0.lock().unwrap_or_else(PoisonError::into_inner)).extend(keys);
    }

    pub(super) fn contains(&self, real: &Path, file: &Stat) -> bool {
        let keys = keys(real, file);
        let claimed = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        keys.iter().any(|key| claimed.contains(key))
    }
}

fn locate(path: &Path) -> Option<(PathBuf, Stat)> {
    let directory = fs::canonicalize(path.with_file_name(".")).ok()?;
    Some((
        directory.join(path.file_name()?),
        rustix::fs::lstat(path).ok()?,
    ))
}

/// The path alone misses a file system that ignores case, and the inode alone fails on one that
/// makes its numbers up.
fn keys(real: &Path, file: &Stat) -> [Key; 2] {
    let folded = real.to_string_lossy().to_uppercase();
    let respelled = format!("{} {} {folded}", file.st_dev, file.st_ino);
    [real.as_os_str().as_bytes(), respelled.as_bytes()].map(Key::of)
}
