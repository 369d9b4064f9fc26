//! The inputs that the arguments stand for.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io, slice};

use torz::tree::{Patterns, member_path};

use super::names::{is_archive_name, is_compressed_name};
use super::source::Origin;
use crate::cli::report::failure::{Name, Outcome};

/// What a command works on, one after another.
#[derive(Debug)]
pub struct Inputs {
    pub origins: Vec<Origin>,
    /// The files that take the place of a directory; absent if it is taken as it is.
    pub recursion: Option<Wanted>,
    pub skipped: Skipped,
}

/// What is passed over, whether it was named or found.
#[derive(Debug)]
pub struct Skipped {
    pub patterns: Option<Patterns>,
    /// Whether that includes the files whose names show a compressed format.
    pub compressed: bool,
    /// Whether it includes the directories on which another file system is mounted.
    pub mounts: bool,
}

impl Skipped {
    /// `above` is the directory that holds the argument under which `path` was found.
    fn includes(&self, path: &Path, above: &Path) -> bool {
        (self.compressed && is_compressed_name(path) && path.is_file())
            || (self.patterns.as_ref()).is_some_and(|it| matches(it, path, above))
    }
}

/// A pattern may spell `path` as a tree of the argument would name it, or as it was given.
/// One that fits a directory `above` the argument must not exclude everything.
fn matches(patterns: &Patterns, path: &Path, above: &Path) -> bool {
    let matching = |path: &Path| -> Vec<usize> {
        (patterns.matching(member_path(path).as_os_str().as_bytes())).collect()
    };
    let in_tree = path.strip_prefix(above).unwrap_or(path);
    if in_tree.as_os_str().is_empty() {
        return false;
    }
    !matching(in_tree).is_empty()
        || matching(path)
            .iter()
            .any(|it| !matching(above).contains(it))
}

fn is_mount_point(directory: &Path, parent: &Path) -> bool {
    let device = |path| fs::metadata(path).ok().map(|it| it.dev());
    (device(directory).zip(device(parent))).is_some_and(|(own, above)| own != above)
}

/// Which of the regular files under a directory suit a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    Archives,
    /// Archives, and the files that are named like another format that can be decoded.
    Decodable,
    AllButArchives,
    All,
}

impl Wanted {
    fn includes(self, path: &Path) -> bool {
        match self {
            Self::Archives => is_archive_name(path),
            Self::Decodable => super::names::content_name(path).is_ok(),
            Self::AllButArchives => !is_archive_name(path),
            Self::All => true,
        }
    }
}

impl Inputs {
    pub fn walk(&self) -> Walk<'_> {
        self.walk_from(&self.origins)
    }

    /// The inputs that only these arguments stand for.
    pub fn walk_from<'a>(&'a self, origins: &'a [Origin]) -> Walk<'a> {
        Walk {
            origins: origins.iter(),
            recursion: self.recursion,
            skipped: &self.skipped,
            above: Path::new(""),
            found: Vec::new(),
        }
    }
}

/// Yields each argument; with `-r`, in place of a directory, the wanted files under it, in order
/// of name. Symbolic links met on the way are not followed.
pub struct Walk<'a> {
    origins: slice::Iter<'a, Origin>,
    recursion: Option<Wanted>,
    skipped: &'a Skipped,
    /// The directory that holds the current argument, or that argument if it has no name.
    above: &'a Path,
    /// The last comes next.
    found: Vec<Entry>,
}

struct Entry {
    path: PathBuf,
    is_directory: bool,
}

impl<'a> Walk<'a> {
    /// The next argument that is not skipped.
    fn next_argument(&mut self) -> Option<&'a Origin> {
        self.origins.find(|origin| {
            origin.path().is_none_or(|path| {
                self.above = path.file_name().and(path.parent()).unwrap_or(path);
                !self.skipped.includes(path, self.above)
            })
        })
    }

    /// Lists the whole directory first, so that the outputs written into it are never met.
    fn enter(&mut self, directory: &Path) -> io::Result<()> {
        let is_wanted = |path: &Path| self.recursion.is_some_and(|it| it.includes(path));
        let mut entries = Vec::new();
        for entry in fs::read_dir(directory)? {
            let entry = entry?;
            let (path, kind) = (entry.path(), entry.file_type()?);
            let is_directory = kind.is_dir();
            if is_directory && self.skipped.mounts && is_mount_point(&path, directory) {
                continue;
            }
            if is_directory || (kind.is_file() && is_wanted(&path)) {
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
                Some(entry) if self.skipped.includes(&entry.path, self.above) => continue,
                Some(entry) if entry.is_directory => entry.path,
                Some(entry) => return Some(Ok(Origin::Path(entry.path))),
                None => match self.next_argument()? {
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
