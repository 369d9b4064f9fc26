//! The kinds of digit that a place of a stencil may hold.

/// Rows are read and written so many at a time, in vectors.
pub const BATCH: usize = 16;
pub type Batch = [u32; BATCH];

/// The values are the ids of the format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Digit {
    #[default]
    Decimal = 0,
    /// From 0 to 5, as in the tens of minutes, which makes a time one number.
    Clock = 1,
    LowerHex = 2,
    UpperHex = 3,
    /// The letters of both, the lower ones first.
    AnyHex = 4,
}

/// Whether some kind of digit has `byte`.
#[inline(always)]
pub fn is_blanked(byte: u8) -> bool {
    (byte.wrapping_sub(b'0') < 10) | ((byte | 0x20).wrapping_sub(b'a') < 6)
}

impl Digit {
    /// In the order of their ids.
    pub const ALL: [Self; 5] = [
        Self::Decimal,
        Self::Clock,
        Self::LowerHex,
        Self::UpperHex,
        Self::AnyHex,
    ];

    #[inline(always)]
    pub fn radix(self) -> u32 {
        match self {
            Self::Decimal => 10,
            Self::Clock => 6,
            Self::LowerHex | Self::UpperHex => 16,
            Self::AnyHex => 22,
        }
    }

    #[inline(always)]
    pub fn has_letters(self) -> bool {
        !matches!(self, Self::Decimal | Self::Clock)
    }

    #[inline(always)]
    pub fn letters(self) -> Letters {
        let (has_lower, has_upper) = (self != Self::UpperHex, self != Self::LowerHex);
        let count = |has: bool| 6 * u32::from(has & self.has_letters());
        Letters {
            lower: count(has_lower),
            upper: count(has_upper),
        }
    }

    /// `value` without its last digit of this kind. Dividing by a constant is a product in vectors.
    #[inline(always)]
    pub fn quotients(self, values: &Batch) -> Batch {
        let mut quotients = *values;
        match self {
            Self::Decimal => quotients.iter_mut().for_each(|value| *value /= 10),
            Self::Clock => quotients.iter_mut().for_each(|value| *value /= 6),
            Self::LowerHex | Self::UpperHex => quotients.iter_mut().for_each(|value| *value /= 16),
            Self::AnyHex => quotients.iter_mut().for_each(|value| *value /= 22),
        }
        quotients
    }
}

/// How many letters of each case follow the ten decimal digits. Their use has no branch.
#[derive(Clone, Copy)]
pub struct Letters {
    lower: u32,
    upper: u32,
}

impl Letters {
    /// The byte for `value`, which is below the radix.
    #[inline(always)]
    pub fn byte(self, value: u32) -> u32 {
        let (lower, upper) = (u32::from(b'a') - 10, u32::from(b'A') - 10 - self.lower);
        let letter = if value < 10 + self.lower {
            lower
        } else {
            upper
        };
        value.wrapping_add(if value < 10 { b'0'.into() } else { letter })
    }

    /// The value of `byte`, or one past any radix if it is no such digit.
    #[inline(always)]
    pub fn value(self, byte: u32) -> u32 {
        let of = |first: u8, count: u32, before: u32| {
            let index = byte.wrapping_sub(first.into());
            if index < count {
                index.wrapping_add(before)
            } else {
                u32::MAX
            }
        };
        of(b'0', 10, 0)
            .min(of(b'a', self.lower, 10))
            .min(of(b'A', self.upper, 10 + self.lower))
    }
}
