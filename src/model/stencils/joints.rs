//! The bytes after which a strip may end. The rule is the same for all text, so it takes no search.
//!
//! Times, ids and quoted strings vary apart from what is around them. A strip ends after each, so that
//! one does not multiply the stencils of the other, and so that its rows are all in one stencil.

use super::limits::STRIP;
use crate::simd::{ByteSet, Isa, vectorize};

/// The bytes whose marks are made together, and stay in the fastest cache.
pub const TILE: usize = 16 << 10;
/// Those of a tile, one for the strip that starts last, one to look ahead, and an empty one at each end.
const WORDS: usize = TILE / 64 + 4;

const HEX: ByteSet = ByteSet::of(b"0123456789abcdefABCDEF");
/// Between two digits, these are part of a number or a time.
const JOINERS: ByteSet = ByteSet::of(b".:,");
const SEPARATORS: ByteSet = ByteSet::of(b" \t,;|\"/)]");
/// One part of each of those, so that one pass finds all three.
const DIGITS_COLONS_QUOTES: ByteSet = ByteSet::of(b"0123456789:\"");

/// A bit for each byte, from the second word on.
pub struct Marks([u64; WORDS]);

impl Marks {
    const NONE: Self = Self([0; WORDS]);

    /// For each byte of a `word`, the bit of the byte so far before it.
    #[inline(always)]
    fn before(&self, word: usize, by: u32) -> u64 {
        self.0[word] << by | self.0[word - 1] >> (64 - by)
    }

    #[inline(always)]
    fn after(&self, word: usize, by: u32) -> u64 {
        self.0[word] >> by | self.0[word + 1] << (64 - by)
    }

    /// The bits of the 64 bytes from a `place` of the tile on.
    #[inline(always)]
    pub fn window(&self, place: usize) -> u64 {
        let word = place % TILE / 64 + 1;
        ((u128::from(self.0[word + 1]) << 64 | u128::from(self.0[word])) >> (place % 64)) as u64
    }
}

/// The marks of a tile.
pub struct Joints {
    /// A strip ends after these: the end of a line, a time or a quotation, and either side of an id.
    pub firm: Marks,
    /// It ends after these unless it is short: the end of a long number, or of a string in a list.
    pub loose: Marks,
    /// One that would be too long ends after the last of these.
    pub separators: Marks,
    hex: Marks,
    joiners: Marks,
    parts: Marks,
    numbers: Marks,
    /// The last of four hexadecimal digits.
    fours: Marks,
    times: Marks,
}

impl Default for Joints {
    fn default() -> Self {
        Self {
            firm: Marks::NONE,
            loose: Marks::NONE,
            separators: Marks::NONE,
            hex: Marks::NONE,
            joiners: Marks::NONE,
            parts: Marks::NONE,
            numbers: Marks::NONE,
            fours: Marks::NONE,
            times: Marks::NONE,
        }
    }
}

impl Joints {
    /// Marks the first tile of `text`, whose lines have this `ending`.
    pub fn mark(&mut self, isa: Isa, text: &[u8], ending: u8) {
        let tile = &text[..text.len().min(TILE + 2 * STRIP)];
        let sets = [
            ByteSet::of(&[ending]),
            SEPARATORS,
            HEX,
            JOINERS,
            DIGITS_COLONS_QUOTES,
        ];
        let marks = [
            &mut self.firm,
            &mut self.separators,
            &mut self.hex,
            &mut self.joiners,
            &mut self.parts,
        ];
        ByteSet::mark_each(isa, &sets, tile, marks.map(|marks| &mut marks.0[1..]));
        let words = 1..(tile.len() / 64 + 2).min(WORDS - 1);
        vectorize!(isa, move || {
            let Self {
                firm,
                loose,
                separators,
                hex,
                joiners,
                parts,
                numbers,
                fours,
                times,
            } = self;
            let words = 1..words.end.min(WORDS - 1);
            for at in words.clone() {
                let (before, after) = (
                    parts.before(at, 1) & hex.before(at, 1),
                    parts.after(at, 1) & hex.after(at, 1),
                );
                numbers.0[at] = parts.0[at] & hex.0[at] | joiners.0[at] & before & after;
                fours.0[at] = hex.0[at] & hex.before(at, 1) & hex.before(at, 2) & hex.before(at, 3);
            }
            (numbers.0[words.end], fours.0[words.end]) = (0, 0);
            for at in words.clone() {
                let after_id = fours.before(at, 1) & fours.before(at, 5) & fours.before(at, 9);
                let before_id = fours.after(at, 4)
                    & fours.after(at, 8)
                    & fours.after(at, 12)
                    & fours.after(at, 16);
                let is_quoted = parts.before(at, 1) & separators.before(at, 1) & separators.0[at];
                let is_long = (1..=7).fold(!0, |all, by| all & numbers.before(at, by));
                firm.0[at] |= (after_id | before_id) & !hex.0[at] | is_quoted & !joiners.0[at];
                loose.0[at] = separators.0[at] & !numbers.0[at] & is_long | is_quoted;
                times.0[at] = joiners.0[at]
                    & parts.0[at]
                    & numbers.0[at]
                    & joiners.before(at, 3)
                    & parts.before(at, 3);
            }
            for at in words {
                // A sum carries the second colon of each time to the end of its number.
                let carry = (numbers.0[at - 1]
                    & (times.0[at - 1] | !numbers.0[at - 1].wrapping_add(times.0[at - 1])))
                    >> 63;
                firm.0[at] |=
                    numbers.0[at].wrapping_add(times.0[at]).wrapping_add(carry) & !numbers.0[at];
            }
        });
    }
}
