//! Telling quickly that nothing can shrink a block, as in data that is compressed or encrypted.

use crate::coding::entropy::looks_like_noise;
use crate::coding::lz::Estimate;
use crate::coding::streams::StreamWriter;
use crate::simd::Isa;
use crate::torus::search;

/// A shorter block is searched as quickly as it is tested.
const SHORTEST: usize = 16 << 10;
/// Each part of this length is sampled.
const PART: usize = 64 << 10;
/// Matches must promise to save one part in this many. The estimate is no more exact than that.
const LEAST_SAVING_ONE_IN: usize = 128;

/// Whether the bytes of `block` are evenly spread, unlike those near them, and never repeated.
pub fn is_noise(isa: Isa, streams: &mut StreamWriter, block: &[u8]) -> bool {
    let part = block.len().div_ceil(block.len().div_ceil(PART).max(1));
    // One sample in 400 fails by chance, so a part that fails gets a second look, a half at a time.
    let is_even = |part: &[u8]| {
        looks_like_noise(part) || part.chunks(part.len().div_ceil(2)).all(looks_like_noise)
    };
    block.len() >= SHORTEST
        && block.chunks(part).all(is_even)
        && !search::shows_a_width(isa, block)
        && {
            let Estimate { plain, parsed, .. } = streams.estimate(block);
            plain - parsed < plain.scaled(1, LEAST_SAVING_ONE_IN)
        }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn only_what_no_model_can_shrink_is_noise() {
        let (isa, noise) = (Isa::detect(), Random(1).bytes(1 << 20));
        let is_noise = |block: &[u8]| is_noise(isa, &mut StreamWriter::new(isa), block);
        assert!(is_noise(&noise) && is_noise(&noise[..64 << 10]));

        assert!(
            !is_noise(&[&noise[..], &noise[..50_000]].concat()),
            "a repeat"
        );
        assert!(!is_noise(&[&noise[..], &[0; 8000]].concat()), "padding");
        for width in [1, 12, 700] {
            let mut walk = noise.clone();
            for at in width..walk.len() {
                walk[at] = walk[at - width]
                    .wrapping_add(noise[at] % 32)
                    .wrapping_sub(8);
            }
            assert!(!is_noise(&walk), "records of {width} bytes");
        }
    }
}
