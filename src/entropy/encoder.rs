//! Choosing a coder for each piece of a stream.

use super::cut::Statistics;
use super::huffman::HuffmanEncoder;
use super::piece::{MAX_NESTING, PieceKind, put_header};
use super::policy::Policy;
use super::range::RangeEncoder;
use super::sparse::Parts;
use super::{Bias, Coder, Cost};
use crate::buffer::Buffer;
use crate::simd::Isa;
use crate::wire::put_count;

/// Codes streams; owns the scratch memory for it.
#[derive(Debug)]
pub struct StreamEncoder {
    isa: Isa,
    bias: Bias,
    levels: Box<[Level; MAX_NESTING + 1]>,
}

/// The scratch memory of one depth of nesting.
#[derive(Debug, Default)]
struct Level {
    huffman: HuffmanEncoder,
    range: RangeEncoder,
    nested: Buffer,
}

impl StreamEncoder {
    /// An encoder that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            bias: Bias::default(),
            levels: Box::default(),
        }
    }

    /// Sets how later streams weigh size against speed.
    pub fn set_bias(&mut self, bias: Bias) {
        self.bias = bias;
    }

    /// Appends the coded `symbols`. Their number is not stored, and none take no bytes.
    pub fn encode(&mut self, symbols: &[u8], coder: Coder, out: &mut Vec<u8>) {
        let job = Job {
            isa: self.isa,
            policy: Policy::new(coder, self.bias),
        };
        job.stream(symbols, &mut self.levels[..], out);
    }
}

/// With fewer lanes than this the range coder waits on itself, and takes about three times as long.
const FAST_LANES: usize = 16;

struct Job {
    isa: Isa,
    policy: Policy,
}

impl Job {
    fn stream(&self, symbols: &[u8], levels: &mut [Level], out: &mut Vec<u8>) {
        self.policy.cutting.cut(self.isa, symbols, |piece| {
            let start = out.len();
            let is_coded = (piece.statistics.as_ref())
                .is_some_and(|statistics| self.piece(piece.symbols, statistics, levels, out));
            if !is_coded {
                out.truncate(start);
                put_header(out, PieceKind::Stored, piece.symbols.len());
                out.extend_from_slice(piece.symbols);
            }
        });
    }

    /// Appends a coded piece, and returns whether it is better than a stored one.
    fn piece(
        &self,
        symbols: &[u8],
        statistics: &Statistics,
        levels: &mut [Level],
        out: &mut Vec<u8>,
    ) -> bool {
        let len = symbols.len();
        let (common, common_count) = self.isa.vectorize(
            #[inline(always)]
            || statistics.histogram.commonest(),
        );
        if common_count == len {
            put_header(out, PieceKind::Constant, len);
            out.push(common);
            return true;
        }
        let [level, deeper @ ..] = levels else {
            return false;
        };

        // What a sparse piece takes depends on runs, which only coding it shows.
        let (start, other_count) = (out.len(), len - common_count);
        let mut best = (Cost::bytes(len), PieceKind::Stored);
        if let Some(toll) = self.policy.sparse
            && !deeper.is_empty()
            && other_count * 256 <= len * self.policy.sparse_up_to
        {
            put_header(out, PieceKind::Sparse, len);
            let body = out.len();
            out.push(common);
            put_count(out, other_count);
            let mut parts = Parts::new(&mut level.nested, len, other_count);
            parts.split(self.isa, common, symbols);
            self.stream(parts.bitmap(), deeper, out);
            self.stream(parts.others(), deeper, out);
            let cost = Cost::bytes(out.len() - body) + toll.on(len);
            if cost < best.0 {
                best = (cost, PieceKind::Sparse);
            }
        }

        let kind = self.plan(statistics, len, best, level, !deeper.is_empty());
        if let PieceKind::Stored | PieceKind::Sparse = kind {
            return kind == PieceKind::Sparse;
        }
        out.truncate(start);
        put_header(out, kind, len);
        let body = out.len();
        if kind == PieceKind::Huffman {
            level.huffman.encode(self.isa, symbols, out);
        } else if let Some(rare) = (level.range).encode(self.isa, symbols, &mut level.nested, out) {
            self.stream(rare, deeper, out);
        } else {
            return false;
        }
        out.len() - body < len
    }

    /// Plans the coders that might beat `best`, and returns the winner.
    fn plan(
        &self,
        Statistics { histogram, entropy }: &Statistics,
        len: usize,
        mut best: (Cost, PieceKind),
        level: &mut Level,
        may_nest: bool,
    ) -> PieceKind {
        if let Some(toll) = self.policy.huffman
            && Cost::bits(len).max(*entropy) + toll.on(len) < best.0
        {
            let cost = level.huffman.plan(histogram) + toll.on(len);
            if cost < best.0 {
                best = (cost, PieceKind::Huffman);
            }
        }
        let bytes_per_lane = self.policy.bytes_per_lane;
        let is_slow = *entropy < Cost::bytes(FAST_LANES * bytes_per_lane);
        if let Some(toll) = self.policy.range
            && let toll = toll.on(if is_slow { 3 * len } else { len })
            && *entropy + Cost::bits(2 * histogram.distinct()) + toll < best.0
            && level
                .range
                .plan(histogram, *entropy, bytes_per_lane, may_nest)
                + toll
                < best.0
        {
            return PieceKind::Range;
        }
        best.1
    }
}
