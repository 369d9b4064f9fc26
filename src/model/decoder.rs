//! Following the sections of a payload.

use super::lines::LinesDecoder;
use super::packing::Unpacker;
use super::records;
use super::section::{MAX_SECTIONS, SectionKind, SectionReport};
use super::utf16::ByteOrder;
use crate::buffer::Buffer;
use crate::coding::adaptive;
use crate::coding::lz::LzDecoder;
use crate::simd::Isa;
use crate::torus::{StreamKind, Transform};
use crate::wire::{IdKind, Malformed, Reader, ensure};

/// Decodes blocks; owns the scratch memory for it.
pub struct BlockDecoder {
    transform: Transform,
    lines: LinesDecoder,
    unpacker: Unpacker,
    narrowed: Buffer,
}

impl BlockDecoder {
    /// A decoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            transform: Transform::new(isa),
            lines: LinesDecoder::new(isa),
            unpacker: Unpacker::new(isa),
            narrowed: Buffer::default(),
        }
    }

    /// The most scratch memory that one decoder holds for blocks of `block_size` bytes.
    pub fn memory(block_size: usize) -> usize {
        // The tables of adaptive models shrink with their sections.
        4 * block_size
            + (8 << 20)
            + LzDecoder::MEMORY
            + LinesDecoder::memory(block_size)
            + adaptive::MEMORY.min(block_size.saturating_mul(600))
    }

    /// Fills `block`, whatever it holds, from its whole `payload`.
    pub fn decode(&mut self, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
        self.sections(payload, block, None)
    }

    /// Decodes like [`Self::decode`], and tells what the payload is made of.
    pub fn describe(
        &mut self,
        payload: &[u8],
        block: &mut [u8],
    ) -> Result<Vec<SectionReport>, Malformed> {
        let mut reports = Vec::new();
        self.unpacker.take_usage();
        self.sections(payload, block, Some(&mut reports))?;
        Ok(reports)
    }

    fn sections(
        &mut self,
        payload: &[u8],
        mut block: &mut [u8],
        mut reports: Option<&mut Vec<SectionReport>>,
    ) -> Result<(), Malformed> {
        let mut input = Reader::new(payload);
        for _ in 0..MAX_SECTIONS {
            if block.is_empty() {
                break;
            }
            let before = input.rest().len();
            let (kind, len) = SectionKind::read_header(&mut input, block.len())?;
            let section;
            (section, block) = block.split_at_mut(len);
            let mut report = reports.is_some().then(SectionReport::default);
            self.section(kind, &mut input, section, report.as_mut())?;
            if let (Some(reports), Some(report)) = (&mut reports, report) {
                let (coded, coders) = (before - input.rest().len(), self.unpacker.take_usage());
                reports.push(SectionReport {
                    model: kind.name(),
                    len,
                    coded,
                    coders,
                    ..report
                });
            }
        }
        ensure(block.is_empty(), "section count")?;
        ensure(input.rest().is_empty(), "payload length")
    }

    fn section(
        &mut self,
        kind: SectionKind,
        input: &mut Reader,
        section: &mut [u8],
        report: Option<&mut SectionReport>,
    ) -> Result<(), Malformed> {
        match kind {
            SectionKind::Bytes => self.unpacker.unpack(input, StreamKind::Ordered, section)?,
            SectionKind::Lines => self.lines.decode(
                &mut self.transform,
                &mut self.unpacker,
                input,
                section,
                report,
            )?,
            SectionKind::Utf16 => {
                let order = input.id(&ByteOrder::ALL, IdKind::UnitOrder)?;
                let (kind, len) = SectionKind::read_header(input, section.len())?;
                let is_text = matches!(kind, SectionKind::Bytes | SectionKind::Lines);
                ensure(is_text, "model of narrowed UTF-16")?;
                let mut narrowed = std::mem::take(&mut self.narrowed);
                let text = narrowed.try_room(len)?;
                self.section(kind, input, text, report)?;
                order.widen(text, section)?;
                self.narrowed = narrowed;
            }
            SectionKind::Records => {
                let plan =
                    records::decode(&mut self.transform, &mut self.unpacker, input, section)?;
                if let Some(report) = report {
                    report.record_width = Some(plan.width());
                    report.lanes = plan.lanes.iter().map(ToString::to_string).collect();
                    report.steps = plan.steps.iter().map(ToString::to_string).collect();
                }
            }
        }
        Ok(())
    }
}
