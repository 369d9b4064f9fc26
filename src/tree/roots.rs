//! All the paths that go into a tree at once.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::{self, Metadata};
use std::io::{Read, Seek};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::fitting::Fitter;
use super::refusal::{Refusal, StoreError};
use super::root::{Root, leads_down, look};
use super::shape::Shape;
use super::walk::Reach;
use crate::disk::xattrs::Links;
use crate::stream::SeekDecoder;

/// How paths are named in a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Naming {
    /// Each is a directory, or a link to one, and has its last name.
    Directories,
    /// Each has its [`member_path`](super::member_path).
    AsGiven,
    /// One that lies in a directory of the tree is named from that directory on. Any other is named
    /// as it is given if it leads down from the current directory, and else by its last name.
    Fitted,
}

/// Paths with their names, for [`TreeEncoder::finish_with`](super::TreeEncoder::finish_with).
pub struct Roots {
    pub(super) list: Vec<Root>,
    /// That of the tree which they are added to.
    pub(super) shape: Option<Shape>,
}

impl Roots {
    /// Names the `paths` of a new tree.
    pub fn new(paths: &[impl AsRef<Path>], naming: Naming) -> Result<Self, StoreError> {
        let list = paths.iter().map(AsRef::as_ref).map(|path| match naming {
            // A link that is given as a directory would be all that the tree holds.
            Naming::Fitted if path.is_dir() => name(path, naming).map(Root::entered),
            _ => name(path, naming),
        });
        Ok(Self {
            list: list.collect::<Result<_, _>>()?,
            shape: None,
        })
    }

    /// Names `paths` that are to be added to `tree`, whose archive lies at `location`.
    ///
    /// It reads all the tables. Where it is not plain which directory the tree was made of, it also
    /// compares the starts of a few members with files on disk.
    pub fn for_addition(
        paths: &[impl AsRef<Path>],
        naming: Naming,
        tree: &mut SeekDecoder<impl Read + Seek>,
        location: &Path,
    ) -> Result<Self, StoreError> {
        let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
        for path in &paths {
            fs::symlink_metadata(path).map_err(|cause| Refusal::Unreadable(cause).of(path))?;
        }
        let mut fitter = Fitter::new(tree, location, &paths)?;
        let mut list = Vec::new();
        for path in paths {
            let fitted = (naming == Naming::Fitted).then(|| fitter.fit(path));
            let mut root =
                (fitted.transpose()?.flatten()).map_or_else(|| name(path, naming), Ok)?;
            root.pass_links(&fitter.shape);
            list.push(root);
        }
        let shape = Some(fitter.shape);
        Ok(Self { list, shape })
    }
}

impl fmt::Debug for Roots {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(&self.list).finish()
    }
}

/// What `path` is called if it lies in no directory of the tree.
fn name(path: &Path, naming: Naming) -> Result<Root, StoreError> {
    match naming {
        Naming::Directories => Root::by_last_name(path).map(Root::entered),
        Naming::Fitted if !leads_down(path) => Root::by_last_name(path),
        Naming::AsGiven | Naming::Fitted => Ok(Root::as_given(path)),
    }
}

/// Drops the roots that another one brings along, and refuses two that would share a name.
pub fn distinct(roots: &[Root], reach: &Reach) -> Result<Vec<Root>, StoreError> {
    let mut kept = Vec::new();
    for (root, mut above) in with_those_above(roots) {
        // What the walk of another root would store under this name, or in the way of it.
        let rival = above.find_map(|other| {
            let top = other.real_path(reach.links)?;
            let mut rival = top.clone();
            rival.extend(root.name.strip_prefix(&other.name).ok()?);
            let (nearest, metadata) =
                (rival.ancestors()).find_map(|it| Some((it, look(it, reach.links).ok()?)))?;
            if (nearest != rival && metadata.is_dir())
                || (reach.stops_at_mounts && passes_mount(&top, &rival))
            {
                return None;
            }
            let followed = (reach.links == Links::Followed).then(|| rival.canonicalize().ok());
            Some((other, followed.flatten().unwrap_or(rival)))
        });
        match rival.and_then(|rival| Some((rival, root.real_path(reach.links)?))) {
            Some(((_, rival), real)) if rival == real => {}
            Some(((other, _), _)) => {
                return Err(Refusal::Clash(other.path.components().collect()).of(&root.path));
            }
            None => kept.push(root.clone()),
        }
    }
    Ok(kept)
}

/// Whether the name of one root lies within that of another.
pub fn are_nested(roots: &[Root]) -> bool {
    with_those_above(roots).any(|(_, mut above)| above.next().is_some())
}

/// Each root, with the first other one for its name and for each of that name's directories.
fn with_those_above(roots: &[Root]) -> impl Iterator<Item = (&Root, impl Iterator<Item = &Root>)> {
    let mut first_of = BTreeMap::new();
    for root in roots {
        first_of.entry(root.name.as_path()).or_insert(root);
    }
    roots.iter().map(move |root| {
        let above = (root.name.ancestors()).filter_map(|name| first_of.get(name).copied());
        let others: Vec<_> = above.filter(|other| !std::ptr::eq(*other, root)).collect();
        (root, others.into_iter())
    })
}

/// Whether a walk from `top` meets a directory of another file system on its way to `path`, or there.
fn passes_mount(top: &Path, path: &Path) -> bool {
    let device = |path: &Path| Some(fs::metadata(path).ok().filter(Metadata::is_dir)?.dev());
    let on_the_way = path.ancestors().take_while(|above| *above != top);
    on_the_way
        .filter_map(device)
        .any(|it| Some(it) != device(top))
}
