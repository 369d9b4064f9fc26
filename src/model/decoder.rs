//! Following the sections of a payload.

use super::section::{MAX_INNER_SECTIONS, MAX_NESTING, MAX_SECTIONS};
use super::{DecoderScratch, SectionKind, SectionReport, lines};
use crate::coding::streams::StreamReader;
use crate::quota::Lease;
use crate::simd::Isa;
use crate::wire::{Malformed, Reader, ensure};

/// A model that so many bytes of blocks have done without is not likely to be needed soon.
const IDLE_BYTES: usize = 6 << 20;

/// Decodes blocks; owns the scratch memory for it, and keeps that of every model it has met.
pub struct BlockDecoder {
    isa: Isa,
    pub(super) streams: StreamReader,
    pub(super) scratch: DecoderScratch,
    /// The number of sections around the one that is being read.
    nesting: usize,
    /// The number of sections that the groups of this block have had.
    inner_sections: usize,
    /// Each model that has been met, and the bytes of the blocks since its last one.
    idle: Vec<(SectionKind, usize)>,
    /// For the reports of the block that is being described.
    reported: Lease,
}

impl BlockDecoder {
    /// A decoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            idle: Vec::new(),
            reported: Lease::default(),
            streams: StreamReader::new(isa),
            scratch: DecoderScratch::new(isa),
            nesting: 0,
            inner_sections: 0,
        }
    }

    /// Scratch memory that is enough for any block of `len` bytes that torz writes. It is only for
    /// plans and advice, since a decoder counts what it really takes.
    pub fn ample_memory(len: usize) -> usize {
        /// The tables of the adaptive folds take 26 MiB, and those of the coders the rest.
        const TABLES: usize = 32 << 20;
        /// The densest text that was measured, JSON arrays of single digits, takes this many for its
        /// lanes and its arena.
        const PER_BYTE_OF_LINES: usize = 8;
        /// For the streams of records, or for the bytes that a section around others gathers.
        const PER_BYTE: usize = 2;
        TABLES + PER_BYTE_OF_LINES * len.min(lines::MAX_SECTION) + PER_BYTE * len
    }

    /// Fills `block`, whatever it holds, from its whole `payload`.
    pub fn decode(&mut self, payload: &[u8], block: &mut [u8]) -> Result<(), Malformed> {
        self.payload(payload, block, None)
    }

    /// Decodes like [`Self::decode`], and tells what the payload is made of.
    pub fn describe(
        &mut self,
        payload: &[u8],
        block: &mut [u8],
    ) -> Result<Vec<SectionReport>, Malformed> {
        let mut reports = Vec::new();
        self.streams.take_usage();
        let described = self.payload(payload, block, Some(&mut reports));
        self.reported = Lease::default();
        described.map(|()| reports)
    }

    /// Frees the scratch memory of the models that the last blocks have not used.
    pub fn free_idle(&mut self) {
        for (kind, _) in self.idle.extract_if(.., |(_, idle)| *idle >= IDLE_BYTES) {
            self.scratch.free(kind, self.isa);
        }
    }

    fn payload(
        &mut self,
        payload: &[u8],
        block: &mut [u8],
        reports: Option<&mut Vec<SectionReport>>,
    ) -> Result<(), Malformed> {
        let mut input = Reader::new(payload);
        self.inner_sections = 0;
        for (_, idle) in &mut self.idle {
            *idle = idle.saturating_add(block.len());
        }
        self.sections(&mut input, block, reports)?;
        ensure(input.rest().is_empty(), "payload length")
    }

    /// Fills `content` from the sections, of any models, at the front of `input`.
    pub(super) fn sections(
        &mut self,
        input: &mut Reader,
        mut content: &mut [u8],
        mut reports: Option<&mut Vec<SectionReport>>,
    ) -> Result<(), Malformed> {
        for _ in 0..MAX_SECTIONS {
            if content.is_empty() {
                break;
            }
            self.inner_sections += usize::from(self.nesting > 0);
            ensure(self.inner_sections <= MAX_INNER_SECTIONS, "section count")?;
            let before = input.rest().len();
            let (kind, len) = SectionKind::read_header(input, content.len())?;
            self.idle.retain(|&(other, _)| other != kind);
            self.idle.push((kind, 0));
            let section;
            (section, content) = content.split_at_mut(len);
            let mut report = reports.is_some().then(SectionReport::default);
            kind.decode(self, input, section, report.as_mut())?;
            if let (Some(reports), Some(mut report)) = (&mut reports, report) {
                report.coders.extend(self.streams.take_usage());
                self.reported.add(memory_of(&report))?;
                reports.push(SectionReport {
                    model: kind.name(),
                    len,
                    coded: before - input.rest().len(),
                    ..report
                });
            }
        }
        ensure(content.is_empty(), "section count")
    }

    pub(super) fn nesting(&self) -> usize {
        self.nesting
    }

    /// Lets `read` decode inner sections, unless they would exceed the limit of nesting.
    pub(super) fn nested(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        ensure(self.nesting < MAX_NESTING, "nesting of sections")?;
        self.nesting += 1;
        let result = read(self);
        self.nesting -= 1;
        result
    }
}

/// The memory of `report`, without its inner sections. Each part may have room to double.
fn memory_of(report: &SectionReport) -> usize {
    let texts = report.lanes.iter().chain(&report.steps);
    let texts: usize = texts.map(|text| size_of::<String>() + text.len()).sum();
    2 * (size_of_val(report) + size_of_val(&*report.groups) + size_of_val(&*report.coders) + texts)
}
