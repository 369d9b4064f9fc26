//! Walking a damaged archive: from chunk to chunk where that works, and by searching where not.

use std::collections::BTreeMap;

use super::bond::Bond;
use super::chain::Chain;
use super::chunk::{Kind, MAX_BLOCK, MIN_FRAME_LEN, MIN_HEADER_LEN};
use super::descriptor::Descriptor;
use super::floating::Places;
use super::frame::{self, Content};
use super::ledger::Ledger;
use super::map::MAX_INDEX_LEN;
use super::parse::{Chunk, Located, Pieces, Role, Source, require, unless_unreadable};
use crate::error::{Error, Result};

/// No chunk that can hold an archive is longer, so the frame around one goes on within this distance.
const REACH: u64 = 2 * MAX_BLOCK as u64;
/// No content is longer. Keeps the sums of positions from overflowing.
const MAX_POSITION: u64 = i64::MAX as u64;
/// No frame with content is shorter, since it has one more chunk than an empty one.
const MIN_CONTENT_FRAME: i128 = MIN_FRAME_LEN as i128 + MIN_HEADER_LEN as i128;

/// What the walk meets.
#[derive(Debug)]
pub enum Finding {
    /// A chunk whose body is yet to be checked, and where its content starts in the whole.
    Content { chunk: Chunk, position: u64 },
    /// A table whose body is yet to be checked.
    Table(Located),
    /// A fault. It is `measured` if the positions after it are known to be the true ones.
    Fault { cause: Error, measured: bool },
}

/// The frame being walked.
#[derive(Debug)]
struct Frame {
    start: i128,
    /// Absent if its header is lost.
    content: Option<Content>,
    /// The content of the frames before.
    base: u64,
    /// The position that the latest chunk stated; the next cannot state less.
    stated: u64,
    /// Kept while the frame is flawless, to check its indexes and its digest.
    ledger: Option<Ledger>,
}

/// Finds the chunks of an archive, and not those of archives that are merely its content.
#[derive(Debug)]
pub struct Scanner<S> {
    pub source: S,
    /// Where the next structure should start; absent at the end.
    next: Option<u64>,
    /// The start of the latest body. A frame that was cut short may be followed by one from here on.
    floor: u64,
    /// The latest chunk was a live block, whose end is less certain than a header's check.
    after_live: bool,
    /// The content announced so far.
    position: u64,
    /// Absent between frames.
    frame: Option<Frame>,
    /// For each frame that has chunks before `surveyed`, the offset of the last one.
    last_seen: BTreeMap<i128, u64>,
    surveyed: u64,
    /// Frames last seen before this offset have been forgotten.
    pruned: u64,
    places: Places,
    chain: Chain,
    /// The positions at which additions have begun. Positions here count every trailer.
    joins: Vec<u64>,
    /// Whether the latest content is known to be no tree, so that only damage makes the next an addition.
    follows_bytes: bool,
}

impl<S: Source> Scanner<S> {
    /// Fails if `source` has neither the start of an archive nor any chunk.
    pub fn new(mut source: S) -> Result<Self> {
        let start = source.peek(0, frame::HEADER_LEN)?;
        let format = frame::foreign_format(start);
        if !start.starts_with(&frame::MAGIC) && source.search(0)?.is_none() {
            return Err(Error::NotAnArchive { format });
        }
        Ok(Self {
            source,
            next: Some(0),
            floor: 0,
            after_live: false,
            position: 0,
            frame: None,
            last_seen: BTreeMap::new(),
            surveyed: 0,
            pruned: 0,
            places: Places::default(),
            chain: Chain::default(),
            joins: Vec::new(),
            follows_bytes: false,
        })
    }

    /// Walks the whole archive for the positions at which additions begin, and gives the source back.
    pub fn find_joins(mut self) -> Result<(S, Vec<u64>)> {
        while self.next()?.is_some() {}
        Ok((self.source, self.joins))
    }

    /// Bytes of content that the archive has announced so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Fails only if the reader does.
    pub fn next(&mut self) -> Result<Option<Finding>> {
        while let Some(offset) = self.next {
            let step = match self.frame {
                Some(_) => self.pass_chunk(offset),
                None => self.begin_frame(offset).map(|()| None),
            };
            match unless_unreadable(step)? {
                Ok(None) => {}
                Ok(finding) => return Ok(finding),
                Err(cause) => {
                    let measured = self.recover(offset)?;
                    return Ok(Some(Finding::Fault { cause, measured }));
                }
            }
        }
        Ok(None)
    }

