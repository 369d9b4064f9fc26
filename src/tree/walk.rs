//! The entries of a tree, in an order that depends only on their names.

use std::ffi::OsString;
use std::fs::{self, FileType};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::event::Trouble;
use super::pattern::Patterns;
use crate::disk::xattrs::Links;

/// The name of a top directory that adds nothing to the names under it.
pub const TOP: &[u8] = b".";

/// How far a walk goes.
#[derive(Clone, Default)]
pub struct Reach {
    pub excluded: Patterns,
    pub links: Links,
    pub stops_at_mounts: bool,
}

/// Something that was met, and not yet looked at.
pub struct Entry {
    pub path: PathBuf,
    /// Its path in the archive.
    pub name: Vec<u8>,
    /// As its directory has it, or as the target of a followed link is. One that vanished has none.
    pub kind: Option<FileType>,
    /// Followed only where the walk has met a link and has followed it.
    pub links: Links,
    /// Why this directory was not entered in full, or this link not followed.
    pub trouble: Option<Trouble>,
    /// The memory of the listings that the walk held when it met this.
    pub listings: usize,
}

impl Entry {
    /// The directory that `path` leads to, without its entries.
    pub fn of_directory(path: PathBuf, name: &[u8]) -> Self {
        Self {
            kind: fs::metadata(&path).ok().map(|it| it.file_type()),
            path,
            name: name.to_vec(),
            links: Links::Followed,
            trouble: None,
            listings: 0,
        }
    }
}

/// Yields each directory before its entries, and those by the bytes of their names.
pub struct Walk<'a> {
    reach: &'a Reach,
    root: Option<Entry>,
    /// The root's, if the walk stops at mounts.
    device: Option<u64>,
    open: Vec<Directory>,
}

struct Directory {
    path: PathBuf,
    name: Vec<u8>,
    /// The last comes next.
    entries: Vec<(OsString, Option<FileType>)>,
    /// The memory of this listing and of those above it.
    listings: usize,
}

impl<'a> Walk<'a> {
    pub fn new(path: &Path, name: &[u8], reach: &'a Reach) -> Self {
        let name = if name.is_empty() { TOP } else { name }.to_vec();
        let mut walk = Self {
            reach,
            root: None,
            device: None,
            open: Vec::new(),
        };
        let kind = fs::symlink_metadata(path).ok().map(|it| it.file_type());
        walk.root = walk.visit(path.to_owned(), name, kind);
        walk
    }

    fn visit(&mut self, path: PathBuf, name: Vec<u8>, kind: Option<FileType>) -> Option<Entry> {
        if name != TOP && self.reach.excluded.matches(&name) {
            return None;
        }
        let mut entry = Entry {
            path,
            name,
            kind,
            links: Links::Kept,
            trouble: None,
            listings: 0,
        };
        if self.reach.links == Links::Followed && kind.is_some_and(|kind| kind.is_symlink()) {
            match self.follow(&entry.path) {
                Ok(target) => (entry.kind, entry.links) = (Some(target), Links::Followed),
                Err(trouble) => entry.trouble = Some(trouble),
            }
        }
        if entry.kind.is_some_and(|kind| kind.is_dir()) {
            entry.trouble = self.enter(&entry).err();
        }
        entry.listings = self.listings();
        Some(entry)
    }

    fn listings(&self) -> usize {
        self.open.last().map_or(0, |it| it.listings)
    }

    /// The type of what `link` leads to. Loops are found by paths, because not every file system
    /// has inode numbers that can be trusted.
    fn follow(&self, link: &Path) -> Result<FileType, Trouble> {
        let kind = fs::metadata(link).map_err(Trouble::Dangling)?.file_type();
        if kind.is_dir() {
            let target = fs::canonicalize(link).map_err(Trouble::Dangling)?;
            let lies_in_target = |open: &Directory| {
                fs::canonicalize(&open.path).is_ok_and(|real| real.starts_with(&target))
            };
            if self.open.iter().any(lies_in_target) {
                return Err(Trouble::Loop);
            }
        }
        Ok(kind)
    }

    /// Keeps the entries that were listed before a failure.
    fn enter(&mut self, directory: &Entry) -> Result<(), Trouble> {
        let Entry { path, name, .. } = directory;
        // Only directories are asked: the files of an overlay have the devices of its layers.
        if self.reach.stops_at_mounts {
            let device = fs::metadata(path).map_err(Trouble::Unlisted)?.dev();
            if device != *self.device.get_or_insert(device) {
                return Err(Trouble::MountPoint);
            }
        }
        let mut entries = Vec::new();
        // Where a listing has no types, `file_type` asks for the entry's metadata.
        let listed = (fs::read_dir(path).map_err(Trouble::Unlisted)?).try_for_each(|entry| {
            entry.map(|entry| entries.push((entry.file_name(), entry.file_type().ok())))
        });
        entries.sort_unstable_by(|one, other| other.0.as_bytes().cmp(one.0.as_bytes()));
        // A network file system can list a name twice while the directory changes.
        entries.dedup_by(|one, other| one.0 == other.0);
        // An allocator adds up to as much to a name as its place in the list takes.
        let names: usize = entries.iter().map(|(name, _)| name.len()).sum();
        self.open.push(Directory {
            listings: self.listings() + 2 * size_of_val(&*entries) + names,
            path: path.clone(),
            name: name.clone(),
            entries,
        });
        listed.map_err(Trouble::Unlisted)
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
