//! Cutting content into the regions that are offered to the models.

use std::ops::Range;

use super::interface::Scope;
use super::text::{is_all_text, looks_like_text};
use super::{Model, SectionKind, Settings};
use crate::simd::Isa;
use crate::torus::search;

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
    let regions = uniform(isa, content, settings);
    regions.into_iter().flat_map(sections).collect()
}

/// The longest parts of `content` that are all text, or all records of one width.
fn uniform(isa: Isa, content: &[u8], settings: &Settings) -> Vec<Region> {
    let whole = |scope| vec![(0..content.len(), scope)];
    match (settings.model, settings.dimension) {
        (Model::Bytes, _) => Vec::new(),
        (Model::Lines, _) => whole(Scope::Text),
        (Model::ByteTorus, _) | (_, Some(_)) => whole(Scope::Binary),
        (Model::Auto, _) if is_all_text(content) => whole(Scope::Text),
        (model, _) => {
            let mut regions: Vec<Region> = Vec::new();
            for region in search::regions(isa, content) {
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
