//! Finding a plan for a section, and following it.

use super::trial::{self, CLEARLY_SMALLER, Outlook};
use super::{Records, torus_memory};
use crate::coding::adaptive;
use crate::coding::entropy::{Coder, Cost};
use crate::coding::lz::Estimate;
use crate::coding::streams::{StreamKind, StreamWriter};
use crate::model::encoder::keep_smaller;
use crate::model::interface::{Encode, Scope, Scratch, Work};
use crate::model::share::Share;
use crate::model::{BlockEncoder, Dimension, Model, Part, SectionKind, Settings, bytes};
use crate::simd::Isa;
use crate::torus::search::{self, Effort, Found, Layout, Search};
use crate::torus::word::Field;
use crate::torus::{Plan, Transform, byte_torus};
use crate::wire::put_count;

/// What LZ shrinks by more than this factor is runs, which leave a plan nothing to gain.
const MOST_LZ_RATIO: usize = 2048;
/// Steps seldom take off more than half, so the search ends if LZ is below this share of the layout.
const LEFT_AFTER_STEPS: Share = Share(1, 2);

/// The share of a lower level's plan that the plan of a higher one must come below.
const LATER_WINS: Share = Share(199, 200);

const WORK: Work = Work {
    kind: SectionKind::Records,
    way: "torus",
};

impl Encode for Records {
    type Scratch = RecordsEncoder;
    type Finding = Finding;
    const SCOPES: &'static [Scope] = &[Scope::Binary];

    fn memory(settings: &Settings, block_size: usize) -> usize {
        let adaptation = settings.level.adaptation();
        torus_memory(block_size) + adaptation.map_or(0, |_| adaptive::MEMORY + block_size)
    }

    fn detect(encoder: &mut BlockEncoder, content: &[u8], settings: &Settings) -> Option<Finding> {
        let most_arrays = 1 + encoder.spare_sections();
        let records = &mut encoder.scratch.records;
        records.choose(&mut encoder.streams, content, most_arrays, settings)
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        Finding { arrays, rival }: Finding,
        _: &Settings,
        out: &mut Vec<u8>,
    ) {
        encoder.turn_to(WORK);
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
        let may_win = |Rival { estimate, is_near }| {
            Cost::bytes(coded) > estimate
                || is_near && trial::bytes_may_win(&mut encoder.streams, content, coded)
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
    arrays: Vec<Choice>,
    /// Absent if the model is forced.
    rival: Option<Rival>,
}

/// LZ, as far as it is known before the records are coded.
struct Rival {
    estimate: Cost,
    /// Whether it may win even if the records come below the estimate.
    is_near: bool,
}

/// A plan for the records that begin `lead` bytes into a section of `len` bytes.
pub struct Choice {
    len: usize,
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
        most_arrays: usize,
        settings: &Settings,
    ) -> Option<Finding> {
        let estimate = (settings.model == Model::Auto).then(|| streams.estimate(section));
        let as_bytes = estimate.map_or(Cost::INFINITE, |estimate| estimate.parsed);
        if as_bytes < Cost::bytes(section.len() / MOST_LZ_RATIO) {
            return None;
        }
        if settings.model == Model::ByteTorus {
            return self.byte_torus(section, settings);
        }
        let search = |effort| self.search(section, most_arrays, &effort, estimate, settings);
        let proposals = settings.search_efforts().filter_map(search).collect();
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
            rival: outlook.map(|outlook| Rival {
                estimate: as_bytes,
                is_near: outlook != Outlook::Wins,
            }),
        })
    }

    fn layouts(&self, section: &[u8], effort: &Effort, settings: &Settings) -> Vec<Layout> {
        match settings.dimension {
            Some(width) => self.search.layouts_of_width(section, width.get()),
            None => self.search.layouts(section, effort),
        }
    }

    fn byte_torus(&self, section: &[u8], settings: &Settings) -> Option<Finding> {
        let layouts = self.layouts(section, &settings.search_effort(), settings);
        let found = layouts.last().map_or(1, Layout::width);
        let dimension = settings.dimension.map_or(found, Dimension::get);
        let records = &section[..section.len() - section.len() % dimension];
        (!records.is_empty()).then(|| Finding {
            arrays: vec![Choice {
                len: section.len(),
                lead: 0,
                plan: byte_torus::plan(self.isa, records, dimension),
                adapted: None,
            }],
            rival: None,
        })
    }

    /// A plan for each array of `section`, unless the `estimate` for LZ leaves them no chance.
    fn search(
        &mut self,
        section: &[u8],
        most_arrays: usize,
        effort: &Effort,
        estimate: Option<Estimate>,
        settings: &Settings,
    ) -> Option<Vec<Found>> {
        let layouts = self.layouts(section, effort, settings);
        let least = layouts.iter().map(|layout| layout.cost).min()?;
        if estimate.is_some_and(|estimate| {
            least > CLEARLY_SMALLER.of(Cost::bytes(section.len()))
                || estimate.parsed < LEFT_AFTER_STEPS.of(least)
        }) {
            return None;
        }
        let found = self.search.best_plan(section, &layouts, effort)?;
        let is_hopeless = |estimate| Outlook::of(found.cost, estimate, settings) == Outlook::Loses;
        // Adaptive folds may yet save a plan, but only one that has structure.
        let has_structure = found.plan.has_structure();
        let may_adapt = has_structure && settings.level.adaptation().is_some();
        if !settings.uses(Part::Torus) || (estimate.is_some_and(is_hopeless) && !may_adapt) {
            return None;
        }
        let most_arrays = if has_structure { most_arrays } else { 1 };
        Some(self.search.arrays(section, found, most_arrays, effort))
    }

    /// The proposal whose arrays take least when coded. A later one must win clearly, since it is slower to decode.
    fn smallest(
        &mut self,
        streams: &mut StreamWriter,
        section: &[u8],
        mut proposals: Vec<Vec<Found>>,
    ) -> Option<Vec<Found>> {
        proposals.dedup_by(|one, other| {
            one.iter()
                .map(|it| (it.len, it.lead, &it.plan))
                .eq(other.iter().map(|it| (it.len, it.lead, &it.plan)))
        });
        if proposals.len() <= 1 {
            return proposals.pop();
        }
        let mut out = Vec::new();
        for arrays in &mut proposals {
            let mut rest = section;
            for found in arrays {
                let array;
                (array, rest) = rest.split_at(found.len);
                out.clear();
                streams.quickly(|streams| {
                    encode(
                        &mut self.transform,
                        streams,
                        array,
                        found.lead,
                        &found.plan,
                        &mut out,
                    )
                });
                found.cost = Cost::bytes(out.len());
            }
        }
        let cost = |arrays: &[Found]| arrays.iter().map(|found| found.cost).sum::<Cost>();
        proposals.into_iter().reduce(|best, next| {
            if cost(&next) < LATER_WINS.of(cost(&best)) {
                next
            } else {
                best
            }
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
        let search = |effort| vec![self.search.plan(records, fields, &effort)];
        let proposals = settings.search_efforts().map(search).collect();
        let found = self.smallest(streams, records, proposals)?.pop()?;
        let (choice, cost) = self.settle(streams, records, found, settings);
        (cost < CLEARLY_SMALLER.of(to_beat) && settings.uses(Part::Torus)).then_some(choice)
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
