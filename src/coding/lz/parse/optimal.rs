//! The optimal parser: the cheapest path through a span, at the prices of the streams' own symbols.
//!
//! A node is the cheapest known way to end a match at a position. A token holds the run of literals
//! before its match, so a match is tried from several nodes: one for each value of that field.

use std::ops::Range;

use super::nodes::{Nodes, Offer, Step, UNREACHED};
use super::prices::{BIT, Counts, Prices};
use super::tree::{Match, Trees};
use super::{Parse, Task, skip};
use crate::coding::lz::format::{MIN_MATCH, RUN, Recent, Source};
use crate::coding::lz::sequences::{SPAN, Sequences};
use crate::coding::lz::window::{Probe, Window, with_window};
use crate::simd::Isa;

/// The most matches kept for a position: the longest, and the nearest others.
const MOST_MATCHES: usize = 12;
/// Of a match that is taken at once, only this many last positions are entered. The others are
/// in the trees already, at its source.
const MOST_ENTERED: usize = 64;
/// A start that costs this much more than the cheapest one is not tried: a recent offset or a
/// cheaper token seldom makes up for that.
const HOPELESS: u32 = 12 * BIT;

/// A match no longer than this, and at least this far back, also occurs by chance in noise.
const CHANCE_LEN: u32 = 3;
const CHANCE_OFFSET: u32 = 1 << 10;
/// The step grows every 2^10 bytes without a match, later than in any other parser: see [`skip`].
const SKIP_BITS: u32 = 10;
/// The step stops growing here, so that a repeat in long noise is still met.
const LONGEST_SKIP: usize = 61;
/// The longest step varies by less than this, or it could stay out of phase with a repeat for ever.
const SKIP_JITTER: usize = 7;

#[derive(Clone, Copy, Debug)]
pub struct Optimal {
    /// The logarithm of the positions that the trees hold.
    pub tree_bits: u32,
    /// The most nodes visited in a search.
    pub depth: usize,
    /// A match this long is taken at once.
    pub enough: usize,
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
    nodes: Nodes,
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
        // The first span is parsed twice: with guessed prices, and then with those of that parse.
        let (past, mut counts, passes) = match self.paths.counts.take() {
            Some(counts) => (counts.clone(), counts, 1),
            None => (
                Counts::default(),
                Counts::guess(&window.data()[span.clone()]),
                2,
            ),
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
                .count(window.data(), span.clone(), out, &mut counts);
        }
        counts.fade();
        self.paths.counts = Some(counts);
        for &(start, Match { len, offset }) in self.paths.chosen.iter().rev() {
            out.push(window, start, len as usize, offset as usize);
        }
    }
}

impl Parser<'_> {
    pub(super) fn run(&mut self, isa: Isa, data: &[u8], span: Range<usize>, out: &mut Sequences) {
        with_window!(isa, data, Task(self, span, out));
    }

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
                Some(longest) if longest.len > CHANCE_LEN || longest.offset < CHANCE_OFFSET => {
                    at += 1;
                    self.last_found = at;
                }
                _ => {
                    at += skip(at.saturating_sub(self.last_found), SKIP_BITS)
                        .min(LONGEST_SKIP + at % SKIP_JITTER);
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
        self.nodes.reset(nodes);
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
            if self.nodes.price(here) < UNREACHED {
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
                self.nodes.set(here, price, step);
                starts = [none; _];
                continue;
            }
            let literal = prices.literal(window.data()[at]);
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
            let Step { from, len, offset } = self.nodes.step(last);
            self.chosen
                .push((span.start + last - len as usize, Match { len, offset }));
            last = from as usize;
        }
    }

    /// Settles the node at `here`, which a match has reached.
    #[inline(always)]
    fn arrive(&mut self, here: usize) -> Start {
        let step = self.nodes.step(here);
        let mut recent = self.recents[step.from as usize];
        recent.promote(recent.source(step.offset), step.offset);
        self.recents[here] = recent;
        Start {
            node: here,
            run: 0,
            price: self.nodes.price(here),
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
        let totals = starts.map(|start| (start.price + prices.run(start.run)).min(UNREACHED));
        let limit = totals
            .iter()
            .fold(UNREACHED, |least, &total| least.min(total))
            + HOPELESS;
        let mut long = None;
        let word = window.word(at);
        for (start, total) in starts.iter().zip(totals) {
            if total > limit {
                continue;
            }
            for (place, offset) in (0..).zip(start.recent.0) {
                let back = offset as usize;
                if window.word(at - back) as u16 == word as u16 {
                    let lens = MIN_MATCH..window.match_len(at, back) + 1;
                    let offer = Offer {
                        from: start.node,
                        price: total,
                        offset,
                        len_prices: prices.lens(start.run, Source(place)),
                    };
                    self.nodes.offer(here, offer, lens, enough, &mut long);
                }
            }
        }

        let mut shortest = MIN_MATCH + 1;
        for found in &self.matches[self.firsts[here] as usize..self.firsts[here + 1] as usize] {
            let (end, price) = (found.len as usize + 1, prices.new_offset(found.offset));
            let with_token = |index: usize| {
                (totals[index] + prices.token(index, end - 1, Source::NEW)) << 2 | index as u32
            };
            let best = with_token(0)
                .min(with_token(1))
                .min(with_token(2))
                .min(with_token(3)) as usize
                % 4;
            let offer = Offer {
                from: starts[best].node,
                price: totals[best] + price,
                offset: found.offset,
                len_prices: prices.lens(starts[best].run, Source::NEW),
            };
            self.nodes
                .offer(here, offer, shortest..end, enough, &mut long);
            shortest = end;
        }
        long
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
