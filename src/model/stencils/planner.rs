//! Finding the numerals of a stencil, and how the values of each take least.

use super::bundles::Bundler;
use super::census::{Bounds, Usage};
use super::digits::{BATCH, Batch, Digit, is_blanked};
use super::limits::most_written;
use super::magnitudes::{Magnitudes, NONZERO_BITS, bit_length};
use super::numeral::{Coding, MAX_DIGITS, Numeral};
use super::recurrence::Recurrence;
use crate::buffer::Buffer;
use crate::simd::prefetch;

/// Recurring values are sought among so many strips, if each takes more than so many bits.
const FEWEST_TO_RECUR: usize = 8;
const LEAST_BITS_TO_RECUR: usize = 3;
/// The digits of a numeral lie no further apart than this.
const WIDEST_GAP: usize = 7;

/// Plans one stencil after another; owns the scratch memory for it.
#[derive(Default)]
pub struct StencilPlanner {
    numerals: Vec<Numeral>,
    codings: Vec<Coding>,
    /// A whole number of batches for each numeral.
    values: Buffer,
    distances: Buffer,
    residues: Buffer,
    recurrence: Recurrence,
    pub bundler: Bundler,
    pub cutouts: Vec<u8>,
    /// The rough size of all distances, in bits.
    pub distance_bits: usize,
}

impl StencilPlanner {
    /// Starts a section whose stencils have up to so many `strips`.
    pub fn begin(&mut self, strips: usize) {
        self.recurrence.clear(strips);
        self.bundler.clear();
        self.cutouts.clear();
        self.distance_bits = 0;
    }

    /// Adds the cutouts and the lanes for the strips of `text` at `starts`, which are whole batches. It
    /// gives up if those differ in more than digits, or if the residues get too many.
    #[inline(always)]
    pub fn add(
        &mut self,
        text: &[u8],
        (bounds, usage): (&Bounds, Usage),
        starts: &[u32],
    ) -> Option<()> {
        if starts.is_empty() {
            self.cutouts.push(0);
            return Some(());
        }
        // Bounds cannot tell whether there are capitals between the digits and the small letters.
        if !self.read(text, (bounds, usage), Digit::LowerHex, starts)? {
            self.read(text, (bounds, usage), Digit::AnyHex, starts)?
                .then_some(())?;
        }
        self.choose_codings(usage.strips as usize);
        self.write(usage.strips as usize);
        Some(())
    }

    /// Finds the numerals and reads their values. Tells whether all `letters` were of that kind.
    #[inline(always)]
    fn read(
        &mut self,
        text: &[u8],
        (bounds, usage): (&Bounds, Usage),
        letters: Digit,
        starts: &[u32],
    ) -> Option<bool> {
        find_numerals(bounds, bounds.changes(usage), letters, &mut self.numerals)?;
        let most = self.bundler.len() + usage.strips as usize * self.numerals.len();
        (most <= most_written(text.len())).then_some(())?;
        let (starts, mut are_read) = (starts.as_chunks::<BATCH>().0, true);
        let values: &mut [Batch] = self.values.room(starts.len() * self.numerals.len());
        let first = self
            .numerals
            .first()
            .and_then(|it| it.offsets().next())
            .unwrap_or(0);
        for (batch, own) in starts.iter().enumerate() {
            for &start in starts.get(batch + 1).into_iter().flatten() {
                prefetch(text, start as usize + first);
            }
            for (index, numeral) in self.numerals.iter().enumerate() {
                are_read &= numeral.parse(text, own, &mut values[index * starts.len() + batch]);
            }
        }
        Some(are_read)
    }

    #[inline(always)]
    fn choose_codings(&mut self, strips: usize) {
        let pitch = strips.next_multiple_of(BATCH);
        let values: &[u32] = self.values.room(pitch * self.numerals.len());
        let (recurring, distances) = self.distances.room(2 * strips).split_at_mut(strips);
        let (mut first, differences) = (Some(recurring), self.residues.room(strips - 1));
        self.codings.clear();
        for (numeral, values) in self.numerals.iter().zip(values.chunks_exact(pitch)) {
            let (values, plain) = (&values[..strips], bytemuck::cast_slice(&values[1..strips]));
            subtract(values, numeral.modulus, differences);
            let (differenced, size) = (
                Magnitudes::of(differences).size(),
                Magnitudes::of(plain).size(),
            );
            let is_difference = differenced <= size;
            let (residues, size) = if is_difference {
                (&*differences, differenced)
            } else {
                (plain, size)
            };
            let recurs = strips >= FEWEST_TO_RECUR && size > LEAST_BITS_TO_RECUR * strips && {
                let own = first.as_deref_mut().unwrap_or(distances);
                self.recurrence.find(values, own);
                size_with_distances(residues, &own[1..]) < size
            };
            // The distances of the first numeral that recurs are kept, since it is often the only one.
            first.take_if(|_| recurs);
            self.codings.push(Coding {
                is_difference,
                recurs,
            });
        }
    }

