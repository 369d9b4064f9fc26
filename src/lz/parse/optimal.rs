//! The optimal parser: the cheapest path through a span, at the prices of the streams' own symbols.
//!
//! A node is the cheapest known way to end a match at a position. A token holds the run of literals
//! before its match, so a match is tried from several nodes: one for each value of that field.

use std::ops::Range;

use super::prices::{BIT, Counts, Prices};
use super::tree::{Match, Trees};
use super::{Parse, skip};
use crate::lz::format::{MATCH, MIN_MATCH, RUN, Recent, Source};
use crate::lz::sequences::{SPAN, Sequences};
use crate::lz::window::{Probe, Window};

/// The most matches kept for a position: the longest, and the nearest others.
const MOST_MATCHES: usize = 12;
/// Of a match that is taken at once, only this many last positions are entered.
const MOST_ENTERED: usize = 64;
/// The price of a node that no match ends at. Real prices stay far below it.
const UNREACHED: u32 = 1 << 30;
/// A start that costs this much more than the cheapest one is not tried.
const HOPELESS: u32 = 12 * BIT;
/// From this length on, the token is the same.
const FULL_LEN: usize = MIN_MATCH + MATCH.full as usize;

#[derive(Clone, Copy, Debug)]
pub struct Optimal {
    /// The logarithm of the positions that the trees hold.
    pub tree_bits: u32,
    /// The most nodes visited in a search.
    pub depth: usize,
    /// A match this long is taken at once.
    pub enough: usize,
    /// How often each span is parsed, each time with the prices of the last.
    pub passes: usize,
}

impl Optimal {
    pub(super) fn entries(self, len: usize) -> usize {
        Trees::entries(len, self.tree_bits)
    }

    pub(super) fn parser<'a>(
        self,
        len: usize,
        room: &'a mut [u32],
        paths: &'a mut Paths,
    ) -> Parser<'a> {
        paths.counts = None;
        Parser {
            settings: self,
            trees: Trees::new(room, len, self.tree_bits, self.depth, self.enough),
            paths,
            entered: 1,
            last_found: 0,
        }
    }
}

/// The match that ends at a node. Positions count from the start of the span.
#[derive(Clone, Copy, Debug, Default)]
struct Step {
    /// The node that its literals start from.
    from: u32,
    len: u32,
    offset: u32,
}

/// A node, and the literals from there to the position at hand.
#[derive(Clone, Copy)]
struct Start {
    node: usize,
    run: usize,
    /// Without what the length of the run takes.
    price: u32,
    recent: Recent,
}

/// The scratch memory for a span.
#[derive(Debug, Default)]
pub struct Paths {
    matches: Vec<Match>,
    /// Where the matches of each position start, and then where the last ones end.
    firsts: Vec<u32>,
    prices: Vec<u32>,
    steps: Vec<Step>,
    recents: Vec<Recent>,
    /// The chosen matches, each with its position, the last first.
    chosen: Vec<(usize, Match)>,
    /// What earlier spans used.
    counts: Option<Counts>,
}

impl Paths {
    /// A bound on its size, with room for vectors to have doubled.
    pub const MEMORY: usize = 2 * SPAN * (MOST_MATCHES * size_of::<Match>() + 48);
}

pub struct Parser<'a> {
    settings: Optimal,
    trees: Trees<'a>,
    paths: &'a mut Paths,
    /// The first position that was neither entered nor passed over.
    entered: usize,
    /// The last position with a match too long to be chance.
    last_found: usize,
}

impl Parse for Parser<'_> {
    #[inline(always)]
    fn parse(&mut self, window: Window<impl Probe>, span: Range<usize>, out: &mut Sequences) {
        if span.is_empty() || !self.find_matches(window, span.clone()) {
            return;
        }
        let (past, passes) = match self.paths.counts.take() {
            Some(counts) => (counts, self.settings.passes),
            None => (Counts::default(), self.settings.passes + 1),
        };
        let mut counts = if passes > self.settings.passes {
            Counts::guess(&window.data[span.clone()])
        } else {
            past.clone()
        };
        for _ in 0..passes {
            self.paths.choose(
                window,
                span.clone(),
                out,
                &Prices::new(&counts),
                self.settings.enough,
            );
            counts = past.clone();
            self.paths
                .count(window.data, span.clone(), out, &mut counts);
        }
        counts.fade();
        self.paths.counts = Some(counts);
        for &(start, Match { len, offset }) in self.paths.chosen.iter().rev() {
            out.push(window.data, start, len as usize, offset as usize);
        }
    }
}

