//! Going backwards over the structures that damage has left, which are known by their own checks.

use std::ops::Range;

use memchr::memmem;

use super::medium::{STRIDE, read_padded};
use crate::block::repeats::Recall;
use crate::container::{Chunk, Descriptor, Kind, MAX_HEADER_LEN};
use crate::error::Result;
use crate::wire::Reader;

/// Most searches end at once, so their steps start small.
const FIRST_STEP: u64 = 1 << 10;

/// A structure whose check holds.
#[derive(Clone, Copy, Debug)]
pub enum Mark {
    Chunk(Chunk),
    /// With its offset.
    Descriptor(Descriptor, u64),
}

impl Mark {
    /// The bytes that its check covers.
    pub fn range(&self) -> Range<u64> {
        match *self {
            Self::Chunk(chunk) => chunk.start..chunk.body,
            Self::Descriptor(_, offset) => offset..offset + Descriptor::LEN as u64,
        }
    }

    /// The chunk, if it is an end marker.
    pub fn end_marker(&self) -> Option<Chunk> {
        match *self {
            Self::Chunk(chunk) if chunk.header.kind == Kind::End => Some(chunk),
            _ => None,
        }
    }
}

/// The marks that start in a range, from the last to the first.
pub struct Marks {
    range: Range<u64>,
    bytes: Vec<u8>,
    /// The offset of the first of `bytes`, and how many of them are yet to be searched.
    start: u64,
    unsearched: usize,
}

impl Marks {
    pub fn within(range: Range<u64>) -> Self {
        Self {
            start: range.end,
            range,
            bytes: Vec::new(),
            unsearched: 0,
        }
    }

    pub fn previous(&mut self, archive: &mut impl Recall) -> Result<Option<Mark>> {
        loop {
            // A sync mark starts like the mark of a descriptor.
            while self.unsearched > 0
                && let Some(place) =
                    memmem::rfind(&self.bytes[..=self.unsearched], &Descriptor::LEAD)
            {
                self.unsearched = place;
                let (bytes, offset) = (&self.bytes[place..], self.start + place as u64);
                if let Ok(chunk) = Chunk::read(&mut Reader::new(bytes), offset) {
                    return Ok(Some(Mark::Chunk(chunk)));
                } else if let Some(descriptor) = Descriptor::read(bytes) {
                    return Ok(Some(Mark::Descriptor(descriptor, offset)));
                }
            }
            if self.start <= self.range.start {
                return Ok(None);
            }
            let step = (self.range.end - self.start).clamp(FIRST_STEP, STRIDE as u64);
            self.unsearched = step.min(self.start - self.range.start) as usize;
            self.start -= self.unsearched as u64;
            (self.bytes).resize(self.unsearched + MAX_HEADER_LEN.max(Descriptor::LEN), 0);
            read_padded(archive, self.start.into(), &mut self.bytes)?;
        }
    }
}
