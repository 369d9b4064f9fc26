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

use self::rounds::{BIG_OFFSETS, Found, LITTLE_OFFSETS, REST};
use super::writer::{self, Group};
use crate::coding::entropy::{Cost, Ratio};
use crate::model::rival::Rival;
use crate::model::text::looks_like_text;
use crate::model::{BlockEncoder, Dimension, Level, SectionKind, Settings, bytes};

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

/// Messages with less than these shares of a part's bytes and of its code cannot save enough of it.
const MINOR_LEN: Ratio = Ratio(1, 4);
const MINOR_SIZE: Ratio = Ratio(1, 8);
/// The estimate for LZ is not trusted unless this share of a part has a type. It has
/// been 45% too high on a database, whose tables repeat one another.
const NEARLY_ALL: Ratio = Ratio(3, 4);
/// Records seldom take less than this share of what their mismatch says.
const LEAST_OF_MISMATCH: Ratio = Ratio(2, 3);
/// Up to the default level, a type with fewer messages than this gets the quickest search for a plan.
/// That search then takes longer than coding them, and a full one saved about 3%.
const FEWEST_FOR_FULL_SEARCH: usize = 16 << 10;

/// How an interleaved section is weighed against the other models.
struct Margins {
    /// Below this share of the estimate for LZ, it is kept with no trial of them.
    sure: Ratio,
    /// The share of their code that it must come below in a trial.
    clear: Ratio,
}

impl Margins {
    fn at(level: Level) -> Self {
        if level <= Level::DEFAULT {
            // The estimate can be a quarter too high, and LZ decodes about twice as fast.
            Self {
                sure: Ratio(3, 4),
                clear: Ratio(15, 16),
            }
        } else {
            // Deeper parses beat the estimate, and no level should give up what a lower one saves.
            Self {
                sure: Ratio(5, 8),
                clear: Ratio(63, 64),
            }
        }
    }
}

/// Appends sections for `content`: an interleaved one for each part that gains by it, and regions for the rest.
pub fn encode(encoder: &mut BlockEncoder, content: &[u8], settings: &Settings, out: &mut Vec<u8>) {
    if !settings.allows_messages() || encoder.nesting() > 0 || content.len() < LEAST_CONTENT {
        return encoder.regions(content, settings, out);
    }
    let parts = content.len().div_ceil(PART).min(MOST_PARTS);
    let edge = |index: usize| (content.len() as u64 * index as u64 / parts as u64) as usize;
    let mut done = 0;
    for range in (0..parts).map(|index| edge(index)..edge(index + 1)) {
        let part = &content[range.clone()];
        let code = match code(encoder, part, settings) {
            Some(Code::Interleaved(code)) => code,
            // Among several parts it is coded again with its neighbours, so that matches reach across them.
            Some(Code::Regions(code)) if parts == 1 => code,
            _ => continue,
        };
        if done < range.start {
            encoder.regions(&content[done..range.start], settings, out);
        }
        out.extend(code);
        done = range.end;
    }
    if done < content.len() {
        encoder.regions(&content[done..], settings, out);
    }
}

/// The sections for a part.
enum Code {
    Interleaved(Vec<u8>),
    Regions(Vec<u8>),
}

/// The better code for `part`, if it has messages that may beat LZ.
fn code(encoder: &mut BlockEncoder, part: &[u8], settings: &Settings) -> Option<Code> {
    if looks_like_text(part) {
        return None;
    }
    let Found {
        split,
        typed_len,
        typed_size,
        is_array,
        are_words,
    } = rounds::find(encoder.isa, part)?;
    let estimate = encoder.streams.estimate(part);
    let (as_bytes, typed_size) = (estimate.parsed, Cost::bytes(typed_size));
    let is_minor =
        MINOR_LEN.is_missed(typed_len, part.len()) && typed_size < as_bytes.times(MINOR_SIZE);
    if is_minor || typed_size.times(LEAST_OF_MISMATCH) > as_bytes {
        return None;
    }
    encoder.report_nothing();
    // The estimate knows nothing of what the torus makes of an array.
    let is_typed = NEARLY_ALL.is_reached(typed_len, part.len());
    let may_be_array = is_array || !is_typed && (are_words || settings.level > Level::DEFAULT);
    let (mut section, mut rival) = (Vec::new(), Vec::new());
    if may_be_array
        && !encoder.modelled_regions(part, settings, &mut rival)
        && !settings.is_hurried()
    {
        bytes::encode(encoder, part, &mut rival);
    }
    if !rival.is_empty() && typed_size.times(LEAST_OF_MISMATCH) > Cost::bytes(rival.len()) {
        return Some(Code::Regions(rival));
    }
    writer::write(
        encoder,
        part,
        &split,
        &mut section,
        |encoder, group, out| write_group(encoder, group, settings, out),
    )?;
    let margins = Margins::at(settings.level);
    if rival.is_empty() {
        let is_below = |share: Ratio| Cost::bytes(section.len()) < as_bytes.times(share);
        let mut beats_sample = |reach: Ratio| {
            let lz = Rival { estimate, reach };
            !lz.may_win(&mut encoder.streams, part, section.len(), settings.level)
        };
        let is_sure = match (is_typed, is_below(margins.sure)) {
            (true, true) => true,
            (true, false) => {
                settings.is_hurried() && is_below(Ratio(1, 1)) && beats_sample(margins.clear)
            }
            (false, is_below) => is_below && beats_sample(margins.sure),
        };
        if is_sure {
            return Some(Code::Interleaved(section));
        }
        match may_be_array {
            true => bytes::encode(encoder, part, &mut rival),
            false => encoder.regions(part, settings, &mut rival),
        }
    }
    Some(if margins.clear.is_missed(section.len(), rival.len()) {
        Code::Interleaved(section)
    } else {
        Code::Regions(rival)
    })
}

fn write_group(encoder: &mut BlockEncoder, group: Group, settings: &Settings, out: &mut Vec<u8>) {
    let width = match (group.number, group.width) {
        (LITTLE_OFFSETS | BIG_OFFSETS, _) => offsets::SIZE,
        (REST, _) | (_, None) => return encoder.regions(group.content, settings, out),
        (_, Some(width)) => width,
    };
    let is_quick =
        settings.level <= Level::DEFAULT && group.content.len() / width < FEWEST_FOR_FULL_SEARCH;
    let settings = Settings {
        dimension: Dimension::new(width),
        is_minor: is_quick,
        level: if is_quick {
            Level::FASTEST
        } else {
            settings.level
        },
        ..*settings
    };
    encoder.section(&[SectionKind::Records], group.content, &settings, out);
}
