//! What a scout's contest decides, and how its followers take that over.

use super::contest::{Contest, Entrant, Entry};
use super::regions;
use super::survey::Survey;
use super::trial::Cheapest;
use crate::coding::entropy::{Cost, Ratio};
use crate::model::interface::Scope;
use crate::model::{BlockEncoder, Precedent, Settings};
use crate::work::Work;

/// A block is like its scout's if LZ would leave between these shares of what it would leave of that.
const LEAST_OF_EARLIER: Ratio = Ratio(3, 4);
const MOST_OF_EARLIER: Ratio = Ratio(4, 3);

/// What the contest for a scout's block has decided.
pub struct Decided {
    /// Absent if bytes have won.
    precedent: Option<Precedent>,
    /// Where in the block the region with that finding starts.
    start: usize,
    /// The length of the block, and its estimates without and with matches, unless a quick code has spared those.
    len: usize,
    estimates: Option<[Cost; 2]>,
}

/// Appends the sections of `block` with no search, if what its scout has `decided` still fits it. The block
/// starts `distance` bytes after the scout's.
pub fn follow(
    encoder: &mut BlockEncoder,
    block: &[u8],
    (decided, distance): (&Decided, u64),
    settings: &Settings,
    out: &mut Vec<u8>,
) -> Option<Work> {
    let regions = regions::of(encoder.isa, block, settings);
    let mut contest = Contest::of(block, &regions, settings);
    encoder.budget = contest.budget_of_text();
    if let Some(estimates) = decided.estimates {
        let is_alike =
            (contest.estimates(encoder).into_iter().zip(estimates)).all(|(own, earlier)| {
                let expected = earlier.scaled(block.len(), decided.len);
                (expected.times(LEAST_OF_EARLIER)..=expected.times(MOST_OF_EARLIER)).contains(&own)
            });
        is_alike.then_some(())?;
        encoder.budget = contest.budget(encoder);
    }
    if let Some(precedent) = &decided.precedent {
        let inherit = |contest: &mut Contest, encoder: &mut BlockEncoder, start: usize| {
            let distance = distance + start as u64 - decided.start as u64;
            let proposal = precedent.follow(encoder, &contest.survey, distance, settings)?;
            contest.entries.push(proposal.into());
            Some(())
        };
        let scopes = precedent.kind().scopes();
        if scopes.contains(&Scope::Whole) || regions.len() == 1 {
            inherit(&mut contest, encoder, 0)?;
        } else {
            let mut parts = Vec::new();
            for (region, scope) in regions {
                let mut part = Contest::new(Survey::new(&block[region.clone()], scope), settings);
                inherit(&mut part, encoder, region.start)?;
                parts.push((region, part));
            }
            contest.enter_regions(encoder, parts);
        }
        contest.rank(encoder);
    }
    let mut cheapest = Cheapest::after(out);
    Some(contest.run(encoder, &mut cheapest, out))
}

impl Contest<'_> {
    fn estimates(&self, encoder: &mut BlockEncoder) -> [Cost; 2] {
        let estimate = self.survey.estimate(&mut encoder.streams);
        [estimate.plain, estimate.parsed]
    }

    /// Tells the followers of a scout that `winner` is to code its block, or bytes are.
    pub(super) fn report(&self, encoder: &mut BlockEncoder, winner: Option<&Entry>) {
        let Some(mailbox) = encoder.take_mailbox() else {
            return;
        };
        let mut precedent_of = |contest: &Contest, entry: &Entry| match &entry.entrant {
            Entrant::Model(finding) => finding.precedent(encoder, contest.survey.content),
            Entrant::Regions(_) => None,
        };
        let found = match winner.map(|entry| (entry, &entry.entrant)) {
            None if self.is_unsorted_text() => None,
            None => Some((None, 0)),
            Some((entry, Entrant::Model(_))) => precedent_of(self, entry).map(|it| (Some(it), 0)),
            // Headers are shorter than what they head.
            Some((_, Entrant::Regions(parts))) => {
                (parts.iter().max_by_key(|(region, _)| region.len())).and_then(|(region, part)| {
                    Some((Some(precedent_of(part, &part.entries[0])?), region.start))
                })
            }
        };
        mailbox.get_or_init(|| {
            found.map(|(precedent, start)| Decided {
                precedent,
                start,
                len: self.survey.content.len(),
                estimates: (!self.is_settled()).then(|| self.estimates(encoder)),
            })
        });
    }
}
