//! What stays even where an extraction may replace the files of its destination.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{self, Path, PathBuf};

use rustix::fs::Stat;

use super::claims::Claims;
use crate::container::MAGIC;
use crate::disk::lock::keep_writers_out;
use crate::error::FileError;
use crate::tree::cause::{Cause, cannot};
use crate::tree::member::as_path;

/// The leave to overwrite what is under one directory. Paths count from there.
pub struct Overwriting {
    claims: Claims,
    top: PathBuf,
}

impl Overwriting {
    pub fn new(destination: &Path, claims: Claims) -> io::Result<Self> {
        // A directory can be within reach where its real path is not.
        let top = fs::canonicalize(destination).or_else(|_| path::absolute(destination))?;
        Ok(Self { claims, top })
    }

    /// Whether `file`, which is at `path`, belongs to this run.
    pub fn is_claimed(&self, path: &[u8], file: &Stat) -> bool {
        self.claims.contains(&self.top.join(as_path(path)), file)
    }

    pub fn memory(&self) -> usize {
        self.claims.memory()
    }

    pub fn claim(&self, path: &[u8], file: &Stat) {
        self.claims.insert(&self.top.join(as_path(path)), file);
    }

    /// Fails if `file` must keep its `path`. No writer starts on it while the answer is held.
    pub fn permit(&self, path: &[u8], file: &Stat) -> Result<Option<File>, Cause> {
        if self.is_claimed(path, file) {
            return Err(Cause::Claimed);
        }
        let path = self.top.join(as_path(path));
        match keep_writers_out(&path) {
            // Other programs lock files for reasons of their own.
            Err(_) if !is_archive(&path) => Ok(None),
            Err(FileError::Io { act, cause }) => Err(cannot(act)(cause)),
            locked => locked.map_err(|_| Cause::Locked),
        }
    }
}

fn is_archive(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    path.extension().is_some_and(|it| it == "torz")
        || (File::open(path)
            .and_then(|mut it| it.read_exact(&mut start))
            .is_ok()
            && start == MAGIC)
}
