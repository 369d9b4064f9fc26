//! Unary: n is n ones and a zero.

use super::Decoded;
use super::bits::take_bytes;
use super::table::{self, Ranking};
use crate::coding::entropy::bits::{BitReader, BitWriter};
use crate::wire::ensure;

pub fn put(out: &mut BitWriter, value: u32) {
    for _ in 0..value / 32 {
        out.put(u32::MAX, 32);
    }
    out.put((1 << (value % 32)) - 1, value % 32 + 1);
}

/// A value of at most `most`.
pub fn take(input: &mut BitReader, most: u32) -> Decoded<u32> {
    let mut value = 0;
    loop {
        let ones = input.clone().take(16).trailing_ones();
        input.take((ones + 1).min(16));
        value += ones;
        ensure(value <= most, "unary number")?;
        if ones < 16 {
            return Ok(value);
        }
    }
}

pub fn encode(message: &[u8], out: &mut BitWriter) {
    let ranks = table::ranks(&table::put_ranking(out, &table::count(message)));
    for &byte in message {
        put(out, ranks[usize::from(byte)]);
    }
}

pub fn decode(input: &mut BitReader, len: usize) -> Decoded {
    let ranking = Ranking::take(input)?;
    take_bytes(input, len, |input| ranking.byte(take(input, 255)?))
}
