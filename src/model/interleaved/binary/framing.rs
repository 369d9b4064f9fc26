//! Choosing how to cut content into messages.

use std::cmp::Reverse;
use std::mem;
use std::ops::Range;

use super::baseline::{Baseline, mismatch_as_records};
use super::length::Length;
use super::marker::Marker;
use super::sample::{Sample, UNRELATED, mismatch};
use super::stride::Stride;
use super::{LEAST_OF_MISMATCH, SHORTEST, WIDEST};
use crate::coding::entropy::Ratio;
use crate::simd::{Isa, vectorize};
use crate::work::{Pace, SearchBudget, Work};

/// What a message costs for its turn and its time, as a mismatch: half a byte.
const MESSAGE_TOLL: usize = UNRELATED / 2;
/// The share of a sample's mismatch that a framing must take off. Programs and signals reach 5% by
/// chance, and a database, in which each framing suits only some pages, little more than 10%.
const LEAST_GAIN: Ratio = Ratio(1, 14);
/// Most content has no messages, so a part of the sample must show half of that first.
const GAIN_AT_A_GLANCE: Ratio = Ratio(1, 28);
/// Messages are compared with the latest of their length modulo this.
const LENGTH_SLOTS: usize = 512;

/// Proposing and weighing framings takes so long for the bytes of a sample.
const PER_SAMPLED_BYTE: Pace = Pace(1600);

/// A rule that says where messages begin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    Marker(Marker),
    Length(Length),
    Stride(Stride),
}

impl Framing {
    /// The framing for content of which nothing is known yet, and which may well be arrays of records.
    pub fn first(isa: Isa, content: &[u8], budget: &mut SearchBudget) -> Option<Self> {
        let sample = &Sample::first(content.len());
        if !budget.try_spend(Work::of(sample.len(), PER_SAMPLED_BYTE)) {
            return None;
        }
        let uniform = Baseline::uniform(isa, content, sample);
        let is_promising = sample.glance().is_none_or(|glance| {
            let baseline = Baseline::of_width(isa, content, &glance, uniform.widths[0]);
            !Self::best(isa, content, &glance, &baseline, GAIN_AT_A_GLANCE).is_empty()
        });
        let best = is_promising.then(|| Self::best(isa, content, sample, &uniform, LEAST_GAIN));
        let Some(&best) = best.iter().flatten().next() else {
            return Stride::find(isa, content, uniform.widths[0]).map(Self::Stride);
        };
        let period = best.period(content, sample);
        let arrays = Baseline::of_arrays(isa, content, sample, period);
        if LEAST_GAIN.is_exceeded(best.gain(isa, content, sample, &arrays), arrays.mismatch) {
            return Some(best);
        }
        let (&width, others) = arrays.widths.split_first()?;
        // Among arrays of other widths, the bytes of a record would pass for types.
        (others.iter().all(|&other| other == width))
            .then(|| Stride::find(isa, content, width).map(Self::Stride))?
    }

    /// The framings for the `open` ranges that other messages have left, the better first.
    pub fn later(
        isa: Isa,
        content: &[u8],
        open: &[Range<usize>],
        budget: &mut SearchBudget,
    ) -> Vec<Self> {
        let sample = &Sample::later(open);
        if !budget.try_spend(Work::of(sample.len(), PER_SAMPLED_BYTE)) {
            return Vec::new();
        }
        let baseline = Baseline::uniform(isa, content, sample);
        Self::best(isa, content, sample, &baseline, LEAST_GAIN)
    }

    /// The marker and the length that gain most on `baseline`, where that is `enough`, the better first.
    fn best(
        isa: Isa,
        content: &[u8],
        sample: &Sample,
        baseline: &Baseline,
        enough: Ratio,
    ) -> Vec<Self> {
        let best_of = |framings: &mut dyn Iterator<Item = Self>| {
            let gains = framings.map(|it| (Reverse(it.gain(isa, content, sample, baseline)), it));
            let best = gains.min_by_key(|&(gain, _)| gain);
            best.filter(|&(Reverse(gain), _)| enough.is_exceeded(gain, baseline.mismatch))
        };
        let mut marker = best_of(
            &mut Marker::proposals(content, sample)
                .into_iter()
                .map(Self::Marker),
        );
        if let Some((_, Self::Marker(plain))) = marker {
            marker = best_of(
                &mut [plain.with_key(content, sample), plain]
                    .into_iter()
                    .map(Self::Marker),
            );
        }
        let length = best_of(
            &mut Length::proposals(content, sample)
                .into_iter()
                .map(Self::Length),
        );
        let mut best: Vec<_> = length.into_iter().chain(marker).collect();
        best.sort_by_key(|&(gain, _)| gain);
        best.into_iter().map(|(_, framing)| framing).collect()
    }

