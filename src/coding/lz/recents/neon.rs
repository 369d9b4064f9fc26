//! One table lookup chooses from both vectors.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::shuffles::{BATCH, SHUFFLES, sources};
use crate::coding::lz::format::Recent;
use crate::simd::kernels;

kernels! { Neon:
    /// Takes whole batches of `tokens`. Returns how many tokens and new offsets that was.
    pub fn resolve(tokens: &[u8], new: &[u32], recent: &mut Recent, offsets: &mut [u32]) -> (usize, usize) {
        let [first, second, third] = recent.0;
        let (mut latest, mut taken): (uint8x16_t, _) = (cast([first, second, third, 0]), 0);
        let (batches, _) = tokens.as_chunks();
        for (&tokens, offsets) in batches.iter().zip(offsets.as_chunks_mut::<BATCH>().0) {
            let (sources, new_count) = sources(tokens);
            let next: [u32; BATCH] = new[taken..taken + BATCH].try_into().expect("a batch");
            let [found, after] = SHUFFLES.0[sources];
            *offsets = cast(vqtbl2q_u8(uint8x16x2_t(latest, cast(next)), cast(found)));
            (latest, taken) = (vqtbl2q_u8(uint8x16x2_t(latest, cast(next)), cast(after)), taken + new_count);
        }
        [recent.0[0], recent.0[1], recent.0[2], _] = cast::<_, [u32; 4]>(latest);
        (batches.len() * BATCH, taken)
    }
}
