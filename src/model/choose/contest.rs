//! Asking the models for codes of some content, and ranking those.

use std::ops::Range;

use super::levels::Sought;
use super::price::{EXCERPT_MAY_REACH, Forecast, Outlay, Promise, Tariff};
use super::regions;
use super::survey::Survey;
use crate::coding::entropy::{Cost, Ratio};
use crate::model::interface::{Proposal, Scope};
use crate::model::section::MAX_NESTING;
use crate::model::{BlockEncoder, Finding, Model, SectionKind, Settings};
use crate::work::{Pace, SearchBudget, Work};

/// Coding an excerpt takes this long, since a model has the same to learn of it as of the whole.
const REHEARSAL_PER_BYTE: Pace = Pace(800);
/// A region under one part in this many gets no adaptive folds. They could save the block little,
/// and would make it several times slower to decode.
const MINOR_ONE_IN: usize = 16;
/// A region is cut out only if its model may save one part in this many of the whole.
const WORTH_A_CUT_ONE_IN: usize = 32;
/// Regions share no matches if LZ would leave at least this share of the whole that it would of them.
const CUTS_LOSE_NOTHING: Ratio = Ratio(15, 16);

/// The models that are asked about some content, beside bytes.
#[derive(Clone, Copy)]
pub enum Offer<'a> {
    /// All of them: for the whole, and for each of its regions.
    All,
    /// The same without those that take content as a whole.
    Regions,
    /// Only these, for content of this scope.
    Only(&'a [SectionKind], Scope),
}

impl Offer<'_> {
    pub(super) fn kinds(self, scope: Scope) -> impl Iterator<Item = SectionKind> {
        SectionKind::offered(scope)
            .filter(move |kind| !matches!(self, Self::Only(kinds, _) if !kinds.contains(kind)))
    }
}

/// A way to code the content of a contest, other than as bytes.
pub(super) enum Entrant<'a> {
    Model(Finding),
    /// Each region by a contest of its own.
    Regions(Vec<(Range<usize>, Contest<'a>)>),
}

pub(super) struct Entry<'a> {
    pub entrant: Entrant<'a>,
    pub promise: Promise,
    /// Whether its regions share no matches. Each is weighed against bytes, so the whole need not be.
    pub spares_bytes: bool,
}

/// Some content, and the ways in which it may be cheaper than as bytes.
pub(super) struct Contest<'a> {
    pub survey: Survey<'a>,
    pub settings: Settings,
    /// The likeliest comes first.
    pub entries: Vec<Entry<'a>>,
}

/// Appends the cheapest sections for `content` that are found, and tells their work.
pub fn choose(
    encoder: &mut BlockEncoder,
    content: &[u8],
    offer: Offer,
    settings: &Settings,
    out: &mut Vec<u8>,
) -> Work {
    if content.is_empty() {
        return Work(0);
    }
    let regions = match offer {
        Offer::All | Offer::Regions => regions::of(encoder.isa, content, settings),
        Offer::Only(_, scope) => vec![(0..content.len(), scope)],
    };
    let mut contest = Contest::of(content, &regions, settings);
    if let [(_, Scope::Text)] = regions[..]
        && contest.ask_quick(encoder, offer)
    {
        return contest.run_quick(encoder, offer, out);
    }
    let mut cheapest = contest.open(encoder, out);
    match offer {
        Offer::Only(kinds, scope) => {
            let later = kinds
                .iter()
                .filter(|kind| !kind.scopes().contains(&Scope::Unread));
            contest.ask(encoder, later.copied(), scope);
        }
        // The cheap levels do not search what LZ has had to code first.
        _ if cheapest.best.is_some() && settings.ambition().sought == Sought::Cheap => {}
        Offer::All if contest.ask_whole(encoder) => {}
        Offer::All | Offer::Regions => contest.ask_regions(encoder, regions),
    }
    contest.rank(encoder);
    contest.run(encoder, &mut cheapest, out)
}

impl From<Proposal<Finding>> for Entry<'_> {
    fn from(proposal: Proposal<Finding>) -> Self {
        Self {
            entrant: Entrant::Model(proposal.finding),
            promise: proposal.promise,
            spares_bytes: false,
        }
    }
}

impl<'a> Contest<'a> {
    pub(super) fn new(survey: Survey<'a>, settings: &Settings) -> Self {
        Self {
            survey,
            settings: *settings,
            entries: Vec::new(),
        }
    }

