//! Following the body of a stencils section.

use bytemuck::Zeroable;

use super::Stencils;
use super::limits::{MAX_SECTION, MAX_STENCILS, STRIP, most_items};
use super::printer::{Printer, Stencil};
use super::residues::{ResidueMemory, Residues};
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
    numbers: Buffer,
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
            numbers: Buffer::default(),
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
    let (numbers, labels): (&mut [u16], &mut [Label]) = (
        own.numbers.try_room(strips)?,
        own.labels.try_room(labelled)?,
    );
    streams.read(
        input,
        StreamKind::Ordered,
        bytemuck::cast_slice_mut(numbers),
    )?;
    streams.read(input, StreamKind::Ordered, bytemuck::cast_slice_mut(labels))?;
    let (stencils, text_len) = count_rows(numbers, labels, len, &mut own.stencils)?;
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
        labels,
        text,
        stencils,
        digits,
        masks,
    }
    .print(own.isa, content);
    Ok(())
}

/// The stencils, after one that no number names, and the length of the text. Checks that the strips have `len` bytes.
fn count_rows<'a>(
    numbers: &[u16],
    labels: &[Label],
    len: usize,
    memory: &'a mut Buffer,
) -> Result<(&'a mut [Stencil], usize), Malformed> {
    let count = labels.iter().filter(|label| label.is_stencil()).count();
    ensure(
        labels
            .iter()
            .fold(true, |all, label| all & label.is_valid()),
        "label",
    )?;
    ensure(count <= MAX_STENCILS, "number of stencils")?;
    // A strip that is no stencil is overwritten by the next, which spares a branch.
    let stencils: &mut [Stencil] = memory.try_room(count + 2)?;
    let (mut text_len, mut next) = (0, 1);
    stencils[0] = Stencil::zeroed();
    for label in labels {
        stencils[next] = Stencil {
            first: text_len as u32,
            len: label.len() as u8,
            ..Stencil::zeroed()
        };
        (text_len, next) = (
            text_len + label.len(),
            next + usize::from(label.is_stencil()),
        );
    }
    let stencils = &mut stencils[..=count];
    for &number in numbers {
        let stencil = stencils.get_mut(usize::from(u16::from_le(number)));
        stencil
            .ok_or(Malformed::Invalid("number of a stencil"))?
            .rows += 1;
    }
    ensure(
        stencils[0].rows as usize == labels.len(),
        "number of labels",
    )?;
    let in_rows: usize = stencils
        .iter()
        .map(|it| it.rows as usize * usize::from(it.len))
        .sum();
    ensure(text_len + in_rows == len, "length of strips")?;
    Ok((stencils, text_len))
}
