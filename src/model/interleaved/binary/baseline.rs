//! The content seen as plain records, which need no turns. A framing must do better than that.

use std::ops::Range;

use super::sample::{Sample, mismatch};
use crate::coding::entropy::Ratio;
use crate::simd::{Isa, vectorize};

/// The widths up to this one are all tried, on so many bytes at each place.
const SHORT_WIDTH: usize = 64;
const PROBE: usize = 128;
/// The least width is taken whose mismatch is within this share of the best. Multiples of the true
/// width differ only by chance.
const AS_GOOD: Ratio = Ratio(17, 16);
/// A window has a width of its own if that also holds this far before and after it, as in an array
/// that can be a region.
const ARRAY_REACH: usize = 24 << 10;

pub struct Baseline {
    /// The width for each window of a sample.
    pub widths: Vec<usize>,
    /// That of the whole sample with the bytes one width before.
    pub mismatch: usize,
}

impl Baseline {
    /// Records of one short width.
    pub fn uniform(isa: Isa, content: &[u8], sample: &Sample) -> Self {
        let width = best_width(isa, content, sample.starts(), None);
        Self::of_width(isa, content, sample, width)
    }

    pub fn of_width(isa: Isa, content: &[u8], sample: &Sample, width: usize) -> Self {
        Self::new(isa, content, sample, vec![width; sample.windows.len()])
    }

    /// Arrays that follow one another, each of a short width or the `long` one.
    pub fn of_arrays(isa: Isa, content: &[u8], sample: &Sample, long: Option<usize>) -> Self {
        let width = |start: usize| {
            let places = [
                start.saturating_sub(ARRAY_REACH),
                start,
                start + ARRAY_REACH,
            ];
            best_width(isa, content, places.into_iter(), long)
        };
        Self::new(isa, content, sample, sample.starts().map(width).collect())
    }

    fn new(isa: Isa, content: &[u8], sample: &Sample, widths: Vec<usize>) -> Self {
        let mismatch = vectorize!(isa, || {
            let mut sum = 0;
            for (window, &width) in sample.windows.iter().zip(&widths) {
                for range in window {
                    sum += mismatch_as_records(content, range.clone(), width);
                }
            }
            sum
        });
        Self { widths, mismatch }
    }
}

#[inline(always)]
pub fn mismatch_as_records(content: &[u8], range: Range<usize>, width: usize) -> usize {
    mismatch(
        content,
        range.start,
        range.start.saturating_sub(width),
        range.len(),
    )
}

fn best_width(
    isa: Isa,
    content: &[u8],
    places: impl Iterator<Item = usize>,
    long: Option<usize>,
) -> usize {
    let mut sums: Vec<_> = (1..=SHORT_WIDTH)
        .chain(long)
        .map(|width| (width, 0))
        .collect();
    let longest = SHORT_WIDTH.max(long.unwrap_or(0));
    vectorize!(isa, || {
        for place in places.filter(|&place| place >= longest && place + PROBE <= content.len()) {
            for (width, sum) in &mut sums {
                *sum += mismatch(content, place, place - *width, PROBE);
            }
        }
    });
    let least = sums.iter().map(|&(_, sum)| sum).min().unwrap_or(0);
    let best = sums
        .iter()
        .find(|&&(_, sum)| !AS_GOOD.is_exceeded(sum, least));
    best.map_or(1, |&(width, _)| width)
}
