//! Finding text that has several kinds of line, or records of several lines.

mod sorting;
#[cfg(test)]
mod tests;

use self::sorting::Sorting;
use super::encoder::Messages;
use super::writer::{self, Group};
use crate::coding::entropy::Ratio;
use crate::model::sample::excerpt;
use crate::model::text::line_ending;
use crate::model::{BlockEncoder, SectionKind, Settings, lines};

/// In a shorter text, the kinds are too short to repay a section each.
const FEWEST_BYTES: usize = 128 << 10;
/// Where lines of one kind come in runs this long, no match or neighbour is lost by parting the kinds.
const LONG_RUN: usize = 4 << 10;
/// Otherwise an excerpt must come below this share of its unsorted size, since merging takes time.
const CLEARLY_SMALLER: Ratio = Ratio(15, 16);

/// The lines of `text` by their kinds, if that is likely to pay.
pub fn find(encoder: &mut BlockEncoder, text: &[u8], settings: &Settings) -> Option<Messages> {
    if text.len() < FEWEST_BYTES || !settings.allows_lines() {
        return None;
    }
    let ending = line_ending(text);
    let sorting = Sorting::of(text, ending)?;
    if lines::has_one_layout(encoder.isa, text) {
        return None;
    }
    let excerpt = excerpt(text, ending);
    let split = sorting.split(&excerpt, ending);
    if excerpt.len() < LONG_RUN * split.runs() {
        let (settings, mut out) = (settings.without_adaptation(), Vec::new());
        encoder.section(&[SectionKind::Lines], &excerpt, &settings, &mut out);
        let unsorted = out.len();
        writer::write(
            encoder,
            &excerpt,
            &split,
            &mut out,
            |encoder, group, out| {
                write_group(encoder, group, &settings, out);
            },
        )?;
        if CLEARLY_SMALLER.is_reached(out.len() - unsorted, unsorted) {
            return None;
        }
    }
    Some(Messages {
        split: sorting.split(text, ending),
        write_group,
    })
}

/// Lines of one width that make no columns may still be records, such as a measurement for each place.
fn write_group(encoder: &mut BlockEncoder, group: Group, settings: &Settings, out: &mut Vec<u8>) {
    let kinds: &[SectionKind] = match group.width {
        Some(_) => &[SectionKind::Lines, SectionKind::Records],
        None => &[SectionKind::Lines],
    };
    encoder.section(kinds, group.content, settings, out);
}
