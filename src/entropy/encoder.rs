//! Choosing a coder for each piece of a stream.

use super::cut::{Cutting, Piece, Statistics};
use super::huffman::HuffmanEncoder;
use super::piece::{MAX_NESTING, PieceKind, put_header};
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
        Policy::new(self.isa, coder, self.bias).stream(symbols, &mut self.levels[..], out);
    }
}

/// What the coders must save to be worth their time, in 256ths of a bit for each symbol.
/// A coder without a toll is not used.
#[derive(Clone, Copy)]
struct Tolls {
    huffman: Option<usize>,
    sparse: Option<usize>,
}

#[derive(Clone, Copy)]
struct Policy {
    isa: Isa,
    cutting: Cutting,
    tolls: Tolls,
}

impl Policy {
    fn new(isa: Isa, coder: Coder, bias: Bias) -> Self {
        let (step, cut_toll) = match bias {
            Bias::Speed => (32 << 10, 64),
            Bias::Balanced => (16 << 10, 24),
            Bias::Size => (4 << 10, 12),
        };
        let (huffman, sparse) = match (coder, bias) {
            (Coder::Huffman | Coder::Range, _) => (Some(0), None),
            (Coder::Auto, Bias::Speed) => (Some(32), Some(40)),
            (Coder::Auto, Bias::Balanced) => (Some(12), Some(16)),
            (Coder::Auto, Bias::Size) => (Some(0), Some(0)),
        };
        Self {
            isa,
            cutting: Cutting {
                step,
                toll: Cost::bytes(cut_toll),
                skips_noise: coder != Coder::Range && bias != Bias::Size,
            },
            tolls: Tolls { huffman, sparse },
        }
    }

    fn stream(&self, symbols: &[u8], levels: &mut [Level], out: &mut Vec<u8>) {
        self.cutting
            .cut(self.isa, symbols, |piece: &Piece| match &piece.statistics {
                Some(statistics) => self.piece(piece.symbols, statistics, levels, out),
                None => store(piece.symbols, out),
            });
    }

    fn piece(
        &self,
        symbols: &[u8],
        statistics: &Statistics,
        levels: &mut [Level],
        out: &mut Vec<u8>,
    ) {
        let Statistics { histogram, entropy } = statistics;
        let (level, deeper) = levels
            .split_first_mut()
            .expect("the last level nests nothing");
        let len = symbols.len();
        let (common, common_count) = histogram.commonest();
        if common_count == len {
            put_header(out, PieceKind::Constant, len);
            return out.push(common);
        }

        let toll = |rate: usize| Cost::bits(len).scaled(rate, 256);
        let mut best = (Cost::bytes(len), PieceKind::Stored);
        if let Some(rate) = self.tolls.huffman
            && *entropy + toll(rate) < best.0
        {
            let cost = level.huffman.plan(histogram) + toll(rate);
            if cost < best.0 {
                best = (cost, PieceKind::Huffman);
            }
        }

        let start = out.len();
        if let Some(rate) = self.tolls.sparse
            && !deeper.is_empty()
            && common_count * 8 >= len * 5
        {
            put_header(out, PieceKind::Sparse, len);
            let body = out.len();
            out.push(common);
            put_count(out, len - common_count);
            let mut parts = Parts::new(&mut level.nested, len, len - common_count);
            parts.split(self.isa, common, symbols);
            self.stream(parts.bitmap(), deeper, out);
            self.stream(parts.others(), deeper, out);
            if Cost::bytes(out.len() - body) + toll(rate) < best.0 {
                return;
            }
            out.truncate(start);
        }

        put_header(out, best.1, len);
        let body = out.len();
        if best.1 == PieceKind::Huffman {
            level.huffman.encode(self.isa, symbols, out);
        }
        if best.1 == PieceKind::Stored || out.len() - body >= len {
            out.truncate(start);
            store(symbols, out);
        }
    }
}

fn store(symbols: &[u8], out: &mut Vec<u8>) {
    put_header(out, PieceKind::Stored, symbols.len());
    out.extend_from_slice(symbols);
}
