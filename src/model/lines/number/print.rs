//! Printing numbers without branches, so that a vector prints eight at a time.

use super::{POWERS_OF_TEN, Spelling};
use crate::model::lines::span::{Span, low_bytes};
use crate::simd::Isa;

/// The most bytes that a number takes.
pub const LONGEST: usize = 24;

const EACH: u64 = u64::MAX / 255;
const PART: u64 = 100_000_000;

/// The eight digits of `value`, from 0 to 9, one in each byte, the most significant lowest.
#[inline(always)]
pub fn spread_digits(value: u32) -> u64 {
    let fours = u64::from(value / 10_000) | u64::from(value % 10_000) << 32;
    let high = (fours.wrapping_mul(10_486) >> 20) & 0x0000_007F_0000_007F;
    let pairs = high | fours.wrapping_sub(100 * high) << 16;
    let high = (pairs.wrapping_mul(103) >> 10) & 0x000F_000F_000F_000F;
    high | pairs.wrapping_sub(10 * high) << 8
}

impl Spelling {
    /// Prints `words` into `cells`, which starts at `base` and has [`LONGEST`] bytes for each.
    /// Returns the bytes used.
    pub fn print(
        &self,
        isa: Isa,
        words: &[i64],
        cells: &mut [u8],
        base: usize,
        spans: &mut [Span],
    ) -> usize {
        isa.vectorize(
            #[inline(always)]
            || {
                let largest = words
                    .iter()
                    .fold(0, |most, word| word.unsigned_abs().max(most));
                let digits = POWERS_OF_TEN.partition_point(|&power| power <= largest);
                let len =
                    digits.max(self.scale + self.least_digits) + 1 + usize::from(self.scale > 0);
                match len.max(self.width) {
                    ..=8 => self.print_in(words, cells, base, spans, |value| [value as u32]),
                    9..=16 if largest < PART => {
                        self.print_in(words, cells, base, spans, |value| [0, value as u32])
                    }
                    9..=16 => self.print_in(words, cells, base, spans, |value| {
                        [(value / PART) as u32, (value % PART) as u32]
                    }),
                    _ => self.print_in(words, cells, base, spans, |value| {
                        [
                            (value / PART / PART) as u32,
                            (value / PART % PART) as u32,
                            (value % PART) as u32,
                        ]
                    }),
                }
            },
        )
    }

    /// Each number ends its cell of `N` words, but for the zeros that it drops.
    #[inline(always)]
    fn print_in<const N: usize>(
        &self,
        words: &[i64],
        cells: &mut [u8],
        base: usize,
        spans: &mut [Span],
        parts: impl Fn(u64) -> [u32; N],
    ) -> usize {
        let size = 8 * N;
        let (scale, has_point) = (self.scale as u64, u64::from(self.scale > 0));
        let (least, droppable) = (
            scale + self.least_digits as u64,
            scale - self.least_decimals as u64,
        );
        let widest = (size - self.width) as u64;
        // The digits before the point move down by a byte to make room for it.
        let whole = if self.scale > 0 { size - self.scale } else { 0 };
        let before = |len: usize, index: usize| low_bytes(len.saturating_sub(8 * index));
        let (mut moved, mut kept, mut fill) = ([0; N], [0; N], [0; N]);
        for index in 0..N {
            (moved[index], kept[index]) = (
                before(whole.saturating_sub(1), index),
                !before(whole, index),
            );
            fill[index] = (EACH * u64::from(b'0'))
                ^ (EACH * u64::from(b'0' ^ self.point)) & !(moved[index] | kept[index]);
        }

        let cells = cells[..size * words.len()]
            .as_chunks_mut::<8>()
            .0
            .as_chunks_mut::<N>()
            .0;
        for (row, ((&word, cell), span)) in words.iter().zip(cells).zip(spans).enumerate() {
            let parts = parts(word.unsigned_abs());
            let mut digits = [0; N];
            let (mut leading, mut trailing) = (0, 0);
            for index in 0..N {
                digits[index] = spread_digits(parts[index]);
                let zeros = u64::from(digits[index].trailing_zeros() / 8);
                leading += if leading == 8 * index as u64 {
                    zeros
                } else {
                    0
                };
                let zeros = u64::from(digits[index].leading_zeros() / 8);
                trailing = zeros + if zeros == 8 { trailing } else { 0 };
            }
            let dropped = trailing.min(droppable);
            let end = size as u64 - dropped - if dropped == scale { has_point } else { 0 };
            let first = size as u64 - (size as u64 - leading).max(least) - has_point;
            let start = first - u64::from(word < 0);
            for index in 0..N {
                let next = if index + 1 < N { digits[index + 1] } else { 0 };
                let placed =
                    digits[index] & kept[index] | (digits[index] >> 8 | next << 56) & moved[index];
                let below = |place: u64| {
                    let bytes = place.saturating_sub(8 * index as u64);
                    if bytes < 8 { !(!0 << (8 * bytes)) } else { !0 }
                };
                let signed = below(first) & (EACH * u64::from(b'0' ^ b'-'));
                let spaced = below(start) & (EACH * u64::from(b'-' ^ b' '));
                cell[index] = (placed ^ fill[index] ^ signed ^ spaced).to_le_bytes();
            }
            let start = start.min(widest);
            *span = Span::new(base + row * size + start as usize, (end - start) as usize);
        }
        size * words.len()
    }
}
