//! Where members go, and the account of how they fared.

use std::collections::HashSet;
use std::io::{self, BufWriter, Read, Write};

use super::Extracted;
use super::problem::{Omissions, Problem};
use crate::error::{Error, Result};
use crate::tar::{Entry, MemberKind, Unread};
use crate::tree::cause::Cause;
use crate::tree::key::{Key, set_memory};

/// Takes the chosen members, and records each in the tally, at once or later.
pub trait Sink {
    fn begin(&mut self, entry: Entry, kind: MemberKind, tally: &mut Tally);
    fn data(&mut self, bytes: &[u8]) -> Result<()>;
    fn hole(&mut self, len: u64) -> Result<()>;
    fn end(&mut self, is_whole: bool, tally: &mut Tally);
    /// Waits until any member at `path` is recorded.
    fn settle(&mut self, _path: Key, _tally: &mut Tally) {}
    /// The memory for what it remembers of the members so far.
    fn memory(&self) -> usize {
        0
    }
    /// Hears that the archive was read to its end.
    fn complete(&mut self) {}
    fn finish(&mut self, tally: &mut Tally) -> Result<()>;
}

pub struct Tally<'a> {
    pub totals: Extracted,
    /// What a hard link may name. Never a file that was there before, whose content is unknown.
    restored: HashSet<Key>,
    /// What was restored, and would have been replaced had a later member not failed.
    outdated: HashSet<Key>,
    report: &'a mut dyn FnMut(Problem),
}

impl<'a> Tally<'a> {
    pub fn new(report: &'a mut dyn FnMut(Problem)) -> Self {
        Self {
            totals: Extracted::default(),
            restored: HashSet::new(),
            outdated: HashSet::new(),
            report,
        }
    }

    pub fn record(&mut self, entry: &Entry, outcome: Result<(), Cause>) {
        if let Err(cause) = outcome {
            return self.fail(&entry.path, cause);
        }
        self.count(entry.size);
        let path = Key::of(&entry.path);
        self.outdated.remove(&path);
        match entry.kind {
            Ok(MemberKind::Directory) => self.restored.remove(&path),
            _ => self.restored.insert(path),
        };
    }

    pub fn memory(&self) -> usize {
        set_memory(&self.restored) + set_memory(&self.outdated)
    }

    pub fn count(&mut self, size: u64) {
        self.totals.members += 1;
        self.totals.bytes = self.totals.bytes.saturating_add(size);
    }

    pub fn omit(&mut self, path: &[u8], omitted: Omissions) {
        omitted.into_problems(path).for_each(|it| self.report(it));
    }

    pub fn pass_over(&mut self, unread: Unread) {
        let (path, what, error) = (None, unread.into(), None);
        self.report(Problem::Omitted { path, what, error });
    }

    /// Hears that the latest member at `path` is not restored.
    pub fn miss(&mut self, path: Key) {
        if self.restored.remove(&path) {
            self.outdated.insert(path);
        }
    }

    /// Whether what is at `path` comes from any earlier member, other than a directory.
    pub fn has_placed(&self, path: &[u8]) -> bool {
        self.has_restored(path) || self.outdated.contains(&Key::of(path))
    }

    pub fn has_restored(&self, path: &[u8]) -> bool {
        self.restored.contains(&Key::of(path))
    }

    pub fn fail(&mut self, path: &[u8], cause: Cause) {
        self.miss(Key::of(path));
        self.report(Problem::member(path, cause));
    }

    pub fn report(&mut self, problem: Problem) {
        match problem {
            Problem::Omitted { .. } => self.totals.omissions += 1,
            _ => self.totals.problems += 1,
        }
        (self.report)(problem);
    }
}

/// Writes the data of files, one after the other.
pub struct Joined<W: Write> {
    /// Absent if the data is only checked.
    output: Option<BufWriter<W>>,
    current: Option<Entry>,
}

impl<W: Write> Joined<W> {
    pub fn new(output: Option<W>) -> Self {
        Self {
            output: output.map(|output| BufWriter::with_capacity(64 << 10, output)),
            current: None,
        }
    }

    /// Where the data of the current member goes, if anywhere.
    fn output(&mut self) -> Option<&mut BufWriter<W>> {
        let is_file = self.current.as_ref()?.kind == Ok(MemberKind::File);
        self.output.as_mut().filter(|_| is_file)
    }
}

impl<W: Write> Sink for Joined<W> {
    fn begin(&mut self, entry: Entry, _: MemberKind, _: &mut Tally) {
        self.current = Some(entry);
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        (self.output()).map_or(Ok(()), |output| {
            output.write_all(bytes).map_err(Error::Write)
        })
    }

    fn hole(&mut self, len: u64) -> Result<()> {
        let copy = |output| io::copy(&mut io::repeat(0).take(len), output);
        self.output()
            .map_or(Ok(0), copy)
            .map(drop)
            .map_err(Error::Write)
    }

    fn end(&mut self, is_whole: bool, tally: &mut Tally) {
        if let Some(entry) = self.current.take() {
            tally.record(&entry, if is_whole { Ok(()) } else { Err(Cause::Lost) });
        }
    }

    fn finish(&mut self, _: &mut Tally) -> Result<()> {
        self.output
            .as_mut()
            .map_or(Ok(()), Write::flush)
            .map_err(Error::Write)
    }
}
