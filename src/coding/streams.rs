//! The streams that models write to: LZ streams where they may repeat at length.

use std::ops::Range;

use super::entropy::{Bias, Coder, CoderUse, Cost, Ratio, StreamDecoder, StreamEncoder};
use super::lz::{Effort, Estimate, LzDecoder, LzEncoder, Matches, Stretch, repeats};
use crate::simd::Isa;
use crate::wire::{Malformed, Reader};

/// Below this length a parse takes no longer than an estimate.
const FEWEST_TO_ESTIMATE: usize = 4 << 10;
/// Up to the default effort, a stream no longer than this gets neither unless it plainly repeats.
const FEWEST_TO_ESTIMATE_QUICKLY: usize = 32 << 10;

/// Where a deeper parse of planes would pay, adaptive folds do better in less time.
const MOST_EFFORT_ON_PLANES: Effort = Effort::Laziest;

/// A parse must promise to leave less than this share, since matches take time on both sides.
fn left_by_matches(effort: Effort) -> Ratio {
    match effort {
        Effort::Fastest => Ratio(7, 8),
        Effort::Fast | Effort::Default => Ratio(15, 16),
        _ => Ratio(31, 32),
    }
}

/// A shorter part of a stream does not repay codebooks of its own.
const SHORTEST_PART: usize = 8 << 10;

/// What a stream holds, as a hint for choosing its coder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StreamKind {
    /// Bytes in the order of the records, which may repeat at length.
    Ordered,
    /// Bytes sorted by magnitude: only their frequencies count.
    Sorted,
}

/// The effort of a parse, next to that of its level.
#[derive(Clone, Copy)]
pub enum Depth {
    Usual = 0,
    OneStepDeeper = 1,
}

impl Depth {
    /// The optimal parses are many times slower, so only their own levels get them.
    fn at(self, effort: Effort) -> Effort {
        let step = (effort as usize + self as usize).min(Effort::Laziest as usize);
        Effort::ALL[step].max(effort)
    }
}

/// How the streams of a block are coded.
#[derive(Clone, Copy)]
pub struct StreamSettings {
    pub coder: Coder,
    pub bias: Bias,
    pub effort: Effort,
    pub finds_matches: bool,
}

/// Writes streams; owns the scratch memory for it.
pub struct StreamWriter {
    entropy: StreamEncoder,
    lz: LzEncoder,
    coder: Coder,
    effort: Effort,
    finds_matches: bool,
}

impl StreamWriter {
    pub fn new(isa: Isa) -> Self {
        Self {
            entropy: StreamEncoder::new(isa),
            lz: LzEncoder::new(isa),
            coder: Coder::Auto,
            effort: Effort::Default,
            finds_matches: true,
        }
    }

    pub fn configure(&mut self, settings: StreamSettings) {
        self.coder = settings.coder;
        self.effort = settings.effort;
        self.finds_matches = settings.finds_matches;
        self.entropy.set_bias(settings.bias);
    }

    /// Parses with at least this effort, until the next [`Self::configure`].
    pub fn raise_effort(&mut self, least: Effort) {
        self.effort = self.effort.max(least);
    }

    /// Frees the scratch memory that only some data needs.
    pub fn shrink(&mut self) {
        self.lz.shrink();
    }

    pub fn entropy(&mut self) -> &mut StreamEncoder {
        &mut self.entropy
    }

    pub fn estimate(&mut self, bytes: &[u8]) -> Estimate {
        let mut estimate = self.lz.estimate(bytes);
        if !self.finds_matches {
            (estimate.parsed, estimate.after_long) = (estimate.plain, estimate.plain);
        }
        estimate
    }

    /// Lets `write` append streams with no more than the default effort, as a trial does.
    pub fn quickly(&mut self, write: impl FnOnce(&mut Self)) {
        let effort = self.effort;
        self.effort = effort.min(Effort::Default);
        write(self);
        self.effort = effort;
    }

    /// What `bytes` take with the default parse.
    pub fn quick_size(&mut self, bytes: &[u8]) -> Cost {
        let mut out = Vec::new();
        self.parse_with(Effort::Default, bytes, &mut out);
        Cost::bytes(out.len())
    }

