//! A rolling hash of the last 64 bytes, by which content itself says where it is cut (Xia's Gear).

use crate::model::is_text;

/// A byte has no part in the hash after so many more.
pub const REACH: usize = u64::BITS as usize;
/// In text a cut moves on to a line end that is no further than this.
const LONGEST_LINE: usize = 512;

/// A number with no pattern for each byte, from SplitMix64.
static GEARS: [u64; 256] = {
    let (mut gears, mut byte) = ([0; 256], 0);
    while byte < gears.len() {
        let state = (byte as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mixed = (state ^ state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        gears[byte] = mixed ^ mixed >> 31;
        byte += 1;
    }
    gears
};

/// The hash after each of `bytes` from `start` on, which must be at least [`REACH`].
#[inline(always)]
pub fn hashes(bytes: &[u8], start: usize) -> impl Iterator<Item = u64> {
    let roll = |hash: u64, &byte: &u8| (hash << 1).wrapping_add(GEARS[usize::from(byte)]);
    let mut hash = bytes[start - REACH..start].iter().fold(0, roll);
    bytes[start..].iter().map(move |byte| {
        hash = roll(hash, byte);
        hash
    })
}

/// `cut`, or the end of its line if it lies in text, since half a line spoils the columns.
pub fn at_line_end(bytes: &[u8], cut: usize) -> usize {
    let rest = &bytes[cut..bytes.len().min(cut + LONGEST_LINE)];
    match memchr::memchr(b'\n', rest) {
        Some(len) if is_text(&bytes[cut - REACH..cut + len]) => cut + len + 1,
        _ => cut,
    }
}

/// The cut from `start` on where the hash is least. An edit seldom moves it, and there always is one.
pub fn least_cut(bytes: &[u8], start: usize) -> usize {
    let (mut least, mut cut) = (u64::MAX, bytes.len());
    for (hash, end) in hashes(bytes, start).zip(start + 1..) {
        if hash < least {
            note_rarely();
            (least, cut) = (hash, end);
        }
    }
    at_line_end(bytes, cut)
}

/// Keeps a branch that is hardly ever taken from becoming a chain of selections.
#[cold]
fn note_rarely() {}
