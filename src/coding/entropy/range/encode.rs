//! Planning and writing a range-coded stint.

use std::array;

use super::escape::{self, Escape};
use super::frequencies::{cost, frequencies, roots};
use super::states::{self, Intervals};
use super::{HAS_ESCAPE, MAX_STATES, SLOTS};
use crate::buffer::Buffer;
use crate::coding::entropy::codebook::Codebook;
use crate::coding::entropy::{Cost, Histogram, Ratio};
use crate::simd::Isa;
use crate::wire::put_count;

/// A state's four bytes hold one byte of information, on average.
const STATE: Cost = Cost::bytes(3);
/// The headers and the state of a nested stream.
const NESTING: Cost = Cost::bytes(10);
/// Rounding to fewer slots than this can waste over 0.25% of a symbol's bits.
const FEWEST_SLOTS: usize = 3;

/// Escapes take another pass, so they must save this share of the entropy.
const ESCAPE_TOLL: Ratio = Ratio(1, 1024);
/// What the codebook of the escaped symbols takes for each of them, roughly, in bits.
const RARE_ENTRY_BITS: usize = 3;

/// Plans frequencies and states, and then writes a stint with them.
#[derive(Debug, Default)]
pub struct RangeEncoder {
    plan: Option<Plan>,
    written_codebook: Vec<u8>,
    words: Buffer,
}

#[derive(Debug)]
struct Plan {
    roots: Codebook,
    frequencies: [u16; 256],
    /// What the symbols take, without the codebook and the states.
    cost: Cost,
    escape: Option<Escape>,
    /// Has the symbols that the escape stands for.
    rare: Histogram,
    common: u8,
    state_count: usize,
}

impl Plan {
    fn direct(histogram: &Histogram) -> Self {
        let roots = roots(histogram);
        let frequencies = frequencies(&roots);
        Self {
            cost: cost(histogram, &roots, &frequencies),
            roots,
            frequencies,
            escape: None,
            rare: Histogram([0; 256]),
            common: histogram.commonest().0,
            state_count: 1,
        }
    }

    fn escaping(histogram: &Histogram) -> Option<Self> {
        let enough = (histogram.total() * FEWEST_SLOTS / SLOTS) as u32;
        let rare = Histogram((histogram.0).map(|count| if count < enough { count } else { 0 }));
        if rare.distinct() < 2 {
            return None;
        }
        let (symbol, count) = (rare.commonest().0, rare.total());
        let mut merged = Histogram(array::from_fn(|symbol| {
            histogram.0[symbol] - rare.0[symbol]
        }));
        let common = merged.commonest().0;
        merged.0[usize::from(symbol)] = count as u32;
        let plan = Self::direct(&merged);
        Some(Self {
            cost: plan.cost + rare.entropy() + NESTING,
            escape: Some(Escape { symbol, count }),
            rare,
            common,
            ..plan
        })
    }

    fn intervals(&self) -> Intervals {
        let (mut intervals, mut start) = (Intervals::default(), 0);
        for (&(symbol, _), &frequency) in self.roots.entries().iter().zip(&self.frequencies) {
            intervals.set(symbol, start, frequency);
            if self.escape.is_some_and(|escape| escape.symbol == symbol) {
                for rare in (0..=u8::MAX).filter(|&rare| self.rare.0[usize::from(rare)] > 0) {
                    intervals.set(rare, start, frequency);
                }
            }
            start += frequency;
        }
        intervals
    }
}

impl RangeEncoder {
    /// Plans for the symbols of `histogram`, of two or more values, with no more than one state for
    /// every `bytes_per_state` of output. Returns the estimated size.
    pub fn plan(
        &mut self,
        histogram: &Histogram,
        entropy: Cost,
        bytes_per_state: usize,
        may_nest: bool,
    ) -> Cost {
        let mut plan = Plan::direct(histogram);
        let worthwhile = plan.cost - entropy.times(ESCAPE_TOLL);
        if may_nest
            && entropy + NESTING < worthwhile
            && let Some(escaping) = Plan::escaping(histogram)
            && escaping.cost < worthwhile
        {
            plan = escaping;
        }
        let affordable = (plan.cost.0 / Cost::bytes(bytes_per_state).0) as usize;
        plan.state_count = 1 << affordable.clamp(1, MAX_STATES).ilog2();

        self.written_codebook.clear();
        plan.roots.write(&mut self.written_codebook);
        let codebooks = Cost::bytes(1 + self.written_codebook.len())
            + Cost::bits(RARE_ENTRY_BITS * plan.rare.distinct());
        let estimate = plan.cost + codebooks + STATE.scaled(plan.state_count, 1);
        self.plan = Some(plan);
        estimate
    }

    /// Appends `symbols`, which are those of the last plan, unless they turn out to grow.
    pub fn encode(&mut self, isa: Isa, symbols: &[u8], out: &mut Vec<u8>) -> bool {
        let Some(plan) = &self.plan else {
            return false;
        };
        let states = &mut [0; MAX_STATES][..plan.state_count];
        let room = self.words.room(symbols.len() + 2 * MAX_STATES);
        let Some(words) = states::encode(isa, &plan.intervals(), symbols, states, room) else {
            return false;
        };
        out.push(plan.state_count.ilog2() as u8 | plan.escape.map_or(0, |_| HAS_ESCAPE));
        out.extend_from_slice(&self.written_codebook);
        out.extend(states.iter().flat_map(|state| state.to_le_bytes()));
        out.extend_from_slice(words);
        if let Some(escape) = plan.escape {
            out.push(escape.symbol);
            put_count(out, escape.count);
        }
        true
    }

    /// Those of the same `symbols` that were escaped, and must follow as a stream.
    pub fn rare_symbols<'a>(&self, isa: Isa, symbols: &[u8], scratch: &'a mut Buffer) -> &'a [u8] {
        let Some(
            plan @ Plan {
                escape: Some(escape),
                ..
            },
        ) = &self.plan
        else {
            return &[];
        };
        let unless_common = array::from_fn(|symbol| match plan.rare.0[symbol] {
            0 => plan.common,
            _ => symbol as u8,
        });
        let rare = scratch.room(escape.room());
        escape::collect(isa, &unless_common, plan.common, symbols, rare);
        &rare[..escape.count]
    }
}
