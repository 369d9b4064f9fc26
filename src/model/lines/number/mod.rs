//! Decimal numbers as scaled integers, and the spelling that turns them back into text.

mod guess;
mod parse;
mod print;

pub use guess::{Guess, numeric_order};
pub use parse::{UNREAD, eight_digits};
pub use print::{CELL, LONGEST, spread_digits};

use std::fmt;

use crate::wire::{Malformed, Reader, ensure, put_count};

/// The digits of the largest word.
const MOST_DIGITS: usize = 19;
/// A one in each byte.
const EACH: u64 = u64::MAX / 255;

pub static POWERS_OF_TEN: [u64; MOST_DIGITS + 1] = {
    let (mut powers, mut exponent) = ([1; MOST_DIGITS + 1], 1);
    while exponent <= MOST_DIGITS {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// The one way in which a column writes each number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spelling {
    /// A word is its number times ten to this power.
    pub scale: usize,
    /// Zeros at the end are dropped down to this many decimals, and with the last goes the point.
    pub least_decimals: usize,
    /// Zeros fill the whole part up to this many digits.
    pub least_digits: usize,
    /// Spaces in front fill the text up to this length. Only where no zeros are dropped.
    pub width: usize,
    pub point: u8,
}

impl Spelling {
    pub fn write(&self, out: &mut Vec<u8>) {
        for field in [
            self.scale,
            self.least_decimals,
            self.least_digits,
            self.width,
        ] {
            put_count(out, field);
        }
        out.push(self.point);
    }

    pub fn read(input: &mut Reader) -> Result<Self, Malformed> {
        let scale = input.count(MOST_DIGITS - 1, "scale of a number")?;
        let spelling = Self {
            scale,
            least_decimals: input.count(scale, "least decimals")?,
            least_digits: input.count(MOST_DIGITS - scale, "least digits")?,
            width: input.count(LONGEST, "width of a number")?,
            point: input.byte()?,
        };
        ensure(spelling.least_digits > 0, "least digits")?;
        ensure(
            spelling.width == 0 || spelling.least_decimals == scale,
            "width of a number",
        )?;
        Ok(spelling)
    }
}

impl fmt::Display for Spelling {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.scale {
            0 => write!(out, "integer"),
            scale => write!(out, "decimal({scale})"),
        }
    }
}