impl Parser<'_> {
    /// Lists the matches of each position, and returns whether the span is worth parsing.
    #[inline(always)]
    fn find_matches(&mut self, window: Window<impl Probe>, span: Range<usize>) -> bool {
        let Paths {
            matches, firsts, ..
        } = &mut *self.paths;
        matches.clear();
        firsts.clear();
        let mut at = span.start;
        while at < span.end {
            for passed in self.entered.max(at.saturating_sub(MOST_ENTERED))..at {
                self.trees.search(window, passed, |_| {});
            }
            self.entered = at + 1;
            let first = matches.len();
            firsts.resize(at - span.start + 1, first as u32);
            self.trees.search(window, at, |found| {
                matches.truncate(first + MOST_MATCHES - 1);
                matches.push(found);
            });
            match matches[first..].last_mut() {
                Some(longest) if longest.len as usize >= self.settings.enough => {
                    longest.len = window.match_len(at, longest.offset as usize) as u32;
                    at += longest.len as usize;
                    self.last_found = at;
                }
                Some(longest) if longest.len > 3 || longest.offset < 1 << 10 => {
                    at += 1;
                    self.last_found = at;
                }
                _ => {
                    at += skip(at.saturating_sub(self.last_found), 10).min(61 + at % 7);
                    self.entered = at.min(span.end);
                }
            }
        }
        firsts.resize(span.len() + 1, matches.len() as u32);
        self.last_found > span.start
    }
}

impl Paths {
    /// Fills `chosen` with the cheapest way through `span`, to follow the sequences `before` it.
    #[inline(always)]
    fn choose(
        &mut self,
        window: Window<impl Probe>,
        span: Range<usize>,
        before: &Sequences,
        prices: &Prices,
        enough: usize,
    ) {
        // Matches end in the span, or up to `enough` after it; longer ones end the search.
        let nodes = span.len() + enough + 1;
        self.prices.clear();
        self.prices.resize(nodes, UNREACHED);
        self.steps.resize(nodes, Step::default());
        self.recents.resize(nodes, Recent::FIRST);
        self.chosen.clear();

        let none = Start {
            node: 0,
            run: 0,
            price: UNREACHED,
            recent: before.recent,
        };
        let run = span.start - before.anchor;
        let mut starts = [none; RUN.full as usize + 1];
        starts[run.min(RUN.full.into())] = Start {
            run,
            price: 0,
            ..none
        };
        self.recents[0] = before.recent;
        let total = |start: &Start| start.price + prices.run(start.run);

        let mut here = 0;
        let mut last = loop {
            if self.prices[here] < UNREACHED {
                starts[0] = self.arrive(here);
            }
            if here == span.len() {
                break starts
                    .iter()
                    .min_by_key(|start| total(start))
                    .map_or(0, |start| start.node);
            }
            let at = span.start + here;
            if let Some((price, step)) = self.leave(window, at, here, &starts, prices, enough) {
                here += step.len as usize;
                if here >= span.len() {
                    let Step { len, offset, .. } = step;
                    self.chosen.push((at, Match { len, offset }));
                    break step.from as usize;
                }
                (self.prices[here], self.steps[here]) = (price, step);
                starts = [none; _];
                continue;
            }
            let literal = prices.literal(window.data[at]);
            let [empty, one, two, more] = starts.map(|start| Start {
                run: start.run + 1,
                price: start.price + literal,
                ..start
            });
            starts = [
                none,
                empty,
                one,
                if total(&two) <= total(&more) {
                    two
                } else {
                    more
                },
            ];
            here += 1;
        };
        while last > 0 {
            let Step { from, len, offset } = self.steps[last];
            self.chosen
                .push((span.start + last - len as usize, Match { len, offset }));
            last = from as usize;
        }
    }

