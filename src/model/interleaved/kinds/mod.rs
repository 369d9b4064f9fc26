//! Finding text that has several kinds of line, or records of several lines.

mod sorting;
#[cfg(test)]
mod tests;

pub use self::sorting::Sorting;
use super::writer::{self, Group};
use crate::model::choose::{Offer, Promise, Survey};
use crate::model::interface::{Proposal, Scope};
use crate::model::lines::Order;
use crate::model::text::line_ending;
use crate::model::{BlockEncoder, SectionKind, Settings};
use crate::work::Work;

/// In a shorter text, the kinds are too short to repay a section each.
const FEWEST_BYTES: usize = 128 << 10;
/// Where lines of one kind come in runs this long, no match or neighbour is lost by parting the kinds.
const LONG_RUN: usize = 4 << 10;

/// A way to sort the lines of a text by their kinds, if it has several.
pub fn propose(
    encoder: &BlockEncoder,
    survey: &Survey,
    settings: &Settings,
) -> Option<Proposal<Sorting>> {
    let text = survey.content;
    if text.len() < FEWEST_BYTES || !settings.allows_lines() {
        return None;
    }
    let sorting = Sorting::of(text, survey.ending())?;
    // Their columns already serve all kinds of line that they have.
    if matches!(survey.order(encoder.isa), Order::Events | Order::Table) {
        return None;
    }
    let excerpt = survey.excerpt();
    let is_sure = excerpt.len() >= LONG_RUN * sorting.split(excerpt, survey.ending()).runs();
    Some(Proposal {
        finding: sorting,
        promise: if is_sure {
            Promise::Sure
        } else {
            Promise::Unknown
        },
        is_final: is_sure,
    })
}

pub fn encode(
    encoder: &mut BlockEncoder,
    text: &[u8],
    sorting: Sorting,
    settings: &Settings,
    out: &mut Vec<u8>,
) -> Option<Work> {
    let split = sorting.split(text, line_ending(text));
    writer::write(encoder, text, &split, out, |encoder, group, out| {
        write_group(encoder, group, settings, out)
    })
}

/// Lines of one width that make no columns may still be records, such as a measurement for each place.
fn write_group(
    encoder: &mut BlockEncoder,
    group: Group,
    settings: &Settings,
    out: &mut Vec<u8>,
) -> Work {
    let offer = match group.width {
        Some(_) => Offer::Only(&[SectionKind::Lines, SectionKind::Records], Scope::Binary),
        None => Offer::Only(&[SectionKind::Lines], Scope::Text),
    };
    encoder.sections(group.content, offer, settings, out)
}
