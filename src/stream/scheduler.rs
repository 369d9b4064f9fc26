//! The queue that all readers restore their blocks through: on all threads, in order, and each
//! block with its own verdict.

use std::collections::VecDeque;
use std::ops::Range;

use super::budget::Budget;
use super::pool::{Pool, Worker};
use super::restoring::Job;
use super::window::{Input, Window};
use crate::block::repeats::{Assembler, Recall};
use crate::block::{PieceRestorer, Restorer, is_refused, with_enough, within};
use crate::container::{Chunk, Located, LocatedPiece, Pieces, Role, Source, unless_unreadable};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quota::{Limit, Quota};
use crate::spool::Spool;
use crate::wire::Malformed;

/// What has come out of the queue.
#[expect(
    clippy::large_enum_variant,
    reason = "there are only two, and a box would be allocated for each block"
)]
enum Restored {
    Whole(Job),
    /// A live block, as far as it has been restored.
    Live {
        position: u64,
        len: usize,
        fault: Option<Error>,
    },
}

/// A queue of blocks, of which the one that came out last is the current one.
///
/// A live block is restored on the calling thread as it is read, and only at the queue's head.
/// A block that has donors is put together there too, as it comes out.
///
/// All threads draw on one quota. A block that is refused runs again, alone and with all other memory
/// freed. Buffers only grow, so it needs no more then than it would have at any other time. Whether
/// it fits therefore depends neither on the threads nor on their timing.
pub struct Scheduler {
    quota: Quota,
    budget: Budget,
    pool: Pool<Restorer>,
    /// Jobs that were called back from the pool to make room for a refused one. They run alone too.
    recalled: VecDeque<Job>,
    /// Has their bodies, if even those were in the way.
    parked: Spool,
    spare: Vec<Job>,
    pieces: PieceRestorer,
    assembler: Assembler,
    /// A live block that comes out before the jobs in the pool.
    head: Option<Restored>,
    current: Option<Restored>,
}

impl Scheduler {
    pub fn new(options: &Options) -> Self {
        let budget = Budget::counting(options);
        Self {
            quota: Quota::new(options.limit()),
            budget,
            pool: Pool::new((), budget),
            recalled: VecDeque::new(),
            parked: Spool::with_memory(0),
            spare: Vec::new(),
            pieces: PieceRestorer::default(),
            assembler: Assembler::new(options),
            head: None,
            current: None,
        }
    }

    pub fn limit(&self) -> Option<Limit> {
        self.quota.limit()
    }

    /// Whether a block must come out before another goes in.
    pub fn is_full(&self) -> bool {
        self.pool.is_full() || !self.recalled.is_empty()
    }

    fn is_empty(&self) -> bool {
        self.pool.is_empty() && self.recalled.is_empty() && self.head.is_none()
    }

    /// Starts on a block whose content is at `position`, or else on a table, unless a block must
    /// come out first. Gives up the current block.
    pub fn offer(
        &mut self,
        archive: &mut Window<impl Input>,
        located: Located,
        position: Option<u64>,
    ) -> Result<bool> {
        self.release();
        if self.is_full() || !self.pool.admit(located.block.len)? {
            return Ok(false);
        }
        self.spare.truncate(self.pool.vacancies());
        let mut job = self.spare.pop().unwrap_or_default();
        job.begin(located, position, &self.quota);
        // The pages of a map are resident too, and no quota would see them.
        job.source = (archive.input.mapped(located.body, located.block.size))
            .filter(|_| self.quota.limit().is_none());
        if job.source.is_none() {
            if is_refused(&job.room_for_body()) {
                if !self.is_empty() {
                    return Ok(false);
                }
                job.strip();
                self.shed_all();
                self.pool.admit(located.block.len)?;
            }
            let body = (job.room_for_body())
                .map_err(|error| with_enough(error, &self.quota, located.block.len))?;
            job.fault = unless_unreadable(archive.read_body(located.body, body))?.err();
        }
        self.pool.submit(job);
        Ok(true)
    }

    /// The same for a chunk that should be a block, live or not.
    pub fn offer_chunk(
        &mut self,
        archive: &mut Window<impl Input>,
        chunk: &Chunk,
        position: u64,
    ) -> Result<bool> {
        match chunk.role()? {
            Role::Block(located) => self.offer(archive, located, Some(position)),
            Role::Live if !self.is_empty() => Ok(false),
            Role::Live => {
                self.release();
                let (mut pieces, mut len) = (Pieces::of(chunk), 0);
                let mut restore_all = || {
                    while let Some(located) = pieces.next(archive)? {
                        self.admit_piece(located)?;
                        let code = archive.exactly(located.code, located.piece.size)?;
                        len += self.pieces.restore(located, code)?.len();
                    }
                    Ok(())
                };
                let fault = unless_unreadable(restore_all())?.err();
                self.head = Some(Restored::Live {
                    position,
                    len,
                    fault,
                });
                Ok(true)
            }
            Role::Table(_) | Role::Index | Role::End => {
                Err(Error::malformed(Malformed::Invalid("index"), chunk.start))
            }
        }
    }

