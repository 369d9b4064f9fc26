//! Judging the bytes that lie between a frame and its neighbour, and that no parity vouches for.
//!
//! They may be padding, or have been inserted, or be all that damage has left of a frame. Only
//! what cannot well be a frame is dropped.

use std::ops::Range;

use super::medium::{Medium, bytes_at};
use crate::container::{
    Chunk, HEADER_LEN, MAGIC, MIN_FRAME_LEN, Source, foreign_format, unless_unreadable,
};
use crate::error::Result;
use crate::stream::SECTOR;

/// The bytes at the edge of a frame that show whether damage reaches it.
pub const EDGE_LEN: usize = 8;

/// The state of a frame's bytes next to a seam.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// But for one bit at most.
    Intact,
    Damaged,
    /// Zeros in the seam go on into the frame.
    Zeroed,
    /// The frame could not be mended, so its remains may lie in the seam.
    Unknown,
}

impl Edge {
    /// In both, the last byte is next to the seam.
    pub fn between(found: [u8; EDGE_LEN], wanted: [u8; EDGE_LEN]) -> Self {
        let flipped = u64::from_le_bytes(found) ^ u64::from_le_bytes(wanted);
        match found {
            _ if flipped.count_ones() <= 1 => Self::Intact,
            [.., 0] => Self::Zeroed,
            _ => Self::Damaged,
        }
    }
}

/// What the frame after a seam says about the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    Nothing,
    /// It was appended to a frame, and its span took in any padding.
    Appended,
    /// Its bond names the very frame before.
    Bound,
}

/// Bytes without a mark.
pub struct Seam {
    pub range: Range<u64>,
    pub edges: [Edge; 2],
    pub claim: Claim,
}

/// What becomes of a seam.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Padding,
    /// Padding with a flipped bit.
    Cleared,
    Inserted,
    /// Zeros that may have been a frame, which no decoder would miss.
    Wiped,
    /// Other bytes that may have been a frame, or be the user's.
    Kept,
}

impl Seam {
    pub fn judge(&self, medium: &mut Medium) -> Result<Verdict> {
        let Range { start, end } = self.range;
        if self.edges.contains(&Edge::Unknown) {
            return Ok(Verdict::Kept);
        } else if self.claim == Claim::Bound {
            return Ok(Verdict::Inserted);
        }
        let is_short = end - start < MIN_FRAME_LEN;
        let mut data = start;
        medium.skip_zeros(&mut data)?;
        if data >= end {
            // No archive starts with padding.
            let is_odd =
                start == 0 || self.edges.contains(&Edge::Zeroed) || self.claim == Claim::Appended;
            return Ok(match (is_odd, is_short) {
                (true, true) => Verdict::Inserted,
                (true, false) => Verdict::Wiped,
                (false, _) => Verdict::Padding,
            });
        }
        let (data_len, first) = (
            medium.end_of_data(end)? - data,
            bytes_at::<HEADER_LEN>(medium, data.into())?,
        );
        let first = &first[..data_len.min(HEADER_LEN as u64) as usize];
        if start > 0 && end - start > 1 && matches!(first, [byte] if byte.is_power_of_two()) {
            return Ok(Verdict::Cleared);
        }
        let is_frame = common_len(first, &MAGIC) == first.len().min(MAGIC.len());
        let is_torn = is_frame && (first.len() >= MAGIC.len() || end == medium.input.len);
        // A burst seldom ends just where a frame does, and a frame with parity fills a sector.
        let is_apart = self.edges == [Edge::Intact; 2] && (end - start < SECTOR || start == 0);
        let has_padding = end - start - data_len >= MIN_FRAME_LEN;
        let is_kept =
            is_torn || has_padding || foreign_format(first).is_some() || !(is_short || is_apart);
        Ok(if is_kept {
            Verdict::Kept
        } else {
            Verdict::Inserted
        })
    }
}

/// Where the frame of `chunk` starts, if its header is there, and not before `floor`.
pub fn start_of_frame(medium: &mut Medium, chunk: &Chunk, floor: u64) -> Result<Option<u64>> {
    let Some(start) = u64::try_from(chunk.frame()).ok().filter(|&it| it >= floor) else {
        return Ok(None);
    };
    Ok(unless_unreadable(medium.frame_header(start))?
        .ok()
        .map(|_| start))
}

/// The number of bytes that both start with.
pub fn common_len(one: &[u8], other: &[u8]) -> usize {
    one.iter().zip(other).take_while(|(a, b)| a == b).count()
}
