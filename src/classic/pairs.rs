//! Huffman's code over pairs of bytes, which halves what rounding to whole bits can cost.

use super::bits::fill;
use super::prefix::{DecodingTree, canonical};
use super::{Decoded, huffman, table};
use crate::coding::entropy::bits::{BitReader, BitWriter};

const PAIRS: usize = 1 << 16;

pub fn encode(message: &[u8], out: &mut BitWriter) {
    // An odd byte at the end is paired with itself.
    let pair = |bytes: &[u8]| usize::from(u16::from_be_bytes([bytes[0], bytes[bytes.len() - 1]]));
    let pairs = || message.chunks(2).map(pair);
    let mut counts = vec![0; PAIRS];
    pairs().for_each(|pair| counts[pair] += 1);
    let lengths = huffman::lengths(&counts);
    table::put(out, &lengths);
    let codewords = canonical(&lengths);
    pairs().for_each(|pair| codewords[pair].put(out));
}

pub fn decode(input: &mut BitReader, len: usize) -> Decoded {
    let tree = DecodingTree::take(input, PAIRS)?;
    let mut message = fill(input, len, |input, message| {
        message.extend((tree.symbol(input)? as u16).to_be_bytes());
        Ok(())
    })?;
    message.truncate(len);
    Ok(message)
}
