//! Coding the entries of a contest that may be the cheapest, and keeping one.

use super::contest::{Contest, Entrant, Entry};
use super::price::{EXCERPT_MAY_REACH, Outlay, Promise};
use super::trial::{Cheapest, is_clearly_less};
use crate::coding::entropy::{Cost, Ratio};
use crate::model::interface::Scope;
use crate::model::{BlockEncoder, bytes};
use crate::work::{SearchBudget, Work};

/// LZ is coded before any search if it is likely to leave under one byte in this many. It is then so
/// quick, and its estimate so poor, that nothing else is known as cheaply.
pub(super) const LZ_FIRST_ONE_IN: usize = 32;
/// The same for a short block, in which a model has less to repay its description with.
const LZ_FIRST_IF_SHORT_ONE_IN: usize = 8;
/// The same for binary content of which long matches from afar leave less than this share. No sample
/// tells how far they go, and every search would be weighed against a size that may be twice the true one.
const LEFT_BY_LONG_MATCHES: Ratio = Ratio(3, 4);
/// LZ leaves about one byte in this many of a text that has a quick code.
const LEFT_OF_TEXT_ONE_IN: usize = 8;
/// The budget of a block counts one of its bytes in this many, beside those that LZ would leave.
const ALWAYS_LEFT_ONE_IN: usize = 27;
/// It counts at least so many, which pay for one brief search, so that a short block gets a model too.
const LEAST_LEFT: usize = 75_000;

/// The entry that has made a code, unless that is bytes, and the work of the code.
type Winner = (Option<usize>, Work);

