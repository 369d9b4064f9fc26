//! The memory that the work on a block takes.

use crate::buffer::Buffer;
use crate::container::Located;
use crate::error::{Error, Result};
use crate::model::BlockDecoder;
use crate::quota::{Limit, Quota};

/// The most memory, in bytes, that blocks of some length take.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// For each thread.
    pub worker: usize,
    /// For each block in flight.
    pub job: usize,
}

impl Footprint {
    /// For restoring any block that torz writes, with buffers for its body, remainder and content.
    pub fn of_restoring(block_len: usize) -> Self {
        Self {
            worker: BlockDecoder::ample_memory(block_len),
            job: 3 * block_len,
        }
    }

    /// Fails if even one thread would exceed `limit`.
    pub fn check(self, limit: Option<Limit>) -> Result<()> {
        match limit {
            Some(limit) if self.of_one() > limit.left() => Err(Error::MemoryLimit {
                needed: self.of_one() + limit.kept,
                limit: limit.whole,
            }),
            _ => Ok(()),
        }
    }

    fn of_one(self) -> u64 {
        self.worker as u64 + self.job as u64
    }
}

/// Whether `result` is the refusal of a quota.
pub fn is_refused<T>(result: &Result<T>) -> bool {
    matches!(result, Err(Error::MemoryLimit { .. }))
}

/// Gives the last refusal of a block of `len` bytes a figure that would do.
///
/// A refusal knows only what the block had asked for by then. If that is more than torz's own blocks
/// take, twice as much lets a few tries reach any need.
pub fn with_enough(error: Error, quota: &Quota, len: usize) -> Error {
    let (&Error::MemoryLimit { needed, limit }, Some(terms)) = (&error, quota.limit()) else {
        return error;
    };
    let ample = terms.whole_for(Footprint::of_restoring(len).of_one());
    let needed = match needed <= ample {
        true => ample,
        false => needed.saturating_mul(2),
    };
    Error::MemoryLimit { needed, limit }
}

/// Lets `work` on a block of `len` bytes use `state` within `quota`. If it is refused, it gets a
/// second try after `shed` has freed all of `state` that it can do without.
pub fn within<S, T>(
    (quota, len): (&Quota, usize),
    state: &mut S,
    mut work: impl FnMut(&mut S) -> Result<T>,
    shed: impl FnOnce(&mut S),
) -> Result<T> {
    quota.during(|| {
        let first = work(state);
        if !is_refused(&first) {
            return first;
        }
        shed(state);
        work(state).map_err(|error| with_enough(error, quota, len))
    })
}

/// Room for `len` bytes that the block at `located` has declared.
pub fn room(buffer: &mut Buffer, len: usize, located: Located) -> Result<&mut [u8]> {
    (buffer.try_room(len)).map_err(|cause| Error::malformed(cause, located.offset))
}
