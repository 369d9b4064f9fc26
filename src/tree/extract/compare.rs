//! Comparing members with what is on disk.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fs::{self, File, Metadata};
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{Dev, Mode, OFlags, major, minor};
use xxhash_rust::xxh3::Xxh3Default;

use super::Extractor;
use super::cursor::{Key, split};
use super::problem::{Cause, Problem};
use super::select::Choice;
use super::sink::{Sink, Tally};
use crate::disk::xattrs::Links;
use crate::error::Result;
use crate::stream::first_difference;
use crate::tar::{Entry, MemberKind};
use crate::tree::create::kind_of;
use crate::tree::member::as_path;

/// The bytes of a file that are read at a time.
const READ_LEN: usize = 128 << 10;

/// How something on disk differs from an archive. Owners and extended attributes are not compared.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Difference {
    /// Only the archive has it.
    #[error("is missing on disk")]
    Missing,
    /// It is in a directory that the archive has, but is no member. What is under it is not named.
    #[error("is not in the archive")]
    Extra,
    /// It is, say, a directory in one place and a file in the other.
    #[error("is of another type on disk")]
    Kind,
    /// The lengths of a file differ, so its content was not compared.
    #[error("has {on_disk} bytes on disk, and {archived} in the archive")]
    Size {
        /// The length in the archive.
        archived: u64,
        /// The length on disk.
        on_disk: u64,
    },
    /// The bytes of a file differ.
    #[error("differs in its content{}", .position.map(|it| format!(", first at byte {it}")).unwrap_or_default())]
    Content {
        /// The first that does. It is not known for a hard link.
        position: Option<u64>,
    },
    /// A symbolic link leads elsewhere, or a device has another number.
    #[error("leads elsewhere on disk")]
    Target,
    /// The permissions differ.
    #[error("has the mode {on_disk:o} on disk, and {archived:o} in the archive")]
    Mode {
        /// Those in the archive.
        archived: u32,
        /// Those on disk.
        on_disk: u32,
    },
    /// A file was last modified in another second.
    #[error("has another time of modification on disk")]
    Time,
    /// What is on disk could not be read.
    #[error("cannot be compared: {0}")]
    Unreadable(io::Error),
}

/// The length of a member's data, and its XXH3.
type Digest = (u64, u128);

pub struct Comparison<'a> {
    directory: &'a Path,
    rules: &'a Extractor,
    /// By path, so that a later member has the last word.
    differences: BTreeMap<Vec<u8>, Vec<Difference>>,
    /// The members and the directories above them.
    known: HashSet<Key>,
    directories: BTreeSet<Vec<u8>>,
    /// A hard link has no data of its own, and its target on disk may have changed since.
    digests: HashMap<Key, Digest>,
    current: Option<Current>,
}

/// The member whose data is arriving.
struct Current {
    entry: Entry,
    found: Vec<Difference>,
    /// Its file, until that has shown a difference, and the bytes compared.
    file: Option<BufReader<File>>,
    position: u64,
    /// Absent after a hole that was passed over.
    hash: Option<Box<Xxh3Default>>,
}

impl<'a> Comparison<'a> {
    pub fn new(directory: &'a Path, rules: &'a Extractor) -> Self {
        Self {
            directory,
            rules,
            differences: BTreeMap::new(),
            known: HashSet::new(),
            directories: BTreeSet::new(),
            digests: HashMap::new(),
            current: None,
        }
    }

    /// Compares all but the data of a file, and opens the file if that is left to do.
    fn look(
        &mut self,
        entry: &Entry,
        kind: MemberKind,
        found: &mut Vec<Difference>,
    ) -> io::Result<Option<BufReader<File>>> {
        let path = self.directory.join(as_path(&entry.path));
        let links = if kind == MemberKind::Symlink {
            Links::Kept
        } else {
            self.rules.links
        };
        let metadata = links.metadata(&path)?;
        let digest = (self.digests.get(&Key::of(&entry.link)).copied())
            .filter(|_| kind == MemberKind::HardLink);
        let (kind, size) = digest.map_or((kind, entry.size), |(size, _)| (MemberKind::File, size));
        if kind == MemberKind::HardLink {
            let target = links.metadata(&self.directory.join(as_path(&entry.link)))?;
            found.extend((identity(&target) != identity(&metadata)).then_some(Difference::Target));
            return Ok(None);
        }
        if kind_of(&metadata) != Some(kind) {
            found.push(Difference::Kind);
            return Ok(None);
        }
        let (archived, on_disk) = (entry.attributes.mode, metadata.mode() & 0o7777);
        // The top is whatever directory the caller has named.
        if archived != on_disk && kind != MemberKind::Symlink && !entry.path.is_empty() {
            found.push(Difference::Mode { archived, on_disk });
        }
        let device = [major, minor].map(|part| part(metadata.rdev() as Dev));
        match kind {
            MemberKind::File => {}
            MemberKind::Directory => drop(self.directories.insert(entry.path.clone())),
            MemberKind::Symlink if fs::read_link(&path)?.as_os_str().as_bytes() != entry.link => {
                found.push(Difference::Target)
            }
            MemberKind::CharDevice | MemberKind::BlockDevice if device != entry.device => {
                found.push(Difference::Target)
            }
            _ => {}
        }
        if kind != MemberKind::File {
            return Ok(None);
        }
        found.extend(
            (metadata.mtime() != entry.attributes.modified.seconds).then_some(Difference::Time),
        );
        if metadata.len() != size {
            found.push(Difference::Size {
                archived: size,
                on_disk: metadata.len(),
            });
            return Ok(None);
        }
        // It may have become a FIFO meanwhile.
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(&path, flags, Mode::empty())?);
        let file = BufReader::with_capacity(size.clamp(1, READ_LEN as u64) as usize, file);
        let Some((_, hash)) = digest else {
            return Ok(Some(file));
        };
        found.extend((hash_of(file)? != hash).then_some(Difference::Content { position: None }));
        Ok(None)
    }

    /// The entries of the directory at `path` that are chosen, and are no members.
    fn extras(&self, path: &[u8], choice: &mut Choice) -> io::Result<Vec<Vec<u8>>> {
        let mut extras = Vec::new();
        for entry in fs::read_dir(self.directory.join(as_path(path)))? {
            let entry = entry?;
            let name = as_path(path).join(entry.file_name());
            let name = name.as_os_str().as_bytes();
            let is_storable = |it: Metadata| {
                kind_of(&it).is_some() && Some(identity(&it)) != self.rules.protected
            };
            if !self.known.contains(&Key::of(name))
                && choice.takes(name)
                && entry.metadata().map_or(true, is_storable)
            {
                extras.push(name.to_vec());
            }
        }
        Ok(extras)
    }
}

