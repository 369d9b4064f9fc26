//! Restoring chosen blocks on all threads, each with its own verdict.

use std::io::{Read, Seek};
use std::ops::Range;

use super::budget::{Budget, Footprint};
use super::live::{self, LiveUnpacker};
use super::pool::{Pool, Worker};
use super::unpack::{UnpackJob, Unpacker};
use crate::container::{
    ArchiveReader, Chunk, Located, LocatedPiece, Pieces, Probe, Role, unless_unreadable,
};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::wire::Malformed;

/// A block, and where it belongs.
#[derive(Default)]
struct Job {
    position: u64,
    block: UnpackJob,
    is_intact: bool,
    fault: Option<Error>,
}

struct Restorer(Unpacker);

impl Worker for Restorer {
    type Job = Job;
    type Setup = ();

    fn new((): ()) -> Self {
        Self(Unpacker::new(()))
    }

    fn footprint((): &(), block_len: usize) -> Footprint {
        Unpacker::footprint(&(), block_len)
    }

    fn run(&mut self, job: &mut Job) {
        if job.fault.is_none() {
            self.0.run(&mut job.block);
            job.fault = job.block.verdict().err();
        }
        job.is_intact = job.fault.is_none();
    }
}

/// A live block, restored as far as it goes.
struct LiveJob {
    position: u64,
    fault: Option<Error>,
}

enum Fetched {
    Block(Job),
    Live(LiveJob),
}

/// A queue of blocks, of which the one that came out last is the current one.
///
/// A live block is restored on the calling thread as it is read, and only at the queue's head.
pub struct Fetcher {
    pool: Pool<Restorer>,
    in_pool: usize,
    spare: Vec<Job>,
    live: LiveRestorer,
    /// Comes out before the jobs in the pool.
    head: Option<LiveJob>,
    current: Option<Fetched>,
}

/// Restores pieces within the memory limit.
pub struct LiveRestorer {
    pub unpacker: LiveUnpacker,
    budget: Budget,
}

impl LiveRestorer {
    pub fn new(options: &Options) -> Self {
        Self {
            unpacker: LiveUnpacker::default(),
            budget: Budget::new(options),
        }
    }

    pub fn unpack(&mut self, located: LocatedPiece, code: &[u8]) -> Result<()> {
        let len = self.unpacker.content().len() + located.piece.len;
        self.budget.check(live::footprint(len))?;
        self.unpacker.unpack(located, code)
    }

    fn unpack_all(&mut self, probe: &mut Probe<impl Read + Seek>, chunk: &Chunk) -> Result<()> {
        self.unpacker.begin();
        let mut pieces = Pieces::of(chunk);
        while let Some((located, code)) = pieces.next(probe)? {
            self.unpack(located, code)?;
        }
        Ok(())
    }
}

impl Fetcher {
    pub fn new(options: &Options) -> Self {
        Self {
            pool: Pool::new((), Budget::new(options)),
            in_pool: 0,
            spare: Vec::new(),
            live: LiveRestorer::new(options),
            head: None,
            current: None,
        }
    }

    /// Starts on `chunk`, whose content is at `position`, unless a block must come out first.
    /// Gives up the current block.
    pub fn offer(
        &mut self,
        probe: &mut Probe<impl Read + Seek>,
        chunk: &Chunk,
        position: u64,
    ) -> Result<bool> {
        let offset = chunk.start;
        match chunk.role().map_err(|it| Error::malformed(it, offset))? {
            Role::Block(block) => {
                let body = &mut ArchiveReader::new(probe.from(chunk.body)?);
                self.offer_block(body, Located { block, offset }, position)
            }
            Role::Live if self.in_pool > 0 || self.head.is_some() => Ok(false),
            Role::Live => {
                self.release();
                let fault = unless_unreadable(self.live.unpack_all(probe, chunk))?.err();
                self.head = Some(LiveJob { position, fault });
                Ok(true)
            }
            Role::Table(_) | Role::Index | Role::End => {
                Err(Error::malformed(Malformed::Invalid("index"), offset))
            }
        }
    }

    /// Like [`Self::offer`], for a block whose body comes next in `archive`.
    pub fn offer_block(
        &mut self,
        archive: &mut ArchiveReader<impl Read>,
        located: Located,
        position: u64,
    ) -> Result<bool> {
        self.release();
        if self.pool.is_full() || !self.pool.admit(located.block.len)? {
            return Ok(false);
        }
        self.spare.truncate(self.pool.vacancies());
        let mut job = self.spare.pop().unwrap_or_default();
        job.position = position;
        job.fault = unless_unreadable(job.block.load(located, archive))?.err();
        self.pool.submit(job);
        self.in_pool += 1;
        Ok(true)
    }

    /// Makes the oldest block in flight the current one; false if there is none.
    pub fn advance(&mut self) -> bool {
        self.release();
        self.current = self.head.take().map(Fetched::Live).or_else(|| {
            self.in_pool = self.in_pool.saturating_sub(1);
            self.pool.next().map(Fetched::Block)
        });
        self.current.is_some()
    }

    fn release(&mut self) {
        if let Some(Fetched::Block(job)) = self.current.take() {
            self.spare.push(job);
        }
    }

    /// Forgets the blocks in flight.
    pub fn abandon(&mut self) {
        self.spare.extend(std::iter::from_fn(|| self.pool.next()));
        (self.head, self.in_pool) = (None, 0);
    }

    /// The position of the current block, and as much of its content as passed its checks.
    pub fn current(&self) -> (u64, &[u8]) {
        match &self.current {
            Some(Fetched::Block(job)) if job.is_intact => (job.position, job.block.content()),
            Some(Fetched::Block(job)) => (job.position, &[]),
            Some(Fetched::Live(job)) => (job.position, self.live.unpacker.content()),
            None => (0, &[]),
        }
    }

    /// What [`Self::current`] has of `range`.
    pub fn part(&self, range: &Range<u64>) -> &[u8] {
        let (position, bytes) = self.current();
        part(bytes, position, range)
    }

    /// Why the current block is not whole.
    pub fn take_fault(&mut self) -> Option<Error> {
        match self.current.as_mut()? {
            Fetched::Block(job) => job.fault.take(),
            Fetched::Live(job) => job.fault.take(),
        }
    }
}

/// What `bytes`, which start at `position`, have of `range`.
pub fn part<'a>(bytes: &'a [u8], position: u64, range: &Range<u64>) -> &'a [u8] {
    let within = |at: u64| at.saturating_sub(position).min(bytes.len() as u64) as usize;
    &bytes[within(range.start.min(range.end))..within(range.end)]
}
