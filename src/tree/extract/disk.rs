//! Restoring members under a directory, with the result of doing so strictly in order.

use std::collections::{BTreeMap, HashSet};
use std::mem;
use std::os::fd::AsFd;
use std::sync::Arc;

use rustix::fs::{self, AtFlags, FileType, Mode};
use rustix::io::Errno;

use super::attributes::{Subject, mode};
use super::cursor::{Cursor, Directory};
use super::draft::Draft;
use super::overwriting::Overwriting;
use super::place::Placer;
use super::plan::{Plan, Planner, Policy, Wanted};
use super::problem::{Omission, Omissions};
use super::sink::{Sink, Tally};
use super::writers::{Batch, SMALL, Writers, Written};
use super::xattrs;
use crate::error::Result;
use crate::tar::{Entry, MAX_NAME, MemberKind};
use crate::tree::cause::{Cause, cannot};
use crate::tree::key::{Key, set_memory};
use crate::tree::shape::split;

/// A file whose extended attributes take more memory than this does not wait in a batch.
const MAX_BATCHED_WEIGHT: usize = 16 << 10;
/// The most memory for directories that wait for their attributes, and the cost of each beside
/// its path.
const MAX_DEFERRED: usize = 192 << 20;
const DEFERRED_OVERHEAD: usize = 160;

pub struct Disk {
    placer: Arc<Placer>,
    planner: Planner,
    cursor: Cursor,
    writers: Writers,
    batch: Option<Batch>,
    /// The files that are in a batch and not yet known to be written.
    pending: HashSet<Key>,
    /// The file whose data is arriving, with a draft if it is too large for the batch.
    current: Option<(Plan, Option<Result<Draft, Cause>>)>,
    deferred: BTreeMap<Vec<u8>, Wanted>,
    deferred_size: usize,
    /// Members whose names belong to directories of the destination. That is no failure if a later
    /// member is that directory, as when an archive is extracted again.
    blocked: BTreeMap<Vec<u8>, Cause>,
}

impl Disk {
    pub fn new(cursor: Cursor, placer: Placer, policy: Policy, threads: usize) -> Self {
        let placer = Arc::new(placer);
        Self {
            cursor,
            writers: Writers::new(placer.clone(), threads - 1),
            placer,
            planner: Planner::new(policy),
            batch: None,
            pending: HashSet::new(),
            current: None,
            deferred: BTreeMap::new(),
            deferred_size: 0,
            blocked: BTreeMap::new(),
        }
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
        for (plan, outcome) in written {
            self.pending.remove(&Key::of(&plan.entry.path));
            self.conclude(plan, outcome, tally);
        }
    }

    fn conclude(&mut self, plan: Plan, outcome: Result<(), Cause>, tally: &mut Tally) {
        match outcome {
            Err(cause) if is_blocked(&cause) => drop(self.blocked.insert(plan.entry.path, cause)),
            Err(cause) => tally.fail(&plan.entry.path, cause),
            Ok(()) => {
                tally.omit(&plan.entry.path, plan.omitted);
                tally.record(&plan.entry, Ok(()));
            }
        }
    }

    /// Lets `plan` take the name of an earlier member of this extraction, as the later one wins.
    fn supersede(&mut self, plan: &mut Plan, tally: &mut Tally) -> Result<(), Cause> {
        let path = &plan.entry.path;
        let key = Key::of(path);
        self.settle(key, tally);
        if plan.entry.kind != Ok(MemberKind::Directory) && self.cursor.made.contains(&key) {
            // Files may be on their way into it, and only an empty directory gives way.
            self.drain(tally);
            let (parent, name) = self.locate(path, tally)?;
            fs::unlinkat(&parent, name, AtFlags::REMOVEDIR).map_err(cannot("replace"))?;
            self.cursor.made.remove(&key);
            self.deferred.remove(path);
        } else if !tally.has_placed(path) {
            return Ok(());
        }
        plan.is_successor = true;
        plan.omitted.add(Omission::EarlierVersion);
        Ok(())
    }

    /// Gives a draft, or none if the data is to go into the batch.
    fn start_file(&mut self, plan: &Plan, tally: &mut Tally) -> Result<Option<Draft>, Cause> {
        let (directory, _) = self.locate(&plan.entry.path, tally)?;
        let is_near = |batch: &Batch| Arc::ptr_eq(&batch.directory, &directory);
        let is_large = plan.entry.size > SMALL || plan.wanted.weight() > MAX_BATCHED_WEIGHT;
        if is_large || !self.batch.as_ref().is_some_and(is_near) {
            self.submit(tally);
        }
        if is_large {
            self.placer.check_free(&directory, plan)?;
            return self.placer.draft(&directory, &plan.wanted).map(Some);
        }
        let (plans, data) = (Vec::new(), Vec::new());
        self.batch.get_or_insert(Batch {
            directory,
            plans,
            data,
        });
        Ok(None)
    }

