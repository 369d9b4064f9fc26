//! The table of a piece: a small positive number for each symbol that occurs.
//!
//! The symbols are stored as runs and the numbers as Rice-coded differences, since neighbouring
//! symbols tend to be about equally frequent.

use crate::wire::{Malformed, Reader, ensure};

const RICE_FIELD: u32 = 2;
/// No valid run or difference needs a longer unary part.
const MAX_UNARY: u32 = 510;

/// A number from 1 to 255 for each of some symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    /// The symbols that occur, ascending, each with its number.
    entries: [(u8, u8); 256],
    len: usize,
}

impl Table {
    /// The table of the symbols whose number is not 0.
    pub fn new(numbers: &[u8; 256]) -> Self {
        let (mut entries, mut len) = ([(0, 0); 256], 0);
        for (first, row) in (0..).step_by(8).zip(numbers.as_chunks::<8>().0) {
            if *row != [0; 8] {
                for (symbol, &number) in (first..).zip(row) {
                    entries[len % 256] = (symbol as u8, number);
                    len += usize::from(number != 0);
                }
            }
        }
        Self { entries, len }
    }

    /// The symbols that occur, ascending, each with its number.
    pub fn entries(&self) -> &[(u8, u8)] {
        &self.entries[..self.len]
    }

    /// Appends the table, which must not be empty.
    pub fn write(&self, out: &mut Vec<u8>) {
        let mut bits = BitWriter::new(out);
        bits.put(self.len as u32 - 1, 8);
        let mut next = 0;
        for run in self.entries().chunk_by(|a, b| b.0 - a.0 == 1) {
            bits.put_gamma(u32::from(run[0].0) + 1 - next);
            bits.put_gamma(run.len() as u32);
            // The symbol after a run is known not to occur.
            next = u32::from(run[0].0) + run.len() as u32 + 1;
        }

        let (mut folded, mut last) = ([0u16; 256], 0);
        for (folded, &(_, number)) in folded.iter_mut().zip(self.entries()) {
            let difference = i16::from(number) - last;
            *folded = (difference << 1 ^ difference >> 15) as u16;
            last = number.into();
        }
        let folded = &folded[1..self.len];
        let size = |rice| -> u32 { folded.iter().map(|&f| u32::from(f >> rice) + rice).sum() };
        let rice = (0..1 << RICE_FIELD).min_by_key(|&rice| size(rice));
        let rice = rice.unwrap_or_default();
        bits.put_gamma(self.entries[0].1.into());
        bits.put(rice, RICE_FIELD);
        for &folded in folded {
            bits.put_unary_and(u32::from(folded >> rice), folded.into(), rice);
        }
        bits.finish();
    }

    /// Reads a table whose numbers are from 1 to `limit`.
    pub fn read(input: &mut Reader, limit: u8) -> Result<Self, Malformed> {
        let mut bits = BitReader::new(input.rest());
        let mut table = Self {
            entries: [(0, 0); 256],
            len: bits.take(8) as usize + 1,
        };
        let (mut rest, mut next) = (&mut table.entries[..table.len], 0);
        while !rest.is_empty() {
            let first = next + bits.gamma()? - 1;
            let len = bits.gamma()?;
            ensure(first + len <= 256, "table symbol")?;
            let run = rest.split_off_mut(..len as usize);
            let run = run.ok_or(Malformed::Invalid("table run"))?;
            for (entry, symbol) in run.iter_mut().zip(first..) {
                entry.0 = symbol as u8;
            }
            next = first + len + 1;
        }

        let mut number = bits.gamma()?;
        let rice = bits.take(RICE_FIELD);
        for (index, entry) in table.entries[..table.len].iter_mut().enumerate() {
            if index > 0 {
                let folded = bits.unary()? << rice | bits.take(rice);
                number = number.wrapping_add(folded >> 1 ^ (folded & 1).wrapping_neg());
            }
            ensure((1..=limit.into()).contains(&number), "table number")?;
            entry.1 = number as u8;
        }
        input.take(bits.bytes_read())?;
        Ok(table)
    }
}

/// Appends bits, the least significant first.
struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    pending: u64,
    count: u32,
}

impl<'a> BitWriter<'a> {
    fn new(out: &'a mut Vec<u8>) -> Self {
        Self {
            out,
            pending: 0,
            count: 0,
        }
    }

    /// `value` must fit `width`, which is at most 32.
    #[inline]
    fn put(&mut self, value: u32, width: u32) {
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
    fn put_unary_and(&mut self, mut zeros: u32, value: u32, width: u32) {
        while zeros > 16 {
            self.put(0, 16);
            zeros -= 16;
        }
        let low = value & ((1 << width) - 1);
        self.put((low << 1 | 1) << zeros, zeros + 1 + width);
    }

    fn put_gamma(&mut self, value: u32) {
        self.put_unary_and(value.ilog2(), value, value.ilog2());
    }

    fn finish(self) {
        let bytes = self.pending.to_le_bytes();
        self.out.extend(&bytes[..self.count.div_ceil(8) as usize]);
    }
}

/// Reads what [`BitWriter`] wrote. Past the end it reads zeros, and still counts them.
struct BitReader<'a> {
    bytes: &'a [u8],
    loaded: usize,
    pending: u64,
    count: u32,
}

impl<'a> BitReader<'a> {
    fn new(bytes: &'a [u8]) -> Self {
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
    fn take(&mut self, width: u32) -> u32 {
        self.refill();
        let value = self.pending as u32 & ((1 << width) - 1);
        self.pending >>= width;
        self.count -= width;
        value
    }

    #[inline(always)]
    fn unary(&mut self) -> Result<u32, Malformed> {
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
    fn gamma(&mut self) -> Result<u32, Malformed> {
        let width = self.unary()?;
        ensure(width <= 8, "table number")?;
        Ok(1 << width | self.take(width))
    }

    fn bytes_read(&self) -> usize {
        self.loaded - self.count as usize / 8
    }
}