    /// Appends an LZ stream, and looks for matches whatever the chances.
    pub fn parse(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        self.parse_with(self.effort, bytes, out);
    }

    /// The same for `bytes` whose `parts`, which are in order, hold different things. Each long one
    /// gets codebooks of its own, and no matches if they would only be chance.
    pub fn parse_parts(
        &mut self,
        bytes: &[u8],
        parts: &[Range<usize>],
        depth: Depth,
        out: &mut Vec<u8>,
    ) {
        if !self.finds_matches {
            return self.write_plain(bytes, out);
        }
        let long = parts.iter().filter(|part| part.len() >= SHORTEST_PART);
        let stretch = |part: &Range<usize>| Stretch {
            bytes: part.clone(),
            is_plain: self.matches_in(&bytes[part.clone()]).is_none(),
        };
        let stretches: Vec<Stretch> = long.map(stretch).collect();
        let effort = depth.at(self.effort);
        (self.lz).encode_stretches(
            bytes,
            &stretches,
            (effort, Matches::Expected),
            self.coder,
            &mut self.entropy,
            out,
        );
    }

    fn parse_with(&mut self, effort: Effort, bytes: &[u8], out: &mut Vec<u8>) {
        if !self.finds_matches {
            return self.write_plain(bytes, out);
        }
        (self.lz).encode(bytes, effort, self.coder, &mut self.entropy, out);
    }

    /// Appends a stream, with matches if they are likely to pay.
    pub fn write(&mut self, bytes: &[u8], kind: StreamKind, out: &mut Vec<u8>) {
        match kind {
            StreamKind::Sorted => self.entropy.encode(bytes, self.coder, out),
            StreamKind::Ordered => {
                let Some(matches) = self.matches_in(bytes) else {
                    return self.write_plain(bytes, out);
                };
                let how = (self.effort.min(MOST_EFFORT_ON_PLANES), matches);
                (self.lz).encode_stretches(bytes, &[], how, self.coder, &mut self.entropy, out);
            }
        }
    }

    /// Appends an LZ stream with no matches.
    pub fn write_plain(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        (self.lz).encode_plain(bytes, self.coder, &mut self.entropy, out);
    }

    /// Nothing, if a parse of `bytes` is unlikely to pay.
    fn matches_in(&mut self, bytes: &[u8]) -> Option<Matches> {
        let is_quick = self.effort <= Effort::Default;
        let fewest = match is_quick {
            true => FEWEST_TO_ESTIMATE_QUICKLY,
            false => FEWEST_TO_ESTIMATE,
        };
        if bytes.len() <= fewest {
            return (self.finds_matches && (!is_quick || repeats(bytes)))
                .then_some(Matches::Expected);
        }
        let estimate = self.estimate(bytes);
        let is_saved = |left: Cost| left < estimate.plain.times(left_by_matches(self.effort));
        is_saved(estimate.parsed).then(|| match is_saved(estimate.after_long) || !is_quick {
            true => Matches::Expected,
            false => Matches::Hoped,
        })
    }
}

/// Reads streams; owns the scratch memory for it.
pub struct StreamReader {
    entropy: StreamDecoder,
    lz: LzDecoder,
}

impl StreamReader {
    pub fn new(isa: Isa) -> Self {
        Self {
            entropy: StreamDecoder::new(isa),
            lz: LzDecoder::new(isa),
        }
    }

    /// Fills `bytes` from the stream at the front of `input`.
    pub fn read(
        &mut self,
        input: &mut Reader,
        kind: StreamKind,
        bytes: &mut [u8],
    ) -> Result<(), Malformed> {
        match kind {
            StreamKind::Sorted => self.entropy.decode(input, bytes),
            StreamKind::Ordered => self.lz.decode(input, &mut self.entropy, bytes),
        }
    }

    /// The coders that were met since the last call.
    pub fn take_usage(&mut self) -> Vec<CoderUse> {
        self.entropy.take_usage()
    }
}
