//! Reading fields of raw bits, each of its own width, eight at a time.
#![cfg_attr(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    expect(unsafe_code)
)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;

use crate::simd::{Isa, IsaKind};

/// The widest field. Eight of them, after the spare bits of a byte, fit 32 bytes.
pub const WIDEST: u32 = 31;
/// The fields that a kernel reads at once.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
const BATCH: usize = 8;

/// Fills `fields` from `bits`, starting at the bit `place`, and returns the place after them.
///
/// The width of each is the five bits from bit `SHIFT` up of its byte in `widths`. Bits past the
/// end are zeros.
#[inline]
pub fn read<const SHIFT: u32>(
    isa: Isa,
    widths: &[u8],
    bits: &[u8],
    place: usize,
    fields: &mut [u32],
) -> usize {
    let (done, mut place) = match isa.kind() {
        IsaKind::Scalar => (0, place),
        // SAFETY: an `Isa` only ever names a level that the CPU has.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx2 | IsaKind::Avx512 => unsafe {
            avx2::read::<SHIFT>(widths, bits, place, fields)
        },
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        IsaKind::Neon => unsafe { neon::read::<SHIFT>(widths, bits, place, fields) },
    };
    for (field, &width) in fields[done..].iter_mut().zip(&widths[done..]) {
        let width = u32::from(width) >> SHIFT & WIDEST;
        *field = (word_at(bits, place / 8) >> (place % 8)) as u32 & !(!0 << width);
        place += width as usize;
    }
    place
}

/// The eight bytes from `start` on, the first lowest, with zeros past the end.
#[inline(always)]
pub fn word_at(bits: &[u8], start: usize) -> u64 {
    let rest = bits.get(start..).unwrap_or_default();
    match rest.first_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => (rest.iter().rev()).fold(0, |word, &byte| word << 8 | u64::from(byte)),
    }
}

/// In each byte of a word: the width of a field, and the bit at which it starts. Then the place
/// after the batch.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
fn layout<const SHIFT: u32>(widths: [u8; BATCH], place: usize) -> (u64, u64, usize) {
    const EACH: u64 = u64::MAX / 255;
    let widths = u64::from_le_bytes(widths) >> SHIFT & (EACH * u64::from(WIDEST));
    let ends = widths.wrapping_mul(EACH);
    (
        widths,
        (ends << 8) + EACH * (place % 8) as u64,
        place + (ends >> 56) as usize,
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn every_level_reads_each_bit_from_its_place() {
        let mut random = Random(1);
        for round in 0..400 {
            let most = [2, 9, 32, 32][round % 4];
            let least = if round % 8 == 3 { WIDEST as usize } else { 0 };
            let widths: Vec<u8> = (0..random.below(70))
                .map(|_| (least.max(random.below(most)) << 3 | 5) as u8)
                .collect();
            let bits: Vec<u8> = (0..random.below(300))
                .map(|_| random.next() as u8)
                .collect();
            let (first, bit) = (random.below(20), |place: usize| {
                bits.get(place / 8)
                    .map_or(0, |byte| byte >> (place % 8) & 1)
            });
            let mut place = first;
            let field = |&width: &u8| {
                let places = place..place + usize::from(width >> 3);
                place = places.end;
                places
                    .rev()
                    .fold(0, |field, place| field << 1 | u32::from(bit(place)))
            };
            let expected: Vec<u32> = widths.iter().map(field).collect();
            for isa in Isa::available() {
                let mut fields = vec![!0; widths.len()];
                assert_eq!(read::<3>(isa, &widths, &bits, first, &mut fields), place);
                assert_eq!(fields, expected, "{isa:?}");
            }
        }
    }
}