    /// Has `write` work on the draft of the current file, unless that has failed.
    fn with_draft(&mut self, write: impl FnOnce(&mut Draft) -> Result<(), Cause>) {
        if let Some((_, Some(outcome))) = &mut self.current
            && let Some(Err(cause)) = outcome.as_mut().ok().map(write)
        {
            *outcome = Err(cause);
        }
    }

    fn make_directory(&mut self, plan: &mut Plan, tally: &mut Tally) -> Result<(), Cause> {
        let path = &plan.entry.path;
        let mut old = None;
        // The destination is the caller's, whatever the archive says of it.
        if !path.is_empty() {
            let (parent, name) = self.locate(path, tally)?;
            // Private and writable until all is in it.
            if !self.cursor.make(&parent, name, path, Mode::RWXU)? {
                match self.cursor.open(path) {
                    Err(Cause::Obstructed) => {
                        let _lock = self.placer.check_free(&parent, plan)?;
                        fs::unlinkat(&parent, name, AtFlags::empty()).map_err(cannot("replace"))?;
                        self.cursor.make(&parent, name, path, Mode::RWXU)?;
                    }
                    opened => old = Some(opened?),
                }
            }
        }
        let path = plan.entry.path.clone();
        let is_new = self.cursor.made.contains(&Key::of(&path));
        let is_ours = is_new || self.deferred.contains_key(&path);
        if is_ours || old.is_some_and(|old| self.take_over(&old, plan)) {
            let (earlier, later) = (self.deferred.get(&path), &plan.wanted.xattrs);
            if earlier.is_some_and(|it| it.xattrs.iter().any(|it| later.get(it.0) != Some(it.1))) {
                plan.omitted.add(Omission::EarlierVersion);
            }
            self.defer(path.clone(), mem::take(&mut plan.wanted));
        } else {
            (plan.wanted.xattrs.keys()).for_each(|name| plan.omitted.add(xattrs::omission(name)));
        }
        if self.blocked.remove(&path).is_some() {
            plan.omitted.add(Omission::EarlierVersion);
        }
        if self.deferred_size > MAX_DEFERRED {
            self.close_directories(Some(&path), tally);
        }
        Ok(())
    }

    /// Whether the directory `old` of the destination is to get the attributes of `plan`. If not,
    /// what it lacks of them is omitted.
    fn take_over(&self, old: &Directory, plan: &mut Plan) -> bool {
        let Ok(now) = fs::fstat(old) else {
            return false;
        };
        let (wanted, present) = (&plan.wanted, Mode::from_raw_mode(now.st_mode));
        let has_owner = !wanted.sets_owner || wanted.owner == [now.st_uid, now.st_gid].map(Some);
        let has_mode = present == mode(wanted.mode);
        // Another tree of this run may rely on what it has given the directory.
        let changes_nothing = has_mode && has_owner && wanted.xattrs.is_empty();
        let is_free = |it: &Overwriting| changes_nothing || !it.is_claimed(&plan.entry.path, &now);
        if self.placer.overwriting.as_ref().is_some_and(is_free) {
            if !present.contains(Mode::RWXU) {
                // If this fails, so do the members in it, which says more.
                let _ = fs::fchmod(old, present | Mode::RWXU);
            }
            return true;
        }
        for (has_it, what) in [(has_mode, Omission::Mode), (has_owner, Omission::Owner)] {
            if !has_it {
                plan.omitted.add(what);
            }
        }
        false
    }

    fn defer(&mut self, path: Vec<u8>, wanted: Wanted) {
        self.deferred_size += path.len() + wanted.weight() + DEFERRED_OVERHEAD;
        self.deferred.insert(path, wanted);
    }

    /// Gives the directories their attributes, innermost first, but for those that lead to `busy`.
    fn close_directories(&mut self, busy: Option<&[u8]>, tally: &mut Tally) {
        self.drain(tally);
        self.deferred_size = 0;
        for (path, wanted) in mem::take(&mut self.deferred).into_iter().rev() {
            let has_room = self.deferred_size < MAX_DEFERRED / 2;
            if has_room && busy.is_some_and(|busy| busy.starts_with(&path)) {
                self.defer(path, wanted);
                continue;
            }
            match self.cursor.open(&path) {
                Ok(directory) => {
                    let mut omitted = Omissions::default();
                    Subject::Open(directory.as_fd()).apply(&wanted, &mut omitted);
                    tally.omit(&path, omitted);
                    if let Some(overwriting) = &self.placer.overwriting
                        && let Ok(now) = fs::fstat(&directory)
                    {
                        overwriting.claim(&path, &now);
                    }
                }
                Err(cause) => tally.fail(&path, cause),
            }
        }
    }

