//! Holding back the zeros at the end of a tree, until it is known that no addition takes their place.

use std::ops::Range;

use super::zeros;
use crate::container::{TRAILER, require};
use crate::error::{Error, Result};

/// The end of the content that has been restored so far.
#[derive(Debug, Default)]
pub struct Trailer {
    end: u64,
    /// The zeros before `end` that may be a trailer.
    zeros: usize,
    /// The content before this position is settled, whatever it is.
    released: u64,
}

impl Trailer {
    /// The length of the content so far, with the zeros that are held back.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// Whether any zeros are held back.
    pub fn is_held(&self) -> bool {
        self.start() < self.end
    }

    /// The position up to which the content is settled.
    fn start(&self) -> u64 {
        (self.end.saturating_sub(self.zeros as u64)).max(self.released)
    }

    /// The first bytes of `wanted` that are settled. The latest `block` lies at `position`, and
    /// whatever is wanted before it are zeros that were held back.
    pub fn settled<'a>(&self, wanted: &Range<u64>, position: u64, block: &'a [u8]) -> &'a [u8] {
        let end = wanted.end.min(self.start());
        let in_block = |place: u64| place.saturating_sub(position).min(block.len() as u64) as usize;
        match end.min(position).saturating_sub(wanted.start) {
            0 => (block.get(in_block(wanted.start)..in_block(end))).unwrap_or_default(),
            held_back => &[0; TRAILER][..held_back as usize],
        }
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

    /// Takes note that the content goes on to `end`, whether or not it can be restored that far.
    pub fn foresee(&mut self, end: u64) {
        let no_trailer = self.end.min(end.saturating_sub(TRAILER as u64));
        self.released = self.released.max(no_trailer);
    }

    /// Goes on to `end`, over content that is not wanted and so gets the benefit of the doubt.
    pub fn skip_to(&mut self, end: u64) {
        (self.end, self.zeros) = (end, TRAILER);
    }

    /// Gives way to the addition at `offset`.
    pub fn join(&mut self, offset: u64) -> Result<()> {
        require(self.zeros == TRAILER, "addition", offset)?;
        let start = self.end.saturating_sub(TRAILER as u64);
        if self.released > start {
            return Err(Error::LateAddition { offset });
        }
        (self.end, self.zeros) = (start, 0);
        Ok(())
    }

    /// Settles all the content, and tells whether any was held back. That is never right after a
    /// fault, which may hide an addition.
    pub fn release(&mut self) -> bool {
        let was_held = self.is_held();
        self.released = self.end;
        was_held
    }
}
