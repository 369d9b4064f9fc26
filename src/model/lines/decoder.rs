//! Following the body of a lines section.

use super::Lines;
use super::bitmap::Bitmap;
use super::column::{Parser, Source};
use super::lanes::LaneDecoder;
use super::limits::{Allowance, MAX_SECTION, MAX_STRUCTURE, most_text};
use super::render::{CELLS, Pools, Renderer, SPANS};
use super::span::Span;
use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamReader};
use crate::model::interface::{Decode, Scratch};
use crate::model::{BlockDecoder, SectionReport};
use crate::simd::{ByteSet, Isa};
use crate::torus::Transform;
use crate::wire::{Malformed, Reader, ensure};

impl Decode for Lines {
    type Scratch = LinesDecoder;

    fn memory(block_size: usize) -> usize {
        let len = block_size.min(MAX_SECTION);
        28 * len + CELLS + len.saturating_mul(1024).min(16 << 20)
    }

    fn decode(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
    ) -> Result<(), Malformed> {
        let (scratch, streams) = (&mut decoder.scratch, &mut decoder.streams);
        (scratch.lines).decode(&mut scratch.records, streams, input, content, None)
    }

    fn describe(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
        report: &mut SectionReport,
    ) -> Result<(), Malformed> {
        let (scratch, streams) = (&mut decoder.scratch, &mut decoder.streams);
        (scratch.lines).decode(&mut scratch.records, streams, input, content, Some(report))
    }
}

/// Decodes lines sections; owns the scratch memory for it.
pub struct LinesDecoder {
    isa: Isa,
    lanes: LaneDecoder,
    memory: Buffer,
    words: Buffer,
    terminators: Bitmap,
    pools: Pools,
}

impl Scratch for LinesDecoder {
    fn new(isa: Isa) -> Self {
        Self {
            isa,
            lanes: LaneDecoder::new(isa),
            memory: Buffer::default(),
            words: Buffer::default(),
            terminators: Bitmap::default(),
            pools: Pools::default(),
        }
    }
}

impl LinesDecoder {
    /// Fills `section` from its body.
    fn decode(
        &mut self,
        transform: &mut Transform,
        streams: &mut StreamReader,
        input: &mut Reader,
        mut section: &mut [u8],
        mut report: Option<&mut SectionReport>,
    ) -> Result<(), Malformed> {
        ensure(section.len() <= MAX_SECTION, "length of a lines section")?;
        let allowance = Allowance::of(section.len());
        let terminator = input.byte()?;
        ensure(terminator.is_ascii(), "terminator")?;
        let text_len = input.count(most_text(section.len()), "length of text")?;
        let structure_len = input.count(
            MAX_STRUCTURE.min(most_text(section.len())),
            "length of a structure",
        )?;
        let memory = self.memory.try_room(
            SPANS * size_of::<Span>() + structure_len + text_len + allowance.joined + CELLS,
        )?;
        let (spans, memory) = memory.split_at_mut(SPANS * size_of::<Span>());
        let (structure, arena) = memory.split_at_mut(structure_len);
        streams.read(input, StreamKind::Ordered, &mut arena[..text_len])?;
        streams.read(input, StreamKind::Ordered, structure)?;

        let terminators = &mut self.terminators;
        terminators.mark(self.isa, &arena[..text_len], &ByteSet::of(&[terminator]));
        self.pools.clear();
        self.pools.reserve_strings(terminators.count(self.isa))?;
        let structure = &mut Reader::new(structure);
        let mut parser = Parser {
            input: structure,
            terminators: terminators.ones(0),
            text_done: 0,
            allowance,
            lanes: Vec::new(),
            strings: &mut self.pools.strings,
            entries: 0,
        };
        let [head, tail] = [parser.string()?, parser.string()?];
        let rows = parser.count()?;
        let mut root = parser.column(rows, 0)?;
        ensure(parser.text_done == text_len, "text of lines")?;
        let Parser { lanes, entries, .. } = parser;
        self.pools.reserve_strings(entries)?;
        let words = self
            .words
            .try_room(lanes.last().map_or(0, |last| last.end))?;
        if let Some(report) = &mut report {
            root.describe("", &mut report.lanes);
        }
        let steps = report.map(|report| &mut report.steps);
        self.lanes
            .decode(transform, streams, structure, input, &lanes, words, steps)?;
        ensure(structure.rest().is_empty(), "length of a structure")?;

        let mut put = |bytes: &[u8]| {
            let place = section.split_off_mut(..bytes.len());
            place
                .map(|place| place.copy_from_slice(bytes))
                .ok_or(Malformed::Invalid("length of lines"))
        };
        put(head.of(arena))?;
        let mut renderer = Renderer {
            isa: self.isa,
            words,
            arena,
            top: text_len,
            pools: &mut self.pools,
            joined: allowance.joined,
        };
        let is_joined = matches!(root.source, Source::Join(_));
        renderer.each_batch(
            &mut root,
            bytemuck::cast_slice_mut(spans),
            |renderer, rows| match rows {
                // The values of a join follow one another.
                [first, .., last] if is_joined => put(&renderer.arena[first.start()..last.end()]),
                _ => rows.iter().try_for_each(|row| put(row.of(renderer.arena))),
            },
        )?;
        put(tail.of(renderer.arena))?;
        ensure(section.is_empty(), "length of lines")
    }
}