    fn begin_frame(&mut self, mut start: u64) -> Result<()> {
        if start > 0 && !self.source.skip_zeros(&mut start)? {
            self.next = None;
            return Ok(());
        }
        let content = self.source.frame_header(start)?;
        match content {
            Content::Addition if !self.follows_bytes => self.joins.push(self.position),
            Content::Addition | Content::Parity => {}
            _ => self.follows_bytes = content == Content::Bytes,
        }
        self.floor = start + frame::HEADER_LEN as u64;
        self.enter(start.into(), self.floor, Some(Ledger::new(content)));
        Ok(())
    }

    fn enter(&mut self, start: i128, first_chunk: u64, ledger: Option<Ledger>) {
        self.next = Some(first_chunk);
        self.frame = Some(Frame {
            start,
            content: ledger.as_ref().map(Ledger::content),
            base: self.position,
            stated: 0,
            ledger,
        });
    }

    /// Fails, having changed nothing, unless a chunk of the current frame starts at `offset`.
    fn pass_chunk(&mut self, offset: u64) -> Result<Option<Finding>> {
        let mut chunk = self.source.chunk(offset)?;
        let frame = self.frame.as_mut().expect("a chunk is sought in a frame");
        if chunk.header.kind == Kind::Floating {
            // Unless it was found by a search, it follows the chunk before.
            chunk.header.offset = (i128::from(offset) - frame.start) as u64;
            chunk.header.position = self.position.saturating_sub(frame.base);
            chunk = self.places.placed(chunk).unwrap_or(chunk);
        }
        let position = frame.base.saturating_add(chunk.header.position);
        let fits = chunk.frame() == frame.start
            && chunk.header.position >= frame.stated
            && position <= MAX_POSITION;
        require(fits, "block position", offset)?;
        if let Some(ledger) = frame.ledger.as_mut().filter(|it| it.is_fresh()) {
            let descriptor = Descriptor::of_table(&mut self.source, ledger.content(), &chunk)?;
            let bond = Bond::read(ledger.content(), &chunk)?;
            if let Err(cause) = self.chain.check(&chunk, bond, descriptor) {
                // The chunk itself is sound, and a broken chain lets it pass next time.
                self.chain = Chain::broken();
                let measured = false;
                return Ok(Some(Finding::Fault { cause, measured }));
            }
            if bond.is_some() {
                ledger.record(&chunk.header, Bond::LEN);
                (self.floor, self.next) = (chunk.body, Some(chunk.body));
                return Ok(None);
            }
        }
        let role = chunk.role()?;
        let mut fault = frame.audit(&chunk, role).err();
        frame.stated = chunk.header.position;
        (self.position, self.floor, self.next) = (position, chunk.body, Some(chunk.end()));
        self.after_live = false;
        let content = Some(Finding::Content { chunk, position });
        match role {
            Role::Block(located) => {
                self.position += located.block.len as u64;
                return Ok(content);
            }
            Role::Live => {
                let mut pieces = Pieces::of(&chunk);
                let passed = unless_unreadable(frame.pass_pieces(&mut pieces, &mut self.source))?;
                self.position += pieces.len as u64;
                (self.next, self.after_live) = (Some(pieces.offset), true);
                // Whoever decodes the pieces meets the same fault.
                return Ok(content.filter(|_| pieces.len > 0 || passed.is_err()));
            }
            Role::Table(located) => return Ok(Some(Finding::Table(located))),
            Role::Index => {
                fault =
                    fault.or(unless_unreadable(self.source.index(&chunk, MAX_INDEX_LEN))?.err());
            }
            Role::End => {
                // A frame with content is no parity, whatever else its header said.
                let guess = (chunk.header.position > 0).then_some(Content::Bytes);
                if let Some(content) = frame.content.or(guess) {
                    self.chain.record(content, &chunk);
                }
                (self.frame, self.next) = (None, Some(chunk.body));
            }
        }
        let measured = true;
        Ok(fault.map(|cause| Finding::Fault { cause, measured }))
    }

    fn search(&mut self, offset: u64) -> Result<Option<Chunk>> {
        self.places.search(&mut self.source, offset)
    }

