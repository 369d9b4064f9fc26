//! Following the body of a stencils section.

use bytemuck::Zeroable;

use super::Stencils;
use super::limits::{MAX_SECTION, MAX_STENCILS, STRIP, most_items};
use super::printer::{Loose, Printer, Stencil};
use super::residues::{ResidueMemory, Residues};
use super::sequence::SequenceReader;
use super::stage::{Stage, Staged};
use super::strip::Label;
use crate::buffer::Buffer;
use crate::coding::streams::StreamKind;
use crate::model::interface::{Decode, Scratch};
use crate::model::{BlockDecoder, SectionReport};
use crate::simd::Isa;
use crate::wire::{Malformed, Reader, ensure};

impl Decode for Stencils {
    type Scratch = StencilsDecoder;

    fn decode(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
    ) -> Result<(), Malformed> {
        decode(decoder, input, content, None)
    }

    fn describe(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
        report: &mut SectionReport,
    ) -> Result<(), Malformed> {
        decode(decoder, input, content, Some(report))
    }
}

/// The scratch memory for reading.
pub struct StencilsDecoder {
    isa: Isa,
    sequence: SequenceReader,
    loose: Buffer,
    labels: Buffer,
    text: Buffer,
    cutouts: Buffer,
    stencils: Buffer,
    residues: ResidueMemory,
    stage: Stage,
}

impl Scratch for StencilsDecoder {
    fn new(isa: Isa) -> Self {
        Self {
            isa,
            sequence: SequenceReader::default(),
            loose: Buffer::default(),
            labels: Buffer::default(),
            text: Buffer::default(),
            cutouts: Buffer::default(),
            stencils: Buffer::default(),
            residues: ResidueMemory::new(isa),
            stage: Stage::default(),
        }
    }
}

fn decode(
    decoder: &mut BlockDecoder,
    input: &mut Reader,
    content: &mut [u8],
    report: Option<&mut SectionReport>,
) -> Result<(), Malformed> {
    let (own, streams, len) = (
        &mut decoder.scratch.stencils,
        &mut decoder.streams,
        content.len(),
    );
    ensure(len <= MAX_SECTION, "length of a stencils section")?;
    let strips = input.count(most_items(len), "number of strips")?;
    let labelled = input.count(strips, "number of labels")?;
    let cutouts_len = input.count(len, "length of cutouts")?;
    let labels: &mut [Label] = own.labels.try_room(labelled)?;
    streams.read(input, StreamKind::Ordered, bytemuck::cast_slice_mut(labels))?;
    let Text {
        stencils,
        loose,
        len: text_len,
    } = Text::of(labels, [&mut own.stencils, &mut own.loose])?;
    let numbers = (own.sequence).read(own.isa, streams, input, [strips, stencils.len() - 1])?;
    numbers
        .iter()
        .for_each(|&number| stencils[usize::from(number)].strips += 1);
    ensure(
        stencils[0].strips as usize == loose.len(),
        "number of labels",
    )?;
    let in_rows = stencils[1..]
        .iter()
        .map(|it| (it.strips as usize - 1) * usize::from(it.len));
    ensure(text_len + in_rows.sum::<usize>() == len, "length of strips")?;
    let (text, cutouts) = (
        own.text.try_room(text_len + STRIP)?,
        own.cutouts.try_room(cutouts_len)?,
    );
    streams.read(input, StreamKind::Ordered, &mut text[..text_len])?;
    streams.read(input, StreamKind::Ordered, cutouts)?;
    let mut residues = Residues::read(&mut own.residues, streams, input, len)?;
    let Staged {
        digits,
        masks,
        numerals,
    } = (own.stage).fill(own.isa, &mut stencils[1..], [text, cutouts], &mut residues)?;
    residues.finish()?;
    if let Some(report) = report {
        let (count, rows) = (stencils.len() - 1, strips - labelled);
        report.lanes = vec![
            format!("{count} stencils with {numerals} numerals and {rows} rows"),
            format!("{text_len} bytes of text"),
        ];
    }
    Printer {
        numbers,
        loose,
        text,
        stencils,
        digits,
        masks,
    }
    .print(own.isa, content);
    Ok(())
}

/// The strips of the text.
struct Text<'a> {
    /// After one that stands for the others.
    stencils: &'a mut [Stencil],
    loose: &'a [Loose],
    len: usize,
}

impl<'a> Text<'a> {
    fn of(labels: &[Label], [stencils, loose]: [&'a mut Buffer; 2]) -> Result<Self, Malformed> {
        let count = labels.iter().filter(|label| label.is_stencil()).count();
        ensure(
            labels
                .iter()
                .fold(true, |all, label| all & label.is_valid()),
            "label",
        )?;
        ensure(count <= MAX_STENCILS, "number of stencils")?;
        // Each strip goes to both lists, and the next overwrites it in the wrong one. That spares a branch.
        let (stencils, loose): (&mut [Stencil], &mut [Loose]) = (
            stencils.try_room(count + 2)?,
            loose.try_room(labels.len() - count + 1)?,
        );
        let (mut len, mut known) = (0, 0);
        stencils[0] = Stencil::zeroed();
        for (index, label) in labels.iter().enumerate() {
            stencils[known + 1] = Stencil {
                first: len as u32,
                len: label.len() as u8,
                ..Stencil::zeroed()
            };
            loose[index - known] = Loose::new(len, label.len());
            (len, known) = (len + label.len(), known + usize::from(label.is_stencil()));
        }
        Ok(Self {
            stencils: &mut stencils[..=count],
            loose: &loose[..labels.len() - count],
            len,
        })
    }
}
