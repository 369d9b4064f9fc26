//! A residue's magnitude as a tiny float: a rank, and raw bits.

/// Residues become tokens so many at a time, in vectors.
pub const RUN: usize = 64;

/// A float holds numbers of so many bits in its fraction.
pub const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;

/// The place of the highest bit of such a `number`, which is not 0. Vectors find an exponent at every level.
#[inline(always)]
pub fn highest_bit(number: u64) -> u64 {
    const UNIT: f64 = (1u64 << FRACTION_BITS) as f64;
    let exponent = |float: f64| float.to_bits() >> FRACTION_BITS;
    exponent(f64::from_bits(UNIT.to_bits() | number) - UNIT).wrapping_sub(exponent(1.0))
}

/// Of a negative residue it is one less than the absolute value.
#[inline(always)]
pub fn magnitude(residue: i64) -> u64 {
    (residue ^ residue >> 63) as u64
}

/// The number of raw bits of a magnitude, and the rank of what is left.
#[inline(always)]
pub fn bucket(magnitude: u64, precision: u32) -> (u64, u64) {
    let raw = u64::from(63 - precision) - u64::from((magnitude | 1 << precision).leading_zeros());
    (raw, (raw << precision) + (magnitude >> raw))
}

/// How residues become tokens, unless they are favourites.
#[derive(Clone, Copy)]
pub struct Buckets {
    pub precision: u32,
    pub is_signed: bool,
}

impl Buckets {
    /// The number of raw bits, and the token.
    #[inline(always)]
    pub fn token(self, residue: i64) -> (u64, u8) {
        let (raw, rank) = bucket(magnitude(residue), self.precision);
        (
            raw,
            (rank << u32::from(self.is_signed) | u64::from(residue < 0)) as u8,
        )
    }

    /// The same for each of a `run` of up to [`RUN`].
    #[inline(always)]
    pub fn fill(self, run: &[i64], tokens: &mut [u8], widths: &mut [u8]) {
        let (mut pairs, mut all) = ([0u16; RUN], 0);
        let (precision, sign_bits) = (u64::from(self.precision % 8), u64::from(self.is_signed));
        for (pair, &residue) in pairs.iter_mut().zip(run) {
            let magnitude = magnitude(residue);
            let raw = highest_bit(magnitude | 1 << precision).wrapping_sub(precision) % 64;
            let rank = (raw << precision).wrapping_add(magnitude >> raw);
            *pair = (raw << 8 | (rank << sign_bits | residue as u64 >> 63) & 0xFF) as u16;
            all |= magnitude;
        }
        if all >> FRACTION_BITS != 0 {
            for (pair, &residue) in pairs.iter_mut().zip(run) {
                let (raw, token) = self.token(residue);
                *pair = u16::from_be_bytes([raw as u8, token]);
            }
        }
        for (token, &pair) in tokens.iter_mut().zip(&pairs) {
            *token = pair as u8;
        }
        for (width, &pair) in widths.iter_mut().zip(&pairs) {
            *width = (pair >> 8) as u8;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn a_run_gets_the_tokens_of_its_residues() {
        let mut random = Random(1);
        for (bits, precision) in
            (1..=64).flat_map(|bits| (1..=7).map(move |precision| (bits, precision)))
        {
            let mut run = [(); RUN].map(|()| random.next() as i64 >> (64 - bits));
            run[..2].copy_from_slice(&[i64::MIN >> (64 - bits), i64::MAX >> (64 - bits)]);
            let (buckets, [mut tokens, mut widths]) = (
                Buckets {
                    precision,
                    is_signed: true,
                },
                [[0; RUN]; 2],
            );
            buckets.fill(&run, &mut tokens, &mut widths);
            for at in 0..RUN {
                assert_eq!((widths[at].into(), tokens[at]), buckets.token(run[at]));
            }
        }
    }
}