    /// Gives `found` the messages of each of `ranges`, in order.
    #[inline(always)]
    pub fn cut(
        self,
        content: &[u8],
        ranges: impl Iterator<Item = Range<usize>>,
        found: impl FnMut(Range<usize>),
    ) {
        match self {
            Self::Marker(marker) => marker.cut(content, ranges, found),
            Self::Length(length) => length.cut(content, ranges, found),
            Self::Stride(stride) => stride.cut(ranges, found),
        }
    }

    /// The messages of `sample` that could have a type, each with the start of the latest of its length.
    fn repeats(self, content: &[u8], sample: &Sample) -> Vec<(Range<usize>, usize)> {
        let (mut latest, mut repeats) = ([(0, 0); LENGTH_SLOTS], Vec::new());
        self.cut(content, sample.ranges(), |message| {
            let len = message.len();
            let (earlier, earlier_len) = mem::replace(
                &mut latest[len % LENGTH_SLOTS],
                (message.start as u32, len as u32),
            );
            if earlier_len as usize == len && (SHORTEST..=WIDEST).contains(&len) {
                repeats.push((message, earlier as usize));
            }
        });
        repeats
    }

    /// The median distance at which a length comes again. Wide records show their width so.
    fn period(self, content: &[u8], sample: &Sample) -> Option<usize> {
        let repeats = self.repeats(content, sample);
        let mut distances: Vec<_> = repeats
            .iter()
            .map(|(message, earlier)| message.start - earlier)
            .collect();
        distances.sort_unstable();
        distances
            .get(distances.len() / 2)
            .copied()
            .filter(|&it| it <= WIDEST)
    }

    /// Whether the messages in the `open` ranges may beat LZ, which leaves `share` of the bytes. A sample
    /// tells that far sooner than cutting them all.
    pub fn may_pay(self, isa: Isa, content: &[u8], open: &[Range<usize>], share: Ratio) -> bool {
        let sample = &Sample::later(open);
        let by_lz = |len: usize| share.of(len * UNRELATED);
        let before = |message: Range<usize>| by_lz(message.len());
        let saved = self.saving(isa, content, sample, LEAST_OF_MISMATCH, before);
        LEAST_GAIN.is_reached(saved, by_lz(sample.len()))
    }

    /// How much less the messages of `sample` differ from the latest of their length than by `baseline`.
    fn gain(self, isa: Isa, content: &[u8], sample: &Sample, baseline: &Baseline) -> usize {
        let (starts, mut window): (Vec<_>, _) = (sample.starts().collect(), 0);
        self.saving(
            isa,
            content,
            sample,
            Ratio(1, 1),
            #[inline(always)]
            |message| {
                while (starts.get(window + 1)).is_some_and(|&next| next <= message.start) {
                    window += 1;
                }
                mismatch_as_records(content, message, baseline.widths[window])
            },
        )
    }

    /// What they save of what each took `before`, if they take this `share` of that difference.
    fn saving(
        self,
        isa: Isa,
        content: &[u8],
        sample: &Sample,
        share: Ratio,
        mut before: impl FnMut(Range<usize>) -> usize,
    ) -> usize {
        let repeats = self.repeats(content, sample);
        vectorize!(isa, || {
            let mut sums = [[0; 2]; LENGTH_SLOTS];
            for (message, earlier) in repeats {
                let own = mismatch(content, message.start, earlier, message.len());
                // LZ does as well on a message that only repeats.
                if own > 0 {
                    let sums = &mut sums[message.len() % LENGTH_SLOTS];
                    sums[0] += before(message) as u32;
                    sums[1] += (own + MESSAGE_TOLL) as u32;
                }
            }
            // A length that loses gets no type.
            let used = sums.iter().filter(|sums| sums[1] > 0);
            used.map(|&[before, after]| (before as usize).saturating_sub(share.of(after as usize)))
                .sum()
        })
    }
}
