//! What a [`Coder`] and a [`Bias`] mean to the encoder.

use super::cut::Cutting;
use super::{Bias, Coder, Cost};

/// What a coder must save to be worth its time, in 256ths of a bit for each symbol.
#[derive(Clone, Copy, Debug)]
pub struct Toll(usize);

impl Toll {
    const FREE: Self = Self(0);

    /// The toll for `len` symbols.
    pub fn on(self, len: usize) -> Cost {
        Cost::bits(len * self.0).scaled(1, 256)
    }
}

/// The limits and prices that steer an encoder. A coder without a toll is not used.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    pub cutting: Cutting,
    pub huffman: Option<Toll>,
    pub range: Option<Toll>,
    /// A state of the range coder wastes three bytes, so this sets the share that states may waste.
    pub bytes_per_state: usize,
    pub sparse: Option<Toll>,
    /// Sparse coding is tried when the other symbols are at most this many 256ths of a stint.
    pub sparse_up_to: usize,
}

impl Policy {
    pub fn new(coder: Coder, bias: Bias) -> Self {
        let cutting = |step, toll| Cutting {
            step,
            toll: Cost::bytes(toll),
            skips_noise: coder != Coder::Range && bias != Bias::Size,
        };
        let auto = match bias {
            Bias::Speed => Self {
                cutting: cutting(32 << 10, 64),
                huffman: Some(Toll(32)),
                range: None,
                bytes_per_state: 1024,
                sparse: Some(Toll(40)),
                sparse_up_to: 64,
            },
            Bias::Balanced => Self {
                cutting: cutting(16 << 10, 24),
                huffman: Some(Toll(12)),
                range: Some(Toll(40)),
                bytes_per_state: 128,
                sparse: Some(Toll(16)),
                sparse_up_to: 128,
            },
            Bias::Size => Self {
                cutting: cutting(4 << 10, 12),
                huffman: Some(Toll::FREE),
                range: Some(Toll(1)),
                bytes_per_state: 1024,
                sparse: Some(Toll::FREE),
                sparse_up_to: 192,
            },
        };
        match coder {
            Coder::Auto => auto,
            Coder::Huffman => Self {
                huffman: Some(Toll::FREE),
                range: None,
                sparse: None,
                ..auto
            },
            // Past this skew whole slots are too coarse, so the common symbol is taken out first.
            Coder::Range => Self {
                huffman: None,
                range: Some(Toll::FREE),
                bytes_per_state: 1024,
                sparse: Some(Toll::FREE),
                sparse_up_to: 1,
                ..auto
            },
        }
    }
}
