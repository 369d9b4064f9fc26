//! What a two-pass code sends ahead: a number for each symbol, or the bytes in order of frequency.

use std::cmp::Reverse;

use super::bits::{put_binary, take_binary, take_bytes};
use super::{Decoded, unary};
use crate::coding::entropy::Histogram;
use crate::coding::entropy::bits::{BitReader, BitWriter};
use crate::simd::Isa;
use crate::wire::{Malformed, ensure};

pub fn count(message: &[u8]) -> [u32; 256] {
    Histogram::with(Isa::detect(), message).0
}

pub fn total(counts: &[u32]) -> u64 {
    counts.iter().copied().map(u64::from).sum()
}

/// The symbols whose count is not zero, the commonest first.
pub fn by_frequency(counts: &[u32]) -> Vec<usize> {
    let mut symbols: Vec<_> = (0..counts.len()).filter(|&at| counts[at] > 0).collect();
    symbols.sort_by_key(|&symbol| Reverse(counts[symbol]));
    symbols
}

/// Each byte's place in `symbols`.
pub fn ranks(symbols: &[usize]) -> [u32; 256] {
    let mut ranks = [0; 256];
    for (rank, &symbol) in (0..).zip(symbols) {
        ranks[symbol] = rank;
    }
    ranks
}

/// Elias's gamma code, for a `value` of 1 or more.
pub fn put_gamma(out: &mut BitWriter, value: u32) {
    let width = value.ilog2();
    unary::put(out, width);
    put_binary(out, value - (1 << width), width);
}

fn take_gamma(input: &mut BitReader) -> Decoded<u32> {
    let width = unary::take(input, 31)?;
    Ok(1 << width | take_binary(input, width))
}

/// Writes the `numbers` that are not zero, of which there is one at least, each after its distance.
pub fn put(out: &mut BitWriter, numbers: &[u32]) {
    let entries = || (1..).zip(numbers).filter(|&(_, &number)| number > 0);
    put_gamma(out, entries().count() as u32);
    let mut before = 0;
    for (place, &number) in entries() {
        put_gamma(out, place - before);
        put_gamma(out, number);
        before = place;
    }
}

pub fn take(input: &mut BitReader, symbols: usize) -> Decoded<Vec<u32>> {
    let mut numbers = vec![0; symbols];
    let mut place = 0_usize;
    for _ in 0..take_gamma(input)? {
        place = place.saturating_add(take_gamma(input)? as usize);
        ensure(place <= symbols, "table")?;
        numbers[place - 1] = take_gamma(input)?;
    }
    Ok(numbers)
}

/// The counts of a message of `len` bytes.
pub fn take_counts(input: &mut BitReader, len: usize) -> Decoded<Vec<u32>> {
    let counts = take(input, 256)?;
    ensure(total(&counts) == len as u64, "sum of counts")?;
    Ok(counts)
}

/// Writes the bytes that occur, the commonest first, and returns them.
pub fn put_ranking(out: &mut BitWriter, counts: &[u32; 256]) -> Vec<usize> {
    let symbols = by_frequency(counts);
    put_binary(out, symbols.len() as u32 - 1, 8);
    for &symbol in &symbols {
        put_binary(out, symbol as u32, 8);
    }
    symbols
}

/// The byte of each rank.
pub struct Ranking(Vec<u8>);

impl Ranking {
    pub fn take(input: &mut BitReader) -> Decoded<Self> {
        let size = take_binary(input, 8) as usize + 1;
        take_bytes(input, size, |input| Ok(take_binary(input, 8) as u8)).map(Self)
    }

    pub fn size(&self) -> u32 {
        self.0.len() as u32
    }

    pub fn byte(&self, rank: u32) -> Decoded<u8> {
        let byte = self.0.get(rank as usize);
        byte.copied().ok_or(Malformed::Invalid("rank"))
    }
}
