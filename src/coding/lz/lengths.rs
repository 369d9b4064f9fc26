//! Expanding tokens and their extras to lengths, a tile at a time.

use super::format::{Field, LONG_EXTRA, MATCH, MIN_MATCH, RUN, SEGMENT};
use crate::coding::entropy::planes::{self, Zeros, whole_blocks};
use crate::simd::Isa;
use crate::wire::{Malformed, Reader};

/// The most sequences that are expanded at once: their lengths stay in the fastest cache.
pub const TILE: usize = 1024;

/// The lengths of one tile, and the scratch memory for finding them.
#[derive(Debug)]
#[repr(C, align(64))]
pub struct Lengths {
    pub runs: [u32; TILE],
    pub matches: [u32; TILE],
    /// For the caller to fill.
    pub offsets: [u32; TILE],
    extras: [[u8; TILE]; 2],
    flags: [u8; TILE],
    bits: [u8; TILE / 8],
}

impl Default for Lengths {
    fn default() -> Self {
        Self {
            runs: [0; TILE],
            matches: [0; TILE],
            offsets: [0; TILE],
            extras: [[0; TILE]; 2],
            flags: [0; TILE],
            bits: [0; TILE / 8],
        }
    }
}

impl Lengths {
    /// Expands up to a tile of `tokens`. It takes what they call for from the `extras` of runs and of
    /// matches, each followed by a tile of anything, and from the varints of `input`.
    #[inline(always)]
    pub fn expand(
        &mut self,
        isa: Isa,
        tokens: &[u8],
        extras: &mut [&[u8]; 2],
        input: &mut Reader,
    ) -> Result<(), Malformed> {
        self.spread(isa, tokens, RUN, 0, &mut extras[0]);
        self.spread(isa, tokens, MATCH, 1, &mut extras[1]);
        let [run_extras, match_extras] = &self.extras;
        for ((run, &token), &extra) in self.runs.iter_mut().zip(tokens).zip(run_extras) {
            *run = u32::from(RUN.of(token)) + u32::from(extra);
        }
        for ((len, &token), &extra) in self.matches.iter_mut().zip(tokens).zip(match_extras) {
            *len = u32::from(MATCH.of(token) + MIN_MATCH as u8) + u32::from(extra);
        }

        let blocks = whole_blocks(tokens.len());
        for ((flag, &run), &len) in
            (self.flags[..blocks].iter_mut().zip(run_extras)).zip(match_extras)
        {
            *flag = u8::from(run.max(len) == LONG_EXTRA);
        }
        if self.flags[..blocks].iter().fold(0, |any, flag| any | flag) == 0 {
            return Ok(());
        }
        planes::sift(
            isa,
            0,
            &self.flags[..blocks],
            &mut [0; TILE],
            &mut self.bits,
        );
        for (block, &bits) in self.bits[..blocks / 8].as_chunks().0.iter().enumerate() {
            let mut bits = u64::from_le_bytes(bits);
            while bits != 0 {
                let index = block * 64 + bits.trailing_zeros() as usize;
                bits &= bits - 1;
                if run_extras[index] == LONG_EXTRA {
                    self.runs[index] += input.count(SEGMENT, "literal run")? as u32;
                }
                if match_extras[index] == LONG_EXTRA {
                    self.matches[index] += input.count(SEGMENT, "match length")? as u32;
                }
            }
        }
        Ok(())
    }

    /// Puts the next of `extras` beside each token whose `field` is full, and 0 beside the others.
    #[inline(always)]
    fn spread(&mut self, isa: Isa, tokens: &[u8], field: Field, row: usize, extras: &mut &[u8]) {
        let flags = &mut self.flags[..whole_blocks(tokens.len())];
        for (flag, &token) in flags.iter_mut().zip(tokens) {
            *flag = u8::from(field.is_full(token));
        }
        flags[tokens.len()..].fill(0);
        let out = &mut self.extras[row][..flags.len()];
        planes::sift(isa, 0, flags, out, &mut self.bits);
        let taken = planes::merge(isa, &self.bits, Zeros::Constant(0), extras, out);
        *extras = &extras[taken..];
    }
}
