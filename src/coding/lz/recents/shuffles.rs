//! What the sources of four tokens do to the offsets.

use crate::coding::lz::format::Source;

/// The sequences that a kernel takes at once.
pub const BATCH: usize = 4;
/// Added to the place of a byte among the new offsets, to tell it from those of the recent ones.
pub const FROM_NEW: u8 = if cfg!(target_arch = "x86_64") {
    0x80
} else {
    16
};

/// For each byte of the four offsets, and then of the recent ones after them: where it comes from.
#[repr(align(32))]
pub struct Shuffles(pub [[[u8; 16]; 2]; 256]);

pub static SHUFFLES: Shuffles = {
    let (mut shuffles, mut sources) = ([[[0; 16]; 2]; 256], 0);
    while sources < 256 {
        let (mut recent, mut new, mut token) = ([0, 4, 8, 12], FROM_NEW, 0);
        let mut firsts = [0; BATCH];
        while token < BATCH {
            let mut place = sources >> (2 * token) & 3;
            if place == Source::NEW.0 as usize {
                (recent[place], new) = (new, new + 4);
            }
            firsts[token] = recent[place];
            while place > 0 {
                (recent[place], place) = (recent[place - 1], place - 1);
            }
            (recent[0], token) = (firsts[token], token + 1);
        }
        let mut byte = 0;
        while byte < 16 {
            shuffles[sources][0][byte] = firsts[byte / 4] + byte as u8 % 4;
            shuffles[sources][1][byte] = recent[byte / 4] + byte as u8 % 4;
            byte += 1;
        }
        sources += 1;
    }
    Shuffles(shuffles)
};

/// The sources of `tokens` as one byte, the first lowest, and how many of them are new.
#[inline(always)]
pub fn sources(tokens: [u8; BATCH]) -> (usize, usize) {
    let tokens = u32::from_le_bytes(tokens);
    let sources = (tokens & 0xC0C0_C0C0).wrapping_mul(0x0004_1041) >> 24;
    (
        sources as usize,
        (sources & sources >> 1 & 0x55).count_ones() as usize,
    )
}
