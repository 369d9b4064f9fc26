//! For each position of a span, the cheapest known way to end a match there.
//!
//! Each field has an array of its own, so that a match is offered at a vector of lengths at once.

use std::ops::Range;

use super::prices::{BATCH, BIT, LenPrices};
use crate::coding::lz::sequences::SPAN;

/// The price of a node that no match ends at. Real prices stay far below it.
pub const UNREACHED: u32 = 1 << 29;
/// Cutting a match short helps only where that makes another token, or near its end.
const SHORT_LENS: usize = 2 * BATCH;
const LAST_LENS: usize = 2 * BATCH;
/// A node and the length of a match that ends in the span each fit this many bits.
const HALF: u32 = 16;
const _: () = assert!(SPAN < 1 << HALF);

/// The match that ends at a node. Positions count from the start of the span.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// The node that its literals start from.
    pub from: u32,
    pub len: u32,
    pub offset: u32,
}

/// A match, of a length that is still open.
#[derive(Clone, Copy)]
pub struct Offer<'a> {
    /// The node that its literals start from.
    pub from: usize,
    /// Lacks only what `len_prices` hold.
    pub price: u32,
    pub offset: u32,
    pub len_prices: &'a LenPrices,
}

#[derive(Debug, Default)]
pub struct Nodes {
    prices: Vec<u32>,
    /// Where a step is from in the high half, and its length in the low one.
    links: Vec<u32>,
    offsets: Vec<u32>,
}

impl Nodes {
    /// Makes `count` nodes, none of them reached.
    pub fn reset(&mut self, count: usize) {
        self.prices.clear();
        self.prices.resize(count + BATCH, UNREACHED);
        self.links.resize(count + BATCH, 0);
        self.offsets.resize(count + BATCH, 0);
    }

    #[inline(always)]
    pub fn price(&self, node: usize) -> u32 {
        self.prices[node]
    }

    #[inline(always)]
    pub fn step(&self, node: usize) -> Step {
        let link = self.links[node];
        Step {
            from: link >> HALF,
            len: link % (1 << HALF),
            offset: self.offsets[node],
        }
    }

    pub fn set(&mut self, node: usize, price: u32, step: Step) {
        self.prices[node] = price;
        self.links[node] = step.from << HALF | step.len;
        self.offsets[node] = step.offset;
    }

    /// Offers a match that starts at `here` at each of `lens`. One of `enough` bytes instead
    /// competes for `long`, which is the best of those and the price after it.
    #[inline(always)]
    pub fn offer(
        &mut self,
        here: usize,
        offer: Offer,
        lens: Range<usize>,
        enough: usize,
        long: &mut Option<(u32, Step)>,
    ) {
        let longest = lens.end - 1;
        if longest >= enough {
            let step = Step {
                from: offer.from as u32,
                len: longest as u32,
                offset: offer.offset,
            };
            let price = offer.price + offer.len_prices[longest.min(offer.len_prices.len() - 1)];
            // A byte more is taken to be worth a bit.
            let worth = |(price, step): (u32, Step)| i64::from(step.len) - i64::from(price / BIT);
            if long.is_none_or(|other| worth((price, step)) > worth(other)) {
                *long = Some((price, step));
            }
            return;
        }
        let mut first = lens.start;
        while first < lens.end {
            if first >= SHORT_LENS {
                first = first.max(lens.end.saturating_sub(LAST_LENS));
            }
            self.offer_batch(here, offer, first, lens.end);
            first += BATCH;
        }
    }

    /// Offers the [`BATCH`] lengths from `first` on, as far as they are below `end`.
    #[inline(always)]
    fn offer_batch(&mut self, here: usize, offer: Offer, first: usize, end: usize) {
        let node = here + first;
        let batch = |all: &[u32], at: usize| -> [u32; BATCH] {
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&all[at..][..BATCH]))
        };
        let (mut prices, mut links, mut offsets) = (
            batch(&self.prices, node),
            batch(&self.links, node),
            batch(&self.offsets, node),
        );
        let len_prices = batch(offer.len_prices, first);
        for index in 0..BATCH {
            let (len, price) = (first as u32 + index as u32, offer.price + len_prices[index]);
            let wins = ((price as i32) < prices[index] as i32) & ((len as i32) < end as i32);
            let pick = |new: u32, old: u32| old ^ (old ^ new) & u32::from(wins).wrapping_neg();
            prices[index] = pick(price, prices[index]);
            links[index] = pick((offer.from as u32) << HALF | len, links[index]);
            offsets[index] = pick(offer.offset, offsets[index]);
        }
        self.prices[node..][..BATCH].copy_from_slice(&prices);
        self.links[node..][..BATCH].copy_from_slice(&links);
        self.offsets[node..][..BATCH].copy_from_slice(&offsets);
    }
}
