//! Reading earlier bytes of an archive again.

use crate::error::Result;
use crate::quota::Limit;
use crate::spool::Spool;

/// An archive whose earlier bytes can be had again.
pub trait Recall {
    /// Fills as much of `buffer` as there are bytes from `offset` on, and returns how much that is.
    fn recall(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize>;
}

impl Recall for &[u8] {
    fn recall(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let rest = &self[offset.min(self.len() as u64) as usize..];
        let len = rest.len().min(buffer.len());
        buffer[..len].copy_from_slice(&rest[..len]);
        Ok(len)
    }
}

/// A copy of an archive that cannot go back, from the first deduplicated block of a frame on.
#[derive(Debug)]
pub struct Kept {
    start: u64,
    pub spool: Spool,
}

impl Kept {
    /// Begins with the `bytes` from `start` on, and holds few in memory if the `limit` is low.
    pub fn new(start: u64, bytes: &[u8], limit: Option<Limit>) -> Result<Self> {
        let mut spool = Spool::within(limit);
        spool.push(bytes).map(|()| Self { start, spool })
    }
}

impl Recall for Option<Kept> {
    fn recall(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        match self {
            Some(kept) if offset >= kept.start => kept.spool.read_at(offset - kept.start, buffer),
            _ => Ok(0),
        }
    }
}
