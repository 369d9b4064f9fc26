//! Finding binary messages with no knowledge of their format, and coding each type as records.

mod baseline;
mod framing;
mod length;
mod marker;
mod offsets;
mod rounds;
mod sample;
mod scan;
mod stride;
#[cfg(test)]
mod tests;
mod types;

use std::ops::Range;

pub use self::framing::Framing;
use self::rounds::{BIG_OFFSETS, Found, LITTLE_OFFSETS, REST};
use super::writer::{self, Group};
use crate::coding::entropy::{Cost, Ratio};
use crate::model::choose::{EXCERPT_MAY_REACH, Forecast, Offer, Outlay, Promise, Survey};
use crate::model::excerpts::excerpt_ranges;
use crate::model::interface::{Proposal, Scope};
use crate::model::text::looks_like_text;
use crate::model::{BlockEncoder, Dimension, SectionKind, Settings};
use crate::work::Work;

/// The bounds on the length of a message that gets a type. A turn would be much of a shorter one, and
/// a part seldom holds enough longer ones.
const SHORTEST: usize = 6;
const WIDEST: usize = 1024;

/// Shorter content has too few messages of each type to repay the search.
const LEAST_CONTENT: usize = 96 << 10;
/// Content is searched in parts of up to this length, so that the longer blocks of higher levels are
/// sampled as densely.
const PART: usize = 4 << 20;
/// Longer content has longer parts. The regions between them then keep within the limit on sections.
const MOST_PARTS: usize = 8;

/// Messages leave the other models nothing to find if this share of the bytes have a type.
const NEARLY_ALL: Ratio = Ratio(3, 4);
/// Records mostly take the first share of what their mismatch says, and seldom less than the second.
const LIKELY_OF_MISMATCH: Ratio = Ratio(5, 6);
const LEAST_OF_MISMATCH: Ratio = Ratio(3, 5);

/// A part of some content, and its messages if it has any.
pub struct Part {
    bytes: Range<usize>,
    found: Option<Found>,
}

impl Part {
    /// Those that have cut it, unless one depends on where the part starts.
    pub fn framings(&self) -> Option<Vec<Framing>> {
        let framings = &self.found.as_ref()?.framings;
        (!framings.iter().any(|it| matches!(it, Framing::Stride(_)))).then(|| framings.clone())
    }
}

/// The messages of the content of `survey`, by the `known` framings or else by a search.
pub fn propose(
    encoder: &mut BlockEncoder,
    survey: &Survey,
    known: Option<&[Framing]>,
) -> Option<Proposal<Vec<Part>>> {
    let content = survey.content;
    if encoder.nesting() > 0 || content.len() < LEAST_CONTENT {
        return None;
    }
    let lz = survey.lz(&mut encoder.streams).size;
    let left_by_lz = Ratio(lz.whole_bits() / 8, content.len());
    let count = content.len().div_ceil(PART).min(MOST_PARTS);
    let edge = |index: usize| (content.len() as u64 * index as u64 / count as u64) as usize;
    let part = |index: usize| {
        let bytes = edge(index)..edge(index + 1);
        let part = &content[bytes.clone()];
        let found = (!looks_like_text(part))
            .then(|| rounds::find(encoder.isa, part, known, left_by_lz, &mut encoder.budget));
        let found = found.flatten();
        Part { bytes, found }
    };
    let parts: Vec<_> = (0..count).map(part).collect();
    let all = || parts.iter().filter_map(|part| part.found.as_ref());
    let typed_len: usize = all().map(|found| found.typed_len).sum();
    if typed_len == 0 {
        return None;
    }
    let is_typed = NEARLY_ALL.is_reached(typed_len, content.len());
    let may_be_array = all().any(|found| found.is_array || found.are_words && !is_typed);
    let promise = match known {
        Some(_) if is_typed => Promise::Sure,
        _ => Promise::Estimated(forecast(encoder, survey, &parts)),
    };
    // What has no type gets a contest of its own anyway.
    let beats_lz =
        matches!(promise, Promise::Estimated(it) if it.likely.size < lz.times(EXCERPT_MAY_REACH));
    Some(Proposal {
        finding: parts,
        promise,
        is_final: (is_typed || beats_lz) && !may_be_array,
    })
}

/// In the excerpt, the types take what their mismatch says, and LZ takes the rest.
fn forecast(encoder: &mut BlockEncoder, survey: &Survey, parts: &[Part]) -> Forecast {
    let (content, lz) = (survey.content, survey.lz(&mut encoder.streams));
    let (mut typed, mut rest) = (0, Vec::new());
    for range in excerpt_ranges(content.len()) {
        let part = &parts[parts.partition_point(|part| part.bytes.end <= range.start)];
        let (base, end) = (part.bytes.start, range.end.min(part.bytes.end));
        let messages = part.found.iter().flat_map(|found| {
            (found.split.within(range.start - base..end - base))
                .map(|(bytes, group)| (bytes, group, found.sizes[usize::from(group)]))
        });
        for (bytes, group, size) in messages {
            typed += size;
            if group == REST {
                rest.extend_from_slice(&content[base + bytes.start..base + bytes.end]);
            }
        }
        rest.extend_from_slice(
            &content[if part.found.is_some() {
                end
            } else {
                range.start
            }..range.end],
        );
    }
    let rest = encoder.streams.quick_size(&rest);
    let [typed, rest] =
        [Cost::bytes(typed / 256), rest].map(|size| survey.by_excerpt(&mut encoder.streams, size));
    let splits = parts
        .iter()
        .flat_map(|part| &part.found)
        .map(|found| &found.split);
    let sorting: Work = splits.map(|split| writer::work(split.end(), split)).sum();
    Forecast {
        likely: Outlay {
            size: typed.times(LIKELY_OF_MISMATCH) + rest,
            work: lz.work + sorting,
        },
        least: typed.times(LEAST_OF_MISMATCH) + rest,
        assumed_lz: None,
    }
}

pub fn encode(
    encoder: &mut BlockEncoder,
    content: &[u8],
    parts: &[Part],
    settings: &Settings,
    out: &mut Vec<u8>,
) -> Option<Work> {
    // Neighbours without messages are coded together, so that matches reach across them.
    let (mut done, mut work) = (0, Work(0));
    for Part { bytes, found } in parts {
        let Some(Found { split, .. }) = found else {
            continue;
        };
        work += encoder.sections(&content[done..bytes.start], Offer::Regions, settings, out);
        let write = |encoder: &mut BlockEncoder, group: Group, out: &mut Vec<u8>| {
            write_group(encoder, group, settings, out)
        };
        work += writer::write(encoder, &content[bytes.clone()], split, out, write)?;
        done = bytes.end;
    }
    Some(work + encoder.sections(&content[done..], Offer::Regions, settings, out))
}

fn write_group(
    encoder: &mut BlockEncoder,
    group: Group,
    settings: &Settings,
    out: &mut Vec<u8>,
) -> Work {
    let width = match (group.number, group.width) {
        (LITTLE_OFFSETS | BIG_OFFSETS, _) => offsets::SIZE,
        (REST, _) | (_, None) => {
            return encoder.sections(group.content, Offer::Regions, settings, out);
        }
        (_, Some(width)) => width,
    };
    let settings = Settings {
        dimension: Dimension::new(width),
        ..*settings
    };
    encoder.sections(
        group.content,
        Offer::Only(&[SectionKind::Records], Scope::Binary),
        &settings,
        out,
    )
}
