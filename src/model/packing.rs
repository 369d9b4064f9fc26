//! Coding the streams of a section: as LZ streams where they may repeat at length.

use super::{Part, Settings};
use crate::coding::entropy::{Coder, CoderUse, Cost, StreamDecoder, StreamEncoder};
use crate::coding::lz::{Effort, Estimate, LzDecoder, LzEncoder};
use crate::simd::Isa;
use crate::torus::StreamKind;
use crate::wire::{Malformed, Reader};

/// Below this length a parse takes no longer than an estimate.
const FEWEST_TO_ESTIMATE: usize = 4 << 10;

/// Where a deeper parse of planes would pay, adaptive folds do better in less time.
const MOST_EFFORT_ON_PLANES: Effort = Effort::Laziest;

pub struct Packer {
    streams: StreamEncoder,
    lz: LzEncoder,
    coder: Coder,
    effort: Effort,
    finds_matches: bool,
}

impl Packer {
    pub fn new(isa: Isa) -> Self {
        Self {
            streams: StreamEncoder::new(isa),
            lz: LzEncoder::new(isa),
            coder: Coder::Auto,
            effort: Effort::Default,
            finds_matches: true,
        }
    }

    pub fn configure(&mut self, settings: &Settings) {
        self.coder = settings.coder;
        self.effort = settings.level.parse_effort();
        self.finds_matches = settings.uses(Part::Lz);
        self.streams.set_bias(settings.level.bias());
    }

    /// Parses with at least this effort, until the next [`Self::configure`].
    pub fn raise_effort(&mut self, least: Effort) {
        self.effort = self.effort.max(least);
    }

    /// Frees the scratch memory that only some data needs.
    pub fn shrink(&mut self) {
        self.lz.shrink();
    }

    pub fn streams(&mut self) -> &mut StreamEncoder {
        &mut self.streams
    }

    pub fn estimate(&mut self, bytes: &[u8]) -> Estimate {
        let mut estimate = self.lz.estimate(bytes);
        if !self.finds_matches {
            estimate.parsed = estimate.plain;
        }
        estimate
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

    fn parse_with(&mut self, effort: Effort, bytes: &[u8], out: &mut Vec<u8>) {
        if !self.finds_matches {
            return self.pack_plain(bytes, out);
        }
        (self.lz).encode(bytes, effort, self.coder, &mut self.streams, out);
    }

    pub fn pack(&mut self, bytes: &[u8], kind: StreamKind, out: &mut Vec<u8>) {
        match kind {
            StreamKind::Sorted => self.streams.encode(bytes, self.coder, out),
            StreamKind::Ordered if self.may_repeat(bytes) => {
                self.parse_with(self.effort.min(MOST_EFFORT_ON_PLANES), bytes, out)
            }
            StreamKind::Ordered => self.pack_plain(bytes, out),
        }
    }

    /// Appends an LZ stream with no matches.
    pub fn pack_plain(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        (self.lz).encode_plain(bytes, self.coder, &mut self.streams, out);
    }

    fn may_repeat(&mut self, bytes: &[u8]) -> bool {
        bytes.len() < FEWEST_TO_ESTIMATE || {
            let estimate = self.estimate(bytes);
            estimate.parsed < estimate.plain.scaled(31, 32)
        }
    }
}

pub struct Unpacker {
    streams: StreamDecoder,
    lz: LzDecoder,
}

impl Unpacker {
    pub fn new(isa: Isa) -> Self {
        Self {
            streams: StreamDecoder::new(isa),
            lz: LzDecoder::new(isa),
        }
    }

    pub fn unpack(
        &mut self,
        input: &mut Reader,
        kind: StreamKind,
        bytes: &mut [u8],
    ) -> Result<(), Malformed> {
        match kind {
            StreamKind::Sorted => self.streams.decode(input, bytes),
            StreamKind::Ordered => self.lz.decode(input, &mut self.streams, bytes),
        }
    }

    pub fn take_usage(&mut self) -> Vec<CoderUse> {
        self.streams.take_usage()
    }
}

/// Of the two codes in `out` that begin at `start` and `middle`, keeps the second only if it is clearly shorter.
pub fn keep_smaller(out: &mut Vec<u8>, start: usize, middle: usize) {
    if (out.len() - middle) * 100 < (middle - start) * 99 {
        out.drain(start..middle);
    } else {
        out.truncate(middle);
    }
}
