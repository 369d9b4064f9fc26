//! Driving a parser through the data, and writing its chunks.

use std::ops::Range;

use super::calls::Converter;
use super::format::{Recent, SEGMENT, calls_mark};
use super::parse::{Parser, ParserMemory};
use super::sequences::{SPAN, Scratch, Sequences};
use super::{Effort, Estimate, estimate};
use crate::coding::entropy::{Coder, Cost, Histogram, Ratio, StreamEncoder};
use crate::simd::Isa;
use crate::wire::put_count;

/// A chunk is also tried without matches if this share of its sampled entropy would be no larger.
/// The sample is small, and stints may beat the entropy of the whole.
const PLAIN_MAY_REACH: Ratio = Ratio(15, 16);

/// Matches that are only [`Matches::Hoped`] for have failed in a chunk if they leave this share of it.
const HOPE_FAILS: Ratio = Ratio(31, 32);
/// Then no match is sought in this many times the bytes that have failed in a row.
const PAUSE_FACTOR: usize = 3;
/// A parse that finds a match in so many bytes is slow. If they save nothing, as in DNA, they are chance.
const BYTES_PER_CHANCE_MATCH: usize = 32;
/// What a probe leaves of a shorter stretch would not repay codebooks of its own.
const SHORTEST_PROBED: usize = 3 * SPAN;

/// What is known of the matches in some data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matches {
    /// They are sought everywhere, but up to the default effort not where they are many and all chance.
    Expected,
    /// The search pauses where they do not pay.
    Hoped,
}

/// A part of some data that shares no chunk with the rest.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub bytes: Range<usize>,
    /// Whether no match is to start in it.
    pub is_plain: bool,
}

/// Codes LZ streams; owns the scratch memory for it.
#[derive(Debug)]
pub struct LzEncoder {
    isa: Isa,
    parser_memory: ParserMemory,
    scratch: Scratch,
    converter: Converter,
}

impl LzEncoder {
    /// An encoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            parser_memory: ParserMemory::default(),
            scratch: Scratch::default(),
            converter: Converter::default(),
        }
    }

    /// The most scratch memory that an encoder holds for up to `len` bytes at up to this `effort`.
    pub fn memory(effort: Effort, len: usize) -> usize {
        // The streams of a chunk take one huge page, and the other buffers are rounded up to them.
        let len = len.min(SEGMENT);
        effort.strategy().memory(len) + Converter::memory(len) + (7 << 20)
    }

    /// Frees the scratch memory that only machine code needs.
    pub fn shrink(&mut self) {
        self.converter = Converter::default();
    }

    /// Appends the LZ stream of `data`. Its length is not stored, and no data takes no bytes.
    pub fn encode(
        &mut self,
        data: &[u8],
        effort: Effort,
        coder: Coder,
        streams: &mut StreamEncoder,
        out: &mut Vec<u8>,
    ) {
        self.encode_stretches(data, &[], (effort, Matches::Expected), coder, streams, out);
    }

    /// The same for `data` with these `stretches`, which are in order.
    pub fn encode_stretches(
        &mut self,
        data: &[u8],
        mut stretches: &[Stretch],
        (effort, matches): (Effort, Matches),
        coder: Coder,
        streams: &mut StreamEncoder,
        out: &mut Vec<u8>,
    ) {
        let mut writer = Writer {
            isa: self.isa,
            coder,
            streams,
            out,
        };
        for (segment, base) in data.chunks(SEGMENT).zip((0..).step_by(SEGMENT)) {
            let converted = self.converter.convert(self.isa, segment);
            if converted.is_some() {
                put_count(writer.out, calls_mark(segment.len()));
            }
            let segment = converted.unwrap_or(segment);
            let mut parser = Parser::new(effort.strategy(), segment.len(), &mut self.parser_memory);
            let (mut start, mut recent, mut failed) = (0, Recent::FIRST, 0);
            while start < segment.len() {
                stretches =
                    &stretches[stretches.partition_point(|it| it.bytes.end <= base + start)..];
                let (edge, is_plain) = match stretches.first() {
                    Some(next) if next.bytes.start > base + start => (next.bytes.start, false),
                    Some(own) => (own.bytes.end, own.is_plain),
                    None => (data.len(), false),
                };
                let edge = segment.len().min(edge - base);
                if is_plain {
                    writer.plain(&segment[start..edge], segment.len() - edge);
                    start = edge;
                    continue;
                }
                let mut sequences = Sequences::new(&mut self.scratch, segment.len(), start, recent);
                let (mut end, is_probe) =
                    (start, matches == Matches::Hoped && start == 0 || failed > 0);
                let last = if is_probe && edge - start > SHORTEST_PROBED {
                    start + SPAN
                } else {
                    edge
                };
                while end < last && !sequences.is_full(end) {
                    let span = end..edge.min(end + SPAN);
                    end = parser.parse(self.isa, segment, span, &mut sequences);
                }
                let is_dense = sequences.len() * BYTES_PER_CHANCE_MATCH >= end - start;
                let outcome = writer.chunk(&mut sequences, segment, start..end, is_probe);
                if outcome != Outcome::Plain {
                    recent = sequences.recent;
                }
                let has_failed = match matches {
                    Matches::Hoped => outcome != Outcome::Gain,
                    Matches::Expected => {
                        outcome == Outcome::Plain && is_dense && effort <= Effort::Default
                    }
                };
                failed = if has_failed { failed + end - start } else { 0 };
                start = end;
                if failed > 0 && end < edge {
                    start = edge.min(end + PAUSE_FACTOR * failed);
                    if start > end {
                        writer.plain(&segment[end..start], segment.len() - start);
                    }
                }
            }
        }
    }

    /// Appends an LZ stream of `data` that has no matches.
    pub fn encode_plain(
        &self,
        data: &[u8],
        coder: Coder,
        streams: &mut StreamEncoder,
        out: &mut Vec<u8>,
    ) {
        let mut writer = Writer {
            isa: self.isa,
            coder,
            streams,
            out,
        };
        data.chunks(SEGMENT)
            .for_each(|segment| writer.plain(segment, 0));
    }

    /// About the size that [`Effort::Default`] makes of `data`, in a small share of its time.
    pub fn estimate(&mut self, data: &[u8]) -> Estimate {
        let mut total = Estimate::default();
        for segment in data.chunks(SEGMENT) {
            let part = estimate::size(
                self.isa,
                segment,
                &mut self.parser_memory,
                &mut self.scratch,
            );
            total.plain += part.plain;
            total.parsed += part.parsed;
            total.after_long += part.after_long;
        }
        total
    }
}

