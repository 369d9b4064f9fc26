//! The range coder under all adaptive models.

use std::hint::select_unpredictable;

use crate::wire::{Malformed, Reader, put_count};

/// For each fork of a nibble's tree, the chance of a 1 as a 32-bit fraction. The root is fork 1.
pub type Forks = [u32; 16];

/// The range is brought back above this after every symbol.
const LEAST_RANGE: u64 = 1 << 32;
/// The most raw bits in one symbol.
const RAW_STEP: u32 = 24;

/// One direction of the range coder. An encoder returns the value that it is given; a decoder
/// ignores that, and returns the value that it finds.
pub trait Channel {
    fn nibble(&mut self, forks: &Forks, nibble: usize) -> usize;

    /// Codes up to [`RAW_STEP`] bits, all values alike.
    fn step(&mut self, count: u32, value: u64) -> u64;

    /// Codes the low `count` bits of `value`, at most 64, all values alike.
    #[inline(always)]
    fn raw(&mut self, count: u32, value: u64) -> u64 {
        // Coding no bits changes nothing, and costs less than a branch that is hard to predict.
        let mut done = RAW_STEP.min(count);
        let mut found = self.step(done, value & !(!0 << done));
        while done < count {
            let step = RAW_STEP.min(count - done);
            found |= self.step(step, value >> done & !(!0 << step)) << done;
            done += step;
        }
        found
    }
}

/// The part of `range` that goes to a 1, leaving room for `leaves` nibbles on either side.
#[inline(always)]
fn share(range: u64, chance: u32, leaves: u64) -> u64 {
    leaves + ((u128::from(range - 2 * leaves) * u128::from(u64::from(chance) << 32)) >> 64) as u64
}

pub struct Encoder {
    low: u64,
    range: u64,
    words: Vec<u32>,
}

impl Default for Encoder {
    fn default() -> Self {
        Self {
            low: 0,
            range: u64::MAX,
            words: Vec::new(),
        }
    }
}

impl Encoder {
    /// About the bits coded so far.
    pub fn bits(&self) -> usize {
        32 * self.words.len() + self.range.leading_zeros() as usize
    }

    /// Appends the length of the code, and the code.
    pub fn finish(self, out: &mut Vec<u8>) {
        let mut code = Vec::new();
        self.finish_bare(&mut code);
        put_count(out, code.len());
        out.append(&mut code);
    }

    /// Appends only the code.
    pub fn finish_bare(mut self, out: &mut Vec<u8>) {
        // The number in the range that ends in most zeros, since a decoder supplies those.
        let zeros = (1 << self.range.ilog2()) - 1;
        self.narrow(self.low.wrapping_neg() & zeros, LEAST_RANGE);
        self.words.push((self.low >> 32) as u32);
        let bytes = self.words.iter().flat_map(|word| word.to_be_bytes());
        let len = 4 * self.words.len() - bytes.clone().rev().take_while(|&byte| byte == 0).count();
        out.extend(bytes.take(len));
    }

    #[inline(always)]
    fn narrow(&mut self, skipped: u64, range: u64) {
        let carries;
        (self.low, carries) = self.low.overflowing_add(skipped);
        self.range = range;
        if carries {
            for word in self.words.iter_mut().rev() {
                *word = word.wrapping_add(1);
                if *word != 0 {
                    break;
                }
            }
        }
        if range < LEAST_RANGE {
            self.words.push((self.low >> 32) as u32);
            self.low <<= 32;
            self.range <<= 32;
        }
    }
}

impl Channel for Encoder {
    #[inline(always)]
    fn nibble(&mut self, forks: &Forks, nibble: usize) -> usize {
        let (mut skipped, mut range) = (0, self.range);
        for below in [3, 2, 1, 0] {
            let ones = share(range, forks[(16 | nibble & 15) >> (below + 1)], 1 << below);
            let is_one = nibble >> below & 1 == 1;
            skipped += select_unpredictable(is_one, 0, ones);
            range = select_unpredictable(is_one, ones, range - ones);
        }
        self.narrow(skipped, range);
        nibble
    }

    #[inline(always)]
    fn step(&mut self, count: u32, value: u64) -> u64 {
        let range = self.range >> count;
        self.narrow(value * range, range);
        value
    }
}

pub struct Decoder<'a> {
    /// How far into the range the code lies.
    code: u64,
    range: u64,
    bytes: &'a [u8],
}

impl<'a> Decoder<'a> {
    /// Takes a code from the front of `input`. Any bytes decode to something.
    pub fn new(input: &mut Reader<'a>) -> Result<Self, Malformed> {
        let len = input.count(input.rest().len(), "length of an adaptive code")?;
        input.take(len).map(Self::bare)
    }

    /// Decodes the code that is exactly `bytes`.
    pub fn bare(bytes: &'a [u8]) -> Self {
        let mut decoder = Self {
            code: 0,
            range: u64::MAX,
            bytes,
        };
        decoder.shift_in();
        decoder.shift_in();
        decoder
    }

    #[inline(always)]
    fn shift_in(&mut self) {
        let mut word = [0; 4];
        if let Some((whole, rest)) = self.bytes.split_first_chunk() {
            (word, self.bytes) = (*whole, rest);
        } else {
            word[..self.bytes.len()].copy_from_slice(self.bytes);
            self.bytes = &[];
        }
        self.code = self.code << 32 | u64::from(u32::from_be_bytes(word));
    }

    #[inline(always)]
    fn widen(&mut self) {
        if self.range < LEAST_RANGE {
            self.range <<= 32;
            self.shift_in();
        }
    }
}

impl Channel for Decoder<'_> {
    #[inline(always)]
    fn nibble(&mut self, forks: &Forks, _: usize) -> usize {
        let mut fork = 1;
        for below in [3, 2, 1, 0] {
            let ones = share(self.range, forks[fork], 1 << below);
            let is_one = self.code < ones;
            self.code -= select_unpredictable(is_one, 0, ones);
            self.range = select_unpredictable(is_one, ones, self.range - ones);
            fork = 2 * fork + usize::from(is_one);
        }
        self.widen();
        fork - 16
    }

    #[inline(always)]
    fn step(&mut self, count: u32, _: u64) -> u64 {
        self.range >>= count;
        let value = (self.code / self.range).min(!(!0 << count));
        self.code -= value * self.range;
        self.widen();
        value
    }
}
