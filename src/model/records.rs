//! The records model: a plan, the bytes before and after the whole records, and the plan's streams.

use super::packing::{Packer, Unpacker, keep_smaller};
use super::{Model, Part, Settings};
use crate::coding::entropy::{Coder, Cost};
use crate::simd::Isa;
use crate::torus::search::{self, Found, Search};
use crate::torus::word::Field;
use crate::torus::{Plan, StreamKind, Transform, byte_torus};
use crate::wire::{Malformed, Reader, put_count};

/// A plan for the records that begin `lead` bytes into a section.
pub struct Choice {
    lead: usize,
    plan: Plan,
    /// The same with adaptive folds.
    adapted: Option<Plan>,
}

/// Finds and follows plans; owns the scratch memory for it.
pub struct RecordsEncoder {
    isa: Isa,
    search: Search,
    transform: Transform,
}

impl RecordsEncoder {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            search: Search::new(isa),
            transform: Transform::new(isa),
        }
    }

    /// How to code `section` as records, unless it is better left as bytes.
    pub fn choose(
        &mut self,
        packer: &mut Packer,
        section: &[u8],
        settings: &Settings,
    ) -> Option<Choice> {
        let is_free = settings.model == Model::Auto;
        let as_bytes = if is_free {
            packer.estimate(section).parsed
        } else {
            Cost::INFINITE
        };
        // Runs leave nothing to gain.
        if as_bytes < Cost::bytes(section.len() / 2048) {
            return None;
        }
        let effort = settings.search_effort();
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
        // Steps seldom take off more than half.
        if is_free
            && (least > Cost::bytes(section.len()).scaled(63, 64) || as_bytes < least.scaled(1, 2))
        {
            return None;
        }
        let found = self.search.best_plan(section, &layouts, &effort)?;
        self.settle(packer, section, found, settings, as_bytes)
    }

    /// The same for whole `records` of known `fields`, unless they would take more than `to_beat`.
    pub fn choose_for_fields(
        &mut self,
        packer: &mut Packer,
        records: &[u8],
        fields: &[Field],
        settings: &Settings,
        to_beat: Cost,
    ) -> Option<Choice> {
        let found = self.search.plan(records, fields, &settings.search_effort());
        self.settle(packer, records, found, settings, to_beat)
    }

    /// Tries adaptive folds, and keeps the plan if it is clearly below `to_beat`.
    fn settle(
        &mut self,
        packer: &mut Packer,
        section: &[u8],
        found: Found,
        settings: &Settings,
        to_beat: Cost,
    ) -> Option<Choice> {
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
                packer.streams(),
                &found,
                records,
                adaptation,
            )
        });
        let cost = adapted
            .as_ref()
            .map_or(found.cost, |(_, cost)| found.cost.min(*cost));
        (cost < to_beat.scaled(63, 64) && settings.uses(Part::Torus)).then(|| Choice {
            lead: found.lead,
            plan: found.plan,
            adapted: adapted.map(|(plan, _)| plan),
        })
    }

    /// Appends the body of `section`.
    pub fn encode(
        &mut self,
        packer: &mut Packer,
        section: &[u8],
        choice: &Choice,
        out: &mut Vec<u8>,
    ) {
        let start = out.len();
        encode(
            &mut self.transform,
            packer,
            section,
            choice.lead,
            &choice.plan,
            out,
        );
        // No estimate sees the long repeats that only the plain folds can use, so both are coded.
        if let Some(adapted) = &choice.adapted {
            let middle = out.len();
            encode(
                &mut self.transform,
                packer,
                section,
                choice.lead,
                adapted,
                out,
            );
            keep_smaller(out, start, middle);
        }
    }
}

/// Appends the body of a section whose records begin after `lead` bytes.
pub fn encode(
    transform: &mut Transform,
    packer: &mut Packer,
    section: &[u8],
    lead: usize,
    plan: &Plan,
    out: &mut Vec<u8>,
) {
    let (before, rest) = section.split_at(lead);
    let (records, after) = rest.split_at(rest.len() - rest.len() % plan.width());
    put_count(out, lead);
    plan.write(out);
    packer.pack(before, StreamKind::Sorted, out);
    packer.pack(after, StreamKind::Sorted, out);
    transform.apply(plan, records, out, |stream, kind, out| {
        packer.pack(stream, kind, out)
    });
}

/// Fills `section` from its body, and returns the plan that it followed.
pub fn decode(
    transform: &mut Transform,
    unpacker: &mut Unpacker,
    input: &mut Reader,
    section: &mut [u8],
) -> Result<Plan, Malformed> {
    let lead = input.count(section.len(), "lead")?;
    let (before, rest) = section.split_at_mut(lead);
    let plan = Plan::read(input, rest.len())?;
    let (records, after) = rest.split_at_mut(rest.len() - rest.len() % plan.width());
    unpacker.unpack(input, StreamKind::Sorted, before)?;
    unpacker.unpack(input, StreamKind::Sorted, after)?;
    transform.undo(&plan, input, records, |input, kind, stream| {
        unpacker.unpack(input, kind, stream)
    })?;
    Ok(plan)
}
