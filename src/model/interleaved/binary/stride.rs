//! Messages that all have one width, and a byte that tells their types apart.

use std::ops::Range;

use super::types::{Probe, Start};
use super::{SHORTEST, WIDEST};
use crate::coding::entropy::Ratio;
use crate::simd::Isa;

/// The type byte must leave less than this share of the mismatch. That is more than is asked among
/// messages, since the torus does well on such records as they are, and both must be coded.
const KEY_WINS: Ratio = Ratio(2, 3);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stride {
    width: usize,
    /// The place of the first type byte. Nothing tells where records begin, so messages begin there.
    phase: usize,
}

impl Stride {
    /// The messages in records of `width`, if those have a type byte.
    pub fn find(isa: Isa, content: &[u8], width: usize) -> Option<Self> {
        if !(SHORTEST..=WIDEST).contains(&width) {
            return None;
        }
        let probe = Probe::new(
            isa,
            content,
            width,
            (content.len() / width).saturating_sub(1),
            |index| index * width,
        )?;
        probe
            .key(KEY_WINS, Start::AtKey)
            .map(|phase| Self { width, phase })
    }

    /// Gives `found` each whole message of `ranges`, in order.
    pub fn cut(
        self,
        ranges: impl Iterator<Item = Range<usize>>,
        mut found: impl FnMut(Range<usize>),
    ) {
        let Self { width, phase } = self;
        for range in ranges {
            let first = range.start.saturating_sub(phase).next_multiple_of(width) + phase;
            for end in (first + width..=range.end).step_by(width) {
                found(end - width..end);
            }
        }
    }
}
