//! Finding a plan for a section, and following it.

use super::Records;
use super::precedent::Precedent;
use super::trial::{self, CLEARLY_SMALLER, Outlook};
use crate::coding::adaptive;
use crate::coding::entropy::{Coder, Cost};
use crate::coding::streams::{StreamKind, StreamWriter};
use crate::model::encoder::keep_smaller;
use crate::model::interface::{Encode, Scope, Scratch, Work};
use crate::model::rival::Rival;
use crate::model::{BlockEncoder, Level, Model, Part, SectionKind, Settings, bytes};
use crate::simd::Isa;
use crate::torus::search::{self, Found, Layout, Search};
use crate::torus::word::Field;
use crate::torus::{Plan, Transform, byte_torus};
use crate::wire::put_count;

/// What LZ shrinks by more than this factor is runs, which leave a plan nothing to gain.
const MOST_LZ_RATIO: usize = 2048;
/// The same in a brief search, which would take several times as long as LZ to save a few hundred bytes.
const MOST_BRIEF_LZ_RATIO: usize = 128;

const WORK: Work = Work {
    kind: SectionKind::Records,
    way: "torus",
};

impl Encode for Records {
    type Scratch = RecordsEncoder;
    type Finding = Finding;
    type Precedent = Precedent;
    const SCOPES: &'static [Scope] = &[Scope::Binary];

    /// The streams, tiles and samples of the torus, and the adaptive models.
    fn memory(settings: &Settings, block_size: usize) -> usize {
        let adaptation = settings.level.adaptation();
        3 * block_size + (8 << 20) + adaptation.map_or(0, |_| adaptive::MEMORY + block_size)
    }

    fn detect(encoder: &mut BlockEncoder, content: &[u8], settings: &Settings) -> Option<Finding> {
        let most_arrays = 1 + encoder.spare_sections();
        let records = &mut encoder.scratch.records;
        records.choose(&mut encoder.streams, content, most_arrays, settings)
    }

    fn precedent(
        encoder: &mut BlockEncoder,
        content: &[u8],
        finding: &Finding,
    ) -> Option<Precedent> {
        (encoder.scratch.records).precedent(&mut encoder.streams, content, finding)
    }

    fn follow(
        encoder: &mut BlockEncoder,
        content: &[u8],
        earlier: &Precedent,
        distance: u64,
        settings: &Settings,
    ) -> Option<Finding> {
        (encoder.scratch.records).follow(&mut encoder.streams, content, earlier, distance, settings)
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        Finding { arrays, rival, .. }: Finding,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) {
        encoder.turn_to(WORK, content.len());
        encoder.take_spare_sections(arrays.len() - 1);
        let (start, mut rest) = (out.len(), content);
        for choice in &arrays {
            let section;
            (section, rest) = rest.split_at(choice.len);
            SectionKind::Records.put_header(section.len(), out);
            let records = &mut encoder.scratch.records;
            records.encode(&mut encoder.streams, section, choice, out);
        }
        let (middle, coded) = (out.len(), out.len() - start);
        let may_win = |(rival, outlook): (Rival, Outlook)| {
            (outlook != Outlook::Wins || Cost::bytes(coded) > rival.estimate.parsed)
                && rival.may_win(&mut encoder.streams, content, coded, settings.level)
        };
        if rival.is_some_and(may_win) {
            bytes::encode(encoder, content, out);
            if CLEARLY_SMALLER.is_missed(coded, out.len() - middle) {
                out.truncate(middle);
            } else {
                out.drain(start..middle);
            }
        }
    }

    fn make_way(scratch: &mut RecordsEncoder, next: Work) {
        if next != WORK {
            *scratch = RecordsEncoder::new(scratch.isa);
        }
    }
}

/// How to code a region.
pub struct Finding {
    /// A section for each of the arrays that follow one another in it.
    pub(super) arrays: Vec<Choice>,
    /// What they are likely to take.
    pub(super) cost: Cost,
    /// Absent if the model is forced.
    pub(super) rival: Option<(Rival, Outlook)>,
}

/// A plan for the records that begin `lead` bytes into a section of `len` bytes.
#[derive(Clone)]
pub struct Choice {
    pub(super) len: usize,
    pub(super) lead: usize,
    pub(super) plan: Plan,
    /// The same with adaptive folds.
    pub(super) adapted: Option<Plan>,
}

