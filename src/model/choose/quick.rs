//! Text that has a quick code. That takes the place of LZ, so the text needs no estimate.

use super::contest::{Contest, Entrant, Entry, Offer};
use super::judging::LZ_FIRST_ONE_IN;
use super::levels::Sought;
use super::price::{Outlay, Promise, Tariff};
use super::survey::Survey;
use super::trial::{Cheapest, is_clearly_less};
use crate::coding::entropy::Cost;
use crate::model::BlockEncoder;
use crate::model::interface::Scope;
use crate::model::lines::Order;
use crate::work::Work;

/// On a shorter text, trying the rivals of a quick code takes over a fifth of its time.
const SHORTEST_CONTESTED: usize = 1 << 20;
/// Where it leaves under one byte in this many, LZ is so quick that the same holds.
const LITTLE_LEFT_ONE_IN: usize = 13;
/// Only so many rivals are tried. The likeliest come first.
const MOST_RIVALS: usize = 2;

impl<'a> Contest<'a> {
    /// Enters a quick code for the text, or what is worth more time than that. Tells whether it has one.
    pub(super) fn ask_quick(&mut self, encoder: &mut BlockEncoder, offer: Offer) -> bool {
        self.ask(encoder, offer.kinds(Scope::Unread), Scope::Unread);
        let Some(quick) = self.entries.pop() else {
            return false;
        };
        let order = self.survey.order(encoder.isa);
        // Columns nearly always repay their time on a table, and seldom on events.
        if order == Order::Table && self.settings.allows_lines() {
            return false;
        }
        if encoder.is_at_block() {
            encoder.budget = self.budget_of_text();
        }
        if self.settings.search_pace().is_none() {
            if !self.is_forced() {
                self.ask(encoder, offer.kinds(Scope::Text), Scope::Text);
                self.rank(encoder);
            }
            self.entries.insert(0, quick);
            return true;
        }
        let is_thorough = self.settings.ambition().sought == Sought::All;
        let is_contested = match order {
            Order::Table | Order::Events => false,
            Order::Words => is_thorough,
            Order::Loose | Order::Log => {
                is_thorough && self.survey.content.len() >= SHORTEST_CONTESTED
            }
        };
        let rival = is_contested.then(|| self.rival_of(&quick, encoder, offer));
        self.entries = vec![rival.flatten().unwrap_or(quick)];
        true
    }

    /// Codes what [`Self::ask_quick`] has entered. If bytes beat a quick code and leave much, the other models get their turn.
    pub(super) fn run_quick(
        &mut self,
        encoder: &mut BlockEncoder,
        offer: Offer,
        out: &mut Vec<u8>,
    ) -> Work {
        let mut cheapest = Cheapest::after(out);
        let work = self.run(encoder, &mut cheapest, out);
        let little = Cost::bytes(self.survey.content.len() / LITTLE_LEFT_ONE_IN);
        let leaves_much = matches!(cheapest.best, Some((size, (None, _))) if size >= little);
        let is_thorough = self.settings.ambition().sought == Sought::All && !self.is_forced();
        if !(self.is_settled() && leaves_much && is_thorough) {
            return work;
        }
        self.entries.clear();
        self.ask(encoder, offer.kinds(Scope::Text), Scope::Text);
        self.rank(encoder);
        self.run(encoder, &mut cheapest, out)
    }

    /// The code that is cheaper than a `quick` one on the excerpt.
    fn rival_of(
        &mut self,
        quick: &Entry,
        encoder: &mut BlockEncoder,
        offer: Offer,
    ) -> Option<Entry<'a>> {
        let own = self.rehearsed(encoder, quick)?;
        if own.size < Cost::bytes(self.survey.excerpt().len() / LITTLE_LEFT_ONE_IN) {
            return None;
        }
        self.ask(encoder, offer.kinds(Scope::Text), Scope::Text);
        let rivals = std::mem::take(&mut self.entries);
        let lz = Survey::new(self.survey.excerpt(), Scope::Text).lz(&mut encoder.streams);
        let tariff = Tariff::new(
            Outlay {
                work: own.work,
                ..lz
            },
            self.settings.ambition().patience,
        );
        let priced = (rivals.into_iter().take(MOST_RIVALS))
            .filter_map(|rival| Some((tariff.price(self.rehearsed(encoder, &rival)?), rival)));
        let (price, rival) = priced.min_by_key(|(price, _)| *price)?;
        is_clearly_less(price, own.size).then_some(Entry {
            promise: Promise::Sure,
            ..rival
        })
    }

    /// What `entry` makes of the excerpt, unless its finding is only for the whole.
    fn rehearsed(&self, encoder: &mut BlockEncoder, entry: &Entry) -> Option<Outlay> {
        match (&entry.entrant, entry.promise) {
            (Entrant::Regions(_), _) | (_, Promise::Estimated(_)) => None,
            (Entrant::Model(finding), _) => self.on_excerpt(encoder, finding),
        }
    }

    /// Whether a quick code stands in for bytes. The deep parses of the higher levels may still beat it.
    pub(super) fn is_settled(&self) -> bool {
        self.settings.search_pace().is_some()
            && matches!(
                self.entries[..],
                [Entry {
                    promise: Promise::Quick,
                    ..
                }]
            )
    }

    /// Whether bytes are still worth coding once the quick code has taken this `size`.
    pub(super) fn doubts_quick(&self, encoder: &mut BlockEncoder, size: Cost) -> bool {
        let may_lose = |entry: &Entry| matches!(&entry.entrant, Entrant::Model(finding) if finding.may_lose_to_lz(&encoder.scratch));
        let leans_on_repeats = self.entries.iter().any(may_lose);
        let (survey, streams) = (&self.survey, &mut encoder.streams);
        // Where little is left, the estimate of LZ is at its poorest.
        let mut lz = || match size < Cost::bytes(survey.content.len() / LZ_FIRST_ONE_IN) {
            true => survey.least_of_lz(streams),
            false => survey.lz(streams).size,
        };
        // The times of a log keep long stretches of it from recurring.
        let is_close = !survey.order(encoder.isa).is_log() && lz() < size;
        is_close || leans_on_repeats && self.may_bytes_win(encoder, size)
    }
}
