//! Solomon Golomb's code: a quotient in unary, and the remainder in truncated binary.

use super::bits::{put_binary, take_binary, take_bytes};
use super::table::{self, Ranking};
use super::{Decoded, truncated, unary};
use crate::coding::entropy::bits::{BitReader, BitWriter};

pub fn put(out: &mut BitWriter, value: u32, divisor: u32) {
    unary::put(out, value / divisor);
    truncated::codeword(value % divisor, divisor).put(out);
}

pub fn encode(message: &[u8], out: &mut BitWriter) {
    let counts = table::count(message);
    let symbols = table::put_ranking(out, &counts);
    let size = |&divisor: &u32| -> u64 {
        let length = |rank| rank / divisor + 1 + truncated::codeword(rank % divisor, divisor).len;
        let bits =
            |(rank, &symbol): (u32, &usize)| u64::from(length(rank)) * u64::from(counts[symbol]);
        (0..).zip(&symbols).map(bits).sum()
    };
    let divisor = (1..=symbols.len() as u32).min_by_key(size).unwrap_or(1);
    put_binary(out, divisor - 1, 8);
    let ranks = table::ranks(&symbols);
    for &byte in message {
        put(out, ranks[usize::from(byte)], divisor);
    }
}

pub fn decode(input: &mut BitReader, len: usize) -> Decoded {
    let ranking = Ranking::take(input)?;
    let divisor = take_binary(input, 8) + 1;
    take_bytes(input, len, |input| {
        let quotient = unary::take(input, 255)?;
        ranking.byte(quotient * divisor + truncated::take(input, divisor))
    })
}
