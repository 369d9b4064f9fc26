//! Choosing the members, and finding data for hard links whose targets were not restored.

use std::collections::HashMap;
use std::mem;

use super::Extractor;
use super::problem::{Omission, Omissions, Problem};
use super::share::Shares;
use super::sink::{Sink, Tally};
use super::source::{Pass, Source};
use crate::error::Result;
use crate::quota::Part;
use crate::tar::{Entry, MemberKind, Unread, Visitor};
use crate::tree::cause::Cause;
use crate::tree::key::{Key, map_memory};
use crate::tree::shape::Shape;

/// The most memory for links that wait for data, and the cost of each beside its names.
const MAX_ORPHANS: usize = 256 << 20;
const ORPHAN_OVERHEAD: usize = 384;

/// What the patterns choose.
pub struct Choice<'a> {
    rules: &'a Extractor,
    /// For each pattern of `only`, whether it has matched.
    matched: Vec<bool>,
}

impl<'a> Choice<'a> {
    pub fn new(rules: &'a Extractor) -> Self {
        let matched = vec![false; rules.spellings.len()];
        Self { rules, matched }
    }

    pub fn takes(&mut self, path: &[u8]) -> bool {
        let mut is_chosen = self.matched.is_empty();
        for pattern in self.rules.only.matching(path) {
            (self.matched[pattern], is_chosen) = (true, true);
        }
        is_chosen && !self.rules.exclude.matches(path)
    }

    pub fn report_unmatched(self, tally: &mut Tally) {
        for (pattern, _) in (self.rules.spellings.iter().zip(self.matched)).filter(|(_, hit)| !hit)
        {
            tally.report(Problem::Unmatched(pattern.clone()));
        }
    }
}

/// The first pass, which restores what the patterns choose.
pub struct Selection<'a> {
    choice: Choice<'a>,
    /// By its path, the start of the last added member. Those before it are not wanted.
    added: HashMap<Key, u64>,
    /// Absent if the output has no use for names.
    shape: Option<Shape>,
    sink: &'a mut dyn Sink,
    tally: Tally<'a>,
    /// Hard links whose targets were not restored.
    orphans: Vec<Entry>,
    orphans_size: usize,
    /// For the path of each orphan, the start of the last member that has it.
    latest: HashMap<Key, u64>,
    /// Whether the current member goes to the sink.
    is_taking: bool,
    /// The memory for all that is remembered of the members.
    room: Part,
}

impl<'a> Selection<'a> {
    pub fn new(
        rules: &'a Extractor,
        added: HashMap<Key, u64>,
        shape: Option<Shape>,
        sink: &'a mut dyn Sink,
        tally: Tally<'a>,
    ) -> Self {
        Self {
            choice: Choice::new(rules),
            added,
            shape,
            sink,
            tally,
            latest: HashMap::new(),
            orphans: Vec::new(),
            orphans_size: 0,
            is_taking: false,
            room: Shares::of(&rules.options).members,
        }
    }

    /// Does all the work. What is complete is kept and finished, even after a failure.
    pub fn run(mut self, source: &mut impl Source) -> Result<super::Extracted> {
        let read = source
            .read(&mut self)
            .and_then(|()| self.adopt_orphans(source))
            .map(|()| self.sink.complete());
        let finished = self.sink.finish(&mut self.tally);
        read.and(finished)?;
        self.choice.report_unmatched(&mut self.tally);
        Ok(self.tally.totals)
    }

    /// Rewrites the paths of `entry` to where they really lead, and fails if it cannot have its own.
    fn admit(&mut self, entry: &mut Entry) -> Result<(), Cause> {
        let (Some(shape), Ok(kind)) = (&mut self.shape, entry.kind) else {
            return Ok(());
        };
        let link = (kind == MemberKind::HardLink).then_some(&mut entry.link);
        for path in [&mut entry.path].into_iter().chain(link) {
            if let Some(resolved) = shape.resolve(path) {
                *path = resolved;
            }
        }
        shape.admit(&entry.path, kind, &entry.link)
    }

    fn memory(&self) -> usize {
        let (shape, added) = (
            self.shape.as_ref().map_or(0, Shape::memory),
            map_memory(&self.added),
        );
        shape + added + self.orphans_size + self.tally.memory() + self.sink.memory()
    }

    fn take(&mut self, entry: Entry) {
        match entry.kind {
            Ok(kind) => {
                self.is_taking = true;
                self.sink.begin(entry, kind, &mut self.tally);
            }
            Err(flaw) => self.tally.fail(&entry.path, flaw.into()),
        }
    }

    fn has_restored(&mut self, path: &[u8]) -> bool {
        self.sink.settle(Key::of(path), &mut self.tally);
        self.tally.has_restored(path)
    }

