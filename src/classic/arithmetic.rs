//! Arithmetic coding, due to Elias, Rissanen and Pasco, in the form of Witten, Neal and Cleary.
//!
//! Each byte narrows an interval to its share. An interval that lies in one half of the unit, or in
//! the middle half, is doubled, and that makes one bit.

use super::bits::take_bytes;
use super::{Decoded, table};
use crate::coding::entropy::bits::{BitReader, BitWriter};
use crate::wire::ensure;

const PRECISION: u32 = 62;
pub const ONE: u64 = 1 << PRECISION;

/// How many of the counted bytes are below each value.
pub struct Shares {
    below: [u32; 257],
    adapts: bool,
}

impl Shares {
    pub fn fixed(counts: &[u32]) -> Self {
        let mut below = [0; 257];
        for byte in 0..256 {
            below[byte + 1] = below[byte] + counts.get(byte).unwrap_or(&0);
        }
        let adapts = false;
        Self { below, adapts }
    }

    fn adaptive() -> Self {
        Self {
            adapts: true,
            ..Self::fixed(&[1; 256])
        }
    }

    fn total(&self) -> u64 {
        self.below[256].into()
    }

    fn count(&mut self, byte: u8) {
        if self.adapts {
            let above = &mut self.below[usize::from(byte) + 1..];
            above.iter_mut().for_each(|below| *below += 1);
        }
    }
}

/// A half of the unit interval, by the quarter that it starts at.
#[derive(Clone, Copy)]
enum Half {
    Lower = 0,
    Middle = 1,
    Upper = 2,
}

impl Half {
    fn start(self) -> u64 {
        self as u64 * (ONE / 4)
    }
}

pub struct Interval {
    pub low: u64,
    pub width: u64,
}

impl Interval {
    pub const UNIT: Self = Self { low: 0, width: ONE };

    pub fn narrow(&mut self, shares: &Shares, byte: u8) {
        let step = self.width / shares.total();
        let [from, to] = [0, 1].map(|end| u64::from(shares.below[usize::from(byte) + end]));
        self.low += step * from;
        self.width = step * (to - from);
    }

    /// Stretches a half that holds the interval to the whole unit, if there is one.
    fn double(&mut self) -> Option<Half> {
        let holds = |half: &Half| {
            half.start() <= self.low && self.low + self.width <= half.start() + ONE / 2
        };
        let half = [Half::Lower, Half::Upper, Half::Middle]
            .into_iter()
            .find(holds)?;
        self.low = 2 * (self.low - half.start());
        self.width *= 2;
        Some(half)
    }
}

pub fn encode(message: &[u8], mut shares: Shares, out: &mut BitWriter) {
    // The bit for a middle half is the opposite of the next one that is known.
    let mut put = |bit: u32, undecided: &mut u64| {
        out.put(bit, 1);
        (0..std::mem::take(undecided)).for_each(|_| out.put(bit ^ 1, 1));
    };
    let (mut interval, mut undecided) = (Interval::UNIT, 0);
    for &byte in message {
        interval.narrow(&shares, byte);
        shares.count(byte);
        while let Some(half) = interval.double() {
            match half {
                Half::Lower => put(0, &mut undecided),
                Half::Upper => put(1, &mut undecided),
                Half::Middle => undecided += 1,
            }
        }
    }
    // The interval now holds the second or the third quarter, which two bits name.
    undecided += 1;
    put(u32::from(interval.low >= ONE / 4), &mut undecided);
}

fn decode(input: &mut BitReader, len: usize, mut shares: Shares) -> Decoded {
    // `ahead` looks past the end of the code, while `input` keeps pace with the encoder.
    let mut ahead = input.clone();
    let mut shift_in = |value: u64| 2 * value + u64::from(ahead.take(1));
    let mut above_low = (0..PRECISION).fold(0, |value, _| shift_in(value));
    let mut interval = Interval::UNIT;
    let message = take_bytes(input, len, |input| {
        let place = above_low / (interval.width / shares.total());
        ensure(place < shares.total(), "codeword")?;
        let byte = shares.below[1..].partition_point(|&below| u64::from(below) <= place) as u8;
        let low = interval.low;
        interval.narrow(&shares, byte);
        shares.count(byte);
        above_low -= interval.low - low;
        while interval.double().is_some() {
            above_low = shift_in(above_low);
            input.take(1);
        }
        Ok(byte)
    })?;
    input.take(2);
    Ok(message)
}

pub fn encode_static(message: &[u8], out: &mut BitWriter) {
    let counts = table::count(message);
    table::put(out, &counts);
    encode(message, Shares::fixed(&counts), out);
}

pub fn decode_static(input: &mut BitReader, len: usize) -> Decoded {
    let shares = Shares::fixed(&table::take_counts(input, len)?);
    decode(input, len, shares)
}

pub fn encode_adaptive(message: &[u8], out: &mut BitWriter) {
    encode(message, Shares::adaptive(), out);
}

pub fn decode_adaptive(input: &mut BitReader, len: usize) -> Decoded {
    decode(input, len, Shares::adaptive())
}