    /// Makes room for a piece and its code. No block may be in flight.
    pub fn admit_piece(&mut self, located: LocatedPiece) -> Result<()> {
        if located.in_block == 0 {
            self.release();
        }
        within(
            (&self.quota.clone(), located.in_block + located.piece.len),
            self,
            |this| this.pieces.admit(located),
            Self::shed,
        )
    }

    /// Adds an admitted piece to the live block at `position`, and makes that the current one.
    pub fn add_piece(&mut self, located: LocatedPiece, code: &[u8], position: u64) -> Result<()> {
        let len = located.in_block + self.pieces.restore(located, code)?.len();
        self.current = Some(Restored::Live {
            position,
            len,
            fault: None,
        });
        Ok(())
    }

    /// Makes the oldest block in flight the current one; false if there is none.
    pub fn advance(&mut self, archive: &mut impl Recall) -> Result<bool> {
        self.release();
        self.current = match self.head.take() {
            None => self.next_job(archive)?.map(Restored::Whole),
            head => head,
        };
        Ok(self.current.is_some())
    }

    fn next_job(&mut self, archive: &mut impl Recall) -> Result<Option<Job>> {
        if let Some(mut job) = self.recalled.pop_front() {
            return self.run_alone(&mut job, archive).map(|_| Some(job));
        }
        let Some(mut job) = self.pool.next() else {
            return Ok(None);
        };
        job.assemble(&mut self.assembler, archive)?;
        if job.is_refused() {
            let fewer = self.pool.threads() as u64 - 1;
            self.recalled
                .extend(std::iter::from_fn(|| self.pool.next()));
            self.recalled.iter_mut().for_each(Job::strip);
            self.parked = Spool::with_memory(0);
            let fitting = self.run_alone(&mut job, archive)?;
            self.budget = self.budget.at_most(fitting.min(fewer));
            self.pool.set_budget(self.budget);
        }
        Ok(Some(job))
    }

    /// Restores `job` on the calling thread, with as much of the quota as it needs. Tells about how
    /// many such jobs would fit at once.
    fn run_alone(&mut self, job: &mut Job, archive: &mut impl Recall) -> Result<u64> {
        loop {
            job.strip();
            self.shed_all();
            let outcome = self.try_alone(job, archive);
            let mut has_freed = false;
            if is_refused(&outcome) {
                for other in &mut self.recalled {
                    has_freed |= other.park(&mut self.parked)?;
                }
            }
            if !has_freed {
                let len = job.located.block.len;
                return outcome.map_err(|error| with_enough(error, &self.quota, len));
            }
        }
    }

    fn try_alone(&mut self, job: &mut Job, archive: &mut impl Recall) -> Result<u64> {
        let others = self.quota.leased();
        job.unpark(&mut self.parked)?;
        let mut restorer = Restorer::default();
        restorer.run(job);
        let fitting = self.quota.times_fitting(self.quota.leased() - others);
        drop(restorer);
        job.assemble(&mut self.assembler, archive)?;
        match job.is_refused() {
            true => job.fault.take().map_or(Ok(fitting), Err),
            false => Ok(fitting),
        }
    }

    /// Ends the threads, and frees all that a live block does not need. The pool must be empty.
    fn shed(&mut self) {
        debug_assert!(self.pool.is_empty());
        self.pool = Pool::new((), self.budget);
        self.spare.clear();
        self.assembler.shed();
    }

    /// Frees the last live block too.
    fn shed_all(&mut self) {
        self.shed();
        self.pieces = PieceRestorer::default();
    }

    fn release(&mut self) {
        if let Some(Restored::Whole(job)) = self.current.take() {
            self.spare.push(job);
        }
    }

    /// Forgets the blocks in flight.
    pub fn abandon(&mut self) {
        self.spare.extend(std::iter::from_fn(|| self.pool.next()));
        self.spare.extend(self.recalled.drain(..));
        self.head = None;
    }

    /// The position of the current block, unless it is a table, and as many of its bytes as have
    /// passed their checks.
    pub fn current(&self) -> (Option<u64>, &[u8]) {
        match &self.current {
            Some(Restored::Whole(job)) => (job.position, job.content()),
            Some(Restored::Live { position, len, .. }) => {
                (Some(*position), &self.pieces.content()[..*len])
            }
            None => (None, &[]),
        }
    }

    /// What the current block has of the content in `range`.
    pub fn part(&self, range: &Range<u64>) -> &[u8] {
        let (Some(position), bytes) = self.current() else {
            return &[];
        };
        let within = |at: u64| at.saturating_sub(position).min(bytes.len() as u64) as usize;
        &bytes[within(range.start.min(range.end))..within(range.end)]
    }

    /// Why the current block is not whole.
    pub fn take_fault(&mut self) -> Option<Error> {
        match self.current.as_mut()? {
            Restored::Whole(Job { fault, .. }) | Restored::Live { fault, .. } => fault.take(),
        }
    }
}