/// How a chunk was written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Plain,
    /// With sequences, which hardly save anything.
    Tie,
    Gain,
}

struct Writer<'a> {
    isa: Isa,
    coder: Coder,
    streams: &'a mut StreamEncoder,
    out: &'a mut Vec<u8>,
}

impl Writer<'_> {
    /// Appends `segment[start..end]` as `sequences` or as a plain chunk, whichever is shorter.
    fn chunk(
        &mut self,
        sequences: &mut Sequences,
        segment: &[u8],
        Range { start, end }: Range<usize>,
        is_probe: bool,
    ) -> Outcome {
        let (content, after) = (&segment[start..end], segment.len() - end);
        if sequences.is_empty() {
            self.plain(content, after);
            return Outcome::Plain;
        }
        let mark = self.out.len();
        let chunk = sequences.finish(self.isa, segment, end);
        let [literals, tokens, ..] = chunk.streams;
        put_count(self.out, 2 * tokens.len() - 1);
        put_count(self.out, literals.len());
        for stream in chunk.streams {
            self.streams.encode(stream, self.coder, self.out);
        }
        for raw in chunk.raw {
            self.out.extend_from_slice(raw);
        }

        // Chance matches in skewed symbols cost more than the symbols they replace.
        let size = self.out.len() - mark;
        if !is_probe && !may_be_as_small(self.isa, content, size) {
            return Outcome::Gain;
        }
        self.plain(content, after);
        let plain = self.out.len() - mark - size;
        if size >= plain {
            self.out.drain(mark..mark + size);
            return Outcome::Plain;
        }
        self.out.truncate(mark + size);
        match HOPE_FAILS.is_exceeded(size, plain) {
            true => Outcome::Tie,
            false => Outcome::Gain,
        }
    }

    fn plain(&mut self, content: &[u8], after: usize) {
        put_count(self.out, 2 * after);
        self.streams.encode(content, self.coder, self.out);
    }
}

/// Whether order-0 coding might fit `content` in `size` bytes, going by a sample.
fn may_be_as_small(isa: Isa, content: &[u8], size: usize) -> bool {
    const RUN: usize = 31;
    const RUNS: usize = 64;
    let mut sample = [0; RUN * RUNS];
    let sample = if content.len() <= sample.len() {
        content
    } else {
        let parts = content.chunks_exact(content.len() / RUNS);
        for (run, part) in sample.chunks_exact_mut(RUN).zip(parts) {
            run.copy_from_slice(&part[..RUN]);
        }
        &sample
    };
    let entropy = Histogram::with(isa, sample).entropy_with(isa);
    entropy
        .scaled(content.len(), sample.len())
        .times(PLAIN_MAY_REACH)
        <= Cost::bytes(size)
}
