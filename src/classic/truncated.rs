//! Truncated binary: where the values are no power of two, the first few take a bit less.

use super::Decoded;
use super::bits::{Codeword, take_binary, take_bytes};
use super::table::{self, Ranking};
use crate::coding::entropy::bits::{BitReader, BitWriter};

/// The length of the short codewords for so many `values`, and their number.
fn short_words(values: u32) -> (u32, u32) {
    (values.ilog2(), (2 << values.ilog2()) - values)
}

pub fn codeword(value: u32, values: u32) -> Codeword {
    let (len, short) = short_words(values);
    let (bits, len) = if value < short {
        (value.into(), len)
    } else {
        ((value + short).into(), len + 1)
    };
    Codeword { bits, len }
}

pub fn take(input: &mut BitReader, values: u32) -> u32 {
    let (len, short) = short_words(values);
    match take_binary(input, len) {
        value if value < short => value,
        start => 2 * start + input.take(1) - short,
    }
}

pub fn encode(message: &[u8], out: &mut BitWriter) {
    let symbols = table::put_ranking(out, &table::count(message));
    let ranks = table::ranks(&symbols);
    for &byte in message {
        codeword(ranks[usize::from(byte)], symbols.len() as u32).put(out);
    }
}

pub fn decode(input: &mut BitReader, len: usize) -> Decoded {
    let ranking = Ranking::take(input)?;
    take_bytes(input, len, |input| {
        ranking.byte(take(input, ranking.size()))
    })
}
