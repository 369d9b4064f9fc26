//! Finding UTF-16, and writing its sections.

use std::mem;

use super::units::ByteOrder;
use super::{INNER, Utf16};
use crate::coding::lz::Effort;
use crate::model::encoder::keep_smaller;
use crate::model::interface::{Encode, Scope};
use crate::model::{BlockEncoder, Level, SectionKind, Settings, bytes, lines};

/// The narrow form is no longer than the units, so this many fit one lines section.
const MOST_UNITS: usize = lines::MAX_SECTION / 2;
/// East Asian words are a few bytes long, which the quicker parsers pass over.
const LEAST_EAST_ASIAN_EFFORT: Effort = Effort::Lazier;

/// The kinds of UTF-16 text.
pub enum Text {
    /// Narrowing does not lengthen it.
    Narrow(ByteOrder),
    /// It stays as it is, and gets a deeper parse.
    EastAsian,
}

impl Encode for Utf16 {
    /// The narrowed text.
    type Scratch = Vec<u8>;
    type Finding = Text;
    type Precedent = ();
    const SCOPES: &'static [Scope] = &[Scope::Whole];

    fn memory(_: &Settings, block_size: usize) -> usize {
        block_size
    }

    fn detect(_: &mut BlockEncoder, content: &[u8], settings: &Settings) -> Option<Text> {
        let (units, _) = content.as_chunks();
        if settings.is_free()
            && let Some(order) = ByteOrder::detect(units)
        {
            return Some(Text::Narrow(order));
        }
        (settings.level >= Level::DEFAULT
            && settings.layout.is_none()
            && ByteOrder::is_east_asian(units))
        .then_some(Text::EastAsian)
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        text: Text,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) {
        let Text::Narrow(order) = text else {
            encoder.streams.raise_effort(LEAST_EAST_ASIAN_EFFORT);
            return encoder.regions(content, settings, out);
        };
        let (start, (units, odd)) = (out.len(), content.as_chunks());
        let mut narrowed = mem::take(&mut encoder.scratch.utf16);
        for part in units.chunks(MOST_UNITS) {
            narrowed.clear();
            if order.narrow(part, &mut narrowed).is_some() {
                SectionKind::Utf16.put_header(size_of_val(part), out);
                out.push(order as u8);
                encoder.nested(|encoder| encoder.section(INNER, &narrowed, settings, out));
            } else {
                bytes::encode(encoder, part.as_flattened(), out);
            }
        }
        bytes::encode(encoder, odd, out);
        // With no line in it, it may as well be 16-bit samples in the range of letters.
        if !has_lines(&narrowed) {
            let middle = out.len();
            encoder.regions(content, settings, out);
            keep_smaller(out, start, middle);
        }
        encoder.scratch.utf16 = narrowed;
    }
}

/// A slow signal may pass through the value of a line feed, but does not leap from there to a letter.
fn has_lines(text: &[u8]) -> bool {
    memchr::memchr_iter(b'\n', text).any(|end| text.get(end + 1).is_some_and(|&next| next >= b' '))
}
