//! The queue that all readers restore their blocks through: on all threads, in order, and each
//! block with its own verdict.

use std::ops::Range;

use super::budget::Budget;
use super::mapping::Mapped;
use super::pool::{Pool, Worker};
use super::window::{Input, Window};
use crate::block::repeats::{Assembler, Recall, Repeats};
use crate::block::{Footprint, PieceRestorer, Restorer, room};
use crate::buffer::Buffer;
use crate::container::{
    Chunk, Form, Located, LocatedPiece, Pieces, Role, Source, unless_unreadable,
};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::wire::Malformed;

/// A block on its way out of an archive.
#[derive(Default)]
pub struct Job {
    located: Located,
    /// Where its content starts in the whole. A table has no such place.
    position: Option<u64>,
    /// Where the worker must first fetch the body, so that fetching is parallel too.
    source: Option<Mapped>,
    payload: Buffer,
    content: Buffer,
    /// Never written, and so not resident. Stands in for the content if that is known to be zeros.
    zeros: Buffer,
    repeats: Repeats,
    remainder: Buffer,
    outcome: Outcome,
    fault: Option<Error>,
}

/// Which buffer of a job has content that passed its checksum.
#[derive(Clone, Copy, Default)]
enum Outcome {
    #[default]
    Nothing,
    Content,
    Zeros,
    /// None yet: a remainder of this length waits for its donors.
    Remainder(usize),
}

impl Job {
    /// The body of a stored block goes straight to the place of its content.
    fn room_for_body(&mut self) -> Result<&mut [u8]> {
        let is_stored = self.located.block.is_stored();
        let buffer = if is_stored {
            &mut self.content
        } else {
            &mut self.payload
        };
        room(buffer, self.located.block.size, self.located)
    }

    fn restore(&mut self, restorer: &mut Restorer) -> Result<Outcome> {
        if let Some(source) = self.source.take() {
            source.fetch(self.room_for_body()?)?;
        }
        let (located, block) = (self.located, self.located.block);
        if block.is_stored() {
            return Restorer::check(located, self.content.bytes(block.len))
                .map(|()| Outcome::Content);
        }
        let payload = self.payload.bytes(block.size);
        if block.form == Form::Deduplicated {
            let len = restorer.restore_remainder(
                located,
                payload,
                &mut self.repeats,
                &mut self.remainder,
            )?;
            return match self.repeats.distances.is_empty() {
                true => self.assemble(len, &mut Assembler::new(&Options::new()), &mut &[][..]),
                false => Ok(Outcome::Remainder(len)),
            };
        }
        if restorer.knows_as_zeros(block, payload) {
            return room(&mut self.zeros, block.len, located).map(|_| Outcome::Zeros);
        }
        let content = room(&mut self.content, block.len, located)?;
        restorer
            .restore(located, payload, content)
            .map(|()| Outcome::Content)
    }

    fn assemble(
        &mut self,
        remainder_len: usize,
        assembler: &mut Assembler,
        archive: &mut impl Recall,
    ) -> Result<Outcome> {
        let content = room(&mut self.content, self.located.block.len, self.located)?;
        let parts = (&self.repeats, self.remainder.bytes(remainder_len));
        (assembler.assemble(self.located, parts, archive, content)).map(|()| Outcome::Content)
    }
}

impl Worker for Restorer {
    type Job = Job;
    type Setup = ();

    fn new((): ()) -> Self {
        Self::default()
    }

    fn footprint((): &(), block_len: usize) -> Footprint {
        Self::footprint(block_len)
    }

    fn run(&mut self, job: &mut Job) {
        if job.fault.is_none() {
            match job.restore(self) {
                Ok(outcome) => job.outcome = outcome,
                Err(fault) => job.fault = Some(fault),
            }
            self.free_idle();
        }
    }
}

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
pub struct Scheduler {
    pool: Pool<Restorer>,
    spare: Vec<Job>,
    pieces: PieceRestorer,
    assembler: Assembler,
    /// A live block that comes out before the jobs in the pool.
    head: Option<Restored>,
    current: Option<Restored>,
}

impl Scheduler {
    pub fn new(options: &Options) -> Self {
        Self {
            pool: Pool::new((), Budget::new(options)),
            spare: Vec::new(),
            pieces: PieceRestorer::new(options),
            assembler: Assembler::new(options),
            head: None,
            current: None,
        }
    }

    /// Whether a block must come out before another goes in.
    pub fn is_full(&self) -> bool {
        self.pool.is_full()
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
        if self.pool.is_full() || !self.pool.admit(located.block.len)? {
            return Ok(false);
        }
        self.spare.truncate(self.pool.vacancies());
        let mut job = self.spare.pop().unwrap_or_default();
        (job.located, job.position, job.outcome, job.fault) =
            (located, position, Outcome::Nothing, None);
        job.source = archive.input.mapped(located.body, located.block.size);
        if job.source.is_none() {
            job.fault =
                unless_unreadable(archive.read_body(located.body, job.room_for_body()?))?.err();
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
            Role::Live if !self.pool.is_empty() || self.head.is_some() => Ok(false),
            Role::Live => {
                self.release();
                let (mut pieces, mut len) = (Pieces::of(chunk), 0);
                let mut restore_all = || {
                    while let Some(located) = pieces.next(archive)? {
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

    /// Adds a piece to the live block at `position`, and makes that the current one. No block may
    /// be in flight.
    pub fn add_piece(&mut self, located: LocatedPiece, code: &[u8], position: u64) -> Result<()> {
        if located.in_block == 0 {
            self.release();
        }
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
        self.current = self
            .head
            .take()
            .or_else(|| self.pool.next().map(Restored::Whole));
        if let Some(Restored::Whole(job)) = &mut self.current
            && let Outcome::Remainder(len) = job.outcome
        {
            match unless_unreadable(job.assemble(len, &mut self.assembler, archive))? {
                Ok(outcome) => job.outcome = outcome,
                Err(fault) => job.fault = Some(fault),
            }
        }
        Ok(self.current.is_some())
    }

    fn release(&mut self) {
        if let Some(Restored::Whole(job)) = self.current.take() {
            self.spare.push(job);
        }
    }

    /// Forgets the blocks in flight.
    pub fn abandon(&mut self) {
        self.spare.extend(std::iter::from_fn(|| self.pool.next()));
        self.head = None;
    }

    /// The position of the current block, unless it is a table, and as many of its bytes as have
    /// passed their checks.
    pub fn current(&self) -> (Option<u64>, &[u8]) {
        match &self.current {
            Some(Restored::Whole(job)) => (
                job.position,
                match job.outcome {
                    Outcome::Nothing | Outcome::Remainder(_) => &[],
                    Outcome::Content => job.content.bytes(job.located.block.len),
                    Outcome::Zeros => job.zeros.bytes(job.located.block.len),
                },
            ),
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
