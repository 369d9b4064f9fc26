//! A numeral: some digits of a stencil that are read as one number.

use super::digits::{BATCH, Batch, Digit};
use super::limits::STRIP;
use crate::wire::{IdKind, Malformed, Reader, ensure};

/// No numeral has more values, so the difference of two fits 32 bits.
const MAX_MODULUS: u64 = 1 << 31;
/// So many digits of the least radix have no more.
pub const MAX_DIGITS: usize = 11;
/// Digits are loaded and stored in words of so many bytes.
pub const QUAD: usize = size_of::<u32>();
/// The bytes that printing a batch of rows may touch.
pub const ROWS_ROOM: usize = BATCH * (STRIP + QUAD) + STRIP;
/// A digit's byte in the cutouts has its kind in so many bits, and above them the places skipped before it.
const KIND_BITS: u32 = 3;

#[derive(Clone, Copy, Debug, Default)]
struct Place {
    digit: Digit,
    /// Where in the strip the word starts that holds it, and where in that word it lies, in bits.
    quad: u8,
    shift: u8,
}

impl Place {
    fn offset(self) -> usize {
        usize::from(self.quad + self.shift / 8)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Numeral {
    /// The most significant comes first.
    places: [Place; MAX_DIGITS],
    len: u8,
    /// The number of its values.
    pub modulus: u32,
}

impl Numeral {
    pub const EMPTY: Self = Self {
        places: [Place {
            digit: Digit::Decimal,
            quad: 0,
            shift: 0,
        }; MAX_DIGITS],
        len: 0,
        modulus: 1,
    };

    /// Whether a numeral of this `modulus` may get one more `digit`.
    pub fn has_room(modulus: u32, digit: Digit) -> bool {
        u64::from(modulus) * u64::from(digit.radix()) <= MAX_MODULUS
    }

    /// Adds a digit that it has room for, at a later `offset` than all the others.
    pub fn push(&mut self, offset: usize, digit: Digit) {
        let near = self
            .places()
            .last()
            .filter(|last| offset < usize::from(last.quad) + QUAD);
        let quad = near.map_or(offset as u8, |last| last.quad);
        let shift = 8 * (offset as u8 - quad);
        self.places[usize::from(self.len)] = Place { digit, quad, shift };
        (self.len, self.modulus) = (self.len + 1, self.modulus * digit.radix());
    }

    #[inline(always)]
    fn places(&self) -> &[Place] {
        &self.places[..self.len.into()]
    }

    pub fn offsets(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.places().iter().map(|place| place.offset())
    }

    /// Where the last word ends that [`Self::print`] stores.
    pub fn reach(&self) -> usize {
        self.places()
            .last()
            .map_or(0, |last| usize::from(last.quad) + QUAD)
    }

    /// Appends its digits. `next` is the first offset that no earlier numeral has passed.
    pub fn write(&self, next: &mut usize, cutouts: &mut Vec<u8>) {
        cutouts.extend([self.len, (self.places[0].offset() - *next) as u8]);
        *next = self.places[0].offset();
        for place in self.places() {
            cutouts.push(((place.offset() - *next) << KIND_BITS) as u8 | place.digit as u8);
            *next = place.offset() + 1;
        }
    }

    /// The same for a stencil of `len` bytes.
    #[inline(always)]
    pub fn read(cutouts: &mut Reader, next: &mut usize, len: usize) -> Result<Self, Malformed> {
        let ([count, skipped], mut numeral) = (cutouts.array()?, Self::EMPTY);
        ensure(count > 0, "digits of a numeral")?;
        *next += usize::from(skipped);
        for &byte in cutouts.take(count.into())? {
            let digit = IdKind::Digit.pick(&Digit::ALL, byte % (1 << KIND_BITS))?;
            *next += usize::from(byte >> KIND_BITS) + 1;
            ensure(
                *next <= len && Self::has_room(numeral.modulus, digit),
                "digits of a numeral",
            )?;
            numeral.push(*next - 1, digit);
        }
        Ok(numeral)
    }

    /// Its value in `strip`, unless a byte is not of its kind.
    pub fn value_in(&self, strip: &[u8]) -> Option<u32> {
        self.places().iter().try_fold(0, |value, place| {
            let (radix, own) = (
                place.digit.radix(),
                place.digit.letters().value(strip[place.offset()].into()),
            );
            (own < radix).then(|| value * radix + own)
        })
    }

    /// Its values in the strips of `text` at `starts`, and whether all bytes in the places for letters are of their kind.
    #[inline(always)]
    pub fn parse(&self, text: &[u8], starts: &Batch, values: &mut Batch) -> bool {
        let (mut sums, mut words, mut most) = ([0u32; BATCH], [0u32; BATCH], [0u32; BATCH]);
        for &Place { digit, quad, shift } in self.places() {
            if shift == 0 {
                let text = &text[quad.into()..];
                for row in 0..BATCH {
                    let start = starts[row] as usize;
                    words[row] =
                        u32::from_le(bytemuck::pod_read_unaligned(&text[start..start + QUAD]));
                }
            }
            let (radix, shift, letters) = (digit.radix(), u32::from(shift) % 32, digit.letters());
            let mut digits = each(words, |word| word >> shift & 15);
            if digit.has_letters() {
                digits = each(words, |word| letters.value(word >> shift & 0xFF));
                most = pairs(most, digits, u32::max);
            }
            sums = pairs(sums, digits, |sum, digit| {
                sum.wrapping_mul(radix).wrapping_add(digit)
            });
        }
        *values = sums;
        most.into_iter().fold(0, |all, value| all | value) != u32::MAX
    }

    /// Writes the digits of `values` to strips that start `stride` bytes apart in `rows`. It spoils the
    /// other places from its first up to its [reach](Self::reach).
    #[inline(always)]
    pub fn print(&self, values: &Batch, rows: &mut [u8; ROWS_ROOM], stride: usize) {
        let (mut values, mut words, stride) = (*values, [0u32; BATCH], stride.min(STRIP + QUAD));
        for &Place { digit, quad, shift } in self.places().iter().rev() {
            let (quotients, radix, shift) = (
                digit.quotients(&values),
                digit.radix(),
                u32::from(shift) % 32,
            );
            let (digits, letters) = (
                pairs(values, quotients, |value, quotient| {
                    value.wrapping_sub(quotient.wrapping_mul(radix))
                }),
                digit.letters(),
            );
            let bytes = match digit.has_letters() {
                true => each(digits, |digit| letters.byte(digit)),
                false => each(digits, |digit| digit | u32::from(b'0')),
            };
            words = pairs(words, bytes, |word, byte| word | byte << shift);
            values = quotients;
            if shift == 0 {
                for (row, word) in std::mem::take(&mut words).into_iter().enumerate() {
                    rows[row * stride + usize::from(quad) % STRIP..][..QUAD]
                        .copy_from_slice(&word.to_le_bytes());
                }
            }
        }
    }
}

#[inline(always)]
fn each(batch: Batch, change: impl Fn(u32) -> u32) -> Batch {
    pairs(batch, batch, |value, _| change(value))
}

#[inline(always)]
fn pairs(mut batch: Batch, others: Batch, join: impl Fn(u32, u32) -> u32) -> Batch {
    for row in 0..BATCH {
        batch[row] = join(batch[row], others[row]);
    }
    batch
}

/// How the values of a numeral become residues. The cutouts have it in one byte with the number of their bundle.
#[derive(Clone, Copy, Debug, Default)]
pub struct Coding {
    /// Whether each is taken less the one before, around the circle of the numeral's values.
    pub is_difference: bool,
    /// Whether a row that has a distance takes its value from an earlier row, and has no residue.
    pub recurs: bool,
}

impl Coding {
    /// The number of a bundle lies above so many bits.
    pub const BITS: u32 = 2;

    pub fn byte(self) -> u8 {
        u8::from(self.is_difference) | u8::from(self.recurs) << 1
    }

    pub fn of_byte(byte: u8) -> Self {
        Self {
            is_difference: byte & 1 != 0,
            recurs: byte & 2 != 0,
        }
    }
}
