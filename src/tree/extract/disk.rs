//! Restoring members under a directory, with the result of doing so strictly in order.

use std::collections::{BTreeMap, HashSet};
use std::io;
use std::mem;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{self, AtFlags, Mode};

use super::cursor::{Cursor, Directory, Key, split};
use super::place::{Draft, Placer};
use super::problem::{Cause, cannot};
use super::sink::{Sink, Tally};
use super::writers::{Batch, SMALL, Writers, Written};
use crate::error::Result;
use crate::tar::{Attributes, Entry, MemberKind};

/// The most memory for directories that wait for their attributes, and the cost of each beside
/// its path.
const MAX_DEFERRED: usize = 192 << 20;
const DEFERRED_OVERHEAD: usize = 128;

pub struct Disk {
    placer: Arc<Placer>,
    cursor: Cursor,
    writers: Writers,
    batch: Option<Batch>,
    /// The files that are in a batch and not yet known to be written.
    pending: HashSet<Key>,
    /// The file whose data is arriving, with a draft if it is too large for the batch.
    current: Option<(Entry, Option<Result<Draft, Cause>>)>,
    deferred: BTreeMap<Vec<u8>, Attributes>,
    deferred_size: usize,
}

impl Disk {
    pub fn new(destination: &Path, placer: Placer, threads: usize) -> io::Result<Self> {
        let placer = Arc::new(placer);
        Ok(Self {
            cursor: Cursor::new(destination)?,
            writers: Writers::new(placer.clone(), threads - 1),
            placer,
            batch: None,
            pending: HashSet::new(),
            current: None,
            deferred: BTreeMap::new(),
            deferred_size: 0,
        })
    }

    /// The directory that holds `path`, and the last name, once no earlier file is bound for either.
    fn locate<'a>(
        &mut self,
        path: &'a [u8],
        tally: &mut Tally,
    ) -> Result<(Directory, &'a [u8]), Cause> {
        let (parent, name) = split(path)?;
        let mut ends = memchr::memchr_iter(b'/', path).chain([path.len()]);
        if ends.any(|end| self.pending.contains(&Key::of(&path[..end]))) {
            self.drain(tally);
        }
        Ok((self.cursor.open(parent)?, name))
    }

    fn submit(&mut self, tally: &mut Tally) {
        if let Some(batch) = self.batch.take() {
            let written = self.writers.submit(batch);
            self.record(written, tally);
        }
    }

    fn drain(&mut self, tally: &mut Tally) {
        self.submit(tally);
        let written = self.writers.drain();
        self.record(written, tally);
    }

    fn record(&mut self, written: Vec<Written>, tally: &mut Tally) {
        for (entry, outcome) in written {
            self.pending.remove(&Key::of(&entry.path));
            tally.record(&entry, outcome);
        }
    }

    /// Gives a draft, or none if the data is to go into the batch.
    fn start_file(&mut self, entry: &Entry, tally: &mut Tally) -> Result<Option<Draft>, Cause> {
        let (directory, name) = self.locate(&entry.path, tally)?;
        let is_near = |batch: &Batch| Arc::ptr_eq(&batch.directory, &directory);
        if entry.size > SMALL || !self.batch.as_ref().is_some_and(is_near) {
            self.submit(tally);
        }
        if entry.size > SMALL {
            self.placer.check_free(&directory, name)?;
            return self.placer.draft(&directory, &entry.attributes).map(Some);
        }
        let (entries, data) = (Vec::new(), Vec::new());
        self.batch.get_or_insert(Batch {
            directory,
            entries,
            data,
        });
        Ok(None)
    }

    fn make_directory(&mut self, entry: &Entry, tally: &mut Tally) -> Result<(), Cause> {
        let path = &entry.path;
        // The destination is the caller's, whatever the archive says of it.
        let may_change_old = self.placer.overwrites && !path.is_empty();
        if !path.is_empty() {
            let (parent, name) = self.locate(path, tally)?;
            // Private and writable until all is in it.
            if !self.cursor.make(&parent, name, path, Mode::RWXU)? {
                match self.cursor.open(path) {
                    Ok(old) if may_change_old => make_writable(&old),
                    Err(Cause::Obstructed) => {
                        self.placer.check_free(&parent, name)?;
                        fs::unlinkat(&parent, name, AtFlags::empty()).map_err(cannot("replace"))?;
                        self.cursor.make(&parent, name, path, Mode::RWXU)?;
                    }
                    opened => drop(opened?),
                }
            }
        }
        if may_change_old || self.cursor.made.contains(&Key::of(path)) {
            self.defer(path.clone(), entry.attributes);
        }
        if self.deferred_size > MAX_DEFERRED {
            self.close_directories(Some(path), tally);
        }
        Ok(())
    }

    fn defer(&mut self, path: Vec<u8>, attributes: Attributes) {
        self.deferred_size += path.len() + DEFERRED_OVERHEAD;
        self.deferred.insert(path, attributes);
    }

    /// Gives the directories their attributes, innermost first, but for those that lead to `busy`.
    fn close_directories(&mut self, busy: Option<&[u8]>, tally: &mut Tally) {
        self.drain(tally);
        self.deferred_size = 0;
        for (path, attributes) in mem::take(&mut self.deferred).into_iter().rev() {
            if busy.is_some_and(|busy| busy.starts_with(&path)) {
                self.defer(path, attributes);
            } else if let Err(cause) =
                (self.cursor.open(&path)).and_then(|it| self.placer.apply(it, &attributes))
            {
                tally.fail(&path, cause);
            }
        }
    }

    fn make_other(
        &mut self,
        entry: &Entry,
        kind: MemberKind,
        tally: &mut Tally,
    ) -> Result<(), Cause> {
        if matches!(kind, MemberKind::CharDevice | MemberKind::BlockDevice) {
            // It would open a way to whatever lies on that device.
            return Err(Cause::Unsupported("a device"));
        }
        let (directory, name) = self.locate(&entry.path, tally)?;
        match kind {
            MemberKind::Symlink => {
                self.placer
                    .symlink(&directory, name, &entry.link, &entry.attributes)
            }
            MemberKind::HardLink => {
                let (source, target) = self.locate(&entry.link, tally)?;
                let link =
                    |name: &[u8]| fs::linkat(&source, target, &directory, name, AtFlags::empty());
                self.placer.place(&directory, name, link)
            }
            _ => self.placer.fifo(&directory, name, &entry.attributes),
        }
    }
}

