//! Following the body of a lines section.

use super::Lines;
use super::bitmap::Bitmap;
use super::column::{ColumnId, Outline, Parser, Slot};
use super::lanes::LaneDecoder;
use super::limits::{Allowance, MAX_COLUMNS, MAX_LITERALS, MAX_SECTION, MAX_STRUCTURE, most_text};
use super::printer::{self, Materials, Needs, TOO_LONG};
use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamReader};
use crate::model::interface::{Decode, Scratch};
use crate::model::{BlockDecoder, SectionReport};
use crate::quota::{Lease, Quota};
use crate::simd::{ByteSet, Isa};
use crate::torus::Transform;
use crate::wire::{Malformed, Reader, ensure};

/// The most memory for a column and its lanes, in the outline and in the printer, with room to double.
const COLUMN_MEMORY: usize = 1 << 10;
/// The same for a slot of a template.
const SLOT_MEMORY: usize = 64;

impl Decode for Lines {
    type Scratch = LinesDecoder;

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
    /// For all that is in no buffer.
    lease: Lease,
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
            lease: Lease::default(),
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
        let (start, len) = (input.clone(), section.len());
        let mut attempt = |input: &mut Reader, storable| {
            let report = report.as_deref_mut();
            self.decode_storing(storable, transform, streams, input, section, report)
        };
        // An arena for all that the format allows is hardly touched, but a quota would count it.
        if Quota::is_in_force() {
            match attempt(input, len) {
                Err(TOO_LONG) => *input = start,
                outcome => return outcome,
            }
        }
        attempt(input, Allowance::of(len).storable())
    }

    /// The same with room for `storable` bytes of stored values.
    fn decode_storing(
        &mut self,
        storable: usize,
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
        // Each column and each slot takes a byte of the structure.
        self.lease.cover(
            LaneDecoder::TABLES
                + text_len / 8
                + structure_len.min(MAX_COLUMNS) * COLUMN_MEMORY
                + structure_len.min(MAX_LITERALS) * SLOT_MEMORY,
        )?;
        let memory = self
            .memory
            .try_room(structure_len + text_len + Needs::arena(&allowance, storable))?;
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
            (report.lanes, report.steps) = Default::default();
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
            storable,
        };
        printer::print(materials, ends, section)
    }
}
