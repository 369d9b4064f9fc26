//! Following the body of a lines section.

use super::Lines;
use super::bitmap::Bitmap;
use super::column::{ColumnId, Outline, Parser, Slot};
use super::lanes::LaneDecoder;
use super::limits::{Allowance, MAX_SECTION, MAX_STRUCTURE, most_text};
use super::printer::{self, Materials, Needs};
use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamReader};
use crate::model::interface::{Decode, Scratch};
use crate::model::{BlockDecoder, SectionReport};
use crate::simd::{ByteSet, Isa};
use crate::torus::Transform;
use crate::wire::{Malformed, Reader, ensure};

impl Decode for Lines {
    type Scratch = LinesDecoder;

    /// For each byte: 7 of arena, 8 of lanes, 4 of tokens or records, and 4 of spans, since a value
    /// that torz lists stands for at least two bytes.
    fn memory(block_size: usize) -> usize {
        let len = block_size.min(MAX_SECTION);
        23 * len + Needs::FIXED_ARENA + len.saturating_mul(1024).min(16 << 20)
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
    spans: Buffer,
    terminators: Bitmap,
    outline: Outline,
    slots: Vec<Slot>,
}

impl Scratch for LinesDecoder {
    fn new(isa: Isa) -> Self {
        Self {
            isa,
            lanes: LaneDecoder::new(isa),
            memory: Buffer::default(),
            spans: Buffer::default(),
            terminators: Bitmap::default(),
            outline: Outline::default(),
            slots: Vec::new(),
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
        section: &mut [u8],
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
        let memory = self
            .memory
            .try_room(structure_len + text_len + Needs::arena(&allowance))?;
        let (structure, arena) = memory.split_at_mut(structure_len);
        streams.read(input, StreamKind::Ordered, &mut arena[..text_len])?;
        streams.read(input, StreamKind::Ordered, structure)?;

        let terminators = &mut self.terminators;
        terminators.mark(self.isa, &arena[..text_len], &ByteSet::of(&[terminator]));
        let structure = &mut Reader::new(structure);
        let (outline, slots) = (&mut self.outline, &mut self.slots);
        let mut parser = Parser {
            input: structure,
            terminators: terminators.ones(0),
            text_done: 0,
            allowance,
            outline,
            slots,
        };
        let ends = [parser.string()?, parser.string()?];
        parser.root()?;
        ensure(parser.text_done == text_len, "text of lines")?;
        if let Some(report) = &mut report {
            outline.describe(ColumnId::ROOT, "", &mut report.lanes);
        }
        let steps = report.map(|report| &mut report.steps);
        let lanes =
            &self
                .lanes
                .decode(transform, streams, structure, input, &outline.lanes, steps)?;
        ensure(structure.rest().is_empty(), "length of a structure")?;

        let (isa, needs, joined) = (self.isa, Needs::of(outline), allowance.joined);
        let spans = self.spans.try_room(needs.spans)?;
        let materials = Materials {
            isa,
            outline,
            slots,
            lanes,
            terminators,
            needs,
            arena,
            text_len,
            spans,
            joined,
        };
        printer::print(materials, ends, section)
    }
}
