//! Finding the offset of each sequence among the recent and the new ones, four sequences at a time.
//!
//! The sources of four tokens make one byte. It names two shuffles of the three recent offsets and
//! the next four new ones: one gives the four offsets, and the other the recent ones after them.
#![cfg_attr(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    expect(unsafe_code)
)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod shuffles;

use super::format::{Recent, Source};
use crate::simd::{Isa, IsaKind};

/// Fills `offsets`, one for each of `tokens`. Returns how many it took of the `new` ones, which
/// must be as many as the tokens.
#[inline(always)]
pub fn resolve(
    isa: Isa,
    tokens: &[u8],
    new: &[u32],
    recent: &mut Recent,
    offsets: &mut [u32],
) -> usize {
    let (done, mut taken) = match isa.kind() {
        IsaKind::Scalar => (0, 0),
        // SAFETY: an `Isa` only ever names a level that the CPU has.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx2 | IsaKind::Avx512 => unsafe { avx2::resolve(tokens, new, recent, offsets) },
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        IsaKind::Neon => unsafe { neon::resolve(tokens, new, recent, offsets) },
    };
    let mut latest = *recent;
    for (offset, &token) in offsets[done..].iter_mut().zip(&tokens[done..]) {
        let source = Source::of(token);
        *offset = latest.offset(source, new[taken]);
        latest.promote(source, *offset);
        taken += usize::from(source == Source::NEW);
    }
    *recent = latest;
    taken
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn every_level_finds_the_same_offsets() {
        let mut random = Random(1);
        for len in [0, 3, 4, 9, 5000] {
            let tokens: Vec<u8> = (0..len).map(|_| random.next() as u8).collect();
            let new: Vec<u32> = (0..len).map(|_| random.next() as u32).collect();
            let mut levels = Isa::available().map(|isa| {
                let (mut recent, mut offsets) = (Recent::FIRST, vec![0; len]);
                (
                    resolve(isa, &tokens, &new, &mut recent, &mut offsets),
                    recent,
                    offsets,
                )
            });
            let portable = levels.next().expect("the portable level");
            assert!(levels.all(|level| level == portable), "{len}");
        }
    }
}
