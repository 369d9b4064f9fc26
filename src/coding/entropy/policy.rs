//! What a [`Coder`] and a [`Bias`] mean to the encoder.

use super::cut::Cutting;
use super::{Bias, Coder, Cost};

/// What a coder must save to be worth its time, in 256ths of a bit for each symbol.
#[derive(Clone, Copy, Debug)]
pub struct Toll(usize);

impl Toll {
    const FREE: Self = Self(0);

    /// Reading a codebook and preparing its code takes about as long as decoding this many symbols.
    const SETUP_SYMBOLS: usize = 1024;

    /// The toll for a stint of `len` symbols.
    pub fn on(self, len: usize) -> Cost {
        Cost::bits((len + Self::SETUP_SYMBOLS) * self.0).scaled(1, 256)
    }
}

/// The limits and prices that steer an encoder. A coder without a toll is not used.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    pub cutting: Cutting,
    /// A shorter stream is not counted: unless it is constant, it is stored.
    pub fewest_coded: usize,
    pub huffman: Option<Toll>,
    pub range: Option<Toll>,
    /// A state of the range coder wastes three bytes, so this sets the share that states may waste.
    pub bytes_per_state: usize,
    pub sparse: Option<Toll>,
    /// Sparse coding is tried when the other symbols are at most this many 256ths of a stint.
    pub sparse_up_to: usize,
}

/// With this many bytes of output for each state, the states waste about 0.3% of it.
const THRIFTY_STATES: usize = 1024;
/// With this many they waste about 2%, but a short stint still has enough of them to fill vectors.
const GENEROUS_STATES: usize = 128;
/// When range coding is forced, the common symbol is taken out first if the others are at most this
/// many 256ths. Past this skew whole slots are too coarse.
const TOO_SKEWED_FOR_SLOTS: usize = 1;

/// The least codebook and its toll take about this many bytes, so fewer symbols cannot repay them.
const FEWEST_WORTH_A_TOLL: usize = 14;

impl Policy {
    /// Long stints, so that few codebooks are built, and no range coder, which is the slowest.
    const SPEED: Self = Self {
        cutting: Cutting {
            step: 32 << 10,
            toll: Cost::bytes(64),
            skips_noise: true,
        },
        fewest_coded: FEWEST_WORTH_A_TOLL,
        huffman: Some(Toll(32)),
        range: None,
        bytes_per_state: THRIFTY_STATES,
        sparse: Some(Toll(40)),
        sparse_up_to: 64,
    };

    /// Every coder is open, and a slower one pays a higher toll.
    const BALANCED: Self = Self {
        cutting: Cutting {
            step: 16 << 10,
            toll: Cost::bytes(24),
            skips_noise: true,
        },
        fewest_coded: FEWEST_WORTH_A_TOLL,
        huffman: Some(Toll(12)),
        range: Some(Toll(40)),
        bytes_per_state: GENEROUS_STATES,
        sparse: Some(Toll(16)),
        sparse_up_to: 128,
    };

    /// Cuts wherever the format allows, and counts every step. The one toll settles near ties in
    /// favour of the faster coder.
    const SIZE: Self = Self {
        cutting: Cutting {
            step: 4 << 10,
            toll: Cost::bytes(12),
            skips_noise: false,
        },
        fewest_coded: 0,
        huffman: Some(Toll::FREE),
        range: Some(Toll(1)),
        bytes_per_state: THRIFTY_STATES,
        sparse: Some(Toll::FREE),
        sparse_up_to: 192,
    };

    /// Like [`Self::SIZE`], but with half the balanced toll on the one coder that is several times slower.
    const CLOSE: Self = Self {
        range: Some(Toll(20)),
        bytes_per_state: GENEROUS_STATES,
        ..Self::SIZE
    };

    pub fn new(coder: Coder, bias: Bias) -> Self {
        let auto = match bias {
            Bias::Speed => Self::SPEED,
            Bias::Balanced => Self::BALANCED,
            Bias::Close => Self::CLOSE,
            Bias::Size => Self::SIZE,
        };
        match coder {
            Coder::Auto => auto,
            Coder::Huffman => Self {
                fewest_coded: 0,
                huffman: Some(Toll::FREE),
                range: None,
                sparse: None,
                ..auto
            },
            Coder::Range => Self {
                cutting: Cutting {
                    skips_noise: false,
                    ..auto.cutting
                },
                fewest_coded: 0,
                huffman: None,
                range: Some(Toll::FREE),
                bytes_per_state: THRIFTY_STATES,
                sparse: Some(Toll::FREE),
                sparse_up_to: TOO_SKEWED_FOR_SLOTS,
            },
        }
    }
}
