//! Printing with arithmetic on whole words, which the compiler can turn into vectors.

use super::{Cell, EACH, Layout};
use crate::model::lines::span::Span;

/// The eight digits of `value`, from 0 to 9, one in each byte, the most significant lowest.
#[inline(always)]
pub fn spread_digits(value: u32) -> u64 {
    let fours = u64::from(value / 10_000) | u64::from(value % 10_000) << 32;
    let high = (fours.wrapping_mul(10_486) >> 20) & 0x0000_007F_0000_007F;
    let pairs = high | fours.wrapping_sub(100 * high) << 16;
    let high = (pairs.wrapping_mul(103) >> 10) & 0x000F_000F_000F_000F;
    high | pairs.wrapping_sub(10 * high) << 8
}

/// Each number ends its cell, but for the zeros that it drops. `parts` gives those of a row.
#[inline(always)]
pub(super) fn print<const N: usize>(
    layout: &Layout<N>,
    words: &[i64],
    cells: &mut [Cell<N>],
    base: usize,
    spans: &mut [Span],
    parts: impl Fn(usize) -> [u32; N],
) {
    let Layout {
        spelling,
        moved,
        kept,
        fill,
        ending,
        ending_len,
    } = *layout;
    let size = Layout::<N>::SIZE;
    let (scale, has_point) = (spelling.scale as u64 + 1, u64::from(spelling.scale > 0));
    let (least, droppable) = (
        scale + spelling.least_digits as u64,
        scale - spelling.least_decimals as u64,
    );
    let widest = (size - 1 - spelling.width) as u64;
    for (row, ((&word, cell), span)) in words.iter().zip(cells).zip(spans).enumerate() {
        let parts = parts(row);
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
            let text = placed ^ fill[index] ^ signed ^ spaced;
            cell[index] = (text & below(end) | ending & !below(end)).to_le_bytes();
        }
        let start = start.min(widest);
        *span = Span::new(
            base + row * size + start as usize,
            (end + ending_len - start) as usize,
        );
    }
}