    fn make_symlink(&mut self, plan: &mut Plan, tally: &mut Tally) -> Result<(), Cause> {
        let (directory, _) = self.locate(&plan.entry.path, tally)?;
        let target = mem::take(&mut plan.entry.link);
        self.placer.symlink(&target, &directory, plan)
    }

    fn make_hard_link(&mut self, plan: &mut Plan, tally: &mut Tally) -> Result<(), Cause> {
        let (directory, _) = self.locate(&plan.entry.path, tally)?;
        let link = mem::take(&mut plan.entry.link);
        let (source, target) = self.locate(&link, tally)?;
        self.placer.hard_link((&source, target), &directory, plan)
    }

    fn make_node(
        &mut self,
        kind: FileType,
        plan: &mut Plan,
        tally: &mut Tally,
    ) -> Result<(), Cause> {
        let (directory, _) = self.locate(&plan.entry.path, tally)?;
        self.placer.node(kind, &directory, plan)
    }
}

fn is_blocked(cause: &Cause) -> bool {
    matches!(cause, Cause::System { error, .. } if Errno::from_io_error(error) == Some(Errno::ISDIR))
}

impl Sink for Disk {
    fn begin(&mut self, entry: Entry, kind: MemberKind, tally: &mut Tally) {
        // That is how tar stores a file that it was given twice.
        if kind == MemberKind::HardLink && entry.link == entry.path {
            return tally.record(&entry, Ok(()));
        }
        let mut plan = self.planner.plan(entry);
        let outcome = match (self.supersede(&mut plan, tally), kind) {
            (Err(cause), _) => Err(cause),
            (_, MemberKind::File) => {
                let draft = self.start_file(&plan, tally).transpose();
                self.current = Some((plan, draft));
                return;
            }
            (_, MemberKind::Directory) => self.make_directory(&mut plan, tally),
            (_, MemberKind::Symlink) => self.make_symlink(&mut plan, tally),
            (_, MemberKind::HardLink) => self.make_hard_link(&mut plan, tally),
            (_, MemberKind::Fifo) => self.make_node(FileType::Fifo, &mut plan, tally),
            (_, MemberKind::CharDevice) => {
                self.make_node(FileType::CharacterDevice, &mut plan, tally)
            }
            (_, MemberKind::BlockDevice) => self.make_node(FileType::BlockDevice, &mut plan, tally),
        };
        self.conclude(plan, outcome, tally);
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        match (&self.current, &mut self.batch) {
            (Some((_, None)), Some(batch)) => batch.data.extend_from_slice(bytes),
            _ => self.with_draft(|draft| draft.write(bytes)),
        }
        Ok(())
    }

    fn hole(&mut self, len: u64) -> Result<()> {
        match (&self.current, &mut self.batch) {
            (Some((_, None)), Some(batch)) => batch.data.resize(batch.data.len() + len as usize, 0),
            _ => self.with_draft(|draft| draft.hole(len)),
        }
        Ok(())
    }

    fn end(&mut self, is_whole: bool, tally: &mut Tally) {
        match (self.current.take(), &mut self.batch) {
            (Some((plan, _)), _) if !is_whole => {
                // No other file's data may come after a part of this one's.
                self.submit(tally);
                tally.fail(&plan.entry.path, Cause::Lost);
            }
            (Some((mut plan, Some(draft))), _) => {
                let outcome = draft.and_then(|draft| self.placer.publish(draft, &mut plan));
                self.conclude(plan, outcome, tally);
            }
            (Some((plan, None)), Some(batch)) => {
                self.pending.insert(Key::of(&plan.entry.path));
                batch.plans.push(plan);
                if batch.is_full() {
                    self.submit(tally);
                }
            }
            _ => {}
        }
    }

    fn memory(&self) -> usize {
        let claims = self.placer.overwriting.as_ref().map_or(0, |it| it.memory());
        let blocked = self.blocked.len() * (MAX_NAME + DEFERRED_OVERHEAD);
        self.deferred_size + set_memory(&self.cursor.made) + claims + blocked
    }

    fn settle(&mut self, path: Key, tally: &mut Tally) {
        if self.pending.contains(&path) {
            self.drain(tally);
        }
    }

    fn finish(&mut self, tally: &mut Tally) -> Result<()> {
        self.current = None;
        self.close_directories(None, tally);
        for (path, cause) in mem::take(&mut self.blocked) {
            tally.fail(&path, cause);
        }
        Ok(())
    }
}
