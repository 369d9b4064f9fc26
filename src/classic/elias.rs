//! The Shannon-Fano-Elias code, which is arithmetic coding of one symbol at a time.

use super::bits::Codeword;
use super::prefix::{DecodingTree, put_bytes};
use super::{Decoded, shannon, table};
use crate::coding::entropy::bits::{BitReader, BitWriter};

/// The midpoint of each symbol's interval, cut to one bit more than Shannon's length.
pub fn codewords(counts: &[u32]) -> Vec<Codeword> {
    let total = table::total(counts);
    let mut below = 0;
    let codeword = |&count: &u32| {
        if count == 0 {
            return Codeword::default();
        }
        let len = shannon::information(count, total) + 1;
        let twice_midpoint = 2 * below + u64::from(count);
        below += u64::from(count);
        let bits = (twice_midpoint << len) / (2 * total);
        Codeword { bits, len }
    };
    counts.iter().map(codeword).collect()
}

pub fn encode(message: &[u8], out: &mut BitWriter) {
    let counts = table::count(message);
    table::put(out, &counts);
    put_bytes(out, &codewords(&counts), message);
}

pub fn decode(input: &mut BitReader, len: usize) -> Decoded {
    DecodingTree::new(&codewords(&table::take_counts(input, len)?)).bytes(input, len)
}
