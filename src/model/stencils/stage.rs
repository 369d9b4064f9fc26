//! Following the cutouts: the digits of all rows are made stencil by stencil, before any strip is printed.

use super::digits::BATCH;
use super::limits::STRIP;
use super::numeral::{Coding, Numeral, QUAD, ROWS_ROOM};
use super::printer::Stencil;
use super::residues::Residues;
use super::strip::Strip;
use crate::buffer::Buffer;
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, Reader, ensure};

/// The cutouts of a stencil with numerals take at least this many bytes.
const SHORTEST_CUTOUTS: usize = 5;

/// The digits of a section; owns the memory for them.
#[derive(Default)]
pub struct Stage {
    /// Each row has only the bytes from its first digit to its last.
    digits: Buffer,
    masks: Buffer,
    values: Buffer,
}

/// What a [`Stage`] has made.
pub struct Staged<'a> {
    pub digits: &'a [u8],
    pub masks: &'a [Strip],
    pub numerals: usize,
}

impl Stage {
    /// Makes the digits of `stencils`, and tells each where those are.
    pub fn fill(
        &mut self,
        isa: Isa,
        stencils: &mut [Stencil],
        [text, cutouts]: [&[u8]; 2],
        residues: &mut Residues,
    ) -> Result<Staged<'_>, Malformed> {
        let most_rows = stencils
            .iter()
            .map(|it| it.strips as usize)
            .max()
            .unwrap_or(0);
        let (pitch, len) = (
            most_rows + BATCH,
            stencils
                .iter()
                .map(|it| it.strips as usize * (usize::from(it.len) + QUAD))
                .sum::<usize>(),
        );
        let (new, rest) = self.values.try_room(3 * pitch)?.split_at_mut(pitch);
        let (sources, copies) = rest.split_at_mut(pitch);
        let mut values = Values {
            new,
            sources,
            copies,
            count: 0,
        };
        let masks: &mut [Strip] = self
            .masks
            .try_room(1 + stencils.len().min(cutouts.len() / SHORTEST_CUTOUTS))?;
        let digits: &mut [u8] = self.digits.try_room(STRIP + len + ROWS_ROOM)?;
        let (cutouts, mut own) = (&mut Reader::new(cutouts), Cutouts::NONE);
        let (mut staged, mut masked, mut numerals) = (STRIP, 0, 0);
        masks[0] = [0; STRIP];
        vectorize!(isa, || {
            for stencil in stencils {
                own.read(cutouts, stencil.len.into())?;
                let all = &own.numerals[..own.count];
                let (Some((first, _)), Some((last, _))) = (all.first(), all.last()) else {
                    continue;
                };
                let (start, rows) = (first.offsets().next().unwrap_or(0), stencil.strips as usize);
                let (stride, digits) = (last.reach() - start, &mut digits[staged - start..]);
                (masked, numerals) = (masked + 1, numerals + own.count);
                (stencil.mask, stencil.next, stencil.stride) =
                    (masked as u16, (staged - start) as u32, stride as u8);
                (masks[masked], staged) = ([0; STRIP], staged + rows * stride);
                for (numeral, byte) in all {
                    numeral
                        .offsets()
                        .for_each(|offset| masks[masked][offset % STRIP] = !0);
                    if Coding::of_byte(*byte).recurs
                        && let Some(byte) = own.distances.take()
                    {
                        values.read_distances(residues, byte, rows)?;
                    }
                    let first = numeral
                        .value_in(&text[stencil.first as usize..])
                        .ok_or(Malformed::Invalid("digit"))?;
                    let values = values.read(residues, (numeral, *byte), first, rows)?;
                    for (batch, values) in values.as_chunks().0[..rows.div_ceil(BATCH)]
                        .iter()
                        .enumerate()
                    {
                        let room = digits[batch * BATCH * stride..].first_chunk_mut();
                        numeral.print(
                            values,
                            room.expect("there is room after the last row"),
                            stride,
                        );
                    }
                }
            }
            Ok(())
        })?;
        ensure(cutouts.rest().is_empty(), "length of cutouts")?;
        Ok(Staged {
            digits,
            masks,
            numerals,
        })
    }
}

/// Those of one stencil.
struct Cutouts {
    /// Each with the byte of its coding and its bundle.
    numerals: [(Numeral, u8); STRIP],
    count: usize,
    /// The byte that names the bundle of its distances.
    distances: Option<u8>,
}

impl Cutouts {
    const NONE: Self = Self {
        numerals: [(Numeral::EMPTY, 0); STRIP],
        count: 0,
        distances: None,
    };

    #[inline(always)]
    fn read(&mut self, input: &mut Reader, len: usize) -> Result<(), Malformed> {
        (self.count, self.distances) = (input.byte()?.into(), None);
        ensure(self.count <= len, "number of numerals")?;
        let mut next = 0;
        for own in &mut self.numerals[..self.count] {
            *own = (Numeral::read(input, &mut next, len)?, input.byte()?);
            if Coding::of_byte(own.1).recurs && self.distances.is_none() {
                self.distances = Some(input.byte()?);
            }
        }
        Ok(())
    }
}

/// The values of one numeral. Each list starts with the stencil's first strip.
struct Values<'a> {
    /// Those of the rows that have a residue.
    new: &'a mut [u32],
    /// If values recur: which of those each row has, what that is, and how many rows have a residue.
    sources: &'a mut [u32],
    copies: &'a mut [u32],
    count: usize,
}

impl Values<'_> {
    #[inline(always)]
    fn read_distances(
        &mut self,
        residues: &mut Residues,
        byte: u8,
        rows: usize,
    ) -> Result<(), Malformed> {
        let (sources, mut count) = (&mut self.sources[..rows], 0);
        residues.take(byte, &mut sources[1..])?;
        sources[0] = 0;
        for row in 1..sources.len() {
            let distance = sources[row] as usize;
            ensure(distance <= row, "distance of a row")?;
            count += u32::from(distance == 0);
            // A row with no distance copies this from itself, which spares a branch.
            sources[row] = count;
            sources[row] = sources[row - distance];
        }
        self.count = count as usize;
        Ok(())
    }

    /// Those of all `rows`, and up to a batch more that mean nothing.
    #[inline(always)]
    fn read(
        &mut self,
        residues: &mut Residues,
        (numeral, byte): (&Numeral, u8),
        first: u32,
        rows: usize,
    ) -> Result<&[u32], Malformed> {
        let (coding, modulus) = (Coding::of_byte(byte), numeral.modulus);
        let own = &mut self.new[1..if coding.recurs { self.count + 1 } else { rows }];
        residues.take(byte, own)?;
        let (turn, mut most) = (if coding.is_difference { modulus } else { 0 }, 0);
        for residue in &mut *own {
            *residue = residue.wrapping_add(turn & (*residue as i32 >> 31) as u32);
            most = most.max(*residue);
        }
        ensure(most < modulus, "size of a residue")?;
        if coding.is_difference {
            let mut value = first;
            for residue in own {
                let left = modulus - *residue;
                value = std::hint::select_unpredictable(
                    value >= left,
                    value.wrapping_sub(left),
                    value + *residue,
                );
                *residue = value;
            }
        }
        self.new[0] = first;
        if !coding.recurs {
            return Ok(self.new);
        }
        for (copy, &source) in self.copies.iter_mut().zip(&self.sources[..rows]) {
            *copy = self.new[source as usize];
        }
        Ok(self.copies)
    }
}
