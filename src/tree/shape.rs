//! Which member may follow which: the one rule for extracting, testing, comparing and creating.

use std::collections::HashMap;

use super::cause::Cause;
use super::key::{Key, map_memory};
use super::shortcuts::Shortcuts;
use crate::tar::{MAX_NAME, MemberKind, names};

/// No common file system takes a longer name: some count bytes, and the others units of UTF-16.
const MAX_NAME_UNITS: usize = 255;
/// Linux takes no longer target for a symbolic link, and other systems take less.
const MAX_TARGET: usize = 4095;
/// One header can imply thousands of directories. So many take about 70 MiB, and further ones are
/// not remembered.
const MAX_IMPLIED: usize = 3 << 20;

/// What has a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Node {
    /// Anything but a directory.
    Leaf,
    EmptyDirectory,
    FilledDirectory,
    /// A directory that is no member, but lies on the way to one.
    ImpliedDirectory,
}

impl Node {
    pub fn is_stored_directory(self) -> bool {
        matches!(self, Self::EmptyDirectory | Self::FilledDirectory)
    }

    fn has_entries(self) -> bool {
        matches!(self, Self::FilledDirectory | Self::ImpliedDirectory)
    }
}

/// What the members so far make of an empty directory. All paths are [tidy](crate::tar::tidy).
#[derive(Default)]
pub struct Shape {
    nodes: HashMap<Key, Node>,
    implied: usize,
    shortcuts: Shortcuts,
}

impl Shape {
    pub fn node(&self, path: &[u8]) -> Option<Node> {
        self.nodes.get(&Key::of(path)).copied()
    }

    pub fn memory(&self) -> usize {
        map_memory(&self.nodes) + self.shortcuts.memory()
    }

    /// Where `path` really leads, if links among its directories take it elsewhere.
    pub fn resolve(&self, path: &[u8]) -> Option<Vec<u8>> {
        self.shortcuts.resolve(path)
    }

    /// Fails if such a member could not be restored next, whatever the destination.
    pub fn check(&self, path: &[u8], kind: MemberKind, link: &[u8]) -> Result<(), Cause> {
        check_names(path, kind, link)?;
        if parents(path).find_map(|parent| self.node(parent)) == Some(Node::Leaf) {
            return Err(Cause::Obstructed);
        }
        match kind != MemberKind::Directory && self.node(path).is_some_and(Node::has_entries) {
            true => Err(Cause::Occupied),
            false => Ok(()),
        }
    }

    /// Lets a member take its path, unless [`Self::check`] fails.
    pub fn admit(&mut self, path: &[u8], kind: MemberKind, link: &[u8]) -> Result<(), Cause> {
        self.check(path, kind, link)?;
        for parent in parents(path).map(Key::of) {
            match self.nodes.get_mut(&parent) {
                Some(node @ Node::EmptyDirectory) => *node = Node::FilledDirectory,
                Some(_) => break,
                None if self.implied < MAX_IMPLIED => {
                    self.nodes.insert(parent, Node::ImpliedDirectory);
                    self.implied += 1;
                }
                None => {}
            }
        }
        let key = Key::of(path);
        let node = self.nodes.entry(key).or_insert(Node::Leaf);
        *node = match kind {
            MemberKind::Directory if node.has_entries() => Node::FilledDirectory,
            MemberKind::Directory => Node::EmptyDirectory,
            _ => Node::Leaf,
        };
        // A link to itself is how tar stores what it was given twice.
        if (kind, link) != (MemberKind::HardLink, path) {
            self.shortcuts.remove(key);
        }
        if kind == MemberKind::Symlink {
            self.shortcuts.add(key, link);
        }
        Ok(())
    }

    /// Hears that a member with this path was lost, so that no path may follow an earlier link there.
    pub fn miss(&mut self, path: Key) {
        self.shortcuts.remove(path);
    }
}

/// The directories above `path`, innermost first and without the top.
pub fn parents(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    memchr::memrchr_iter(b'/', path).map(|slash| &path[..slash])
}

/// The directory part and the last name of a tidy path, if that leads into the destination.
pub fn split(path: &[u8]) -> Result<(&[u8], &[u8]), Cause> {
    if path.is_empty() || names(path).any(|name| name == b"..") {
        return Err(Cause::Outside);
    }
    Ok(match memchr::memrchr(b'/', path) {
        Some(slash) => (&path[..slash], &path[slash + 1..]),
        None => (&[], path),
    })
}

fn check_names(path: &[u8], kind: MemberKind, link: &[u8]) -> Result<(), Cause> {
    let is_directory = kind == MemberKind::Directory;
    if !(is_directory && path.is_empty()) {
        split(path)?;
    }
    let is_too_long = |name: &[u8]| {
        name.len() > MAX_NAME_UNITS
            && String::from_utf8_lossy(name).encode_utf16().count() > MAX_NAME_UNITS
    };
    // The header of a directory has a slash after its path.
    if path.len() + usize::from(is_directory) > MAX_NAME || names(path).any(is_too_long) {
        return Err(Cause::Invalid("length of a name"));
    }
    if path.contains(&0) {
        return Err(Cause::Invalid("name"));
    }
    if kind == MemberKind::Symlink && (link.contains(&0) || !(1..=MAX_TARGET).contains(&link.len()))
    {
        return Err(Cause::Invalid("target of a link"));
    }
    Ok(())
}
