//! Listing the places of set bits.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use super::{Isa, vectorize};

/// The room that [`list`] needs after the last place.
pub const SLACK: usize = 64;

/// Writes the place of each set bit of `words`, counted from `first`, and for each word how many
/// places came before it. Returns their number.
pub fn list(isa: Isa, words: &[u64], first: u32, places: &mut [u32], ranks: &mut [u32]) -> usize {
    match isa.kind() {
        // SAFETY: an `Isa` only ever names a level that the CPU has.
        #[cfg(target_arch = "x86_64")]
        super::IsaKind::Avx512 => unsafe { list_avx512(words, first, places, ranks) },
        _ => vectorize!(isa, || list_portable(words, first, places, ranks)),
    }
}

#[inline(always)]
fn list_portable(words: &[u64], mut first: u32, places: &mut [u32], ranks: &mut [u32]) -> usize {
    let mut count = 0;
    for (&(mut word), rank) in words.iter().zip(ranks) {
        let room = &mut places[count..][..SLACK];
        (*rank, count) = (count as u32, count + word.count_ones() as usize);
        // Eight at a time, whether there are as many or not: that mispredicts fewer branches.
        for eight in room.as_chunks_mut::<8>().0 {
            for place in eight {
                *place = first.wrapping_add(word.trailing_zeros());
                word &= word.wrapping_sub(1);
            }
            if word == 0 {
                break;
            }
        }
        first = first.wrapping_add(64);
    }
    count
}

#[cfg(target_arch = "x86_64")]
super::kernels! { Avx512:
    fn list_avx512(words: &[u64], first: u32, places: &mut [u32], ranks: &mut [u32]) -> usize {
        let offsets = bytemuck::cast(std::array::from_fn::<u8, 64, _>(|offset| offset as u8));
        let (mut count, mut first) = (0, _mm512_set1_epi32(first as i32));
        for (&word, rank) in words.iter().zip(ranks) {
            let (room, len) = (&mut places[count..][..SLACK], word.count_ones() as usize);
            let mut packed = _mm512_mask_compress_epi8(offsets, word, offsets);
            for (index, sixteen) in room.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                *sixteen = bytemuck::cast(_mm512_add_epi32(first, _mm512_cvtepu8_epi32(_mm512_castsi512_si128(packed))));
                if index == 1 && len <= 32 {
                    break;
                }
                packed = _mm512_alignr_epi32::<4>(packed, packed);
            }
            (*rank, count) = (count as u32, count + len);
            first = _mm512_add_epi32(first, _mm512_set1_epi32(64));
        }
        count
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn every_level_lists_exactly_the_set_bits() {
        let mut random = Random(1);
        let mut word = |density| {
            (0..64).fold(0, |word, _| {
                word << 1 | u64::from(random.below(64) < density)
            })
        };
        let words: Vec<u64> = (0..=64).map(&mut word).collect();
        let is_set = |place: &u32| words[*place as usize / 64] >> (place % 64) & 1 == 1;
        let expected: Vec<u32> = (0..65 * 64).filter(is_set).map(|place| place + 7).collect();
        for isa in Isa::available() {
            let (mut places, mut ranks) = (vec![0; expected.len() + SLACK], [0; 65]);
            let count = list(isa, &words, 7, &mut places, &mut ranks);
            assert_eq!(places[..count], expected);
            for (index, rank) in (0..).zip(ranks) {
                assert_eq!(
                    rank as usize,
                    expected.partition_point(|&it| it < 64 * index + 7)
                );
            }
        }
    }
}
