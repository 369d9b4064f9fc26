//! Turning the displacements of x86 calls into their targets, which repeat.
//!
//! The idea is that of the branch converters in LZX and xz. Here statistics decide where it is used.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::window::{Job, Probe, STRIDE, Window, with_window};
use crate::buffer::Buffer;
use crate::simd::Isa;

const OPCODE: u8 = 0xE8;
/// The opcode and its operand.
const CALL: usize = 5;
/// Only operands that fit this many bits, sign included, are converted.
const OPERAND_BITS: u32 = 25;
/// Shorter segments have too few calls to the same target.
const SHORTEST: usize = 32 << 10;
/// The sample is a stretch from each of up to so many parts of the segment.
const STRETCH: usize = 2 << 10;
const MOST_STRETCHES: usize = 32;
/// Converting is worth its time from one repeated target in this many bytes on.
const BYTES_PER_REPEAT: usize = 4 << 10;
/// Calls are listed for this many bytes at a time.
const TILE: usize = 2 << 10;

/// Converts segments; owns the memory for it.
#[derive(Debug, Default)]
pub struct Converter {
    converted: Buffer,
    seen: Vec<u64>,
}

impl Converter {
    /// The most memory held for segments of `len` bytes.
    pub fn memory(len: usize) -> usize {
        len + len / 4
    }

    /// `segment` with targets for displacements, if those repeat much more.
    pub fn convert(&mut self, isa: Isa, segment: &[u8]) -> Option<&[u8]> {
        let len = segment.len();
        if len < SHORTEST {
            return None;
        }
        let stretches = (len / SHORTEST).min(MOST_STRETCHES);
        let mut repeats = Repeats::new(&mut self.seen, stretches * STRETCH);
        for part in 0..stretches {
            let start = len / stretches * part + len / stretches / 2;
            let mut sites = Sites::new(start..start + STRETCH);
            while let Some(sites) = sites.next_tile(isa, segment) {
                for &at in sites {
                    repeats.add(operand(segment, at), at);
                }
            }
        }
        if !repeats.favour_targets() {
            return None;
        }

        // Only all of it shows whether code is there twice, which converting would hide.
        let mut repeats = Repeats::new(&mut self.seen, len);
        let converted = self.converted.room(len);
        converted.copy_from_slice(segment);
        rewrite(isa, converted, |displacement, at| {
            repeats.add(displacement, at);
            shifted(displacement, at)
        });
        repeats.favour_targets().then_some(converted)
    }
}

/// Undoes [`Converter::convert`].
pub fn restore(isa: Isa, segment: &mut [u8]) {
    rewrite(isa, segment, |target, at| {
        shifted(target, at.wrapping_neg())
    });
}

/// Replaces each operand by what `change` makes of it and its position.
fn rewrite(isa: Isa, segment: &mut [u8], mut change: impl FnMut(u32, u32) -> u32) {
    let mut sites = Sites::new(0..segment.len());
    while let Some(sites) = sites.next_tile(isa, segment) {
        for &at in sites {
            let changed = change(operand(segment, at), at);
            segment[at as usize..][..4].copy_from_slice(&changed.to_le_bytes());
        }
    }
}

fn operand(segment: &[u8], at: u32) -> u32 {
    u32::from_le(bytemuck::pod_read_unaligned(&segment[at as usize..][..4]))
}

fn sign_extended(operand: u32) -> u32 {
    ((operand << (32 - OPERAND_BITS)) as i32 >> (32 - OPERAND_BITS)) as u32
}

/// Adds `step` to an operand that fits, so that it still does. Others stay.
fn shifted(operand: u32, step: u32) -> u32 {
    let sum = sign_extended(operand.wrapping_add(step));
    select_unpredictable(sign_extended(operand) == operand, sum, operand)
}

/// Finds operands. No opcode is looked for in one, so converting them moves none.
struct Sites {
    /// Where the calls that are still to be listed lie.
    rest: Range<usize>,
    found: [u32; TILE / CALL + 2],
    count: usize,
}

impl Sites {
    fn new(range: Range<usize>) -> Self {
        Self {
            rest: range,
            found: [0; _],
            count: 0,
        }
    }

    fn next_tile(&mut self, isa: Isa, segment: &[u8]) -> Option<&[u32]> {
        (self.rest.len() >= CALL).then(|| {
            with_window!(isa, &segment[..self.rest.end], &mut *self);
            &self.found[..self.count]
        })
    }
}

impl Job for &mut Sites {
    #[inline(always)]
    fn run(self, window: Window<impl Probe>) {
        let data = window.data();
        let (start, end) = (self.rest.start, data.len() + 1 - CALL);
        let end = end.min(start + TILE);
        let (mut count, mut free) = (0, start);
        let mut visit = |at: usize| {
            let is_call = (free..end).contains(&at);
            self.found[count] = at as u32 + 1;
            count += usize::from(is_call);
            free = select_unpredictable(is_call, at + CALL, free);
        };
        let mut at = start;
        while at < end
            && let (Some(low), Some(high)) = (window.stride(at), window.stride(at + STRIDE))
        {
            let places = |stride| u64::from(window.probe.equal_places(stride, &[OPCODE; _]));
            let mut opcodes = places(low) | places(high) << STRIDE;
            while opcodes != 0 {
                visit(at + opcodes.trailing_zeros() as usize);
                opcodes &= opcodes - 1;
            }
            at += 2 * STRIDE;
        }
        (at..end).filter(|&at| data[at] == OPCODE).for_each(visit);
        (self.count, self.rest.start) = (count, end.max(free));
    }
}

/// Counts, with a bit for each hash, how often targets and pairs of displacements come again.
struct Repeats<'a> {
    seen: &'a mut [u64],
    len: usize,
    last_displacement: u32,
    targets: usize,
    pairs: usize,
}

impl<'a> Repeats<'a> {
    /// For the calls in `len` bytes.
    fn new(seen: &'a mut Vec<u64>, len: usize) -> Self {
        seen.clear();
        seen.resize(len / 64 + 1, 0);
        Self {
            seen,
            len,
            last_displacement: 0,
            targets: 0,
            pairs: 0,
        }
    }

    #[inline(always)]
    fn add(&mut self, displacement: u32, at: u32) {
        if sign_extended(displacement) == displacement {
            let last = std::mem::replace(&mut self.last_displacement, displacement);
            self.targets += self.see(displacement.wrapping_add(at).into());
            self.pairs += self.see(u64::from(!last) << 32 | u64::from(displacement));
        }
    }

    /// 1 if `key` has been seen, or seems so, and otherwise 0.
    #[inline(always)]
    fn see(&mut self, key: u64) -> usize {
        let hash = key.wrapping_mul(0x9E37_79B1_85EB_CA87) >> 32;
        let word = &mut self.seen[((hash * self.seen.len() as u64) >> 32) as usize];
        let was_seen = *word >> (hash % 64) & 1;
        *word |= 1 << (hash % 64);
        was_seen as usize
    }

    fn favour_targets(&self) -> bool {
        self.targets > 2 * self.pairs + self.len / BYTES_PER_REPEAT
    }
}