impl Contest<'_> {
    /// A search may spend only in proportion to what it could still save.
    pub(super) fn budget(&self, encoder: &mut BlockEncoder) -> SearchBudget {
        self.budget_for(self.survey.lz(&mut encoder.streams).size.whole_bits() / 8)
    }

    /// The same for text that gets no estimate.
    pub(super) fn budget_of_text(&self) -> SearchBudget {
        self.budget_for(self.survey.content.len() / LEFT_OF_TEXT_ONE_IN)
    }

    /// The same if LZ would leave so many bytes.
    fn budget_for(&self, left: usize) -> SearchBudget {
        let Some(pace) = self.settings.search_pace() else {
            return SearchBudget::endless();
        };
        let earned = Work::of(left + self.survey.content.len() / ALWAYS_LEFT_ONE_IN, pace);
        SearchBudget::new(earned.max(Work::of(LEAST_LEFT, pace)))
    }

    /// Codes the content as bytes at once where only that tells what there is to win, and sets a block's budget.
    pub(super) fn open(&self, encoder: &mut BlockEncoder, out: &mut Vec<u8>) -> Cheapest<Winner> {
        let (mut cheapest, content) = (Cheapest::after(out), self.survey.content);
        if !encoder.is_at_block() {
            return cheapest;
        }
        if self.is_unsorted_text() {
            encoder.budget = self.budget_for(content.len());
            return cheapest;
        }
        let one_in = match self.settings.is_brief(content.len()) {
            true => LZ_FIRST_IF_SHORT_ONE_IN,
            false => LZ_FIRST_ONE_IN,
        };
        let little = Cost::bytes(content.len() / one_in);
        let mut is_in_doubt = || {
            let estimate = self.survey.estimate(&mut encoder.streams);
            estimate.parsed < little
                || self.survey.scope != Scope::Text
                    && estimate.after_long < estimate.plain.times(LEFT_BY_LONG_MATCHES)
        };
        // With no budget to set, it is not worth a deep parse.
        if self.settings.search_pace().is_some() && is_in_doubt() {
            self.try_bytes(encoder, &mut cheapest, out);
        }
        encoder.budget = self.budget(encoder);
        cheapest
    }

    /// Codes the entries and bytes, the likeliest first, as long as one may be cheaper than the best so far.
    pub(super) fn run(
        &self,
        encoder: &mut BlockEncoder,
        cheapest: &mut Cheapest<Winner>,
        out: &mut Vec<u8>,
    ) -> Work {
        let mut has_bytes = cheapest.best.is_some();
        if self.entries.is_empty() || self.is_forced() || self.is_settled() {
            self.report(encoder, self.entries.first());
        }
        for (index, entry) in self.entries.iter().enumerate() {
            if self.is_forced() || self.is_settled() {
                let write = |out: &mut Vec<u8>| self.encode(encoder, &entry.entrant, out);
                cheapest.try_code(out, write, |size, work| (size, (Some(index), work)));
                continue;
            }
            if let Promise::Estimated(forecast) = entry.promise {
                // Bytes that are the likelier or must be coded anyway come first, since their size may rule the entry out.
                let likely = self.tariff(encoder).price(forecast.likely);
                if cheapest.best.is_none()
                    && !entry.spares_bytes
                    && (!is_clearly_less(likely, self.survey.lz(&mut encoder.streams).size)
                        || self.may_bytes_win(encoder, forecast.least.times(EXCERPT_MAY_REACH)))
                {
                    self.try_bytes(encoder, cheapest, out);
                    has_bytes = true;
                }
                let lz = self.survey.lz(&mut encoder.streams);
                let mut hoped = forecast.beside(lz.size).least();
                if has_bytes {
                    // The time of LZ is spent, and no longer saved.
                    hoped.work += lz.work;
                }
                if !cheapest.would_take(self.tariff(encoder).price(hoped)) {
                    continue;
                }
            }
            if cheapest.best.is_none() && self.is_safe(encoder, entry) {
                self.report(encoder, Some(entry));
            }
            let tariff = self.tariff(encoder);
            // The searches within the likeliest code can save as much again, whatever finding it has cost.
            if encoder.is_at_block() && cheapest.best.is_none() {
                encoder.budget = self.budget(encoder);
            }
            let write = |out: &mut Vec<u8>| self.encode(encoder, &entry.entrant, out);
            cheapest.try_code(out, write, |size, work| {
                has_bytes |= entry.spares_bytes;
                (tariff.price(Outlay { size, work }), (Some(index), work))
            });
        }
        let best = cheapest.best.as_ref().map(|(price, _)| *price);
        if !has_bytes
            && best.is_none_or(|price| {
                !self.is_forced()
                    && match self.is_settled() {
                        true => self.doubts_quick(encoder, price),
                        false => self.may_bytes_win(encoder, price),
                    }
            })
        {
            self.try_bytes(encoder, cheapest, out);
        }
        let (_, (winner, work)) = cheapest.best.expect("bytes take any content");
        self.report(encoder, winner.map(|index| &self.entries[index]));
        work
    }

    /// Whether `entry` will hardly lose to bytes, so that a scout's followers need not wait for its code.
    fn is_safe(&self, encoder: &mut BlockEncoder, entry: &Entry) -> bool {
        match entry.promise {
            Promise::Estimated(forecast) => {
                self.tariff(encoder).price(forecast.likely)
                    < self.survey.least_of_lz(&mut encoder.streams)
            }
            Promise::Quick | Promise::Sure | Promise::Unknown => true,
        }
    }

    /// Whether bytes may take so much less than `size` that they are worth coding.
    pub(super) fn may_bytes_win(&self, encoder: &mut BlockEncoder, size: Cost) -> bool {
        let (survey, streams) = (&self.survey, &mut encoder.streams);
        let reach = self.settings.ambition().parse_reach;
        let may_win = |least: Cost| is_clearly_less(least.times(reach), size);
        may_win(survey.least_of_lz(streams))
            && may_win(match self.settings.search_pace() {
                Some(_) => survey.least_of_lz_by_parse(streams),
                // The default parse is quick beside that of such a level.
                None => survey.quick_size(streams),
            })
    }

    fn try_bytes(
        &self,
        encoder: &mut BlockEncoder,
        cheapest: &mut Cheapest<Winner>,
        out: &mut Vec<u8>,
    ) {
        let (survey, start) = (&self.survey, out.len());
        let mut lz = Work(0);
        let write = |out: &mut Vec<u8>| {
            bytes::encode(encoder, survey.content, out);
            survey.note_lz(Cost::bytes(out.len() - start));
            // Only the work of an inner section is of use.
            if !encoder.is_at_block() {
                lz = survey.lz(&mut encoder.streams).work;
            }
            Some(lz)
        };
        cheapest.try_code(out, write, |size, work| (size, (None, work)));
    }

    fn encode(
        &self,
        encoder: &mut BlockEncoder,
        entrant: &Entrant,
        out: &mut Vec<u8>,
    ) -> Option<Work> {
        let content = self.survey.content;
        encoder.aside(|encoder| match entrant {
            Entrant::Model(finding) => finding.encode(encoder, content, &self.settings, out),
            Entrant::Regions(parts) => {
                // Neighbours without a model go in one section, so that matches reach across them.
                let (mut done, mut work, mut modelled) = (0, Work(0), 0);
                for (region, part) in parts {
                    bytes::encode(encoder, &content[done..region.start], out);
                    let reserve =
                        (encoder.budget).reserve(region.len(), content.len() - region.start);
                    work += part.run(encoder, &mut Cheapest::after(out), out);
                    encoder.budget.restore(reserve);
                    (done, modelled) = (region.end, modelled + region.len());
                }
                bytes::encode(encoder, &content[done..], out);
                let lz = self.survey.lz(&mut encoder.streams).work;
                Some(work + lz.share(content.len() - modelled, content.len()))
            }
        })
    }
}