    pub(super) fn of(content: &'a [u8], regions: &[regions::Region], settings: &Settings) -> Self {
        let scope = match regions {
            [(_, scope), others @ ..] if others.iter().all(|(_, other)| other == scope) => *scope,
            _ => Scope::Binary,
        };
        Self::new(Survey::new(content, scope), settings)
    }

    pub(super) fn is_forced(&self) -> bool {
        self.settings.model != Model::Auto
    }

    /// Whether the level leaves such content to LZ, so that even an estimate would be wasted.
    pub(super) fn is_unsorted_text(&self) -> bool {
        self.survey.scope == Scope::Text
            && self.settings.ambition().sought == Sought::Nothing
            && !self.is_forced()
    }

    pub(super) fn tariff(&self, encoder: &mut BlockEncoder) -> Tariff {
        Tariff::new(
            self.survey.lz(&mut encoder.streams),
            self.settings.ambition().patience,
        )
    }

    /// Enters what `kinds` propose, and tells whether one has left the later ones nothing to find.
    pub(super) fn ask(
        &mut self,
        encoder: &mut BlockEncoder,
        kinds: impl Iterator<Item = SectionKind>,
        scope: Scope,
    ) -> bool {
        let may_nest = encoder.nesting() < MAX_NESTING;
        for kind in kinds.filter(|kind| may_nest || !kind.holds_sections()) {
            let proposals = encoder
                .aside(|encoder| kind.propose(encoder, (&self.survey, scope), &self.settings));
            let is_final = proposals.iter().any(|proposal| proposal.is_final);
            self.entries.extend(proposals.into_iter().map(Entry::from));
            if is_final {
                return true;
            }
        }
        false
    }

    /// The same for the models that take content as a whole. They leave half the budget to the others.
    fn ask_whole(&mut self, encoder: &mut BlockEncoder) -> bool {
        let reserve = encoder.budget.reserve(1, 2);
        let is_final = [Scope::Encoded, Scope::Whole]
            .into_iter()
            .any(|scope| self.ask(encoder, SectionKind::offered(scope), scope));
        encoder.budget.restore(reserve);
        is_final
    }

    fn ask_regions(&mut self, encoder: &mut BlockEncoder, regions: Vec<regions::Region>) {
        let content = self.survey.content;
        if let [(_, scope)] = regions[..] {
            self.ask(encoder, SectionKind::offered(scope), scope);
            return;
        }
        let ask = |(region, scope): regions::Region| {
            let settings = match region.len() < content.len() / MINOR_ONE_IN {
                true => self.settings.without_adaptation(),
                false => self.settings,
            };
            let mut part = Self::new(Survey::new(&content[region.clone()], scope), &settings);
            let reserve = (encoder.budget).reserve(region.len(), content.len() - region.start);
            if !(scope == Scope::Text
                && encoder.aside(|encoder| part.ask_quick(encoder, Offer::Regions)))
            {
                part.ask(encoder, SectionKind::offered(scope), scope);
                part.rank(encoder);
            }
            encoder.budget.restore(reserve);
            (region, part)
        };
        let parts = regions.into_iter().map(ask).collect();
        self.enter_regions(encoder, parts);
    }

    /// Enters `parts` as one code, if any has a model. Each cut costs the matches that would reach across it.
    pub(super) fn enter_regions(
        &mut self,
        encoder: &mut BlockEncoder,
        parts: Vec<(Range<usize>, Self)>,
    ) {
        let least_gain = self
            .survey
            .lz(&mut encoder.streams)
            .size
            .scaled(1, WORTH_A_CUT_ONE_IN);
        let is_worth_a_cut =
            |(_, part): &(_, Self)| match part.entries.first().map(|entry| entry.promise) {
                Some(Promise::Estimated(forecast)) if !self.is_forced() => {
                    forecast.least + least_gain < part.survey.lz(&mut encoder.streams).size
                }
                promise => promise.is_some(),
            };
        let (parts, others): (Vec<_>, Vec<_>) = parts.into_iter().partition(is_worth_a_cut);
        if parts.is_empty() {
            return;
        }
        let apart: Cost = (parts.iter().chain(&others))
            .map(|(_, part)| part.survey.lz(&mut encoder.streams).size)
            .sum();
        let spares_bytes =
            apart.times(CUTS_LOSE_NOTHING) <= self.survey.lz(&mut encoder.streams).size;
        let mut promise = Promise::Sure;
        if !self.is_forced() {
            let whole = self.survey.lz(&mut encoder.streams);
            let (mut replaced, mut likely, mut least) =
                (Outlay::default(), Outlay::default(), Cost(0));
            for (_, part) in &parts {
                let lz = part.survey.lz(&mut encoder.streams);
                let (own, own_least) = match part.entries[0].promise {
                    Promise::Estimated(forecast) => (forecast.likely, forecast.least),
                    Promise::Quick | Promise::Sure | Promise::Unknown => (
                        Outlay {
                            size: Cost(0),
                            ..lz
                        },
                        Cost(0),
                    ),
                };
                replaced = replaced + lz;
                likely = likely
                    + Outlay {
                        size: own.size.min(lz.size),
                        ..own
                    };
                least += own_least;
            }
            // The estimates of the parts lack the matches between them.
            let rest = Outlay {
                size: whole.size
                    - replaced
                        .size
                        .following(apart.max(whole.size), whole.size)
                        .min(whole.size),
                work: whole.work.less(replaced.work),
            };
            promise = Promise::Estimated(Forecast {
                likely: likely + rest,
                least: least + rest.size,
                assumed_lz: Some(whole.size),
            });
        }
        let entrant = Entrant::Regions(parts);
        self.entries.push(Entry {
            entrant,
            promise,
            spares_bytes,
        });
    }

