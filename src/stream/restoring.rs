//! A block on its way out of an archive, and the work that a thread does on it.

use std::mem;

use super::mapping::Mapped;
use super::pool::Worker;
use crate::block::repeats::{Assembler, Recall, Repeats};
use crate::block::{Footprint, Restorer, room};
use crate::buffer::Buffer;
use crate::container::{Form, Located};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quota::Quota;
use crate::spool::Spool;

#[derive(Default)]
pub struct Job {
    pub located: Located,
    /// Where its content starts in the whole. A table has no such place.
    pub position: Option<u64>,
    /// Where the worker must first fetch the body, so that fetching is parallel too.
    pub source: Option<Mapped>,
    payload: Buffer,
    content: Buffer,
    /// Never written, and so not resident. Stands in for the content if that is known to be zeros.
    zeros: Buffer,
    repeats: Repeats,
    remainder: Buffer,
    outcome: Outcome,
    pub fault: Option<Error>,
    quota: Quota,
    /// Where its body waits in a spool, if it is in no buffer.
    parked: Option<u64>,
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
    /// Turns to another block, and keeps its buffers.
    pub fn begin(&mut self, located: Located, position: Option<u64>, quota: &Quota) {
        (self.located, self.position, self.quota) = (located, position, quota.clone());
        (self.outcome, self.fault, self.parked) = (Outcome::Nothing, None, None);
    }

    /// As many of its bytes as have passed their checks.
    pub fn content(&self) -> &[u8] {
        match self.outcome {
            Outcome::Nothing | Outcome::Remainder(_) => &[],
            Outcome::Content => self.content.bytes(self.located.block.len),
            Outcome::Zeros => self.zeros.bytes(self.located.block.len),
        }
    }

    pub fn is_refused(&self) -> bool {
        matches!(self.fault, Some(Error::MemoryLimit { .. }))
    }

    pub fn room_for_body(&mut self) -> Result<&mut [u8]> {
        let (located, quota, body) = (self.located, self.quota.clone(), self.body());
        quota.during(|| {
            // A second try keeps the body, so earlier blocks must not have a say in its buffer.
            if Quota::is_in_force() {
                body.free_above(located.block.size);
            }
            room(body, located.block.size, located)
        })
    }

    /// Puts its content together, if that waits for donors. Fails only if `archive` cannot be read.
    pub fn assemble(&mut self, assembler: &mut Assembler, archive: &mut impl Recall) -> Result<()> {
        if let Outcome::Remainder(len) = self.outcome {
            match self
                .quota
                .clone()
                .during(|| self.join(len, assembler, archive))
            {
                Ok(outcome) => self.outcome = outcome,
                Err(refusal @ Error::MemoryLimit { .. }) => self.fault = Some(refusal),
                Err(error) if error.is_external() => return Err(error),
                Err(fault) => self.fault = Some(fault),
            }
        }
        Ok(())
    }

    /// Frees all but its body, and is then ready to run again.
    pub fn strip(&mut self) {
        let body = mem::take(self.body());
        (self.payload, self.content, self.zeros) = Default::default();
        (self.repeats, self.remainder, self.outcome) = Default::default();
        *self.body() = body;
        if self.is_refused() {
            self.fault = None;
        }
    }

    /// Moves the body of a stripped job to `spool`, and tells whether that has freed any memory.
    pub fn park(&mut self, spool: &mut Spool) -> Result<bool> {
        if self.parked.is_some() {
            return Ok(false);
        }
        let (start, size) = (spool.len(), self.located.block.size);
        spool.push(self.body().bytes(size))?;
        (self.parked, *self.body()) = (Some(start), Buffer::default());
        Ok(true)
    }

    /// Takes its body back from `spool`, if it is there.
    pub fn unpark(&mut self, spool: &mut Spool) -> Result<()> {
        if let Some(start) = self.parked {
            spool.read_at(start, self.room_for_body()?)?;
            self.parked = None;
        }
        Ok(())
    }

    /// The body of a stored block goes straight to the place of its content.
    fn body(&mut self) -> &mut Buffer {
        match self.located.block.is_stored() {
            true => &mut self.content,
            false => &mut self.payload,
        }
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
                true => self.join(len, &mut Assembler::new(&Options::new()), &mut &[][..]),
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

    fn join(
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
        Footprint::of_restoring(block_len)
    }

    fn run(&mut self, job: &mut Job) {
        if job.fault.is_none() {
            match job.quota.clone().during(|| job.restore(self)) {
                Ok(outcome) => job.outcome = outcome,
                Err(fault) => job.fault = Some(fault),
            }
            self.free_idle();
        }
    }
}
