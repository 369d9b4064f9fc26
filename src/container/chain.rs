//! The running account of an archive's frames, which exposes one that was lost as a whole.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use super::bond::Bond;
use super::descriptor::{Descriptor, Edition};
use super::frame::{Content, HEADER_LEN};
use super::parse::{Chunk, require};
use crate::error::Result;

/// So that memory does not grow with the archive. A span of more frames is only required to fit.
const REMEMBERED_SEAMS: usize = 4096;

/// The field of the fault that a parity frame finds. It cannot tell where in its span the frame was.
pub const LOST_IN_SPAN: &str = "span of parity: a frame before it is lost";

/// The frames that have been passed, in order.
#[derive(Debug, Default)]
pub struct Chain {
    /// What a frame that is appended here states.
    bond: Option<Bond>,
    /// From the end of each of the latest frames to the start of the next. Only padding lies between.
    seams: VecDeque<RangeInclusive<u64>>,
    /// Where the latest frame ends.
    end: u64,
    /// Whether damage hides what came before these frames.
    is_broken: bool,
}

impl Chain {
    /// The account of the frames after some damage.
    pub fn broken() -> Self {
        Self {
            end: u64::MAX,
            is_broken: true,
            ..Self::default()
        }
    }

    /// Checks the `bond` or the `descriptor` that the `first` chunk of the next frame has.
    pub fn check(
        &self,
        first: &Chunk,
        bond: Option<Bond>,
        descriptor: Option<Descriptor>,
    ) -> Result<()> {
        let start = first.start - HEADER_LEN as u64;
        if let Some(descriptor) = descriptor {
            let origin = start.checked_sub(descriptor.len);
            let is_whole = origin.map_or(self.is_broken, |origin| self.has_frames_from(origin));
            let is_tight = descriptor.edition == Edition::First || self.end >= start;
            require(is_whole && is_tight, LOST_IN_SPAN, start)?;
        }
        let holds = bond.is_none() || bond == self.bond || (self.bond.is_none() && self.is_broken);
        require(holds, "bond: a frame before it is lost", start)
    }

    /// Whether one or more whole frames, and no part of one, lie from `origin` on.
    fn has_frames_from(&self, origin: u64) -> bool {
        let begun = self.seams.partition_point(|seam| *seam.start() <= origin);
        match begun.checked_sub(1) {
            Some(latest) => self.seams[latest].contains(&origin),
            None => self.is_broken || !self.seams.is_empty(),
        }
    }

    /// Enters the frame of `content` that ends with `marker`.
    pub fn record(&mut self, content: Content, marker: &Chunk) {
        if let Ok(start) = u64::try_from(marker.frame()) {
            if self.seams.len() == REMEMBERED_SEAMS {
                self.seams.pop_front();
            }
            self.seams.push_back(self.end.min(start)..=start);
        }
        self.end = marker.body;
        let follows_parity = content == Content::Parity;
        let digest = match follows_parity {
            true => self.bond.map(|bond| bond.digest),
            false => Some(marker.header.checksum),
        };
        self.bond = digest.map(|digest| Bond {
            digest,
            follows_parity,
        });
    }
}
