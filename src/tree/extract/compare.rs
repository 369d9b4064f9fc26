//! Comparing members with what is on disk.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fs::{self, File, Metadata};
use std::io::{self, BufRead, BufReader, Read};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{Dev, Mode, OFlags, major, minor};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

use super::Extractor;
use super::difference::{Difference, lacking_xattrs, xattr_key};
use super::plan::{Plan, Planner, Policy};
use super::problem::Problem;
use super::select::Choice;
use super::sink::{Sink, Tally};
use crate::disk::xattrs::{Holder, Links};
use crate::error::Result;
use crate::stream::first_difference;
use crate::tar::{Entry, MemberKind};
use crate::tree::cause::Cause;
use crate::tree::create::kind_of;
use crate::tree::key::{Key, map_memory, set_memory};
use crate::tree::member::as_path;
use crate::tree::shape::parents;

/// The bytes of a file that are read at a time.
const READ_LEN: usize = 128 << 10;
/// What a path takes in a sorted collection, beside its bytes.
const PATH_OVERHEAD: usize = 128;

/// What an extraction would give a name. A hard link gets that of its target, whatever is on disk now.
#[derive(Clone)]
struct Original {
    kind: MemberKind,
    size: u64,
    /// The XXH3 of its data, its target or its device number. Data with a hole has none.
    hash: Option<u128>,
    xattrs: Box<[Key]>,
}

pub struct Comparison<'a> {
    directory: &'a Path,
    rules: &'a Extractor,
    planner: Planner,
    /// By path, so that a later member has the last word.
    differences: BTreeMap<Vec<u8>, Vec<Difference>>,
    /// The members and the directories above them.
    known: HashSet<Key>,
    /// Those whose entries must all be members.
    directories: BTreeSet<Vec<u8>>,
    originals: HashMap<Key, Original>,
    /// The bytes of the paths and the attributes that all of these have been given.
    weight: usize,
    current: Option<Current>,
}

