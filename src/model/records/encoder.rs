//! Finding a plan for a section, and following it.

use super::{Records, torus_memory};
use crate::coding::adaptive;
use crate::coding::entropy::{Coder, Cost};
use crate::coding::streams::{StreamKind, StreamWriter};
use crate::model::encoder::keep_smaller;
use crate::model::interface::{Encode, Scope, Scratch, Work};
use crate::model::share::Share;
use crate::model::{BlockEncoder, Model, Part, SectionKind, Settings};
use crate::simd::Isa;
use crate::torus::search::{self, Found, Search};
use crate::torus::word::Field;
use crate::torus::{Plan, Transform, byte_torus};
use crate::wire::put_count;

/// What LZ shrinks by more than this factor is runs, which leave a plan nothing to gain.
const MOST_LZ_RATIO: usize = 2048;
/// A plan must come below this share of its rival, because both sizes are only estimates.
const CLEARLY_SMALLER: Share = Share(63, 64);
/// Steps seldom take off more than half, so the search ends if LZ is below this share of the layout.
const LEFT_AFTER_STEPS: Share = Share(1, 2);

const WORK: Work = Work {
    kind: SectionKind::Records,
    way: "torus",
};

impl Encode for Records {
    type Scratch = RecordsEncoder;
    type Finding = Choice;
    const SCOPES: &'static [Scope] = &[Scope::Binary];

    fn memory(settings: &Settings, block_size: usize) -> usize {
        let adaptation = settings.level.adaptation();
        torus_memory(block_size) + adaptation.map_or(0, |_| adaptive::MEMORY + block_size)
    }

    fn detect(encoder: &mut BlockEncoder, content: &[u8], settings: &Settings) -> Option<Choice> {
        let records = &mut encoder.scratch.records;
        records.choose(&mut encoder.streams, content, settings)
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        choice: Choice,
        _: &Settings,
        out: &mut Vec<u8>,
    ) {
        encoder.turn_to(WORK);
        SectionKind::Records.put_header(content.len(), out);
        let records = &mut encoder.scratch.records;
        records.encode(&mut encoder.streams, content, &choice, out);
    }

    fn make_way(scratch: &mut RecordsEncoder, next: Work) {
        if next != WORK {
            *scratch = RecordsEncoder::new(scratch.isa);
        }
    }
}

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

impl Scratch for RecordsEncoder {
    fn new(isa: Isa) -> Self {
        Self {
            isa,
            search: Search::new(isa),
            transform: Transform::new(isa),
        }
    }
}

impl RecordsEncoder {
    /// How to code `section` as records, unless it is better left as bytes.
    fn choose(
        &mut self,
        streams: &mut StreamWriter,
        section: &[u8],
        settings: &Settings,
    ) -> Option<Choice> {
        let is_free = settings.model == Model::Auto;
        let as_bytes = if is_free {
            streams.estimate(section).parsed
        } else {
            Cost::INFINITE
        };
        if as_bytes < Cost::bytes(section.len() / MOST_LZ_RATIO) {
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
        if is_free
            && (least > CLEARLY_SMALLER.of(Cost::bytes(section.len()))
                || as_bytes < LEFT_AFTER_STEPS.of(least))
        {
            return None;
        }
        let found = self.search.best_plan(section, &layouts, &effort)?;
        self.settle(streams, section, found, settings, as_bytes)
    }

    /// The same for whole `records` of known `fields`, unless they would take more than `to_beat`.
    pub fn choose_for_fields(
        &mut self,
        streams: &mut StreamWriter,
        records: &[u8],
        fields: &[Field],
        settings: &Settings,
        to_beat: Cost,
    ) -> Option<Choice> {
        let found = self.search.plan(records, fields, &settings.search_effort());
        self.settle(streams, records, found, settings, to_beat)
    }

    /// Tries adaptive folds, and keeps the plan if it is clearly below `to_beat`.
    fn settle(
        &mut self,
        streams: &mut StreamWriter,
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
                streams.entropy(),
                &found,
                records,
                adaptation,
            )
        });
        let cost = adapted
            .as_ref()
            .map_or(found.cost, |(_, cost)| found.cost.min(*cost));
        (cost < CLEARLY_SMALLER.of(to_beat) && settings.uses(Part::Torus)).then(|| Choice {
            lead: found.lead,
            plan: found.plan,
            adapted: adapted.map(|(plan, _)| plan),
        })
    }

    /// Appends the body of `section`.
    pub fn encode(
        &mut self,
        streams: &mut StreamWriter,
        section: &[u8],
        choice: &Choice,
        out: &mut Vec<u8>,
    ) {
        let start = out.len();
        encode(
            &mut self.transform,
            streams,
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
                streams,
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
fn encode(
    transform: &mut Transform,
    streams: &mut StreamWriter,
    section: &[u8],
    lead: usize,
    plan: &Plan,
    out: &mut Vec<u8>,
) {
    let (before, rest) = section.split_at(lead);
    let (records, after) = rest.split_at(rest.len() - rest.len() % plan.width());
    put_count(out, lead);
    plan.write(out);
    streams.write(before, StreamKind::Sorted, out);
    streams.write(after, StreamKind::Sorted, out);
    transform.apply(plan, records, out, |stream, kind, out| {
        streams.write(stream, kind, out)
    });
}