    /// Settles the node at `here`, which a match has reached.
    #[inline(always)]
    fn arrive(&mut self, here: usize) -> Start {
        let step = self.steps[here];
        let mut recent = self.recents[step.from as usize];
        recent.promote(recent.source(step.offset), step.offset);
        self.recents[here] = recent;
        Start {
            node: here,
            run: 0,
            price: self.prices[here],
            recent,
        }
    }

    /// Offers the matches at `at` to the nodes they reach. If some have `enough` bytes, returns the
    /// best of those and the price after it.
    #[inline(always)]
    fn leave(
        &mut self,
        window: Window<impl Probe>,
        at: usize,
        here: usize,
        starts: &[Start; 4],
        prices: &Prices,
        enough: usize,
    ) -> Option<(u32, Step)> {
        let totals = starts.map(|start| start.price + prices.run(start.run));
        let limit = totals
            .iter()
            .fold(UNREACHED, |least, &total| least.min(total))
            + HOPELESS;
        let mut offer = Offer {
            node_prices: &mut self.prices[here..],
            steps: &mut self.steps[here..],
            prices,
            enough,
            long: None,
        };
        let word = window.word(at);
        for (start, total) in starts.iter().zip(totals) {
            if total > limit {
                continue;
            }
            for (place, offset) in (0..).zip(start.recent.0) {
                let back = offset as usize;
                if back <= at && window.word(at - back) as u16 == word as u16 {
                    let lens = MIN_MATCH..window.match_len(at, back) + 1;
                    offer.lens(start, total, Source(place), offset, lens);
                }
            }
        }

        let mut shortest = MIN_MATCH + 1;
        for found in &self.matches[self.firsts[here] as usize..self.firsts[here + 1] as usize] {
            let (end, price) = (found.len as usize + 1, prices.new_offset(found.offset));
            let with_token =
                |index: usize| totals[index] + prices.token(index, end - 1, Source::NEW);
            let best = (0..starts.len())
                .min_by_key(|&index| with_token(index))
                .unwrap_or_default();
            offer.lens(
                &starts[best],
                totals[best] + price,
                Source::NEW,
                found.offset,
                shortest..end,
            );
            shortest = end;
        }
        offer.long
    }

    /// Adds the symbols of `chosen` to `counts`.
    fn count(&self, data: &[u8], span: Range<usize>, before: &Sequences, counts: &mut Counts) {
        let (mut anchor, mut recent) = (before.anchor, before.recent);
        for &(start, Match { len, offset }) in self.chosen.iter().rev() {
            let source = recent.source(offset);
            recent.promote(source, offset);
            counts.add_literals(&data[anchor.max(span.start)..start]);
            counts.add_sequence(start - anchor, len as usize, source, offset);
            anchor = start + len as usize;
        }
        counts.add_literals(&data[anchor.clamp(span.start, span.end)..span.end]);
    }
}

/// The nodes from one position on, as its matches are offered to them.
struct Offer<'a> {
    node_prices: &'a mut [u32],
    steps: &'a mut [Step],
    prices: &'a Prices,
    enough: usize,
    long: Option<(u32, Step)>,
}

impl Offer<'_> {
    /// Offers a match at each of `lens`, where `price` lacks only the token and the length.
    #[inline(always)]
    fn lens(&mut self, start: &Start, price: u32, source: Source, offset: u32, lens: Range<usize>) {
        let step = |len: usize| Step {
            from: start.node as u32,
            len: len as u32,
            offset,
        };
        let longest = lens.end - 1;
        let price_of =
            |len| price + self.prices.token(start.run, len, source) + self.prices.len(len);
        if longest >= self.enough {
            // A byte more is taken to be worth a bit.
            let worth = |(price, step): (u32, Step)| i64::from(step.len) - i64::from(price / BIT);
            let long = (price_of(longest), step(longest));
            if self.long.is_none_or(|other| worth(long) > worth(other)) {
                self.long = Some(long);
            }
            return;
        }
        // Cutting a long match short helps only near its end.
        let far = longest.saturating_sub(32).max(FULL_LEN);
        for len in (lens.start..lens.end.min(FULL_LEN)).chain(far.max(lens.start)..lens.end) {
            let price = price_of(len);
            if price < self.node_prices[len] {
                (self.node_prices[len], self.steps[len]) = (price, step(len));
            }
        }
    }
}