    /// Codes an excerpt in each way of which nothing is known, puts the likeliest entry first, and drops
    /// those that cannot win.
    pub(super) fn rank(&mut self, encoder: &mut BlockEncoder) {
        let is_sure = |entry: &Entry| matches!(entry.promise, Promise::Sure | Promise::Quick);
        let has_sure = self.is_forced() || self.entries.iter().any(is_sure);
        if has_sure && encoder.is_rehearsing {
            self.entries.retain(is_sure);
        }
        if self.entries.is_empty() || has_sure && self.entries.len() == 1 {
            return;
        }
        let (tariff, mut entries) = (self.tariff(encoder), std::mem::take(&mut self.entries));
        let may_rehearse = encoder.budget.left() > Work(0);
        for entry in entries.iter_mut().filter(|_| may_rehearse) {
            if let (Entrant::Model(finding), Promise::Unknown | Promise::Sure) =
                (&entry.entrant, entry.promise)
            {
                entry.promise = self.rehearse(encoder, finding);
            }
        }
        let lz = self.survey.lz(&mut encoder.streams).size;
        let prices = |entry: &Entry| match entry.promise {
            Promise::Quick | Promise::Sure => [Cost(0); 2],
            Promise::Unknown => [Cost::INFINITE; 2],
            Promise::Estimated(forecast) => {
                [forecast.likely, forecast.least()].map(|it| tariff.price(it))
            }
        };
        entries.sort_by_key(|entry| prices(entry)[0]);
        if has_sure {
            entries.truncate(1);
            entries[0].promise = Promise::Sure;
        } else {
            entries.retain(|entry| prices(entry)[1] < lz);
        }
        self.entries = entries;
    }

    /// What `finding` makes of the excerpt, unless it gives up.
    pub(super) fn on_excerpt(
        &self,
        encoder: &mut BlockEncoder,
        finding: &Finding,
    ) -> Option<Outlay> {
        let excerpt = self.survey.excerpt();
        let work = Work::of(excerpt.len(), REHEARSAL_PER_BYTE);
        encoder.budget.spend(work);
        let (settings, mut out) = (self.settings.without_adaptation(), Vec::new());
        let budget = std::mem::replace(&mut encoder.budget, SearchBudget::new(work));
        let was_rehearsing = std::mem::replace(&mut encoder.is_rehearsing, true);
        let work = encoder.aside(|encoder| finding.encode(encoder, excerpt, &settings, &mut out));
        (encoder.budget, encoder.is_rehearsing) = (budget, was_rehearsing);
        work.map(|work| Outlay {
            size: Cost::bytes(out.len()),
            work,
        })
    }

    /// What `finding` promises by that.
    fn rehearse(&self, encoder: &mut BlockEncoder, finding: &Finding) -> Promise {
        let Some(Outlay { size, work }) = self.on_excerpt(encoder, finding) else {
            return Promise::Unknown;
        };
        let size = self.survey.by_excerpt(&mut encoder.streams, size);
        let work =
            Work(work.0 * self.survey.content.len() as u64 / self.survey.excerpt().len() as u64);
        Promise::Estimated(Forecast {
            likely: Outlay { size, work },
            least: size.times(EXCERPT_MAY_REACH),
            assumed_lz: Some(self.survey.lz(&mut encoder.streams).size),
        })
    }
}
