//! Finding a plan for a section, and following it.

use super::Records;
use super::precedent::Precedent;
use crate::coding::adaptive;
use crate::coding::entropy::{Coder, Cost, Ratio};
use crate::coding::lz::Estimate;
use crate::coding::streams::{StreamKind, StreamWriter};
use crate::model::choose::{Cheapest, Forecast, Outlay, Promise, Survey, is_clearly_less};
use crate::model::excerpts::excerpt_of_records;
use crate::model::interface::{Encode, Proposal, Scope, Scratch, Task};
use crate::model::{BlockEncoder, Model, Part, SectionKind, Settings};
use crate::simd::Isa;
use crate::torus::search::{self, Found, Layout, Search, has_pixels};
use crate::torus::word::Field;
use crate::torus::{Plan, Transform, byte_torus};
use crate::wire::put_count;
use crate::work::{Pace, SearchBudget, Work};

/// Encoding and decoding take so long for the bytes of a section, and for the codebooks of its lanes.
const PER_BYTE: Pace = Pace(100);
const PER_LANE: Pace = Pace(500_000);
/// A plan's estimate is good to this share, but for the matches in its planes.
const ESTIMATE_MAY_REACH: Ratio = Ratio(31, 32);

const TASK: Task = Task {
    kind: SectionKind::Records,
    way: "torus",
};

/// The streams to write to, and the budget to search with.
pub type Means<'a> = (&'a mut StreamWriter, &'a mut SearchBudget);

impl Encode for Records {
    type Scratch = RecordsEncoder;
    type Finding = Finding;
    type Precedent = Precedent;
    const SCOPES: &'static [Scope] = &[Scope::Binary, Scope::Text];

    /// The streams, tiles and samples of the torus, and the adaptive models.
    fn memory(settings: &Settings, block_size: usize) -> usize {
        let adaptation = settings.ambition().adaptation;
        3 * block_size + (8 << 20) + adaptation.map_or(0, |_| adaptive::MEMORY + block_size)
    }

    fn propose(
        encoder: &mut BlockEncoder,
        (survey, scope): (&Survey, Scope),
        settings: &Settings,
    ) -> Vec<Proposal<Finding>> {
        // A bright picture has no control bytes, and so passes for text.
        let may_be_records = scope != Scope::Text
            || settings.model == Model::Auto && has_pixels(encoder.isa, survey.content);
        let most_arrays = 1 + encoder.spare_sections();
        let (records, means) = (
            &mut encoder.scratch.records,
            (&mut encoder.streams, &mut encoder.budget),
        );
        let proposal =
            may_be_records.then(|| records.propose(means, survey, most_arrays, settings));
        proposal.flatten().into_iter().collect()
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
        survey: &Survey,
        earlier: &Precedent,
        distance: u64,
        settings: &Settings,
    ) -> Option<Proposal<Finding>> {
        let (records, streams) = (&mut encoder.scratch.records, &mut encoder.streams);
        let finding = records.follow(streams, survey.content, earlier, distance, settings)?;
        Some(records.proposal(streams, survey, finding))
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        finding: &Finding,
        _: &Settings,
        out: &mut Vec<u8>,
    ) -> Option<Work> {
        encoder.turn_to(TASK, content.len());
        encoder.take_spare_sections(finding.arrays.len() - 1)?;
        let mut rest = content;
        for choice in &finding.arrays {
            let section;
            (section, rest) = rest.split_at(choice.len);
            SectionKind::Records.put_header(section.len(), out);
            let records = &mut encoder.scratch.records;
            records.encode(&mut encoder.streams, section, choice, out);
        }
        Some(finding.work())
    }

