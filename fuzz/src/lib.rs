//! What the fuzz targets do with an input. `CONTRIBUTING.md` says how to run them.
//!
//! A target returns nothing if its input is too short to hold its own fields.

pub mod coders;
pub mod container;
pub mod extract;
pub mod interleaved;
pub mod lines;
pub mod parity;
pub mod repeats;
pub mod round_trip;
pub mod seal;
pub mod stencils;
pub mod tars;
pub mod torus;
pub mod twins;

use torz::internals::{Reader, put_count};

/// The most content that an input may stand for: several tiles and pieces, and still quick.
pub const MAX_LEN: usize = 1 << 17;

/// A length from 1 to [`MAX_LEN`], whatever the next three bytes are.
pub fn read_len(input: &mut Reader) -> Option<usize> {
    let [low, middle, high] = input.array().ok()?;
    Some(u32::from_le_bytes([low, middle, high, 0]) as usize % MAX_LEN + 1)
}

/// The bytes from which [`read_len`] reads `len`.
pub fn len_bytes(len: usize) -> Vec<u8> {
    (len - 1).to_le_bytes()[..3].to_vec()
}

/// Bytes with their number in front, or as many of them as there are.
pub fn read_part<'a>(input: &mut Reader<'a>) -> Option<&'a [u8]> {
    let len = input.varint().ok()?.min(input.rest().len() as u64);
    input.take(len as usize).ok()
}

/// Appends what [`read_part`] reads.
pub fn put_part(out: &mut Vec<u8>, part: &[u8]) {
    put_count(out, part.len());
    out.extend(part);
}

/// Appends an LZ stream of `bytes`: one plain chunk of one stored stint.
pub fn put_stored(out: &mut Vec<u8>, bytes: &[u8]) {
    if !bytes.is_empty() {
        out.push(0);
    }
    put_stint(out, bytes);
}

/// Appends a stream of `bytes`: one stored stint.
pub fn put_stint(out: &mut Vec<u8>, bytes: &[u8]) {
    if !bytes.is_empty() {
        put_count(out, (bytes.len().div_ceil(4096) - 1) << 4);
        out.extend(bytes);
    }
}