/// The member whose data is arriving.
struct Current {
    entry: Entry,
    original: Original,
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
            planner: Planner::new(Policy {
                sets_xattrs: true,
                ..rules.policy
            }),
            differences: BTreeMap::new(),
            known: HashSet::new(),
            directories: BTreeSet::new(),
            originals: HashMap::new(),
            weight: 0,
            current: None,
        }
    }

    /// Compares all but the data of a file, and opens the file if that is left to do.
    fn look(
        &mut self,
        Plan { entry, wanted, .. }: &Plan,
        original: &Original,
        found: &mut Vec<Difference>,
    ) -> io::Result<Option<BufReader<File>>> {
        let (path, kind) = (self.directory.join(as_path(&entry.path)), original.kind);
        let links = if kind == MemberKind::Symlink {
            Links::Kept
        } else {
            self.rules.links
        };
        let metadata = links.metadata(&path)?;
        if kind_of(&metadata) != Some(kind) {
            found.push(Difference::Kind);
            return Ok(None);
        }
        let (archived, on_disk) = (entry.attributes.mode, metadata.mode() & 0o7777);
        // The top is whatever directory the caller has named.
        if !entry.path.is_empty() {
            if archived != on_disk && kind != MemberKind::Symlink {
                found.push(Difference::Mode { archived, on_disk });
            }
            if wanted.sets_owner && wanted.owner != [metadata.uid(), metadata.gid()].map(Some) {
                found.push(Difference::Owner);
            }
        }
        found.extend(self.lacking_xattrs(&path, links, &original.xattrs));
        let target = match kind {
            MemberKind::Symlink => fs::read_link(&path)?.into_os_string().into_vec(),
            _ => Vec::new(),
        };
        let device = [major, minor].map(|part| part(metadata.rdev() as Dev));
        match kind {
            MemberKind::File => {}
            MemberKind::Directory => drop(self.directories.insert(entry.path.clone())),
            _ if original.hash == hash_of_target(kind, &target, device) => {}
            _ => found.push(Difference::Target),
        }
        if kind != MemberKind::File {
            return Ok(None);
        }
        found.extend(
            (metadata.mtime() != entry.attributes.modified.seconds).then_some(Difference::Time),
        );
        if metadata.len() != original.size {
            found.push(Difference::Size {
                archived: original.size,
                on_disk: metadata.len(),
            });
            return Ok(None);
        }
        // It may have become a FIFO meanwhile.
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(&path, flags, Mode::empty())?);
        let file = BufReader::with_capacity(original.size.clamp(1, READ_LEN as u64) as usize, file);
        if entry.kind != Ok(MemberKind::HardLink) {
            return Ok(Some(file));
        }
        let is_same = match original.hash {
            Some(hash) => hash_of(file)? == hash,
            None => {
                let target = links.metadata(&self.directory.join(as_path(&entry.link)))?;
                identity(&target) == identity(&metadata)
            }
        };
        found.extend((!is_same).then_some(Difference::Content { position: None }));
        Ok(None)
    }

    /// Notes the directories above `path`. Those that are no members, but lie in one, count as members.
    fn note_parents(&mut self, path: &[u8]) {
        let new: Vec<_> = parents(path)
            .take_while(|it| self.known.insert(Key::of(it)))
            .collect();
        self.weight += new.iter().map(|it| it.len() + PATH_OVERHEAD).sum::<usize>();
        let above = parents(new.last().copied().unwrap_or(path)).next();
        if !self.directories.contains(above.unwrap_or_default()) {
            return;
        }
        for implied in new {
            let (path, links) = (self.directory.join(as_path(implied)), self.rules.links);
            let found = match links.metadata(&path) {
                Ok(metadata) if metadata.is_dir() => {
                    self.directories.insert(implied.to_vec());
                    self.lacking_xattrs(&path, links, &[])
                }
                Ok(_) => vec![Difference::Kind],
                // The member in it is named.
                Err(_) => Vec::new(),
            };
            if !found.is_empty() {
                self.differences.insert(implied.to_vec(), found);
            }
        }
    }

    fn lacking_xattrs(&self, path: &Path, links: Links, archived: &[Key]) -> Vec<Difference> {
        match self.rules.ignores_xattrs {
            true => Vec::new(),
            false => lacking_xattrs(Holder::At(path, links), archived),
        }
    }

    /// The entries of the directory at `path` that are chosen, and are no members.
    fn extras(&self, path: &[u8], choice: &mut Choice) -> io::Result<Vec<Vec<u8>>> {
        let mut extras = Vec::new();
        for entry in fs::read_dir(self.directory.join(as_path(path)))? {
            let entry = entry?;
            let name = as_path(path).join(entry.file_name());
            let name = name.as_os_str().as_bytes();
            let archive = self.rules.protected.as_ref().map(identity);
            let is_storable =
                |it: Metadata| kind_of(&it).is_some() && Some(identity(&it)) != archive;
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
    fn begin(&mut self, entry: Entry, kind: MemberKind, _: &mut Tally) {
        self.note_parents(&entry.path);
        self.known.insert(Key::of(&entry.path));
        self.directories.remove(&entry.path);
        let plan = self.planner.plan(entry);
        let (entry, xattrs) = (&plan.entry, &plan.wanted.xattrs);
        let linked =
            (kind == MemberKind::HardLink).then(|| self.originals.get(&Key::of(&entry.link)));
        let original = linked.flatten().cloned().unwrap_or_else(|| Original {
            kind,
            size: entry.size,
            hash: hash_of_target(kind, &entry.link, entry.device),
            xattrs: xattrs
                .iter()
                .map(|(name, value)| xattr_key(name, value))
                .collect(),
        });
        let mut found = Vec::new();
        let file = self
            .look(&plan, &original, &mut found)
            .unwrap_or_else(|error| {
                found.push(match error.kind() {
                    io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Difference::Missing,
                    _ => Difference::Unreadable(error),
                });
                None
            });
        let hash = (kind == MemberKind::File).then(Box::default);
        self.current = Some(Current {
            entry: plan.entry,
            original,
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
            entry,
            mut original,
            found,
            hash,
            ..
        }) = self.current.take()
        else {
            return;
        };
        tally.record(&entry, if is_whole { Ok(()) } else { Err(Cause::Lost) });
        original.hash = hash.map(|hash| hash.digest128()).or(original.hash);
        let keeps_path = original.kind == MemberKind::Directory || !found.is_empty();
        self.weight += size_of_val(&*original.xattrs)
            + found.capacity() * size_of::<Difference>()
            + usize::from(keeps_path) * (entry.path.len() + PATH_OVERHEAD);
        self.originals.insert(Key::of(&entry.path), original);
        match found.is_empty() {
            true => self.differences.remove(&entry.path),
            false => self.differences.insert(entry.path, found),
        };
    }

    fn memory(&self) -> usize {
        self.weight + set_memory(&self.known) + map_memory(&self.originals)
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

/// The length is for file systems that give all files one inode number.
fn identity(metadata: &Metadata) -> (u64, u64, u64) {
    (metadata.dev(), metadata.ino(), metadata.len())
}

/// Stands for where a symbolic link or a device leads.
fn hash_of_target(kind: MemberKind, link: &[u8], device: [u32; 2]) -> Option<u128> {
    match kind {
        MemberKind::Symlink => Some(xxh3_128(link)),
        MemberKind::CharDevice | MemberKind::BlockDevice => {
            Some(xxh3_128(device.map(u32::to_le_bytes).as_flattened()))
        }
        _ => None,
    }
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