    fn make_way(scratch: &mut RecordsEncoder, next: Task) {
        if next != TASK {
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
}

impl Finding {
    fn work(&self) -> Work {
        let work = |choice: &Choice| {
            Work::of(choice.len, PER_BYTE) + Work::of(choice.plan.lanes.len(), PER_LANE)
        };
        self.arrays.iter().map(work).sum()
    }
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
    fn propose(
        &mut self,
        (streams, budget): Means,
        survey: &Survey,
        most_arrays: usize,
        settings: &Settings,
    ) -> Option<Proposal<Finding>> {
        let section = survey.content;
        let finding = if settings.model == Model::ByteTorus {
            self.byte_torus(section, settings)?
        } else {
            let mut estimate = || (settings.model == Model::Auto).then(|| survey.estimate(streams));
            let search = |effort| {
                self.search(
                    section,
                    most_arrays,
                    (effort, budget),
                    &mut estimate,
                    settings,
                )
            };
            let proposals = (settings.search_efforts(section.len()).filter_map(search)).collect();
            let (mut rest, mut cost, mut arrays) = (section, Cost(0), Vec::new());
            for found in self.smallest(streams, section, proposals)? {
                let array;
                (array, rest) = rest.split_at(found.len);
                let (choice, own) = self.settle(streams, array, found, settings);
                arrays.push(choice);
                cost += own;
            }
            Finding { arrays, cost }
        };
        Some(self.proposal(streams, survey, finding))
    }

    /// The search is blind to the matches in the planes. If the content has any, an excerpt shows them.
    fn proposal(
        &mut self,
        streams: &mut StreamWriter,
        survey: &Survey,
        finding: Finding,
    ) -> Proposal<Finding> {
        let (mut size, work) = (finding.cost, finding.work());
        let estimate @ Estimate { plain, parsed, .. } = survey.estimate(streams);
        if let [Choice { lead, plan, .. }] = &finding.arrays[..]
            && size >= parsed
            && plan.has_structure()
            && size.times(ESTIMATE_MAY_REACH) < plain
        {
            let (excerpt, mut out) = (
                excerpt_of_records(&survey.content[*lead..], plan.width()),
                Vec::new(),
            );
            let write = |stream: &[u8], kind, out: &mut Vec<u8>| streams.write(stream, kind, out);
            self.transform.apply(plan, &excerpt, &mut out, write);
            let (coded, len) = (Cost::bytes(out.len()), survey.content.len());
            // Of the matches from afar, the planes keep at most the long ones.
            let at_best = estimate.with_long_matches(coded.scaled(len, excerpt.len()));
            size = size.min(at_best.max(parsed.following(streams.quick_size(&excerpt), coded)));
        }
        Proposal {
            promise: Promise::Estimated(Forecast {
                likely: Outlay { size, work },
                least: size.times(ESTIMATE_MAY_REACH),
                assumed_lz: None,
            }),
            finding,
            is_final: false,
        }
    }

    fn byte_torus(&self, section: &[u8], settings: &Settings) -> Option<Finding> {
        let effort = settings.search_effort(section.len());
        let layouts = self.layouts(section, &effort, &mut SearchBudget::endless(), settings);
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
        })
    }

    /// How to code whole `records` of known `fields`, unless they would take more than `to_beat`.
    pub fn choose_for_fields(
        &mut self,
        (streams, budget): Means,
        records: &[u8],
        fields: &[Field],
        settings: &Settings,
        to_beat: Cost,
    ) -> Option<Choice> {
        let search = |effort: search::Effort| {
            budget
                .affords(effort.glance().work(records.len(), fields))
                .then_some(())?;
            let effort = effort.within(budget, records.len(), fields);
            let sketch = self.search.plan(records, fields, &effort);
            // With no budget to keep to, the plans are priced anew, and adaptive folds may yet save one.
            (settings.ambition().search_pace.is_none() || is_clearly_less(sketch.cost(), to_beat))
                .then(|| vec![sketch.complete(records, &effort)])
        };
        let proposals = settings
            .search_efforts(records.len())
            .filter_map(search)
            .collect();
        let found = self.smallest(streams, records, proposals)?.pop()?;
        let (choice, cost) = self.settle(streams, records, found, settings);
        (is_clearly_less(cost, to_beat) && settings.uses(Part::Torus)).then_some(choice)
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
        let adaptation = (settings.ambition().adaptation)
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
        // No estimate sees the long repeats that only the plain folds can use, so both are coded.
        let mut cheapest = Cheapest::after(out);
        for plan in [&choice.plan].into_iter().chain(&choice.adapted) {
            cheapest.try_plain(out, (), |out| {
                encode(
                    &mut self.transform,
                    streams,
                    section,
                    choice.lead,
                    plan,
                    out,
                )
            });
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
