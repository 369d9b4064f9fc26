//! A byte shuffle gives 0 where the highest bit of its index is set, so two of them make a choice.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::shuffles::{BATCH, FROM_NEW, SHUFFLES, sources};
use crate::coding::lz::format::Recent;
use crate::simd::kernels;

kernels! { Avx2:
    /// Takes whole batches of `tokens`. Returns how many tokens and new offsets that was.
    pub fn resolve(tokens: &[u8], new: &[u32], recent: &mut Recent, offsets: &mut [u32]) -> (usize, usize) {
        let [first, second, third] = recent.0;
        let (mut latest, mut taken): (__m128i, _) = (cast([first, second, third, 0]), 0);
        let (batches, _) = tokens.as_chunks();
        for (&tokens, offsets) in batches.iter().zip(offsets.as_chunks_mut::<BATCH>().0) {
            let (sources, new_count) = sources(tokens);
            let next: [u32; BATCH] = new[taken..taken + BATCH].try_into().expect("a batch");
            let [found, after] = SHUFFLES.0[sources];
            *offsets = cast(choose(latest, cast(next), cast(found)));
            (latest, taken) = (choose(latest, cast(next), cast(after)), taken + new_count);
        }
        [recent.0[0], recent.0[1], recent.0[2], _] = cast::<_, [u32; 4]>(latest);
        (batches.len() * BATCH, taken)
    }

    #[inline]
    fn choose(recent: __m128i, new: __m128i, shuffle: __m128i) -> __m128i {
        let from_new = _mm_xor_si128(shuffle, _mm_set1_epi8(FROM_NEW as i8));
        _mm_or_si128(_mm_shuffle_epi8(recent, shuffle), _mm_shuffle_epi8(new, from_new))
    }
}