    fn adopt_orphans(&mut self, source: &mut impl Source) -> Result<()> {
        let mut search = Search::default();
        for link in mem::take(&mut self.orphans) {
            if self.latest[&Key::of(&link.path)] != link.start {
                let mut omitted = Omissions::default();
                omitted.add(Omission::EarlierVersion);
                self.tally.omit(&link.path, omitted);
                continue;
            }
            search
                .0
                .entry(Key::of(&link.link))
                .or_default()
                .push((link, None));
        }
        if search.0.is_empty() {
            return Ok(());
        }
        if source.can_repeat() {
            source.read(&mut search)?;
        }
        let mut links: HashMap<_, Vec<_>> = HashMap::new();
        for (link, target) in search.0.into_values().flatten() {
            links.entry(target).or_default().push(link);
        }
        let mut adoption = Adoption {
            selection: self,
            links,
            others: Vec::new(),
            first: Vec::new(),
        };
        if adoption.links.keys().any(Option::is_some) {
            source.read(&mut adoption)?;
        }
        let mut left: Vec<_> = adoption.links.into_values().flatten().collect();
        left.sort_by_key(|link| link.start);
        for link in left {
            self.tally.fail(&link.path, Cause::NoTarget);
        }
        Ok(())
    }
}

impl Pass for Selection<'_> {
    fn wants(&mut self, path: &[u8], start: u64) -> bool {
        self.choice.takes(path)
            && self
                .added
                .get(&Key::of(path))
                .is_none_or(|&last| last <= start)
    }

    fn report(&mut self, problem: Problem) {
        self.tally.report(problem);
    }

    fn miss(&mut self, path: Key) {
        self.sink.settle(path, &mut self.tally);
        self.tally.miss(path);
        self.shape.iter_mut().for_each(|shape| shape.miss(path));
    }
}

impl Visitor for Selection<'_> {
    fn begin(&mut self, mut entry: Entry) -> Result<()> {
        if !self.wants(&entry.path, entry.start) {
            return Ok(());
        }
        self.room.check(self.memory())?;
        if let Err(cause) = self.admit(&mut entry) {
            self.sink.settle(Key::of(&entry.path), &mut self.tally);
            self.tally.fail(&entry.path, cause);
            return Ok(());
        }
        if let Some(latest) = self.latest.get_mut(&Key::of(&entry.path)) {
            *latest = entry.start;
        }
        if entry.kind != Ok(MemberKind::HardLink) || self.has_restored(&entry.link) {
            self.take(entry);
        } else if self.orphans_size < MAX_ORPHANS {
            let [user, group] = &entry.owner_names;
            let held = [&entry.path, &entry.link, &entry.other_records, user, group];
            self.orphans_size += held.map(Vec::len).iter().sum::<usize>() + ORPHAN_OVERHEAD;
            self.latest.insert(Key::of(&entry.path), entry.start);
            self.orphans.push(entry);
        } else {
            self.tally.fail(&entry.path, Cause::NoTarget);
        }
        Ok(())
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        if self.is_taking {
            self.sink.data(bytes)
        } else {
            Ok(())
        }
    }

    fn hole(&mut self, len: u64) -> Result<()> {
        if self.is_taking {
            self.sink.hole(len)
        } else {
            Ok(())
        }
    }

    fn pass_over(&mut self, unread: Unread) {
        self.tally.pass_over(unread);
    }

    fn end(&mut self, is_whole: bool) {
        if mem::take(&mut self.is_taking) {
            self.sink.end(is_whole, &mut self.tally);
        }
    }
}

/// The second pass, which needs only names. For each target it holds the links, each with the start
/// of the last member of that name before it: joined archives may repeat a name.
#[derive(Default)]
struct Search(HashMap<Key, Vec<(Entry, Option<u64>)>>);

impl Pass for Search {
    fn wants(&mut self, path: &[u8], start: u64) -> bool {
        let links = self.0.get_mut(&Key::of(path)).into_iter().flatten();
        for (_, target) in links.filter(|(link, _)| link.start > start) {
            *target = Some(start).max(*target);
        }
        false
    }
}

impl Visitor for Search {
    fn begin(&mut self, entry: Entry) -> Result<()> {
        self.wants(&entry.path, entry.start);
        Ok(())
    }
}

/// The third pass, which restores each target under the name of its first link.
struct Adoption<'a, 'b> {
    selection: &'a mut Selection<'b>,
    /// By the start of their target.
    links: HashMap<Option<u64>, Vec<Entry>>,
    /// The path that the current target gets, and its other links.
    first: Vec<u8>,
    others: Vec<Entry>,
}

impl Pass for Adoption<'_, '_> {
    fn wants(&mut self, _: &[u8], start: u64) -> bool {
        self.links.contains_key(&Some(start))
    }
}

impl Visitor for Adoption<'_, '_> {
    fn begin(&mut self, entry: Entry) -> Result<()> {
        if !matches!(entry.kind, Ok(MemberKind::HardLink | MemberKind::Directory))
            && let Some(links) = self.links.remove(&Some(entry.start))
        {
            self.others = links;
            self.first = self.others.remove(0).path;
            self.selection.take(Entry {
                path: self.first.clone(),
                ..entry
            });
        }
        Ok(())
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        self.selection.data(bytes)
    }

    fn hole(&mut self, len: u64) -> Result<()> {
        self.selection.hole(len)
    }

    fn end(&mut self, is_whole: bool) {
        self.selection.end(is_whole);
        for link in self.others.drain(..) {
            if self.selection.has_restored(&self.first) {
                self.selection.take(Entry {
                    link: self.first.clone(),
                    ..link
                });
                self.selection.end(true);
            } else {
                self.selection.tally.fail(&link.path, Cause::NoTarget);
            }
        }
    }
}
