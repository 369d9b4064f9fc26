//! Words as they lie in a record, and the integers that hold them while steps run.

use std::num::Wrapping;
use std::ops::{Add, BitAnd, BitOr, BitXor, Mul, Shl, Shr, Sub};

use bytemuck::Pod;

/// The size of a lane's words, and so of its circle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum WordSize {
    One = 1,
    Two = 2,
    Three = 3,
    Four = 4,
    Eight = 8,
}

impl WordSize {
    pub const ALL: [Self; 5] = [Self::One, Self::Two, Self::Three, Self::Four, Self::Eight];

    pub const fn bytes(self) -> usize {
        self as usize
    }

    pub const fn bits(self) -> usize {
        self.bytes() * 8
    }

    /// Whether the lane is held in [`Wide`] integers.
    pub fn is_wide(self) -> bool {
        self == Self::Eight
    }

    /// Whether the lane can hold IEEE 754 numbers.
    pub fn fits_float(self) -> bool {
        self >= Self::Four
    }

    /// The point of the circle that `value` falls on, as a signed number.
    #[inline(always)]
    pub fn wrap<W: Word>(self, value: W) -> W {
        let unused = W::BITS - self.bits();
        (value << unused) >> unused
    }

    /// The same point, as an unsigned number.
    #[inline(always)]
    pub fn unsigned(self, value: i64) -> u64 {
        value as u64 & (u64::MAX >> (64 - self.bits()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

/// Where and how a lane's word lies in a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub offset: usize,
    pub size: WordSize,
    pub order: ByteOrder,
}

impl Field {
    /// The place in the record of the word's byte number `significance`, 0 being the lowest.
    #[inline(always)]
    pub fn place_of(self, significance: usize) -> usize {
        match self.order {
            ByteOrder::Little => self.offset + significance,
            ByteOrder::Big => self.offset + self.size.bytes() - 1 - significance,
        }
    }

    /// The signed word of `record`, for a field that has `BYTES` bytes.
    #[inline(always)]
    pub fn read_sized<const BYTES: usize>(self, record: &[u8]) -> i64 {
        // Filling a buffer in part and loading it whole would stall each load.
        let (bytes, mut word) = (&record[self.offset..][..BYTES], 0);
        for (place, &byte) in bytes.iter().enumerate() {
            word |= i64::from(byte) << (8 * place);
        }
        let top_aligned = match self.order {
            ByteOrder::Little => word << (64 - 8 * BYTES),
            ByteOrder::Big => word.swap_bytes(),
        };
        top_aligned >> (64 - 8 * BYTES)
    }

    /// The signed word of the record that starts at `data[record]`.
    #[inline(always)]
    pub fn read(self, data: &[u8], record: usize) -> i64 {
        let rest = &data[record + self.offset..];
        let bytes = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 8];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        let unused = 64 - self.size.bits();
        match self.order {
            ByteOrder::Little => i64::from_le_bytes(bytes) << unused >> unused,
            ByteOrder::Big => i64::from_be_bytes(bytes) >> unused,
        }
    }
}

/// Holds words of up to four bytes, sign-extended.
pub type Narrow = Wrapping<i32>;
/// Holds words of eight bytes.
pub type Wide = Wrapping<i64>;

/// The arithmetic that steps need. It wraps, and `>>` keeps the sign.
pub trait Word:
    Pod
    + Ord
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Shl<usize, Output = Self>
    + Shr<usize, Output = Self>
{
    const BITS: usize;
    const ZERO: Self;
    const ONE: Self;

    /// The low bits of `value`.
    fn of(value: i64) -> Self;
    fn get(self) -> i64;
    fn to_f32(self) -> f32;
    fn to_f64(self) -> f64;
    fn shift_in_zeros(self, by: usize) -> Self;
    fn unsigned_min(self, other: Self) -> Self;
    /// The number of bits up to the highest one that is set.
    fn bit_length(self) -> u8;
    /// The floating-point number that has these bits.
    fn decode_float(self) -> f64;
    /// The bits of the nearest floating-point number of this size.
    fn encode_float(value: f64) -> Self;

    /// Maps 0, -1, 1, -2, ... to 0, 1, 2, 3, ...
    #[inline(always)]
    fn zigzag(self) -> Self {
        (self << 1) ^ (self >> (Self::BITS - 1))
    }

    #[inline(always)]
    fn unzigzag(self) -> Self {
        self.shift_in_zeros(1) ^ (Self::ZERO - (self & Self::ONE))
    }
}

macro_rules! impl_word {
    ($signed:ty, $unsigned:ty, $float:ty) => {
        impl Word for Wrapping<$signed> {
            const BITS: usize = <$signed>::BITS as usize;
            const ZERO: Self = Wrapping(0);
            const ONE: Self = Wrapping(1);

            #[inline(always)]
            fn of(value: i64) -> Self {
                Wrapping(value as $signed)
            }
            #[inline(always)]
            fn get(self) -> i64 {
                self.0 as i64
            }
            #[inline(always)]
            fn to_f32(self) -> f32 {
                self.0 as f32
            }
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.0 as f64
            }
            #[inline(always)]
            fn shift_in_zeros(self, by: usize) -> Self {
                Wrapping((self.0 as $unsigned).wrapping_shr(by as u32) as $signed)
            }
            #[inline(always)]
            fn unsigned_min(self, other: Self) -> Self {
                Wrapping((self.0 as $unsigned).min(other.0 as $unsigned) as $signed)
            }
            #[inline(always)]
            fn bit_length(self) -> u8 {
                (<$signed>::BITS - self.0.leading_zeros()) as u8
            }
            #[inline(always)]
            fn decode_float(self) -> f64 {
                <$float>::from_bits(self.0 as $unsigned) as f64
            }
            #[inline(always)]
            fn encode_float(value: f64) -> Self {
                Wrapping((value as $float).to_bits() as $signed)
            }
        }
    };
}
impl_word!(i32, u32, f32);
impl_word!(i64, u64, f64);

/// Evaluates `$body` with `$word` naming the [`Word`] that holds lanes of `$size`.
macro_rules! with_word {
    ($size:expr, $word:ident => $body:expr) => {
        if $size.is_wide() {
            type $word = $crate::torus::word::Wide;
            $body
        } else {
            type $word = $crate::torus::word::Narrow;
            $body
        }
    };
}
pub(super) use with_word;

/// Evaluates `$body` with `$bytes` a constant: the number of bytes of `$size`.
macro_rules! with_bytes {
    ($size:expr, $bytes:ident => $body:expr) => {
        with_bytes!($size, $bytes => $body; One Two Three Four Eight)
    };
    ($size:expr, $bytes:ident => $body:expr; $($name:ident)*) => {
        match $size {$(
            $crate::torus::word::WordSize::$name => {
                const $bytes: usize = $crate::torus::word::WordSize::$name.bytes();
                $body
            }
        )*}
    };
}
pub(super) use with_bytes;

/// The greatest divisor that all `numbers` have in common, or 0 if all are 0.
pub fn greatest_divisor(numbers: impl Iterator<Item = u64>) -> u64 {
    let mut divisor = 0;
    for mut other in numbers {
        while divisor != 0 {
            (divisor, other) = (other % divisor, divisor);
        }
        divisor = other;
        if divisor == 1 {
            break;
        }
    }
    divisor
}
