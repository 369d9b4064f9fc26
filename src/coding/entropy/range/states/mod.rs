//! The rANS loops. Symbol `i` goes through state `i % states`, and all states share one run of words.
//!
//! A round is one symbol for each state. The kernels take whole rounds for as long as a round cannot
//! run out of words or room, and report how far they came.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use super::{FLOOR, PRECISION, SLOTS};
use crate::coding::entropy::codebook::Codebook;
use crate::simd::{ELEMENTS, Isa, IsaKind, Vector, VectorJob, with_vectors};

const OFFSET_SHIFT: u32 = 8;
const FREQUENCY_SHIFT: u32 = OFFSET_SHIFT + PRECISION;
/// Slots are filled this many at a time.
const BURST: usize = ELEMENTS;

/// The vector kernels divide by multiplying with this over the frequency. It is further below 1
/// than three roundings can make up, and near enough to lose less than 1 of a 20-bit quotient.
#[cfg(target_arch = "x86_64")]
const JUST_UNDER_ONE: f32 = 1.0 - 1.0 / (1 << 21) as f32;

/// For each slot, from the low bits up: its symbol, its place among that symbol's slots, and how
/// many those are.
#[derive(Debug)]
pub struct Slots([u32; SLOTS + BURST]);

impl Default for Slots {
    fn default() -> Self {
        Self([0; SLOTS + BURST])
    }
}

impl Slots {
    /// Gives the symbols of `roots` their `frequencies` of slots, in order.
    pub fn fill(&mut self, isa: Isa, roots: &Codebook, frequencies: &[u16; 256]) {
        with_vectors!(
            isa,
            Fill {
                slots: self,
                roots,
                frequencies,
            }
        );
    }
}

struct Fill<'a> {
    slots: &'a mut Slots,
    roots: &'a Codebook,
    frequencies: &'a [u16; 256],
}

impl VectorJob for Fill<'_> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let places = V::load(std::array::from_fn::<_, BURST, _>(|place| {
            (place as u32) << OFFSET_SHIFT
        }));
        let mut start = 0;
        for (&(symbol, _), &frequency) in self.roots.entries().iter().zip(self.frequencies) {
            let first = u32::from(frequency) << FREQUENCY_SHIFT | u32::from(symbol);
            let mut burst = V::int(first) | places;
            // What spills over is overwritten by the next symbol.
            let len = usize::from(frequency).next_multiple_of(BURST);
            for slots in self.slots.0[start..][..len].as_chunks_mut::<BURST>().0 {
                *slots = burst.store();
                burst = burst.int_add(V::int((BURST as u32) << OFFSET_SHIFT));
            }
            start += usize::from(frequency);
        }
    }
}

/// For each symbol, its first slot in the high half and its frequency in the low half.
pub struct Intervals([u32; 256]);

impl Default for Intervals {
    fn default() -> Self {
        Self([1; 256])
    }
}

impl Intervals {
    pub fn set(&mut self, symbol: u8, start: u16, frequency: u16) {
        self.0[usize::from(symbol)] = u32::from(start) << 16 | u32::from(frequency);
    }
}

/// Calls the widest kernel that has a use for this many states, with the number of its vectors.
macro_rules! dispatch {
    ($isa:expr, $count:expr, $kernel:ident($($argument:expr),*)) => {
        match ($isa.kind(), $count) {
            (_, 1) => portable::$kernel::<1>($($argument),*),
            (_, 2) => portable::$kernel::<2>($($argument),*),
            (_, 4) => portable::$kernel::<4>($($argument),*),
            // One vector would wait for each gather in turn.
            (_, 8) => portable::$kernel::<8>($($argument),*),
            (IsaKind::Scalar, 16) => portable::$kernel::<16>($($argument),*),
            #[cfg(target_arch = "aarch64")]
            (IsaKind::Neon, 16) => portable::$kernel::<16>($($argument),*),
            (IsaKind::Scalar, 32) => portable::$kernel::<32>($($argument),*),
            #[cfg(target_arch = "aarch64")]
            (IsaKind::Neon, 32) => portable::$kernel::<32>($($argument),*),
            (IsaKind::Scalar, _) => portable::$kernel::<64>($($argument),*),
            #[cfg(target_arch = "aarch64")]
            (IsaKind::Neon, _) => portable::$kernel::<64>($($argument),*),
            // SAFETY: the CPU has the level of an `Isa`, and the kernels check their own sizes.
            #[cfg(target_arch = "x86_64")]
            (kind, count) => unsafe {
                match (kind, count) {
                    (IsaKind::Avx512, 16) => avx512::$kernel::<1>($($argument),*),
                    (IsaKind::Avx512, 32) => avx512::$kernel::<2>($($argument),*),
                    (IsaKind::Avx512, _) => avx512::$kernel::<4>($($argument),*),
                    (_, 16) => avx2::$kernel::<2>($($argument),*),
                    (_, 32) => avx2::$kernel::<4>($($argument),*),
                    _ => avx2::$kernel::<8>($($argument),*),
                }
            },
        }
    };
}

/// Fills `symbols` and returns the bytes of `words` that it took: more than there are, if they
/// ran out.
pub fn decode(
    isa: Isa,
    slots: &Slots,
    words: &[u8],
    states: &mut [u32],
    symbols: &mut [u8],
) -> usize {
    let (done, read) = dispatch!(isa, states.len(), decode(slots, words, states, symbols));
    read + portable::decode_rest(slots, &words[read..], states, &mut symbols[done..])
}

/// Codes `symbols`, last to first, into the end of `room`, and returns the words. Gives up when
/// less than a word for each state is left.
pub fn encode<'a>(
    isa: Isa,
    intervals: &Intervals,
    symbols: &[u8],
    states: &mut [u32],
    room: &'a mut [u8],
) -> Option<&'a [u8]> {
    let (rounds, rest) = symbols.split_at(symbols.len() / states.len() * states.len());
    states.fill(FLOOR);
    portable::encode_rest(intervals, rest, states);
    let free = dispatch!(isa, states.len(), encode(intervals, rounds, states, room))?;
    Some(&room[free..])
}
