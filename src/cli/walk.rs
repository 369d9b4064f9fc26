//! The inputs that the arguments stand for, and the names of their outputs.

use std::path::{Path, PathBuf};
use std::{fs, io, slice};

use super::args::{Args, Mode};
use super::failure::{Name, Outcome};
use super::source::Origin;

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

/// Yields each argument; with `-r`, in place of a directory, the regular files under it that
/// suit the mode, in order of name. Symbolic links met on the way are not followed.
pub struct Walk<'a> {
    args: &'a Args,
    origins: slice::Iter<'a, Origin>,
    recursive: bool,
    /// The last comes next.
    found: Vec<Entry>,
}

struct Entry {
    path: PathBuf,
    is_directory: bool,
}

impl<'a> Walk<'a> {
    pub fn new(args: &'a Args) -> Self {
        Self {
            args,
            origins: args.origins.iter(),
            recursive: args.recursive,
            found: Vec::new(),
        }
    }

    /// Walks only `origins`, as if `-r` were given.
    pub fn under(args: &'a Args, origins: &'a [Origin]) -> Self {
        Self {
            origins: origins.iter(),
            recursive: true,
            ..Self::new(args)
        }
    }

    /// Lists the whole directory first, so that the outputs written into it are never met.
    fn enter(&mut self, directory: &Path) -> io::Result<()> {
        let wants_archives = !matches!(self.args.mode, Mode::Compress | Mode::Analyze);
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
                    Origin::Path(path) if self.recursive && path.is_dir() => path.clone(),
                    origin => return Some(Ok(origin.clone())),
                },
            };
            if let Err(cause) = self.enter(&directory) {
                return Some(Err(Name::of(directory).cannot("list", &cause)));
            }
        }
    }
}
