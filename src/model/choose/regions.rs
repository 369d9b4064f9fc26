//! Cutting content into the regions that are offered to the models.

use std::ops::Range;

use crate::model::interface::Scope;
use crate::model::text::{is_all_text, looks_like_text};
use crate::model::{Model, SectionKind, Settings};
use crate::simd::Isa;
use crate::torus::search;

/// A shorter text among others is not worth a search of its own.
const SHORTEST_TEXT: usize = 256 << 10;
/// Longer content has longer ones, which keeps within the limit on sections.
const MOST_TEXTS: usize = 16;

/// A part of some content, and whether it is text.
pub type Region = (Range<usize>, Scope);

/// The parts of `content` that may have a model, in order, each short enough for a section.
pub fn of(isa: Isa, content: &[u8], settings: &Settings) -> Vec<Region> {
    let sections = |(region, scope): Region| {
        let counts =
            SectionKind::offered(scope).map(|kind| kind.sections_for(&content[region.clone()]));
        let count = counts.max().unwrap_or(1);
        let edge = move |index: usize| region.start + region.len() * index / count;
        (0..count).map(move |index| (edge(index)..edge(index + 1), scope))
    };
    let least = SHORTEST_TEXT.max(content.len() / MOST_TEXTS);
    let texts = |(region, scope): Region| match (settings.model, scope) {
        (Model::Auto, Scope::Text) => (texts(content, region, least).into_iter())
            .map(|text| (text, scope))
            .collect(),
        _ => vec![(region, scope)],
    };
    let regions = uniform(isa, content, settings).into_iter();
    regions.flat_map(texts).flat_map(sections).collect()
}

/// `region`, cut around each stretch of at least `least` bytes that has no zero. Zeros pad one text
/// from the next in containers, and each text has a layout of its own.
fn texts(content: &[u8], region: Range<usize>, least: usize) -> Vec<Range<usize>> {
    let (mut edges, mut start) = (vec![region.start], region.start);
    while start + least <= region.end {
        start = match memchr::memrchr(0, &content[start..start + least]) {
            Some(zero) => start + zero + 1,
            None => {
                let rest = start + least..region.end;
                let zero = memchr::memchr(0, &content[rest.clone()]);
                let end = zero.map_or(rest.end, |zero| rest.start + zero);
                edges.extend([start, end]);
                end
            }
        };
    }
    edges.push(region.end);
    edges.dedup();
    edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// The longest parts of `content` that are all text, or all records of one width.
fn uniform(isa: Isa, content: &[u8], settings: &Settings) -> Vec<Region> {
    let whole = |scope| vec![(0..content.len(), scope)];
    match (settings.model, settings.width()) {
        (Model::Bytes, _) => Vec::new(),
        (Model::Lines | Model::Stencils, _) => whole(Scope::Text),
        (Model::ByteTorus, _) | (_, Some(_)) => whole(Scope::Binary),
        (Model::Auto, _) if is_all_text(content) => whole(Scope::Text),
        (model, _) => {
            let mut regions: Vec<Region> = Vec::new();
            // Content too short for two regions with a full search each is not cut.
            let found = match settings.is_brief(2 * content.len()) {
                true => std::iter::once(0..content.len()).collect(),
                false => search::regions(isa, content),
            };
            for region in found {
                let is_text = model == Model::Auto && looks_like_text(&content[region.clone()]);
                match regions.last_mut() {
                    Some((before, Scope::Text)) if is_text => before.end = region.end,
                    _ if is_text => regions.push((region, Scope::Text)),
                    _ => regions.push((region, Scope::Binary)),
                }
            }
            regions
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_texts_are_parted_from_the_short_ones_around_them() {
        let content = b"..ab\0cdefg\0\0h\0ijklm\0n";
        assert_eq!(
            texts(content, 2..content.len(), 4),
            [2..5, 5..10, 10..14, 14..19, 19..content.len()]
        );
        assert_eq!(texts(content, 5..19, 5), [5..10, 10..14, 14..19]);
        assert_eq!(texts(content, 0..content.len(), 6).len(), 1);
    }
}