    #[inline(always)]
    fn write(&mut self, strips: usize) {
        let (pitch, cutouts) = (strips.next_multiple_of(BATCH), &mut self.cutouts);
        let values: &mut [u32] = self.values.room(pitch * self.numerals.len());
        let (distances, hashes) = self.distances.room(2 * strips).split_at_mut(strips);
        let residues = self.residues.room(strips - 1);
        let recurring = (self.codings.iter().zip(values.chunks_exact(pitch)))
            .filter(|(coding, _)| coding.recurs);
        let mut lacks_distances = recurring.clone().next().is_some();
        if recurring.clone().nth(1).is_some() {
            self.recurrence
                .find_together(recurring.map(|(_, values)| values), hashes, distances);
        }
        cutouts.push(self.numerals.len() as u8);
        let mut next = 0;
        for ((numeral, coding), values) in self
            .numerals
            .iter()
            .zip(&self.codings)
            .zip(values.chunks_exact_mut(pitch))
        {
            numeral.write(&mut next, cutouts);
            let place = cutouts.len();
            cutouts.push(coding.byte());
            if coding.recurs && std::mem::take(&mut lacks_distances) {
                self.distance_bits += self
                    .bundler
                    .add(bytemuck::cast_slice(&distances[1..]), cutouts.len());
                cutouts.push(0);
            }
            let count = if coding.recurs {
                keep_new(values, distances)
            } else {
                strips
            };
            if coding.is_difference {
                subtract(&values[..count], numeral.modulus, residues);
                self.bundler.add(&residues[..count - 1], place);
            } else {
                self.bundler
                    .add(bytemuck::cast_slice(&values[1..count]), place);
            }
        }
    }
}

/// The shortest way around the circle from each value to the next.
#[inline(always)]
fn subtract(values: &[u32], modulus: u32, residues: &mut [i32]) {
    for ((residue, &before), &value) in residues.iter_mut().zip(values).zip(&values[1..]) {
        let ahead = value.wrapping_sub(before);
        let ahead = ahead.min(ahead.wrapping_add(modulus));
        *residue = if ahead > modulus / 2 {
            ahead.wrapping_sub(modulus)
        } else {
            ahead
        } as i32;
    }
}

/// The rough size in bits if the rows that have a distance get that in place of their residue.
#[inline(always)]
fn size_with_distances(residues: &[i32], distances: &[u32]) -> usize {
    let mut bits = 0;
    for (&distance, &residue) in distances.iter().zip(residues) {
        bits += match distance {
            0 => bit_length(residue) + 2 * NONZERO_BITS,
            _ => bit_length(distance as i32 - 1) + NONZERO_BITS * u32::from(distance > 1),
        };
    }
    bits as usize
}

/// Moves the values that have no distance to the front, and tells how many they are.
#[inline(always)]
fn keep_new(values: &mut [u32], distances: &[u32]) -> usize {
    let mut kept = 0;
    for (row, &distance) in distances.iter().enumerate() {
        values[kept] = values[row];
        kept += usize::from(distance == 0);
    }
    kept
}

/// Groups the places that change into numbers. A long one is parted from its end, where it changes most.
#[inline(always)]
fn find_numerals(
    bounds: &Bounds,
    mut changes: u64,
    letters: Digit,
    numerals: &mut Vec<Numeral>,
) -> Option<()> {
    let is_after_colon =
        |offset: usize, by: usize| offset >= by && bounds.most[offset - by] == b':';
    let joins = |offset: usize| match bounds.most[offset] {
        b'.' | b':' => true,
        // Some logs have a comma after the seconds.
        b',' => is_after_colon(offset, 3),
        byte => is_blanked(byte),
    };
    numerals.clear();
    while changes != 0 {
        let (mut digits, mut count, mut modulus) = ([(0, Digit::Decimal); MAX_DIGITS], 0, 1);
        while changes != 0 {
            let offset = changes.ilog2() as usize;
            let digit = match (bounds.least[offset], bounds.most[offset]) {
                (..b'0', _) => return None,
                (_, ..=b'5') if is_after_colon(offset, 1) => Digit::Clock,
                (_, ..=b'9') => Digit::Decimal,
                (_, ..=b'F') => Digit::UpperHex,
                _ => letters,
            };
            let is_near =
                |later: usize| later - offset <= WIDEST_GAP && (offset + 1..later).all(joins);
            if count > 0 && !(Numeral::has_room(modulus, digit) && is_near(digits[count - 1].0)) {
                break;
            }
            (digits[count], count, modulus) = ((offset, digit), count + 1, modulus * digit.radix());
            changes ^= 1 << offset;
        }
        let mut numeral = Numeral::EMPTY;
        (digits[..count].iter().rev()).for_each(|&(offset, digit)| numeral.push(offset, digit));
        numerals.push(numeral);
    }
    numerals.reverse();
    Some(())
}
