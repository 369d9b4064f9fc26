//! Jacob Ziv and Abraham Lempel's code of 1978: each phrase is an earlier one and one more byte.

use std::collections::HashMap;
use std::ops::Range;

use super::Decoded;
use super::bits::{fill, put_binary, take_binary, width_for};
use crate::coding::entropy::bits::{BitReader, BitWriter};
use crate::wire::{Malformed, ensure};

/// Phrases are numbered from 1; 0 is the empty one. The last may repeat an earlier one.
pub fn parse(message: &[u8]) -> Vec<(u32, u8)> {
    let (mut phrases, mut known) = (Vec::new(), HashMap::new());
    let mut start = 0;
    for (at, &byte) in message.iter().enumerate() {
        start = match known.get(&(start, byte)) {
            Some(&longer) if at + 1 < message.len() => longer,
            _ => {
                phrases.push((start, byte));
                known.insert((start, byte), phrases.len() as u32);
                0
            }
        };
    }
    phrases
}

pub fn encode(message: &[u8], out: &mut BitWriter) {
    for (number, (start, byte)) in (1..).zip(parse(message)) {
        put_binary(out, start, width_for(number));
        put_binary(out, byte.into(), 8);
    }
}

pub fn decode(input: &mut BitReader, len: usize) -> Decoded {
    let mut phrases = vec![Range::default()];
    fill(input, len, |input, message| {
        let start = phrases.get(take_binary(input, width_for(phrases.len())) as usize);
        let start = start.cloned().ok_or(Malformed::Invalid("phrase"))?;
        let at = message.len();
        ensure(at + start.len() < len, "phrase")?;
        message.extend_from_within(start);
        message.push(take_binary(input, 8) as u8);
        phrases.push(at..message.len());
        Ok(())
    })
}
