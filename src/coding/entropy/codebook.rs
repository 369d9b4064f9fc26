//! The codebook of a stint: a small positive number for each symbol that occurs.
//!
//! The symbols are stored as runs and the numbers as Rice-coded differences, since neighbouring
//! symbols tend to be about equally frequent.

use super::bits::{BitReader, BitWriter};
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, Reader, ensure};

const RICE_FIELD: u32 = 2;

/// A number from 1 to 255 for each of some symbols.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Codebook {
    /// The symbols that occur, ascending, each with its number.
    entries: [(u8, u8); 256],
    len: usize,
}

impl Codebook {
    /// The codebook of the symbols whose number is not 0.
    #[inline(always)]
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

    /// Appends the codebook, which must not be empty.
    #[inline(always)]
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
        let mut sizes: [u32; 1 << RICE_FIELD] =
            std::array::from_fn(|rice| (rice * folded.len()) as u32);
        for &folded in folded {
            for (rice, size) in sizes.iter_mut().enumerate() {
                *size += u32::from(folded) >> rice;
            }
        }
        let rice = (0..1 << RICE_FIELD).min_by_key(|&rice| sizes[rice as usize]);
        let rice = rice.unwrap_or_default();
        bits.put_gamma(self.entries[0].1.into());
        bits.put(rice, RICE_FIELD);
        for &folded in folded {
            bits.put_unary_and(u32::from(folded >> rice), folded.into(), rice);
        }
        bits.finish();
    }

    /// Reads a codebook whose numbers are from 1 to `limit`.
    pub fn read(isa: Isa, input: &mut Reader, limit: u8) -> Result<Self, Malformed> {
        vectorize!(isa, || Self::read_inline(input, limit))
    }

    #[inline(always)]
    fn read_inline(input: &mut Reader, limit: u8) -> Result<Self, Malformed> {
        let mut bits = BitReader::new(input.rest());
        let mut codebook = Self {
            entries: [(0, 0); 256],
            len: bits.take(8) as usize + 1,
        };
        let (mut rest, mut next) = (&mut codebook.entries[..codebook.len], 0);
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

        let number = bits.gamma()?;
        let rice = bits.take(RICE_FIELD);
        let (mut less_one, mut highest) = (number.wrapping_sub(1), number.wrapping_sub(1));
        codebook.entries[0].1 = number as u8;
        bits.rice_codes(
            rice,
            &mut codebook.entries[1..codebook.len],
            #[inline(always)]
            |entry, folded| {
                less_one = less_one.wrapping_add(folded >> 1 ^ (folded & 1).wrapping_neg());
                (entry.1, highest) = (less_one.wrapping_add(1) as u8, highest.max(less_one));
            },
        )?;
        ensure(highest < limit.into(), "table number")?;
        input.take(bits.bytes_read())?;
        Ok(codebook)
    }
}
