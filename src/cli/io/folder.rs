//! `--output-dir-flat` and `--output-dir-mirror`: outputs in a directory of their own.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Component, Path, PathBuf};

use torz::archive::Durability;
use torz::disk::calls;
use torz::tree::member_path;

use super::filesystem;
use crate::cli::report::failure::{Name, Outcome};

/// Whether the outputs keep the directories of their sources.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Flat,
    Mirror,
}

/// A directory that takes the outputs of one run, each under a name that no other has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Folder {
    path: PathBuf,
    layout: Layout,
    /// That of the directories which are created.
    durability: Durability,
    taken: RefCell<Taken>,
}

/// The places that were given out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Taken {
    /// By their spelling in capitals.
    paths: HashMap<String, Vec<PathBuf>>,
    /// Devices and inodes, since a file system that ignores case has many names for one file.
    files: HashSet<(u64, u64)>,
    /// Its file is known only once it has been written.
    latest: Option<PathBuf>,
}

impl Taken {
    /// Returns whether `path` was free.
    fn take(&mut self, path: &Path) -> bool {
        // A hard link is another name, which can be replaced without loss.
        let file_at = |path: &Path| {
            let metadata = fs::symlink_metadata(path).ok()?;
            (metadata.is_dir() || metadata.nlink() <= 1).then(|| (metadata.dev(), metadata.ino()))
        };
        let latest = self.latest.replace(path.to_owned());
        self.files.extend(latest.as_deref().and_then(file_at));
        let alike = self
            .paths
            .entry(path.to_string_lossy().to_uppercase())
            .or_default();
        let is_named = alike
            .iter()
            .any(|other| other == path || filesystem::is_respelling(other, path));
        alike.push(path.to_owned());
        !is_named && !file_at(path).is_some_and(|file| self.files.contains(&file))
    }
}

impl Folder {
    pub fn new(path: PathBuf, layout: Layout, durability: Durability) -> Self {
        Self {
            path,
            layout,
            durability,
            taken: RefCell::default(),
        }
    }

    /// The place for the output that would otherwise be at `beside`.
    pub fn path_for(&self, beside: &Path) -> PathBuf {
        match self.layout {
            Layout::Flat => self.path.join(beside.file_name().unwrap_or_default()),
            Layout::Mirror => self.path.join(member_path(beside)),
        }
    }

    /// Gives the output of `source` its [place](Self::path_for), whose directory
    /// is created. Not even `-f` lets one output of a run replace another.
    pub fn place(&self, beside: &Path, source: &Name) -> Outcome<PathBuf> {
        let mirrored = match self.layout {
            Layout::Flat => None,
            Layout::Mirror => beside.parent(),
        };
        let parts = mirrored.into_iter().flat_map(Path::components);
        if parts.clone().any(|part| part == Component::ParentDir) {
            return Err(source.failure(
                "--output-dir-mirror takes no path with .. in it; give the absolute path",
            ));
        }
        if beside.file_name().is_none() {
            return Err(source.failure("gives its output no name; name it with -o"));
        }
        self.create_with_parents(&self.path)?;
        let mut original = PathBuf::new();
        for part in parts {
            original.push(part);
            if let Component::Normal(_) = part {
                self.mirror(&original, &self.path_for(&original))?;
            }
        }
        let place = self.path_for(beside);
        if !self.taken.borrow_mut().take(&place) {
            let way_out = match self.layout {
                Layout::Flat => "use --output-dir-mirror",
                Layout::Mirror => "give it another directory",
            };
            return Err(source.failure(format_args!(
                "skipped, because an earlier input also goes to {}; {way_out}",
                Name::of(place)
            )));
        }
        Ok(place)
    }

    fn create_with_parents(&self, path: &Path) -> Outcome {
        if path.as_os_str().is_empty() || path.is_dir() {
            return Ok(());
        }
        (path.parent()).map_or(Ok(()), |parent| self.create_with_parents(parent))?;
        self.create(path, 0o777)
    }

    /// Makes `path` a directory that is as private as `original`.
    fn mirror(&self, original: &Path, path: &Path) -> Outcome {
        match fs::symlink_metadata(path) {
            Ok(existing) if existing.is_dir() => Ok(()),
            Ok(existing) if existing.is_symlink() => Err(Name::of(path).failure(
                "is a symbolic link, which could lead out of the output directory; remove it",
            )),
            _ => {
                let mode = fs::metadata(original).map_or(0, |it| it.mode() & 0o077);
                self.create(path, 0o700 | mode)
            }
        }
    }

    fn create(&self, path: &Path, mode: u32) -> Outcome {
        let name = Name::of(path);
        match DirBuilder::new().mode(mode).create(path) {
            Ok(()) => {}
            // Commands that run side by side, as under `xargs -P`, share their directories.
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists && path.is_dir() => {}
            Err(cause) => return Err(name.cannot("create the directory", &cause)),
        }
        match self.durability {
            Durability::OnDisk => (calls::sync_entries(calls::directory_of(path)))
                .map_err(|cause| name.cannot("sync its directory", &cause)),
            Durability::Cached => Ok(()),
        }
    }
}
