//! Following the body of a UTF-16 section.

use std::mem;

use super::units::ByteOrder;
use super::{INNER, Utf16};
use crate::buffer::Buffer;
use crate::model::interface::Decode;
use crate::model::{BlockDecoder, SectionKind, SectionReport};
use crate::wire::{IdKind, Malformed, Reader, ensure};

impl Decode for Utf16 {
    /// The narrowed text.
    type Scratch = Buffer;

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

fn decode(
    decoder: &mut BlockDecoder,
    input: &mut Reader,
    content: &mut [u8],
    report: Option<&mut SectionReport>,
) -> Result<(), Malformed> {
    let order = input.id(&ByteOrder::ALL, IdKind::UnitOrder)?;
    let (kind, len) = SectionKind::read_header(input, content.len())?;
    ensure(INNER.contains(&kind), "model of narrowed UTF-16")?;
    let mut narrowed = mem::take(&mut decoder.scratch.utf16);
    let result = narrowed.try_room(len).and_then(|text| {
        decoder.nested(|decoder| kind.decode(decoder, input, text, report))?;
        order.widen(text, content)
    });
    decoder.scratch.utf16 = narrowed;
    result
}
