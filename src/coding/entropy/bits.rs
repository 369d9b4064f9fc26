//! Writing and reading a few bits at a time.

use crate::wire::{Malformed, ensure};

/// No valid run or difference of a codebook needs a longer unary part.
const MAX_UNARY: u32 = 510;

/// Appends bits, the least significant first.
pub struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    pending: u64,
    count: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self {
            out,
            pending: 0,
            count: 0,
        }
    }

    /// `value` must fit `width`, which is at most 32.
    #[inline]
    pub fn put(&mut self, value: u32, width: u32) {
        self.pending |= u64::from(value) << self.count;
        self.count += width;
        if self.count >= 32 {
            self.out.extend((self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.count -= 32;
        }
    }

    /// `zeros` clear bits, a set one, and the low `width` bits of `value`.
    #[inline]
    pub fn put_unary_and(&mut self, mut zeros: u32, value: u32, width: u32) {
        while zeros > 16 {
            self.put(0, 16);
            zeros -= 16;
        }
        let low = value & ((1 << width) - 1);
        self.put((low << 1 | 1) << zeros, zeros + 1 + width);
    }

    pub fn put_gamma(&mut self, value: u32) {
        self.put_unary_and(value.ilog2(), value, value.ilog2());
    }

    pub fn finish(self) {
        let bytes = self.pending.to_le_bytes();
        self.out.extend(&bytes[..self.count.div_ceil(8) as usize]);
    }
}

/// Reads what [`BitWriter`] wrote. Past the end it reads zeros, and still counts them.
#[derive(Clone)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    loaded: usize,
    pending: u64,
    count: u32,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            loaded: 0,
            pending: 0,
            count: 0,
        }
    }

    /// Makes at least 16 bits pending.
    #[inline(always)]
    fn refill(&mut self) {
        if self.count < 16 {
            let rest = self.bytes.get(self.loaded..).unwrap_or_default();
            let word = match rest.first_chunk() {
                Some(&word) => u32::from_le_bytes(word),
                None => (rest.iter().rev()).fold(0, |word, &byte| word << 8 | u32::from(byte)),
            };
            self.pending |= u64::from(word) << self.count;
            self.count += 32;
            self.loaded += 4;
        }
    }

    /// `width` is at most 16.
    #[inline(always)]
    pub fn take(&mut self, width: u32) -> u32 {
        self.refill();
        let value = self.pending as u32 & ((1 << width) - 1);
        self.pending >>= width;
        self.count -= width;
        value
    }

    #[inline(always)]
    pub fn unary(&mut self) -> Result<u32, Malformed> {
        let mut skipped = 0;
        loop {
            self.refill();
            let zeros = self.pending.trailing_zeros();
            if zeros < 16 {
                self.pending >>= zeros + 1;
                self.count -= zeros + 1;
                return Ok(skipped + zeros);
            }
            self.take(16);
            skipped += 16;
            ensure(skipped <= MAX_UNARY, "table number")?;
        }
    }

    #[inline(always)]
    pub fn gamma(&mut self) -> Result<u32, Malformed> {
        let width = self.unary()?;
        ensure(width <= 8, "table number")?;
        Ok(1 << width | self.take(width))
    }

    pub fn bytes_read(&self) -> usize {
        self.loaded - self.count as usize / 8
    }

    pub fn is_past_end(&self) -> bool {
        self.bytes_read() > self.bytes.len()
    }
}
