//! The streams that models write to: LZ streams where they may repeat at length.

use std::ops::Range;

use super::entropy::{Bias, Coder, CoderUse, Cost, StreamDecoder, StreamEncoder};
use super::lz::{Effort, Estimate, LzDecoder, LzEncoder, Stretch};
use crate::simd::Isa;
use crate::wire::{Malformed, Reader};

/// Below this length a parse takes no longer than an estimate.
const FEWEST_TO_ESTIMATE: usize = 4 << 10;

/// Where a deeper parse of planes would pay, adaptive folds do better in less time.
const MOST_EFFORT_ON_PLANES: Effort = Effort::Laziest;

/// A parse must promise to save one part in this many, since matches take time on both sides.
const LEAST_SAVING_ONE_IN: usize = 32;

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

/// How many steps of effort a parse takes beyond that of its level.
#[derive(Clone, Copy)]
pub enum Deeper {
    ByOne = 1,
    ByTwo = 2,
}

impl Deeper {
    /// The optimal parses are many times slower, so only their own levels get them.
    fn than(self, effort: Effort) -> Effort {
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
            estimate.parsed = estimate.plain;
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
        deeper: Deeper,
        out: &mut Vec<u8>,
    ) {
        if !self.finds_matches {
            return self.write_plain(bytes, out);
        }
        let long = parts.iter().filter(|part| part.len() >= SHORTEST_PART);
        let stretch = |part: &Range<usize>| Stretch {
            bytes: part.clone(),
            is_plain: !self.may_repeat(&bytes[part.clone()]),
        };
        let stretches: Vec<Stretch> = long.map(stretch).collect();
        let effort = deeper.than(self.effort);
        (self.lz).encode_stretches(
            bytes,
            &stretches,
            effort,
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
            StreamKind::Ordered if self.may_repeat(bytes) => {
                self.parse_with(self.effort.min(MOST_EFFORT_ON_PLANES), bytes, out)
            }
            StreamKind::Ordered => self.write_plain(bytes, out),
        }
    }

    /// Appends an LZ stream with no matches.
    pub fn write_plain(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        (self.lz).encode_plain(bytes, self.coder, &mut self.entropy, out);
    }

    fn may_repeat(&mut self, bytes: &[u8]) -> bool {
        bytes.len() < FEWEST_TO_ESTIMATE || {
            let estimate = self.estimate(bytes);
            estimate.parsed
                < estimate
                    .plain
                    .scaled(LEAST_SAVING_ONE_IN - 1, LEAST_SAVING_ONE_IN)
        }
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
