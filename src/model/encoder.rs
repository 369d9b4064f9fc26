//! Cutting a block into sections, and choosing the model of each.

use super::packing::Packer;
use super::section::SectionKind;
use super::{Model, Settings, records, text};
use crate::entropy::{Coder, Cost};
use crate::simd::Isa;
use crate::torus::search::{self, Search};
use crate::torus::{Plan, Transform, byte_torus};

/// Codes blocks; owns the scratch memory for it.
pub struct BlockEncoder {
    isa: Isa,
    search: Search,
    transform: Transform,
    packer: Packer,
}

impl BlockEncoder {
    /// An encoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            search: Search::new(isa),
            transform: Transform::new(isa),
            packer: Packer::new(isa),
        }
    }

    /// Appends the payload for `block`. It may be longer than the block.
    pub fn encode(&mut self, block: &[u8], settings: &Settings, out: &mut Vec<u8>) {
        self.packer.configure(settings);
        let is_searched =
            matches!(settings.model, Model::Auto | Model::Records) && settings.dimension.is_none();
        let regions = if is_searched {
            search::regions(self.isa, block)
        } else {
            std::iter::once(0..block.len()).collect()
        };
        // Neighbours without records go in one section, so that matches reach across them.
        let mut done = 0;
        for region in regions {
            let section = &block[region.clone()];
            if let Some(choice) = self.choose(section, settings) {
                self.bytes(&block[done..region.start], out);
                self.records(section, &choice, out);
                done = region.end;
            }
        }
        self.bytes(&block[done..], out);
    }

    fn bytes(&mut self, section: &[u8], out: &mut Vec<u8>) {
        if !section.is_empty() {
            SectionKind::Bytes.put_header(section.len(), out);
            self.packer.parse(section, out);
        }
    }

    fn records(&mut self, section: &[u8], choice: &Choice, out: &mut Vec<u8>) {
        SectionKind::Records.put_header(section.len(), out);
        let start = out.len();
        let mut encode = |plan: &Plan, out: &mut Vec<u8>| {
            records::encode(
                &mut self.transform,
                &mut self.packer,
                section,
                choice.lead,
                plan,
                out,
            );
        };
        encode(&choice.plan, out);
        // No estimate sees the long repeats that only the plain folds can use, so both are coded.
        if let Some(adapted) = &choice.adapted {
            let middle = out.len();
            encode(adapted, out);
            if (out.len() - middle) * 100 < (middle - start) * 99 {
                out.drain(start..middle);
            } else {
                out.truncate(middle);
            }
        }
    }

    /// How to code `section` as records, unless it is better left as bytes.
    fn choose(&mut self, section: &[u8], settings: &Settings) -> Option<Choice> {
        if settings.model == Model::Bytes {
            return None;
        }
        let as_bytes = if settings.model == Model::Auto {
            // Text has no words, and runs leave nothing to gain: both are spared the search.
            if text::looks_like_text(section) {
                return None;
            }
            self.packer.estimate(section).parsed
        } else {
            Cost::INFINITE
        };
        if as_bytes < Cost::bytes(section.len() / 2048) {
            return None;
        }
        let effort = settings.level.search_effort();
        let layouts = match settings.dimension {
            Some(width) => self.search.layouts_of_width(section, width.get()),
            None => self.search.layouts(section, &effort),
        };
        if settings.model == Model::ByteTorus {
            let found = layouts.last().map_or(1, |layout| layout.width());
            let dimension = settings
                .dimension
                .map_or(found, |dimension| dimension.get());
            let records = &section[..section.len() - section.len() % dimension];
            return (!records.is_empty()).then(|| Choice {
                lead: 0,
                plan: byte_torus::plan(self.isa, records, dimension),
                adapted: None,
            });
        }
        let least = layouts.iter().map(|layout| layout.cost).min()?;
        if settings.model == Model::Auto && least > Cost::bytes(section.len()).scaled(63, 64) {
            return None;
        }
        // Steps seldom take off more than this.
        if as_bytes < least.scaled(1, 2) {
            return None;
        }
        let found = self.search.best_plan(section, &layouts, &effort)?;
        let (width, records) = (found.plan.width(), &section[found.lead..]);
        // Plain bytes keep their fast decoder, and a forced coder is the only one.
        let has_structure = width > 1 || !found.plan.steps.is_empty();
        let adaptation = settings
            .level
            .adaptation()
            .filter(|_| has_structure && settings.coder == Coder::Auto);
        let records = &records[..records.len() - records.len() % width];
        let adapted = adaptation.and_then(|adaptation| {
            search::adapt(
                &mut self.transform,
                self.packer.streams(),
                &found,
                records,
                adaptation,
            )
        });
        let cost = adapted
            .as_ref()
            .map_or(found.cost, |(_, cost)| found.cost.min(*cost));
        (cost < as_bytes.scaled(63, 64)).then(|| Choice {
            lead: found.lead,
            plan: found.plan,
            adapted: adapted.map(|(plan, _)| plan),
        })
    }
}

/// A plan for the records that begin `lead` bytes into a section.
struct Choice {
    lead: usize,
    plan: Plan,
    /// The same with adaptive folds.
    adapted: Option<Plan>,
}
