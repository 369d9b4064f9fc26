//! What some residues are like, from one quick pass over them.

/// Classes differ in whether they have a sign, how many of their residues are zero, and how large the others are.
const SHARES_OF_ZEROS: usize = 3;
const SIZES: usize = 10;
pub const CLASSES: usize = 2 * SHARES_OF_ZEROS * SIZES;

/// Any residue but 0 is taken to cost this many bits besides its magnitude, for its length.
pub const NONZERO_BITS: u32 = 2;

/// The length of a residue's magnitude. Converting to a float finds that in vectors at every level.
#[inline(always)]
pub fn bit_length(residue: i32) -> u32 {
    ((residue as f32).to_bits() >> 23 & 0xFF).saturating_sub(126)
}

#[derive(Clone, Copy)]
pub struct Magnitudes {
    nonzero: u32,
    negative: u32,
    bits: u32,
}

impl Magnitudes {
    #[inline(always)]
    pub fn of(residues: &[i32]) -> Self {
        let (mut nonzero, mut negative, mut bits) = (0, 0, 0);
        for &residue in residues {
            nonzero += u32::from(residue != 0);
            negative += u32::from(residue < 0);
            bits += bit_length(residue);
        }
        Self {
            nonzero,
            negative,
            bits,
        }
    }

    /// A rough size in bits, which is only good for comparing. The rarer sign pays for both.
    #[inline(always)]
    pub fn size(self) -> usize {
        let signs = 2 * self.negative.min(self.nonzero - self.negative);
        (self.bits + NONZERO_BITS * self.nonzero + signs) as usize
    }

    /// That of `len` residues. Neighbouring classes are the most alike.
    #[inline(always)]
    pub fn class(self, len: usize) -> usize {
        /// The most bits of each size. Small residues differ most in their tokens.
        const MOST_BITS: [u32; SIZES - 1] = [1, 2, 3, 5, 7, 9, 12, 16, 22];
        let (nonzero, mean) = (
            self.nonzero as usize,
            (self.bits + self.nonzero / 2) / self.nonzero.max(1),
        );
        let size = MOST_BITS.iter().filter(|&&most| mean > most).count();
        let zeros = usize::from(4 * nonzero < 3 * len) + usize::from(4 * nonzero < len);
        let has_sign = 8 * self.negative > self.nonzero;
        (usize::from(has_sign) * SHARES_OF_ZEROS + zeros) * SIZES + size
    }
}