/// Finds and follows plans; owns the scratch memory for it.
pub struct RecordsEncoder {
    isa: Isa,
    pub(super) search: Search,
    pub(super) transform: Transform,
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
        most_arrays: usize,
        settings: &Settings,
    ) -> Option<Finding> {
        let estimate = (settings.model == Model::Auto).then(|| streams.estimate(section));
        let as_bytes = estimate.map_or(Cost::INFINITE, |estimate| estimate.parsed);
        let most_ratio = match settings.is_free() && settings.is_brief(section.len()) {
            true => MOST_BRIEF_LZ_RATIO,
            false => MOST_LZ_RATIO,
        };
        if as_bytes < Cost::bytes(section.len() / most_ratio) {
            return None;
        }
        if settings.model == Model::ByteTorus {
            return self.byte_torus(section, settings);
        }
        let search = |effort| self.search(section, most_arrays, &effort, estimate, settings);
        let proposals = settings
            .search_efforts(section.len())
            .filter_map(search)
            .collect();
        let (mut rest, mut cost, mut arrays) = (section, Cost(0), Vec::new());
        for found in self.smallest(streams, section, proposals)? {
            let array;
            (array, rest) = rest.split_at(found.len);
            let (choice, own) = self.settle(streams, array, found, settings);
            arrays.push(choice);
            cost += own;
        }
        let outlook = estimate.map(|estimate| Outlook::of(cost, estimate, settings));
        let is_worth_coding = match outlook {
            None | Some(Outlook::Wins | Outlook::Leads) => true,
            Some(Outlook::Trails) => match &arrays[..] {
                [Choice { lead, plan, .. }] => {
                    plan.has_structure()
                        && trial::holds_up(&mut self.transform, streams, plan, &section[*lead..])
                }
                _ => true,
            },
            Some(Outlook::Loses) => false,
        };
        is_worth_coding.then_some(Finding {
            arrays,
            cost,
            rival: (estimate.map(|estimate| Rival {
                estimate,
                reach: trial::SAMPLE_WIN,
            }))
            .zip(outlook),
        })
    }

    fn byte_torus(&self, section: &[u8], settings: &Settings) -> Option<Finding> {
        let layouts = self.layouts(section, &settings.search_effort(section.len()), settings);
        let found = layouts.last().map_or(1, Layout::width);
        let dimension = settings.width().unwrap_or(found);
        let records = &section[..section.len() - section.len() % dimension];
        (!records.is_empty()).then(|| Finding {
            arrays: vec![Choice {
                len: section.len(),
                lead: 0,
                plan: byte_torus::plan(self.isa, records, dimension),
                adapted: None,
            }],
            cost: Cost::bytes(section.len()),
            rival: None,
        })
    }

    /// How to code whole `records` of known `fields`, unless they would take more than `to_beat`.
    pub fn choose_for_fields(
        &mut self,
        streams: &mut StreamWriter,
        records: &[u8],
        fields: &[Field],
        settings: &Settings,
        to_beat: Cost,
    ) -> Option<Choice> {
        let search = |effort| {
            let sketch = self.search.plan(records, fields, &effort);
            // Above the default level the plans are priced anew, and adaptive folds may yet save one.
            (settings.level > Level::DEFAULT || sketch.cost() < to_beat.times(CLEARLY_SMALLER))
                .then(|| vec![sketch.complete(records, &effort)])
        };
        let proposals = settings
            .search_efforts(records.len())
            .filter_map(search)
            .collect();
        let found = self.smallest(streams, records, proposals)?.pop()?;
        let (choice, cost) = self.settle(streams, records, found, settings);
        (cost < to_beat.times(CLEARLY_SMALLER) && settings.uses(Part::Torus)).then_some(choice)
    }

    /// Tries adaptive folds, and says what the section will take.
    fn settle(
        &mut self,
        streams: &mut StreamWriter,
        section: &[u8],
        found: Found,
        settings: &Settings,
    ) -> (Choice, Cost) {
        let (width, records) = (found.plan.width(), &section[found.lead..]);
        // Plain bytes keep their fast decoder, and a forced coder is the only one.
        let adaptation = settings
            .level
            .adaptation()
            .filter(|_| found.plan.has_structure() && settings.coder == Coder::Auto);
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
        let choice = Choice {
            len: section.len(),
            lead: found.lead,
            plan: found.plan,
            adapted: adapted.map(|(plan, _)| plan),
        };
        (choice, cost)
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
pub(super) fn encode(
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
