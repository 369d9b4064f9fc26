//! Codewords, which go out with their most significant bit first, as the books print them.

use super::Decoded;
use crate::coding::entropy::bits::{BitReader, BitWriter};
use crate::wire::Malformed;

/// The low `len` of `bits`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Codeword {
    pub bits: u64,
    pub len: u32,
}

impl Codeword {
    pub fn put(self, out: &mut BitWriter) {
        let reversed = self.bits.reverse_bits().unbounded_shr(64 - self.len);
        out.put(reversed as u32, self.len.min(32));
        if self.len > 32 {
            out.put((reversed >> 32) as u32, self.len - 32);
        }
    }
}

/// Writes `value` in `width` bits, at most 32.
pub fn put_binary(out: &mut BitWriter, value: u32, width: u32) {
    let (bits, len) = (value.into(), width);
    Codeword { bits, len }.put(out);
}

pub fn take_binary(input: &mut BitReader, width: u32) -> u32 {
    let first = width.min(16);
    let reversed = input.take(first) | input.take(width - first) << 16;
    reversed.reverse_bits().unbounded_shr(32 - width)
}

/// The bits that tell `values` values apart.
pub fn width_for(values: usize) -> u32 {
    values.next_power_of_two().ilog2()
}

/// Calls `step` until it has appended `len` bytes or more, or the input has run out.
pub fn fill(
    input: &mut BitReader,
    len: usize,
    mut step: impl FnMut(&mut BitReader, &mut Vec<u8>) -> Decoded<()>,
) -> Decoded {
    let mut message = Vec::new();
    while message.len() < len {
        if input.is_past_end() {
            return Err(Malformed::Overrun);
        }
        step(input, &mut message)?;
    }
    Ok(message)
}

/// The same for a code that gives one byte at a time.
pub fn take_bytes(
    input: &mut BitReader,
    len: usize,
    mut next: impl FnMut(&mut BitReader) -> Decoded<u8>,
) -> Decoded {
    fill(input, len, |input, message| {
        next(input).map(|byte| message.push(byte))
    })
}
