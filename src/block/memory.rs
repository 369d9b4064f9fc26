//! The memory that the work on a block takes.

use crate::buffer::Buffer;
use crate::container::Located;
use crate::error::{Error, Result};

/// The most memory, in bytes, that blocks of some length take.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// For each thread.
    pub worker: usize,
    /// For each block in flight.
    pub job: usize,
}

impl Footprint {
    /// Fails if even one thread would exceed `limit`.
    pub fn check(self, limit: Option<u64>) -> Result<()> {
        let needed = self.worker as u64 + self.job as u64;
        match limit {
            Some(limit) if needed > limit => Err(Error::MemoryLimit { needed, limit }),
            _ => Ok(()),
        }
    }
}

/// Room for `len` bytes that the block at `located` has declared.
pub fn room(buffer: &mut Buffer, len: usize, located: Located) -> Result<&mut [u8]> {
    (buffer.try_room(len)).map_err(|cause| Error::malformed(cause, located.offset))
}
