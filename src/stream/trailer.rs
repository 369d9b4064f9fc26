//! Holding back the zeros at the end of a tree, until it is known that no addition takes their place.

use crate::block::zeros;
use crate::container::{TRAILER, require};
use crate::error::Result;

/// The end of the content that has been restored so far.
#[derive(Debug, Default)]
pub struct Trailer {
    end: u64,
    /// The zeros before `end` that are held back.
    zeros: usize,
}

impl Trailer {
    /// The position up to which the content is settled.
    pub fn start(&self) -> u64 {
        self.end.saturating_sub(self.zeros as u64)
    }

    /// Takes note of `bytes` at `position`. A live block is noted again each time it has grown.
    pub fn note(&mut self, position: u64, bytes: &[u8], is_in_tree: bool) {
        let known = self.end.saturating_sub(position).min(bytes.len() as u64);
        let fresh = &bytes[known as usize..];
        let run = zeros::trailing(&fresh[fresh.len().saturating_sub(TRAILER)..]);
        self.end += fresh.len() as u64;
        self.zeros = match is_in_tree {
            true if run == fresh.len() => TRAILER.min(self.zeros + run),
            true => run,
            false => 0,
        };
    }

    /// Goes on to `end`, over content that is not wanted and so gets the benefit of the doubt.
    pub fn skip_to(&mut self, end: u64) {
        (self.end, self.zeros) = (end, TRAILER);
    }

    /// Gives way to the addition at `offset`.
    pub fn join(&mut self, offset: u64) -> Result<()> {
        require(self.zeros == TRAILER, "addition", offset)?;
        (self.end, self.zeros) = (self.start(), 0);
        Ok(())
    }

    /// Settles all the content, and tells whether any was held back.
    pub fn release(&mut self) -> bool {
        std::mem::take(&mut self.zeros) > 0
    }
}