/// Lets the owner fill a directory that an earlier extraction left read-only.
fn make_writable(directory: &Directory) {
    let mode = fs::fstat(directory).map(|now| Mode::from_raw_mode(now.st_mode));
    if let Some(mode) = mode.ok().filter(|mode| !mode.contains(Mode::RWXU)) {
        // If this fails, so do the members in it, which says more.
        let _ = fs::fchmod(directory, mode | Mode::RWXU);
    }
}

impl Sink for Disk {
    fn begin(&mut self, entry: Entry, kind: MemberKind, tally: &mut Tally) {
        let outcome = match kind {
            MemberKind::File => {
                let draft = self.start_file(&entry, tally).transpose();
                self.current = Some((entry, draft));
                return;
            }
            MemberKind::Directory => self.make_directory(&entry, tally),
            _ => self.make_other(&entry, kind, tally),
        };
        tally.record(&entry, outcome);
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        match (&mut self.current, &mut self.batch) {
            (Some((_, None)), Some(batch)) => batch.data.extend_from_slice(bytes),
            (Some((_, Some(outcome))), _) => {
                if let Some(Err(cause)) = outcome.as_mut().ok().map(|draft| draft.write(bytes)) {
                    *outcome = Err(cause);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn end(&mut self, is_whole: bool, tally: &mut Tally) {
        match (self.current.take(), &mut self.batch) {
            (Some((entry, _)), _) if !is_whole => {
                // No other file's data may come after a part of this one's.
                self.submit(tally);
                tally.fail(&entry.path, Cause::Lost);
            }
            (Some((entry, Some(draft))), _) => {
                let publish = |draft| {
                    self.placer
                        .publish(draft, split(&entry.path)?.1, &entry.attributes)
                };
                tally.record(&entry, draft.and_then(publish));
            }
            (Some((entry, None)), Some(batch)) => {
                self.pending.insert(Key::of(&entry.path));
                batch.entries.push(entry);
                if batch.is_full() {
                    self.submit(tally);
                }
            }
            _ => {}
        }
    }

    fn settle(&mut self, path: &[u8], tally: &mut Tally) {
        if self.pending.contains(&Key::of(path)) {
            self.drain(tally);
        }
    }

    fn finish(&mut self, tally: &mut Tally) -> Result<()> {
        self.current = None;
        self.close_directories(None, tally);
        Ok(())
    }
}
