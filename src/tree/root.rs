//! One path that goes into a tree, and its name there.

use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use super::member::as_path;
use super::refusal::{Refusal, StoreError};
use super::shape::Shape;
use crate::disk::xattrs::Links;

/// What an addition may do to the members that the tree has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rights {
    Replace,
    /// Nothing shows that a member of the same name came from the same place.
    AddOnly,
}

/// A path to archive, with all that is under it.
#[derive(Clone, Debug)]
pub struct Root {
    pub path: PathBuf,
    /// What it is called in the archive, as a [`member_path`].
    pub name: PathBuf,
    /// The directory from which `name` leads to it.
    pub base: PathBuf,
    pub rights: Rights,
}

impl Root {
    /// `path` under its [`member_path`].
    pub fn as_given(path: &Path) -> Self {
        let name = member_path(path);
        let base = path.ancestors().nth(name.iter().count()).unwrap_or(path);
        // The name may just as well have come from what it leads to from here.
        let has_namesake = !leads_down(path)
            && real_path(&name).is_some_and(|other| Some(other) != real_path(path));
        Self {
            path: path.to_owned(),
            base: base.to_owned(),
            rights: if has_namesake {
                Rights::AddOnly
            } else {
                Rights::Replace
            },
            name,
        }
    }

    /// `path` under its last name, without those of its parents.
    pub fn by_last_name(path: &Path) -> Result<Self, StoreError> {
        let spelled = spell_out(path)?;
        let name = PathBuf::from(spelled.file_name().unwrap_or_default());
        let is_here = real_path(&name) == real_path(&spelled);
        Ok(Self {
            path: path.to_owned(),
            base: spelled.parent().unwrap_or(&spelled).to_owned(),
            rights: if is_here {
                Rights::Replace
            } else {
                Rights::AddOnly
            },
            name,
        })
    }

    /// Makes a link to a directory count as the directory.
    pub fn entered(self) -> Self {
        let path = self.path.join("");
        Self { path, ..self }
    }

    pub fn name_bytes(&self) -> &[u8] {
        self.name.as_os_str().as_bytes()
    }

    /// Where it is, with no link on the way but for one that is stored as a link.
    pub fn real_path(&self, links: Links) -> Option<PathBuf> {
        match look(&self.path, links).ok()?.is_symlink() {
            true => real_path(&self.path),
            false => fs::canonicalize(&self.path).ok(),
        }
    }

    /// Takes the name that the links of `tree` lead its own to, if those on disk lead there too.
    pub fn pass_links(&mut self, tree: &Shape) {
        // With a slash at its end, the path also passes through its last name.
        let is_entered = self.path.symlink_metadata().is_ok_and(|it| it.is_dir());
        let inner = if is_entered {
            self.name.join("any")
        } else {
            self.name.clone()
        };
        let Some(resolved) = tree.resolve(inner.as_os_str().as_bytes()) else {
            return;
        };
        let resolved = as_path(&resolved);
        let parent = resolved.parent().unwrap_or(resolved);
        let real = |name: &Path| fs::canonicalize(self.base.join(name).join(".")).ok();
        if real(parent).is_some_and(|it| Some(it) == inner.parent().and_then(real)) {
            self.name = if is_entered { parent } else { resolved }.to_owned();
        }
    }
}

/// The metadata of what is stored for `path`.
pub fn look(path: &Path, links: Links) -> io::Result<Metadata> {
    links.metadata(path).or_else(|_| fs::symlink_metadata(path))
}

/// Where the entry at `path` lies, with no link among its directories.
pub fn real_path(path: &Path) -> Option<PathBuf> {
    path.symlink_metadata().ok()?;
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) => Some(fs::canonicalize(parent.join(".")).ok()?.join(name)),
        _ => fs::canonicalize(path).ok(),
    }
}

/// Whether `path` goes only down from the current directory.
pub fn leads_down(path: &Path) -> bool {
    (path.components()).all(|part| matches!(part, Component::Normal(_) | Component::CurDir))
}

/// `path` with a name at its end, where it has `.` or `..`.
pub fn spell_out(path: &Path) -> Result<PathBuf, StoreError> {
    match path.file_name() {
        Some(name) => Ok(path.with_file_name(name)),
        None => fs::canonicalize(path).map_err(|cause| Refusal::Unreadable(cause).of(path)),
    }
}

/// The path in an archive for `path`: without a root, any `.`, and all up to its last `..`.
///
/// ```
/// assert_eq!(torz::tree::member_path("../old/./a.csv").as_os_str(), "old/a.csv");
/// ```
pub fn member_path(path: impl AsRef<Path>) -> PathBuf {
    let mut kept = PathBuf::new();
    for part in path.as_ref().components() {
        match part {
            Component::Normal(name) => kept.push(name),
            _ => kept.clear(),
        }
    }
    kept
}
