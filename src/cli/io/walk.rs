//! The inputs that the arguments stand for.

use std::path::{Path, PathBuf};
use std::{fs, io, slice};

use super::names::is_archive_name;
use super::source::Origin;
use crate::cli::report::failure::{Name, Outcome};

/// What a command works on, one after another.
#[derive(Debug)]
pub struct Inputs {
    pub origins: Vec<Origin>,
    /// The files that take the place of a directory; absent if it is taken as it is.
    pub recursion: Option<Wanted>,
}

/// Which of the regular files under a directory suit a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    Archives,
    AllButArchives,
}

impl Inputs {
    pub fn walk(&self) -> Walk<'_> {
        Walk::new(&self.origins, self.recursion)
    }
}

/// Yields each argument; with `-r`, in place of a directory, the wanted files under it, in order
/// of name. Symbolic links met on the way are not followed.
pub struct Walk<'a> {
    origins: slice::Iter<'a, Origin>,
    recursion: Option<Wanted>,
    /// The last comes next.
    found: Vec<Entry>,
}

struct Entry {
    path: PathBuf,
    is_directory: bool,
}

impl<'a> Walk<'a> {
    pub fn new(origins: &'a [Origin], recursion: Option<Wanted>) -> Self {
        Self {
            origins: origins.iter(),
            recursion,
            found: Vec::new(),
        }
    }

    /// Lists the whole directory first, so that the outputs written into it are never met.
    fn enter(&mut self, directory: &Path) -> io::Result<()> {
        let wants_archives = self.recursion == Some(Wanted::Archives);
        let mut entries = Vec::new();
        for entry in fs::read_dir(directory)? {
            let entry = entry?;
            let (path, kind) = (entry.path(), entry.file_type()?);
            let is_directory = kind.is_dir();
            if is_directory || (kind.is_file() && is_archive_name(&path) == wants_archives) {
                entries.push(Entry { path, is_directory });
            }
        }
        entries.sort_unstable_by(|one, other| other.path.cmp(&one.path));
        self.found.append(&mut entries);
        Ok(())
    }
}

impl Iterator for Walk<'_> {
    type Item = Outcome<Origin>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let directory = match self.found.pop() {
                Some(entry) if entry.is_directory => entry.path,
                Some(entry) => return Some(Ok(Origin::Path(entry.path))),
                None => match self.origins.next()? {
                    Origin::Path(path) if self.recursion.is_some() && path.is_dir() => path.clone(),
                    origin => return Some(Ok(origin.clone())),
                },
            };
            if let Err(cause) = self.enter(&directory) {
                return Some(Err(Name::of(directory).cannot("list", &cause)));
            }
        }
    }
}
