//! Finding UTF-16, and writing its sections.

use std::mem;

use super::units::ByteOrder;
use super::{INNER, Utf16};
use crate::coding::lz::Effort;
use crate::model::choose::{Forecast, Offer, Promise, Survey};
use crate::model::interface::{Encode, Proposal, Scope};
use crate::model::{BlockEncoder, SectionKind, Settings, bytes, lines};
use crate::sample::gather;
use crate::work::Work;

/// The narrow form is no longer than the units, so this many fit one lines section.
const MOST_UNITS: usize = lines::MAX_SECTION / 2;
/// East Asian words are a few bytes long, which the quicker parsers pass over.
const LEAST_EAST_ASIAN_EFFORT: Effort = Effort::Lazier;

/// Lines are looked for in so many stretches of so many units.
const STRETCHES: usize = 8;
const STRETCH: usize = 2 << 10;

/// The least parse for `block`, if it is East Asian text. That would grow if it were narrowed.
pub fn least_parse(block: &[u8], settings: &Settings) -> Option<Effort> {
    let can_afford = settings.ambition().parse >= Effort::Default && settings.layout.is_none();
    (can_afford && ByteOrder::is_east_asian(block.as_chunks().0)).then_some(LEAST_EAST_ASIAN_EFFORT)
}

impl Encode for Utf16 {
    /// The narrowed text.
    type Scratch = Vec<u8>;
    type Finding = ByteOrder;
    type Precedent = ();
    const SCOPES: &'static [Scope] = &[Scope::Encoded];

    fn memory(_: &Settings, block_size: usize) -> usize {
        block_size
    }

    fn propose(
        _: &mut BlockEncoder,
        (survey, _): (&Survey, Scope),
        settings: &Settings,
    ) -> Vec<Proposal<ByteOrder>> {
        let (units, _) = survey.content.as_chunks();
        let proposal = |order: ByteOrder| {
            let mut text = Vec::new();
            order.narrow(&gather(units, STRETCHES, STRETCH), &mut text);
            // An excerpt might cut its units in two. So no size is promised, and it is always coded.
            let promise = Promise::Estimated(Forecast::default());
            Proposal {
                finding: order,
                promise,
                // With no line in it, it may as well be 16-bit samples in the range of letters.
                is_final: has_lines(&text),
            }
        };
        let order = settings.is_free().then(|| ByteOrder::detect(units));
        order.flatten().map(proposal).into_iter().collect()
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        &order: &ByteOrder,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Option<Work> {
        let (mut work, (units, odd)) = (Work(0), content.as_chunks());
        let mut narrowed = mem::take(&mut encoder.scratch.utf16);
        for part in units.chunks(MOST_UNITS) {
            narrowed.clear();
            if order.narrow(part, &mut narrowed).is_some() {
                SectionKind::Utf16.put_header(size_of_val(part), out);
                out.push(order as u8);
                let offer = Offer::Only(INNER, Scope::Text);
                work += encoder.nested(|encoder| encoder.sections(&narrowed, offer, settings, out));
            } else {
                bytes::encode(encoder, part.as_flattened(), out);
            }
        }
        bytes::encode(encoder, odd, out);
        encoder.scratch.utf16 = narrowed;
        Some(work)
    }
}

/// A slow signal may pass through the value of a line feed, but does not leap from there to a letter.
fn has_lines(text: &[u8]) -> bool {
    memchr::memchr_iter(b'\n', text).any(|end| text.get(end + 1).is_some_and(|&next| next >= b' '))
}
