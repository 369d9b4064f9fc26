//! Where members go, and the account of how they fared.

use std::collections::HashSet;
use std::io::{BufWriter, Write};

use super::Extracted;
use super::cursor::Key;
use super::problem::{Cause, Problem};
use crate::error::{Error, Result};
use crate::tar::{Entry, MemberKind};

/// Takes the chosen members, and records each in the tally, at once or later.
pub trait Sink {
    fn begin(&mut self, entry: Entry, kind: MemberKind, tally: &mut Tally);
    fn data(&mut self, bytes: &[u8]) -> Result<()>;
    fn end(&mut self, is_whole: bool, tally: &mut Tally);
    /// Waits until any member at `path` is recorded.
    fn settle(&mut self, _path: &[u8], _tally: &mut Tally) {}
    fn finish(&mut self, tally: &mut Tally) -> Result<()>;
}

pub struct Tally<'a> {
    pub totals: Extracted,
    /// What a hard link may name. Never a file that was there before, whose content is unknown.
    restored: HashSet<Key>,
    report: &'a mut dyn FnMut(Problem),
}

impl<'a> Tally<'a> {
    pub fn new(report: &'a mut dyn FnMut(Problem)) -> Self {
        Self {
            totals: Extracted::default(),
            restored: HashSet::new(),
            report,
        }
    }

    pub fn record(&mut self, entry: &Entry, outcome: Result<(), Cause>) {
        if let Err(cause) = outcome {
            return self.fail(&entry.path, cause);
        }
        self.totals.members += 1;
        self.totals.bytes += entry.size;
        if entry.kind != Ok(MemberKind::Directory) {
            self.restored.insert(Key::of(&entry.path));
        }
    }

    pub fn has_restored(&self, path: &[u8]) -> bool {
        self.restored.contains(&Key::of(path))
    }

    pub fn fail(&mut self, path: &[u8], cause: Cause) {
        self.restored.remove(&Key::of(path));
        self.report(Problem::member(path, cause));
    }

    pub fn report(&mut self, problem: Problem) {
        self.totals.problems += 1;
        (self.report)(problem);
    }
}

/// Writes the data of files, one after the other.
pub struct Joined<W: Write> {
    output: BufWriter<W>,
    current: Option<Entry>,
}

impl<W: Write> Joined<W> {
    pub fn new(output: W) -> Self {
        Self {
            output: BufWriter::with_capacity(64 << 10, output),
            current: None,
        }
    }
}

impl<W: Write> Sink for Joined<W> {
    fn begin(&mut self, entry: Entry, _: MemberKind, _: &mut Tally) {
        self.current = Some(entry);
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        match self.current.as_ref().map(|entry| entry.kind) {
            Some(Ok(MemberKind::File)) => self.output.write_all(bytes).map_err(Error::Write),
            _ => Ok(()),
        }
    }

    fn end(&mut self, is_whole: bool, tally: &mut Tally) {
        if let Some(entry) = self.current.take() {
            tally.record(&entry, if is_whole { Ok(()) } else { Err(Cause::Lost) });
        }
    }

    fn finish(&mut self, _: &mut Tally) -> Result<()> {
        self.output.flush().map_err(Error::Write)
    }
}
