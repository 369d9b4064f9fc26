//! Logistic mixing, as in Matt Mahoney's PAQ, of all fifteen forks of a nibble at once.
//!
//! A context's counters for one nibble fill a cache line and a vector. Every operation is
//! element-wise, so each instruction level computes the same bits.

use std::hint::select_unpredictable;

use super::Channel;
use crate::buffer::Buffer;
use crate::simd::{ELEMENTS as FORKS, Vector};

/// A counter holds a chance above this many bits, which count its updates.
const COUNT_BITS: i32 = 10;
const CERTAIN: f32 = (1 << (32 - COUNT_BITS)) as f32;
/// Even chances, and no visits.
static UNUSED: Slot = [1 << 31; FORKS];
/// The first cell of a slot holds a check above this many bits, which count its visits.
const VISIT_BITS: u32 = 6;
const MOST_VISITS: u32 = (1 << VISIT_BITS) - 1;
/// Each context has a weight for each bit length of its visits.
const TRUST_LEVELS: usize = VISIT_BITS as usize + 1;
/// Adding this leaves the nearest integer in the low bits of the sum.
const ROUNDER: f32 = (3 << 22) as f32;

type Slot = [u32; FORKS];

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Floats([f32; FORKS]);

static ALL_BUT_FIRST: Slot = {
    let mut mask = [!0; FORKS];
    mask[0] = 0;
    mask
};

/// For each nibble: 1 at the forks on its path, and the bit that it takes there.
static PATHS: [[Floats; 2]; 16] = {
    let mut paths = [[Floats([0.0; FORKS]); 2]; 16];
    let mut index = 0;
    while index < 64 {
        let (nibble, below) = (index / 4, index % 4);
        let fork = (16 | nibble) >> (below + 1);
        paths[nibble][0].0[fork] = 1.0;
        paths[nibble][1].0[fork] = (nibble >> below & 1) as f32;
        index += 1;
    }
    paths
};

/// A context, as a hash of all that it is made of.
#[derive(Clone, Copy, Default)]
pub struct Context(u64);

impl Context {
    #[inline(always)]
    pub fn with(self, value: u64) -> Self {
        Self(
            (self.0.rotate_left(29) ^ value)
                .wrapping_add(1)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15),
        )
    }
}

/// How fast a mixer learns.
#[derive(Clone, Copy)]
pub struct Pace {
    /// A counter is the mean of its first this many bits, and then forgets.
    pub memory: f32,
    /// The step of the weights.
    pub rate: f32,
}

/// Joins `N` contexts. Weights come in *sets*, of which the model names one for each nibble.
pub struct Mixer<'a, const N: usize> {
    /// `2^bits` slots for one context after another.
    slots: &'a mut [Slot],
    bits: u32,
    weights: Vec<[[Floats; TRUST_LEVELS]; N]>,
    pace: Pace,
}

impl<'a, const N: usize> Mixer<'a, N> {
    /// The bytes of memory for the slots.
    pub const fn memory(bits: u32) -> usize {
        (N << bits) * size_of::<Slot>()
    }

    pub fn new(memory: &'a mut Buffer, bits: u32, sets: usize, pace: Pace) -> Self {
        let slots = memory.room::<Slot>(N << bits);
        slots.fill([0; FORKS]);
        let weight = Floats([1.25 / N as f32; FORKS]);
        Self {
            slots,
            bits,
            weights: vec![[[weight; TRUST_LEVELS]; N]; sets],
            pace,
        }
    }

    /// Codes `nibble`, learns from it, and returns it.
    #[inline(always)]
    pub fn code<V: Vector>(
        &mut self,
        channel: &mut impl Channel,
        set: usize,
        contexts: [Context; N],
        nibble: usize,
    ) -> usize {
        let weights = &mut self.weights[set];
        let (mut places, mut trusts, mut heads) = ([0; N], [0; N], [0; N]);
        let mut sum = V::int(0);
        let (mut slots, mut odds) = ([sum; N], [sum; N]);
        for input in 0..N {
            let hash = contexts[input].0;
            places[input] = input << self.bits | (hash >> (64 - self.bits)) as usize;
            let stored = &self.slots[places[input]];
            let check = ((hash >> 16) as u32 | 1 << VISIT_BITS) & !MOST_VISITS;
            let stored = select_unpredictable(stored[0] & !MOST_VISITS == check, stored, &UNUSED);
            let visits = stored[0] & MOST_VISITS;
            heads[input] = check | MOST_VISITS.min(visits + 1);
            trusts[input] = (u32::BITS - visits.leading_zeros()) as usize;
            slots[input] = V::load(*stored);
            let chance = slots[input].int_shr(COUNT_BITS).int_to_float();
            // The bits of a float are close to its logarithm.
            let logarithm = chance.int_sub(V::all(CERTAIN) - chance).int_to_float();
            odds[input] = logarithm * V::all(1.0 / (1 << 23) as f32);
            sum = sum + V::load(weights[input][trusts[input]].0) * odds[input];
        }

        // The same the other way round: this leaves 127 - sum in the exponent.
        let exponent = V::all(383.0) - sum.max(V::all(-16.0)).min(V::all(16.0));
        let against = exponent.int_shl(9).int_shr(1);
        let mixed = V::all(1.0) / (V::all(1.0) + against);
        let forks = (mixed * V::all(65535.0) + V::all(ROUNDER)).int_shl(16);
        let nibble = channel.nibble(&forks.store(), nibble);

        let [on_path, bits] = &PATHS[nibble & 15];
        let (on_path, bits) = (V::load(on_path.0), V::load(bits.0));
        let errors = (bits - mixed) * (on_path * V::all(self.pace.rate));
        let goal = bits * V::all(CERTAIN - 2.0) + V::all(1.0);
        for (input, slot) in slots.into_iter().enumerate() {
            let weight = &mut weights[input][trusts[input]].0;
            *weight = (V::load(*weight) + errors * odds[input]).store();
            let count = (slot & V::int((1 << COUNT_BITS) - 1)).int_to_float();
            let step = (goal - slot.int_shr(COUNT_BITS).int_to_float())
                * (on_path / (count + V::all(1.5)));
            let count = (count + on_path).min(V::all(self.pace.memory)) + V::all(ROUNDER);
            let chance = slot
                .int_shr(COUNT_BITS)
                .int_add(step + V::all(ROUNDER))
                .int_shl(COUNT_BITS);
            let counters =
                (chance | count & V::int((1 << COUNT_BITS) - 1)) & V::load(ALL_BUT_FIRST);
            let head = V::int(heads[input]) & V::int(!0).int_sub(V::load(ALL_BUT_FIRST));
            self.slots[places[input]] = (counters | head).store();
        }
        nibble
    }
}
