//! Writing and reading a few bits at a time.

use crate::coding::raw_bits;
use crate::wire::{Malformed, ensure};

/// The longest unary part that the format allows.
const MAX_UNARY: u32 = 511;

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
        // A whole word is stored and the unfinished bytes taken back, which spares a branch.
        let len = self.out.len() + self.count as usize / 8;
        self.out.extend_from_slice(&self.pending.to_le_bytes());
        self.out.truncate(len);
        self.pending >>= self.count & !7;
        self.count %= 8;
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
    /// The bits read so far.
    place: usize,
}

impl<'a> BitReader<'a> {
    /// The bits that [`Self::peek`] gives at least.
    const PEEKED: u32 = 56;

    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, place: 0 }
    }

    #[inline(always)]
    fn peek(&self) -> u64 {
        raw_bits::word_at(self.bytes, self.place / 8) >> (self.place % 8)
    }

    /// `width` is at most 16.
    #[inline(always)]
    pub fn take(&mut self, width: u32) -> u32 {
        let value = self.peek() as u32 & ((1 << width) - 1);
        self.place += width as usize;
        value
    }

    #[inline(always)]
    fn unary(&mut self) -> Result<u32, Malformed> {
        let mut zeros = 0;
        loop {
            let more = self.peek().trailing_zeros().min(Self::PEEKED);
            (zeros, self.place) = (zeros + more, self.place + more as usize);
            ensure(zeros <= MAX_UNARY, "table number")?;
            if more < Self::PEEKED {
                self.place += 1;
                return Ok(zeros);
            }
        }
    }

    /// Gives `visit` each of `items` with the next number that has a unary part and `width` low bits.
    #[inline(always)]
    pub fn rice_codes<T>(
        &mut self,
        width: u32,
        items: &mut [T],
        mut visit: impl FnMut(&mut T, u32),
    ) -> Result<(), Malformed> {
        /// So many codes nearly always fit one look at the bits.
        const AT_ONCE: usize = 4;
        let mut done = 0;
        while done < items.len() {
            let (mut bits, mut used, mut numbers) = (self.peek(), 0, [0; AT_ONCE]);
            for number in &mut numbers {
                let zeros = bits.trailing_zeros();
                *number = zeros << width | bits.wrapping_shr(zeros + 1) as u32 & ((1 << width) - 1);
                (bits, used) = (
                    bits.wrapping_shr(zeros + 1 + width),
                    used + zeros + 1 + width,
                );
            }
            if used <= Self::PEEKED
                && let Some(items) = items[done..].first_chunk_mut::<AT_ONCE>()
            {
                for index in 0..AT_ONCE {
                    visit(&mut items[index], numbers[index]);
                }
                (done, self.place) = (done + AT_ONCE, self.place + used as usize);
            } else {
                visit(&mut items[done], self.unary()? << width | self.take(width));
                done += 1;
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn gamma(&mut self) -> Result<u32, Malformed> {
        let width = self.unary()?;
        ensure(width <= 8, "table number")?;
        Ok(1 << width | self.take(width))
    }

    pub fn bytes_read(&self) -> usize {
        self.place.div_ceil(8)
    }

    pub fn is_past_end(&self) -> bool {
        self.bytes_read() > self.bytes.len()
    }
}
