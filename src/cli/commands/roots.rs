//! The paths that go into a tree, and their names there.

use std::collections::BTreeMap;
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::cli::flags::writing::Gathering;
use crate::cli::report::failure::{Name, Outcome};

/// A path to archive.
#[derive(Clone)]
pub struct Root {
    pub path: PathBuf,
    /// What it is called in the archive.
    pub name: PathBuf,
}

impl Root {
    /// A directory under its own name, without those of its parents.
    pub fn of_directory(path: &Path) -> Outcome<Self> {
        Ok(Self {
            // The slash makes a link to a directory count as the directory.
            path: path.join(""),
            name: spell_out(path)?.file_name().unwrap_or_default().into(),
        })
    }

    /// Where it is, with no link on the way but for one that is stored as a link.
    fn real_path(&self, gathering: Gathering) -> Option<PathBuf> {
        match (self.path.parent(), self.path.file_name()) {
            (Some(parent), Some(name)) if self.look(gathering).ok()?.is_symlink() => {
                Some(fs::canonicalize(parent.join(".")).ok()?.join(name))
            }
            _ => fs::canonicalize(&self.path).ok(),
        }
    }

    /// The metadata of what is stored for it.
    fn look(&self, gathering: Gathering) -> io::Result<Metadata> {
        match gathering.follows_links {
            true => fs::metadata(&self.path).or_else(|_| fs::symlink_metadata(&self.path)),
            false => fs::symlink_metadata(&self.path),
        }
    }
}

/// `path` with a name at its end, where it has `.` or `..`.
pub fn spell_out(path: &Path) -> Outcome<PathBuf> {
    match path.file_name() {
        Some(name) => Ok(path.with_file_name(name)),
        None => fs::canonicalize(path).map_err(|cause| Name::of(path).cannot("open", &cause)),
    }
}

/// Drops the roots that another one brings along, and refuses two that would share a name.
pub fn distinct(roots: Vec<Root>, gathering: Gathering) -> Outcome<Vec<Root>> {
    let mut first_of = BTreeMap::new();
    for (number, root) in roots.iter().enumerate() {
        first_of.entry(root.name.as_path()).or_insert(number);
    }
    let mut kept = Vec::new();
    for (number, root) in roots.iter().enumerate() {
        // What the walk of another root would store under this name.
        let rival = root.name.ancestors().find_map(|above| {
            let other = &roots[*first_of.get(above).filter(|&&other| other != number)?];
            let top = other.real_path(gathering)?;
            let mut rival = top.clone();
            rival.extend(root.name.strip_prefix(above).ok()?);
            rival.symlink_metadata().ok()?;
            if gathering.stops_at_mounts && passes_mount(&top, &rival) {
                return None;
            }
            let followed = gathering.follows_links.then(|| rival.canonicalize().ok());
            Some((other, followed.flatten().unwrap_or(rival)))
        });
        match rival.and_then(|rival| Some((rival, root.real_path(gathering)?))) {
            Some(((_, rival), real)) if rival == real => {}
            Some(((other, _), _)) => {
                return Err(Name::of(root.path.components()).failure(format_args!(
                    "its name in the archive clashes with {}; archive them apart",
                    Name::of(other.path.components())
                )));
            }
            None => kept.push(root.clone()),
        }
    }
    Ok(kept)
}

/// Whether a walk from `top` meets a directory of another file system on its way to `path`, or there.
fn passes_mount(top: &Path, path: &Path) -> bool {
    let device = |path: &Path| Some(fs::metadata(path).ok().filter(Metadata::is_dir)?.dev());
    let on_the_way = path.ancestors().take_while(|above| *above != top);
    on_the_way
        .filter_map(device)
        .any(|it| Some(it) != device(top))
}

/// The metadata of the `roots` that exist. An archive of nothing must not take the place of an old
/// one, so if none does, `first` is blamed.
pub fn look_at(first: &Path, roots: &[Root], gathering: Gathering) -> Outcome<Vec<Metadata>> {
    let look = |root: &Root| root.look(gathering);
    let found: Vec<Metadata> = roots.iter().filter_map(|root| look(root).ok()).collect();
    match roots.first().map(look) {
        Some(Err(cause)) if found.is_empty() => Err(Name::of(first).cannot("open", &cause)),
        _ => Ok(found),
    }
}
