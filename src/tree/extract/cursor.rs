//! Reaching directories under the destination, one name at a time and never through a link.
//!
//! This is what confines an extraction: every other call takes a handle from here and one name.

use std::collections::HashSet;
use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{self, Mode, OFlags};
use rustix::io::Errno;

use crate::tar::names;
use crate::tree::cause::{Cause, cannot};
use crate::tree::key::Key;

/// The most directories that are kept open, beside the destination.
const MAX_OPEN: usize = 32;
const DIRECTORY: OFlags = OFlags::RDONLY
    .union(OFlags::DIRECTORY)
    .union(OFlags::CLOEXEC);

pub type Directory = Arc<OwnedFd>;

/// Keeps the way to the latest directory open, since the next member is mostly near.
pub struct Cursor {
    top: Directory,
    way: Vec<(Vec<u8>, Option<Directory>)>,
    /// The directories that did not exist before.
    pub made: HashSet<Key>,
}

impl Cursor {
    /// Opens `destination`, which is made if it is missing.
    pub fn new(destination: &Path) -> io::Result<Self> {
        let is_new = !destination.exists();
        if is_new {
            std::fs::create_dir_all(destination)?;
        }
        Ok(Self {
            top: Arc::new(fs::open(destination, DIRECTORY, Mode::empty())?),
            way: Vec::new(),
            made: is_new.then(|| Key::of(b"")).into_iter().collect(),
        })
    }

    /// The directory at the tidy `path`. Those that are missing on the way are made.
    pub fn open(&mut self, path: &[u8]) -> Result<Directory, Cause> {
        let shared = (self.way.iter().zip(names(path))).take_while(|(old, new)| old.0 == *new);
        self.way.truncate(shared.count());
        let mut directory = match self.way.last() {
            Some((_, Some(open))) => open.clone(),
            _ => {
                self.way.clear();
                self.top.clone()
            }
        };
        let mut len: usize = self.way.iter().map(|(name, _)| name.len() + 1).sum();
        for name in names(path).skip(self.way.len()) {
            len += name.len() + 1;
            directory = Arc::new(self.enter(&directory, name, &path[..len - 1])?);
            self.way.push((name.to_vec(), Some(directory.clone())));
            if let Some(distant) = self.way.len().checked_sub(MAX_OPEN + 1) {
                self.way[distant].1 = None;
            }
        }
        Ok(directory)
    }

    fn enter(&mut self, parent: &OwnedFd, name: &[u8], path: &[u8]) -> Result<OwnedFd, Cause> {
        if name == b".." {
            return Err(Cause::Outside);
        }
        let open = || fs::openat(parent, name, DIRECTORY | OFlags::NOFOLLOW, Mode::empty());
        let mut opened = open();
        if let Err(Errno::NOENT) = opened {
            self.make(parent, name, path, Mode::from_raw_mode(0o777))?;
            opened = open();
        }
        opened.map_err(|error| match error {
            // The last is FreeBSD's word for a link.
            Errno::NOTDIR | Errno::LOOP | Errno::MLINK => Cause::Obstructed,
            _ => cannot("open its directory")(error),
        })
    }

    /// Makes the directory `name`, whose whole path is `path`, unless something has that name.
    pub fn make(
        &mut self,
        parent: &OwnedFd,
        name: &[u8],
        path: &[u8],
        mode: Mode,
    ) -> Result<bool, Cause> {
        match fs::mkdirat(parent, name, mode) {
            Ok(()) => {
                self.made.insert(Key::of(path));
                Ok(true)
            }
            Err(Errno::EXIST) => Ok(false),
            Err(error) => Err(cannot("make a directory")(error)),
        }
    }
}
