//! The entries of a tree, in an order that depends only on their names.

use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::pattern::Patterns;

/// The name of a top directory that adds nothing to the names under it.
pub const TOP: &[u8] = b".";

/// Something that was met, and not yet looked at.
pub struct Entry {
    pub path: PathBuf,
    /// Its path in the archive.
    pub name: Vec<u8>,
    /// Only what its directory calls a regular file is ever opened.
    pub is_file: bool,
    /// Why this directory's entries are missing.
    pub unlisted: Option<io::Error>,
}

/// Yields each directory before its entries, and those by the bytes of their names. Symbolic links
/// are not followed.
pub struct Walk<'a> {
    excluded: &'a Patterns,
    root: Option<Entry>,
    open: Vec<Directory>,
}

struct Directory {
    path: PathBuf,
    name: Vec<u8>,
    /// The last comes next. One that vanished before its type was known has none.
    entries: Vec<(OsString, Option<fs::FileType>)>,
}

impl<'a> Walk<'a> {
    pub fn new(path: &Path, name: Vec<u8>, excluded: &'a Patterns) -> Self {
        let mut walk = Self {
            excluded,
            root: None,
            open: Vec::new(),
        };
        let kind = fs::symlink_metadata(path).ok().map(|it| it.file_type());
        walk.root = walk.visit(path.to_owned(), name, kind);
        walk
    }

    fn visit(&mut self, path: PathBuf, name: Vec<u8>, kind: Option<fs::FileType>) -> Option<Entry> {
        if name != TOP && self.excluded.matches(&name) {
            return None;
        }
        let is_directory = kind.is_some_and(|kind| kind.is_dir());
        Some(Entry {
            unlisted: is_directory
                .then(|| self.enter(&path, &name).err())
                .flatten(),
            is_file: kind.is_some_and(|kind| kind.is_file()),
            path,
            name,
        })
    }

    /// Keeps the entries that were listed before a failure.
    fn enter(&mut self, path: &Path, name: &[u8]) -> io::Result<()> {
        let mut entries = Vec::new();
        let listed = fs::read_dir(path)?.try_for_each(|entry| {
            entry.map(|entry| entries.push((entry.file_name(), entry.file_type().ok())))
        });
        entries.sort_unstable_by(|one, other| other.0.as_bytes().cmp(one.0.as_bytes()));
        self.open.push(Directory {
            path: path.to_owned(),
            name: name.to_owned(),
            entries,
        });
        listed
    }
}

impl Iterator for Walk<'_> {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        let mut found = self.root.take();
        while found.is_none() {
            let directory = self.open.last_mut()?;
            let Some((file_name, kind)) = directory.entries.pop() else {
                self.open.pop();
                continue;
            };
            let name = match &directory.name[..] {
                TOP => file_name.as_bytes().to_owned(),
                parent => [parent, file_name.as_bytes()].join(&b'/'),
            };
            let path = directory.path.join(file_name);
            found = self.visit(path, name, kind);
        }
        found
    }
}
