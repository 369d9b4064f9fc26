//! The magnitude of a group of words, which chooses its bin and its number of raw bits.

use crate::torus::word::Word;

/// The words that share a scale.
pub const GROUP: usize = 32;
/// The bins, each with a stream and so a codebook of its own. The first is for groups of zeros, and stays empty.
pub const BINS: usize = 13;
/// The scales below this one have a bin each; the rest take turns on the last two.
const FIRST_SHIFTED: u8 = BINS as u8 - 2;

/// Added to the sum of a group, which makes the steps wider where most words are zero.
const BIAS: u64 = 8;
/// The root of two, in 128ths and at the top of a word: where an octave is halved.
const ROOT_TWO: u64 = 181 << 56;

/// Zero for a group of zeros; each step up is about half an octave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scale(pub u8);

impl Scale {
    /// The scale that leaves only eight bits of a `W` above the raw ones.
    pub fn largest<W: Word>() -> Self {
        Self(FIRST_SHIFTED - 1 + 2 * (W::BITS as u8 - 8))
    }

    /// The scale for zigzagged words that add up to `sum`: shifted, each fits a byte.
    #[inline(always)]
    pub fn of_sum<W: Word>(sum: u64) -> Self {
        let biased = sum.saturating_add(BIAS);
        let zeros = biased.leading_zeros();
        let above_root_two = biased << zeros >= ROOT_TWO;
        let half_octaves = 2 * (60 - zeros as u8) + u8::from(above_root_two);
        Self((half_octaves + u8::from(sum > 0)).min(Self::largest::<W>().0))
    }

    /// How many low bits of each word are stored raw.
    #[inline(always)]
    pub fn raw_bits(self) -> usize {
        usize::from(self.0.saturating_sub(FIRST_SHIFTED - 2) / 2)
    }

    #[inline(always)]
    pub fn bin(self) -> usize {
        usize::from(self.0.min(BINS as u8 - 1 - self.0 % 2))
    }
}

/// Zigzags a group, and adds it up as far as 64 bits go.
#[inline(always)]
pub fn zigzag_group<W: Word>(words: &[W; GROUP]) -> ([W; GROUP], u64) {
    // A sum that is capped cannot overflow, and is the true one if it stays below the cap.
    let cap = W::ONE << (W::BITS - 2 - GROUP.ilog2() as usize);
    let (mut group, mut sum) = (*words, W::ZERO);
    for word in &mut group {
        *word = word.zigzag();
        sum = sum + word.unsigned_min(cap);
    }
    if sum < cap {
        return (group, sum.get() as u64);
    }
    // Two sums, neither of which can overflow.
    let (mut high, mut low) = (W::ZERO, W::ZERO);
    for word in &group {
        high = high + word.shift_in_zeros(8);
        low = low + (*word & W::of(0xFF));
    }
    (
        group,
        (high.get() as u64)
            .saturating_mul(256)
            .saturating_add(low.get() as u64),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::torus::word::{Narrow, Wide};

    #[test]
    fn a_lone_word_always_fits_a_byte_after_the_raw_bits() {
        for sum in (0..64).flat_map(|bit| [1 << bit, u64::MAX >> bit, (1 << bit) / 2 * 3]) {
            let scale = Scale::of_sum::<Wide>(sum);
            assert!(sum >> scale.raw_bits() <= 255, "{sum}");
            assert!((1..BINS).contains(&scale.bin()) || sum == 0);
        }
        assert_eq!(Scale::of_sum::<Narrow>(0), Scale(0));
        assert_eq!(Scale::of_sum::<Narrow>(u64::MAX).raw_bits(), 24);
    }
}
