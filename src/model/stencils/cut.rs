//! Cutting text into strips at its joints.

use std::ops::Range;

use super::joints::{Joints, TILE};
use super::limits::STRIP;
use super::numeral::QUAD;
use crate::simd::{Isa, vectorize};

/// So many bytes can be read from the start of a strip, which covers a word at its last place.
pub const MARGIN: usize = STRIP + QUAD;
/// No loose joint or separator ends a strip within so many bytes. Each strip takes time, and a number.
const SHORTEST: u32 = 22;
/// Each strip waits for the length of the one before, so a tile is cut in so many strands at once.
const STRANDS: usize = 4;

/// Cuts one tile after another.
pub struct StripCutter {
    joints: Joints,
    /// The lengths of the strips of each strand, from the place where that starts.
    lens: [u8; TILE],
}

impl Default for StripCutter {
    fn default() -> Self {
        Self {
            joints: Joints::default(),
            lens: [0; TILE],
        }
    }
}

impl StripCutter {
    /// Fills `lens` for the strips that start in the first tile of `text`, and not in its last [`MARGIN`]
    /// bytes. Returns their number.
    pub fn cut(&mut self, isa: Isa, text: &[u8], ending: u8, lens: &mut [u8]) -> usize {
        self.joints.mark(isa, text, ending);
        let len = TILE.min(text.len() - MARGIN);
        let mut edges = [len; STRANDS + 1];
        edges[0] = 0;
        for strand in (1..STRANDS).rev() {
            edges[strand] = self.edge(len * strand / STRANDS..edges[strand + 1]);
        }
        let ends = vectorize!(isa, || {
            let mut starts: [usize; STRANDS] = std::array::from_fn(|strand| edges[strand]);
            let (mut ends, mut is_open) = (starts, true);
            while std::mem::take(&mut is_open) {
                for strand in 0..STRANDS {
                    if starts[strand] < edges[strand + 1] {
                        let len = self.len_at(starts[strand]);
                        self.lens[ends[strand] % TILE] = len as u8;
                        (starts[strand], ends[strand], is_open) =
                            (starts[strand] + len, ends[strand] + 1, true);
                    }
                }
            }
            ends
        });
        let mut count = 0;
        for (start, end) in edges.into_iter().zip(ends) {
            lens[count..][..end - start].copy_from_slice(&self.lens[start..end]);
            count += end - start;
        }
        count
    }

    /// The first place `within` some where a strip starts, however the text before it is cut.
    fn edge(&self, within: Range<usize>) -> usize {
        let end = within.end;
        let first = within.step_by(STRIP).find_map(|place| {
            let firm = self.joints.firm.window(place);
            (firm != 0).then(|| place + firm.trailing_zeros() as usize + 1)
        });
        first.map_or(end, |first| first.min(end))
    }

    /// The length of the strip that starts at a `place` of the tile.
    #[inline(always)]
    fn len_at(&self, place: usize) -> usize {
        let ends =
            self.joints.firm.window(place) | self.joints.loose.window(place) & !0 << SHORTEST;
        let separators = self.joints.separators.window(place) & !0 << SHORTEST;
        let last = STRIP - separators.leading_zeros() as usize % STRIP;
        std::hint::select_unpredictable(ends != 0, ends.trailing_zeros() as usize + 1, last)
    }
}
