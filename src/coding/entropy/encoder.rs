//! Choosing a coder for each stint of a stream.

use super::cut::Statistics;
use super::huffman::HuffmanEncoder;
use super::policy::Policy;
use super::range::RangeEncoder;
use super::sparse::Parts;
use super::stint::{MAX_NESTING, StintKind, put_header};
use super::{Bias, Coder, Cost};
use crate::buffer::Buffer;
use crate::simd::{Isa, vectorize};
use crate::wire::put_count;

/// With fewer states than this the range coder waits on itself, and takes about three times as long.
const FAST_STATES: usize = 16;
/// Below this length two more codebooks take longer than the symbols, so sparse coding needs more skew.
const SHORT_STINT: usize = 1024;

/// How many times fewer other symbols such a stint may have.
const SHORT_HANDICAP: usize = 3;
/// With fewer than [`FAST_STATES`] the range coder pays its toll this many times over.
const SLOW_TOLLS: usize = 3;
/// A low guess at a codebook's bits for each symbol and besides, to skip plans that cannot win.
const LEAST_ENTRY_BITS: usize = 2;
const LEAST_CODEBOOK_BITS: usize = 40;

/// Codes streams; owns the scratch memory for it.
#[derive(Debug)]
pub struct StreamEncoder {
    bias: Bias,
    coders: Box<Coders>,
    /// Room for the streams inside a stint, at each depth.
    nested: [Buffer; MAX_NESTING],
}

#[derive(Debug)]
struct Coders {
    isa: Isa,
    policy: Policy,
    huffman: HuffmanEncoder,
    range: RangeEncoder,
}

impl StreamEncoder {
    /// An encoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            bias: Bias::default(),
            coders: Box::new(Coders {
                isa,
                policy: Policy::new(Coder::default(), Bias::default()),
                huffman: HuffmanEncoder::default(),
                range: RangeEncoder::default(),
            }),
            nested: Default::default(),
        }
    }

    /// Sets how later streams weigh size against speed.
    pub fn set_bias(&mut self, bias: Bias) {
        self.bias = bias;
    }

    /// Appends the coded `symbols`. Their number is not stored, and none take no bytes.
    pub fn encode(&mut self, symbols: &[u8], coder: Coder, out: &mut Vec<u8>) {
        self.coders.policy = Policy::new(coder, self.bias);
        self.coders.stream(symbols, &mut self.nested, out);
    }
}

impl Coders {
    fn stream(&mut self, symbols: &[u8], nested: &mut [Buffer], out: &mut Vec<u8>) {
        // Many planes of a record never change, and comparing is far quicker than counting.
        if let [first, rest @ ..] = symbols
            && symbols.len() <= self.policy.cutting.step
            && *rest == symbols[..rest.len()]
        {
            put_header(out, StintKind::Constant, symbols.len());
            return out.push(*first);
        }
        if (1..self.policy.fewest_coded).contains(&symbols.len()) {
            put_header(out, StintKind::Stored, symbols.len());
            return out.extend_from_slice(symbols);
        }
        self.policy.cutting.cut(self.isa, symbols, |stint| {
            let start = out.len();
            let is_coded = (stint.statistics.as_ref())
                .is_some_and(|statistics| self.stint(stint.symbols, statistics, nested, out));
            if !is_coded {
                out.truncate(start);
                put_header(out, StintKind::Stored, stint.symbols.len());
                out.extend_from_slice(stint.symbols);
            }
        });
    }

    /// Appends a coded stint, and returns whether it is better than a stored one.
    fn stint(
        &mut self,
        symbols: &[u8],
        statistics: &Statistics,
        nested: &mut [Buffer],
        out: &mut Vec<u8>,
    ) -> bool {
        let (isa, len, start) = (self.isa, symbols.len(), out.len());
        let (common, common_count) = vectorize!(isa, || statistics.histogram.commonest());
        if common_count == len {
            put_header(out, StintKind::Constant, len);
            out.push(common);
            return true;
        }

        // What a sparse stint takes depends on runs, which only coding it shows.
        let mut best = (Cost::bytes(len), StintKind::Stored);
        let other_count = len - common_count;
        let handicap = if len < SHORT_STINT { SHORT_HANDICAP } else { 1 };
        if let Some(toll) = self.policy.sparse
            && other_count * handicap * 256 <= len * self.policy.sparse_up_to
            && let [scratch, deeper @ ..] = nested
        {
            put_header(out, StintKind::Sparse, len);
            let body = out.len();
            out.push(common);
            put_count(out, other_count);
            let mut parts = Parts::new(scratch, len, other_count);
            parts.split(isa, common, symbols);
            self.stream(parts.bitmap(), deeper, out);
            self.stream(parts.others(), deeper, out);
            let cost = Cost::bytes(out.len() - body) + toll.on(len);
            if cost < best.0 {
                best = (cost, StintKind::Sparse);
            }
        }

        let may_nest = !nested.is_empty();
        let kind = vectorize!(isa, || self.plan(statistics, len, best, may_nest));
        if let StintKind::Stored | StintKind::Sparse = kind {
            return kind == StintKind::Sparse;
        }
        out.truncate(start);
        put_header(out, kind, len);
        let body = out.len();
        if kind == StintKind::Huffman {
            self.huffman.encode(isa, symbols, out);
        } else if !self.range.encode(isa, symbols, out) {
            return false;
        } else if let [scratch, deeper @ ..] = nested {
            let rare = self.range.rare_symbols(isa, symbols, scratch);
            self.stream(rare, deeper, out);
        }
        out.len() - body < len
    }

    /// Plans the coders that might beat `best`, and returns the winner.
    #[inline(always)]
    fn plan(
        &mut self,
        Statistics { histogram, entropy }: &Statistics,
        len: usize,
        mut best: (Cost, StintKind),
        may_nest: bool,
    ) -> StintKind {
        let least_codebook =
            Cost::bits(LEAST_ENTRY_BITS * histogram.distinct() + LEAST_CODEBOOK_BITS);
        if let Some(toll) = self.policy.huffman
            && Cost::bits(len).max(*entropy) + least_codebook + toll.on(len) < best.0
        {
            let cost = self.huffman.plan(histogram) + toll.on(len);
            if cost < best.0 {
                best = (cost, StintKind::Huffman);
            }
        }
        let bytes_per_state = self.policy.bytes_per_state;
        let is_slow = *entropy < Cost::bytes(FAST_STATES * bytes_per_state);
        if let Some(toll) = self.policy.range
            && let toll = toll.on(if is_slow { SLOW_TOLLS * len } else { len })
            && *entropy + least_codebook + toll < best.0
            && self
                .range
                .plan(histogram, *entropy, bytes_per_state, may_nest)
                + toll
                < best.0
        {
            return StintKind::Range;
        }
        best.1
    }
}
