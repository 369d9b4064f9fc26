//! New offsets: a class, which is entropy coded, and raw bits.
//!
//! A class holds the offset's magnitude, its lowest bits, which show alignment, and its highest.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

#[cfg(target_arch = "x86_64")]
mod avx512;

use super::lengths::TILE;
use crate::coding::raw_bits;
use crate::simd::Isa;
#[cfg(target_arch = "x86_64")]
use crate::simd::IsaKind;
use crate::wire::{Malformed, Reader, ensure};

/// The bits of a class that come from the offset itself; the others count the raw bits.
const KEPT_BITS: u32 = 3;
/// How many of those are the offset's lowest.
const LOW_BITS: u32 = 1;
const LOW: u32 = (1 << LOW_BITS) - 1;
const KEPT: u32 = (1 << KEPT_BITS) - 1;
/// Added to an offset, so that even 1 has the kept bits below its leading one.
const BIAS: u32 = KEPT;
/// The most raw bits.
const MAX_WIDTH: u32 = 23;

/// The class of `offset`.
#[inline(always)]
pub fn class(offset: u32) -> u8 {
    let biased = offset + BIAS;
    let width = (biased | 1).ilog2() - KEPT_BITS;
    (width << KEPT_BITS | (biased >> width) & KEPT & !LOW | biased & LOW) as u8
}

/// The number of raw bits that go with `class`.
#[inline(always)]
pub fn width(class: u8) -> u32 {
    u32::from(class) >> KEPT_BITS
}

/// The lowest offset of `class`.
#[inline(always)]
const fn base(class: u32) -> u32 {
    ((class & KEPT & !LOW | 1 << KEPT_BITS) << (class >> KEPT_BITS) | class & LOW)
        .wrapping_sub(BIAS)
}

/// Room for the raw bits of `count` offsets.
pub const fn bits_room(count: usize) -> usize {
    count * 3 + size_of::<u64>()
}

/// Fills `classes` and the front of `bits` from `offsets`, and returns the bytes used of `bits`.
#[inline(always)]
pub fn encode(offsets: &[u32], classes: &mut [u8], bits: &mut [u8]) -> usize {
    for (out, &offset) in classes.iter_mut().zip(offsets) {
        *out = class(offset);
    }
    let raw = |offset: u32, class| u64::from((offset + BIAS) >> LOW_BITS) & !(!0 << width(class));
    let (mut pending, mut count, mut written) = (0, 0, 0);
    let mut put = |value: u64, width: u32| {
        pending |= value << count;
        count += width;
        bits[written..written + 8].copy_from_slice(&pending.to_le_bytes());
        written += count as usize / 8;
        pending >>= count & 56;
        count %= 8;
    };
    let ((pairs, last), (class_pairs, last_class)) = (offsets.as_chunks(), classes.as_chunks());
    for (&[first, second], &[low, high]) in pairs.iter().zip(class_pairs) {
        let both = raw(first, low) | raw(second, high) << width(low);
        put(both, width(low) + width(high));
    }
    for (&offset, &class) in last.iter().zip(last_class) {
        put(raw(offset, class), width(class));
    }
    written + usize::from(count > 0)
}

/// Fills `offsets`, with none that is 0, from their `classes` and the bits at the front of `input`.
#[inline(always)]
pub fn decode(
    isa: Isa,
    classes: &[u8],
    input: &mut Reader,
    offsets: &mut [u32],
) -> Result<(), Malformed> {
    let highest = classes.iter().fold(0, |most, &class| most.max(class));
    ensure(width(highest) <= MAX_WIDTH, "offset class")?;
    let bits = input.rest();
    let (done, read) = match isa.kind() {
        // SAFETY: the CPU has the level of an `Isa`.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx512 => unsafe { avx512::decode(classes, bits, offsets) },
        _ => (0, 0),
    };
    let (mut read, offsets) = (read, &mut offsets[done..classes.len()]);
    for (offsets, classes) in offsets.chunks_mut(TILE).zip(classes[done..].chunks(TILE)) {
        read = raw_bits::read::<KEPT_BITS>(isa, classes, bits, read, offsets);
        for (offset, &class) in offsets.iter_mut().zip(classes) {
            *offset = base(class.into()).wrapping_add(*offset << LOW_BITS);
        }
    }
    input.take(read.div_ceil(8)).map(drop)
}