    /// Moves on from a fault at `offset`, and tells whether the positions are still the true ones.
    fn recover(&mut self, offset: u64) -> Result<bool> {
        let mut current = self.frame.take();
        (self.follows_bytes, self.chain) = (false, Chain::broken());
        let (within, floor) = (current.is_some(), i128::from(self.floor));
        let from = if std::mem::take(&mut self.after_live) {
            self.floor
        } else {
            offset
        };
        let mut found = self.search(from)?;
        // A chunk at the fault itself may be one that has only moved.
        if found.is_some_and(|chunk| chunk.start == offset && !self.can_resume(&chunk, &current)) {
            found = self.search(offset + 1)?;
        }
        let Some(first) = found else {
            self.next = None;
            return Ok(false);
        };
        if let Some(frame) = &mut current {
            frame.ledger = None;
            if let Some(chunk) = self.chunk_of(frame.start, first)? {
                (self.next, self.frame) = (Some(chunk.start), current);
                return Ok(true);
            }
        }
        // An archive in the content starts after the frame that holds it, which outlasts it.
        self.survey(first, None)?;
        let mut earlier = self
            .last_seen
            .range(floor.min(first.frame())..first.frame());
        let enclosing = earlier.find(|&(_, &last)| last > first.start);
        let start = enclosing.map_or(first.frame(), |(&start, _)| start);
        let chunk = self.chunk_of(start, first)?.unwrap_or(first);
        if start >= floor && start < offset.into() {
            // The chunk before was cut short, and this frame began where its body was expected.
            if unless_unreadable(self.source.frame_header(start as u64))?.is_ok() {
                self.next = Some(start as u64);
                return Ok(false);
            }
        }
        match current {
            // Bytes were removed or inserted, which moves the rest of the frame, perhaps into
            // what was taken for the latest body.
            Some(frame) if start < offset.into() && chunk.header.position >= frame.stated => {
                let earliest = self.first_of(start, self.floor)?;
                let positions = frame.stated..=MAX_POSITION.saturating_sub(self.position);
                let earliest = earliest
                    .filter(|it| positions.contains(&it.header.position) && it.role().is_ok());
                self.next = Some(earliest.unwrap_or(chunk).start);
                self.frame = Some(Frame { start, ..frame });
            }
            _ => self.enter(start, chunk.start, None),
        }
        // With the end of a frame, or a whole frame, any amount of content may have gone.
        Ok(!within && (0..MIN_CONTENT_FRAME).contains(&(start - i128::from(offset))))
    }

    /// Whether the walk would get past `chunk` if it went on from there.
    fn can_resume(&self, chunk: &Chunk, current: &Option<Frame>) -> bool {
        let same_frame = current.as_ref().is_some_and(|it| it.start == chunk.frame());
        let reachable = self.position.saturating_add(chunk.header.position) <= MAX_POSITION;
        !same_frame && reachable && chunk.role().is_ok()
    }

    /// The first chunk of the frame at `start`, from `first` on and within reach of it.
    fn chunk_of(&mut self, start: i128, first: Chunk) -> Result<Option<Chunk>> {
        if first.frame() != start && !self.survey(first, Some(start))? {
            return Ok(None);
        }
        self.first_of(start, first.start)
    }

    /// The first chunk from `offset` on of the frame at `start`, which is known to have one.
    fn first_of(&mut self, start: i128, offset: u64) -> Result<Option<Chunk>> {
        let mut found = self.search(offset)?;
        while let Some(other) = found.filter(|chunk| chunk.frame() != start) {
            found = self.search(other.start + 1)?;
        }
        Ok(found)
    }

    /// Notes the chunks within reach of `first`, until one shows that the frame at `wanted` goes
    /// on. No byte is surveyed twice, however many faults there are.
    fn survey(&mut self, first: Chunk, wanted: Option<i128>) -> Result<bool> {
        if first.start > self.pruned + REACH {
            self.last_seen.retain(|_, &mut last| last >= first.start);
            self.pruned = first.start;
        }
        self.surveyed = self.surveyed.max(first.start);
        loop {
            let last = wanted.and_then(|start| self.last_seen.get(&start));
            if last.is_some_and(|&last| last >= first.start) {
                return Ok(true);
            }
            if self.surveyed > first.start + REACH {
                return Ok(false);
            }
            let Some(chunk) = self.search(self.surveyed)? else {
                self.surveyed = u64::MAX;
                return Ok(false);
            };
            self.last_seen.insert(chunk.frame(), chunk.start);
            self.surveyed = chunk.start + 1;
        }
    }
}

impl Frame {
    fn pass_pieces(&mut self, pieces: &mut Pieces, source: &mut impl Source) -> Result<()> {
        match self.ledger.take() {
            Some(mut ledger) => {
                while ledger.pass_piece(pieces, source)?.is_some() {}
                self.ledger = Some(ledger);
            }
            None => while pieces.next(source)?.is_some() {},
        }
        Ok(())
    }

    /// Checks an index or an end marker against the chunks before it, if none was missed.
    fn audit(&mut self, chunk: &Chunk, role: Role) -> Result<()> {
        let Some(mut ledger) = self.ledger.take() else {
            return Ok(());
        };
        match role {
            Role::Block(_) | Role::Table(_) | Role::Live if ledger.index_is_full() => return Ok(()),
            Role::Block(_) | Role::Table(_) | Role::Live => {}
            Role::Index => require(chunk.header == ledger.index_header(), "index", chunk.start)?,
            Role::End => {
                return require(
                    chunk.header == ledger.end_header(),
                    "end marker",
                    chunk.start,
                );
            }
        }
        ledger.record(&chunk.header, (chunk.body - chunk.start) as usize);
        self.ledger = Some(ledger);
        Ok(())
    }
}