impl Current {
    /// Compares the next `len` bytes of the file with `data`.
    fn compare(&mut self, data: impl BufRead, len: u64) {
        let Some(file) = &mut self.file else {
            return;
        };
        let difference = match first_difference(data, file.take(len)) {
            Ok(None) => return self.position += len,
            Ok(Some(position)) => Difference::Content {
                position: Some(self.position + position),
            },
            Err(error) => Difference::Unreadable(error),
        };
        self.found.push(difference);
        self.file = None;
    }
}

impl Sink for Comparison<'_> {
    fn begin(&mut self, entry: Entry, kind: MemberKind, tally: &mut Tally) {
        let is_top = entry.path.is_empty() && kind == MemberKind::Directory;
        if !is_top && let Err(cause) = split(&entry.path) {
            return tally.fail(&entry.path, cause);
        }
        let ends = memchr::memchr_iter(b'/', &entry.path).chain([entry.path.len()]);
        self.known
            .extend(ends.map(|end| Key::of(&entry.path[..end])));
        self.directories.remove(&entry.path);
        let mut found = Vec::new();
        let file = self.look(&entry, kind, &mut found).unwrap_or_else(|error| {
            found.push(match error.kind() {
                io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Difference::Missing,
                _ => Difference::Unreadable(error),
            });
            None
        });
        let hash = (kind == MemberKind::File).then(Box::default);
        self.current = Some(Current {
            entry,
            found,
            file,
            position: 0,
            hash,
        });
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(current) = &mut self.current {
            current.hash.iter_mut().for_each(|hash| hash.update(bytes));
            current.compare(bytes, bytes.len() as u64);
        }
        Ok(())
    }

    fn hole(&mut self, len: u64) -> Result<()> {
        if let Some(current) = &mut self.current {
            current.hash = None;
            current.compare(BufReader::new(io::repeat(0).take(len)), len);
        }
        Ok(())
    }

    fn end(&mut self, is_whole: bool, tally: &mut Tally) {
        let Some(Current {
            entry, found, hash, ..
        }) = self.current.take()
        else {
            return;
        };
        tally.record(&entry, if is_whole { Ok(()) } else { Err(Cause::Lost) });
        let linked = self
            .digests
            .get(&Key::of(&entry.link))
            .filter(|_| entry.kind == Ok(MemberKind::HardLink));
        match hash
            .map(|hash| (entry.size, hash.digest128()))
            .or(linked.copied())
        {
            Some(digest) => self.digests.insert(Key::of(&entry.path), digest),
            None => self.digests.remove(&Key::of(&entry.path)),
        };
        match found.is_empty() {
            true => self.differences.remove(&entry.path),
            false => self.differences.insert(entry.path, found),
        };
    }

    fn complete(&mut self) {
        let mut choice = Choice::new(self.rules);
        for path in std::mem::take(&mut self.directories) {
            match self.extras(&path, &mut choice) {
                Ok(extras) => self
                    .differences
                    .extend(extras.into_iter().map(|it| (it, vec![Difference::Extra]))),
                Err(error) => self
                    .differences
                    .entry(path)
                    .or_default()
                    .push(Difference::Unreadable(error)),
            }
        }
    }

    fn finish(&mut self, tally: &mut Tally) -> Result<()> {
        for (path, differences) in std::mem::take(&mut self.differences) {
            for difference in differences {
                let path = as_path(if path.is_empty() { b"." } else { &path }).to_owned();
                tally.report(Problem::Differs { path, difference });
            }
        }
        Ok(())
    }
}

fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

fn hash_of(mut file: impl BufRead) -> io::Result<u128> {
    let mut hash = Xxh3Default::new();
    loop {
        let len = match file.fill_buf()? {
            [] => return Ok(hash.digest128()),
            bytes => {
                hash.update(bytes);
                bytes.len()
            }
        };
        file.consume(len);
    }
}
