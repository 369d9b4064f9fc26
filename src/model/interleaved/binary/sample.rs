//! The windows in which framings are looked for, and the measure of how alike two messages are.

use std::ops::Range;

use crate::sample::stretches;
use crate::torus::search::{self, byte_mismatch};

/// A window holds some tens of messages of a usual length.
const WINDOW: usize = 2 << 10;
/// One byte in this many is sampled, as far as the bounds on the windows allow.
const ONE_IN: usize = 64;
const LATER_ONE_IN: usize = 32;
const FEWEST_WINDOWS: usize = 3;
const MOST_WINDOWS: usize = 16;
const GLANCED_ONE_IN: usize = 4;

/// The [`mismatch`] of two bytes that have nothing to do with each other.
pub const UNRELATED: usize = search::UNRELATED as usize;
/// Bytes that are compared at once.
const STEP: usize = 32;

/// Windows spread over some ranges of the content. A window has a range for each that it touches.
pub struct Sample {
    pub windows: Vec<Vec<Range<usize>>>,
}

impl Sample {
    /// A sample of `len` bytes that is quick beside coding them, since most content has no messages.
    pub fn first(len: usize) -> Self {
        Self::spread(
            std::slice::from_ref(&(0..len)),
            (len / ONE_IN / WINDOW).clamp(FEWEST_WINDOWS, MOST_WINDOWS),
        )
    }

    /// A sample of the `open` ranges, which are in order, of content that is known to have messages.
    pub fn later(open: &[Range<usize>]) -> Self {
        let len: usize = open.iter().map(Range::len).sum();
        Self::spread(
            open,
            (len / LATER_ONE_IN / WINDOW).clamp(FEWEST_WINDOWS, MOST_WINDOWS),
        )
    }

    /// Some of the windows, unless those would be too few.
    pub fn glance(&self) -> Option<Self> {
        let windows = self.windows.iter().skip(1).step_by(GLANCED_ONE_IN);
        let windows: Vec<_> = windows.cloned().collect();
        (windows.len() >= FEWEST_WINDOWS).then_some(Self { windows })
    }

    fn spread(open: &[Range<usize>], count: usize) -> Self {
        let total: usize = open.iter().map(Range::len).sum();
        let places: Vec<_> = stretches(total, count, WINDOW).collect();
        let mut windows = vec![Vec::new(); places.len()];
        let (mut passed, mut next) = (0, 0);
        for range in open {
            while let Some(window) = windows.get_mut(next) {
                let Range { start, end } = places[next];
                let (from, to) = (start.max(passed), end.min(passed + range.len()));
                if from < to {
                    window.push(range.start + from - passed..range.start + to - passed);
                }
                if to < end {
                    break;
                }
                next += 1;
            }
            passed += range.len();
        }
        Self { windows }
    }

    /// Where each window begins.
    pub fn starts(&self) -> impl Iterator<Item = usize> {
        self.windows
            .iter()
            .flat_map(|window| window.first())
            .map(|range| range.start)
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.windows.iter().flatten().cloned()
    }

    pub fn len(&self) -> usize {
        self.ranges().map(|range| range.len()).sum()
    }
}

/// How far the `len` bytes at `one` are from those at `other`. It stands for the cost of their differences.
#[inline(always)]
pub fn mismatch(content: &[u8], one: usize, other: usize, len: usize) -> usize {
    let rounded = len.next_multiple_of(STEP);
    let steps = |at: usize| Some(content.get(at..at + rounded)?.as_chunks::<STEP>().0);
    let (Some(ones), Some(others)) = (steps(one), steps(other)) else {
        let pairs = content[one..][..len].iter().zip(&content[other..]);
        return pairs.map(|(&a, &b)| usize::from(byte_mismatch(a, b))).sum();
    };
    let mut sum = 0;
    for (index, (ones, others)) in ones.iter().zip(others).enumerate() {
        let left = (len - index * STEP).min(STEP) as u8;
        let mut part = 0u16;
        for place in 0..STEP {
            let mask = u8::from((place as u8) < left).wrapping_neg();
            part += u16::from(byte_mismatch(ones[place], others[place]) & mask);
        }
        sum += usize::from(part);
    }
    sum
}
