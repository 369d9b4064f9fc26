//! Sixteen 32-bit elements at each instruction level, for loops that compilers leave scalar or turn
//! into gathers and scatters, which are slow on many CPUs.
//!
//! Every operation rounds as IEEE 754 says, and nothing is fused, so all levels agree to the bit.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use bytemuck::{Pod, cast};

pub const ELEMENTS: usize = 16;

/// The arithmetic operators work on floats, and the methods named `int_` on the same bits as integers.
pub trait Vector:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
{
    /// From any 64 bytes.
    fn load(elements: impl Pod) -> Self;
    fn store<T: Pod>(self) -> T;
    fn from_halves(halves: [[f32; ELEMENTS / 2]; 2]) -> Self;
    fn int(bits: u32) -> Self;
    /// These give `other` where either is no number.
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn int_add(self, other: Self) -> Self;
    fn int_sub(self, other: Self) -> Self;
    fn int_mul(self, other: Self) -> Self;
    /// Of unsigned integers.
    fn int_min(self, other: Self) -> Self;
    fn int_shl(self, by: i32) -> Self;
    fn int_shr(self, by: i32) -> Self;
    /// Keeps the sign.
    fn int_sar(self, by: i32) -> Self;
    /// From signed integers.
    fn int_to_float(self) -> Self;
    /// Adds the upper half to the lower, until one element is left.
    fn sum(self) -> f32;

    #[inline(always)]
    fn all(value: f32) -> Self {
        Self::int(value.to_bits())
    }
}

/// Work to be compiled for each [`Vector`].
pub trait VectorJob {
    /// Must be `#[inline(always)]`.
    fn run<V: Vector>(self);
}

/// `job` on portable vectors, for `with_vectors!`.
#[inline(always)]
pub fn portable(job: impl VectorJob) -> impl FnOnce() {
    super::once(
        #[inline(always)]
        || job.run::<Portable>(),
    )
}

/// The same on a level's own vectors, which nothing else can name.
macro_rules! job_on {
    ($name:ident, $vector:ty) => {
        /// # Safety
        /// The CPU must have the level.
        #[cfg(target_arch = "x86_64")]
        #[inline(always)]
        pub unsafe fn $name(job: impl VectorJob) -> impl FnOnce() {
            super::once(
                #[inline(always)]
                || job.run::<$vector>(),
            )
        }
    };
}
job_on!(avx2, Avx2);
job_on!(avx512, Avx512);

/// Implements [`Vector`] for `$parts` registers, each with these operations.
macro_rules! vector {
    ($name:ident: $parts:literal * $part:ty, $wrap:ident; $splat:expr, $convert:expr, $sum:expr, $join:expr;
     $($trait:ident $operator:ident $op:expr),*; $($method:ident $method_op:expr),*; $($shift:ident $shift_op:expr),*) => {
        #[derive(Clone, Copy)]
        struct $name([$part; $parts]);

        $(impl $trait for $name {
            type Output = Self;
            vector!(@each $wrap $operator(other: Self) at => $op, other.0[at]);
        })*

        impl Vector for $name {
            #[inline(always)]
            fn load(elements: impl Pod) -> Self {
                Self(cast(elements))
            }
            #[inline(always)]
            fn store<T: Pod>(self) -> T {
                cast(self.0)
            }
            #[inline(always)]
            fn from_halves(halves: [[f32; ELEMENTS / 2]; 2]) -> Self {
                Self($wrap!($join(halves)))
            }
            #[inline(always)]
            fn int(bits: u32) -> Self {
                Self([$wrap!($splat(f32::from_bits(bits))); $parts])
            }
            #[inline(always)]
            fn int_to_float(mut self) -> Self {
                for part in &mut self.0 {
                    *part = $wrap!($convert(cast(*part)));
                }
                self
            }
            #[inline(always)]
            fn sum(self) -> f32 {
                $wrap!($sum(self.0))
            }
            $(vector!(@each $wrap $method(other: Self) at => $method_op, other.0[at]);)*
            $(vector!(@each $wrap $shift(by: i32) _at => $shift_op, [by, 0, 0, 0]);)*
        }
    };
    (@each $wrap:ident $method:ident($argument:ident: $type:ty) $at:ident => $op:expr, $operand:expr) => {
        #[inline(always)]
        fn $method(mut self, $argument: $type) -> Self {
            for ($at, part) in self.0.iter_mut().enumerate() {
                *part = cast($wrap!($op(cast(*part), cast($operand))));
            }
            self
        }
    };
}

macro_rules! plain {
    ($call:expr) => {
        $call
    };
}

vector! {
    Portable: 16 * f32, plain; f32::from, |int: i32| int as f32, sum_portable, cast;
    Add add <f32 as Add>::add, Sub sub <f32 as Sub>::sub, Mul mul <f32 as Mul>::mul, Div div <f32 as Div>::div,
    BitAnd bitand <u32 as BitAnd>::bitand, BitOr bitor <u32 as BitOr>::bitor, BitXor bitxor <u32 as BitXor>::bitxor;
    min |a: f32, b: f32| if a < b { a } else { b }, max |a: f32, b: f32| if a > b { a } else { b },
    int_add u32::wrapping_add, int_sub u32::wrapping_sub, int_mul u32::wrapping_mul, int_min <u32 as Ord>::min;
    int_shl |int: u32, by: [u32; 4]| int << by[0], int_shr |int: u32, by: [u32; 4]| int >> by[0],
    int_sar |int: i32, by: [u32; 4]| int >> by[0]
}

#[inline(always)]
fn sum_portable(mut elements: [f32; ELEMENTS]) -> f32 {
    for half in [8, 4, 2, 1] {
        for element in 0..half {
            elements[element] += elements[element + half];
        }
    }
    elements[0]
}

#[cfg(target_arch = "x86_64")]
macro_rules! intrinsic {
    ($call:expr) => {
        // SAFETY: only `job_on!` names these types, and only for a CPU that has their level.
        unsafe { $call }
    };
}

#[cfg(target_arch = "x86_64")]
vector! {
    Avx2: 2 * __m256, intrinsic; _mm256_set1_ps, _mm256_cvtepi32_ps, sum_avx2, join_avx2;
    Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps,
    BitAnd bitand _mm256_and_ps, BitOr bitor _mm256_or_ps, BitXor bitxor _mm256_xor_ps;
    min _mm256_min_ps, max _mm256_max_ps, int_add _mm256_add_epi32, int_sub _mm256_sub_epi32,
    int_mul _mm256_mullo_epi32, int_min _mm256_min_epu32;
    int_shl _mm256_sll_epi32, int_shr _mm256_srl_epi32, int_sar _mm256_sra_epi32
}

#[cfg(target_arch = "x86_64")]
vector! {
    Avx512: 1 * __m512, intrinsic; _mm512_set1_ps, _mm512_cvtepi32_ps, sum_avx512, join_avx512;
    Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps, Div div _mm512_div_ps,
    BitAnd bitand _mm512_and_ps, BitOr bitor _mm512_or_ps, BitXor bitxor _mm512_xor_ps;
    min _mm512_min_ps, max _mm512_max_ps, int_add _mm512_add_epi32, int_sub _mm512_sub_epi32,
    int_mul _mm512_mullo_epi32, int_min _mm512_min_epu32;
    int_shl _mm512_sll_epi32, int_shr _mm512_srl_epi32, int_sar _mm512_sra_epi32
}

#[cfg(target_arch = "x86_64")]
super::kernels! { Avx2:
    #[inline]
    fn join_avx2(halves: [[f32; ELEMENTS / 2]; 2]) -> [__m256; 2] {
        halves.map(cast)
    }

    #[inline]
    fn sum_avx2([low, high]: [__m256; 2]) -> f32 {
        let eight = _mm256_add_ps(low, high);
        let four = _mm_add_ps(_mm256_castps256_ps128(eight), _mm256_extractf128_ps::<1>(eight));
        let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
        _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
    }
}

#[cfg(target_arch = "x86_64")]
super::kernels! { Avx512:
    #[inline]
    fn join_avx512([low, high]: [[f32; ELEMENTS / 2]; 2]) -> [__m512; 1] {
        [_mm512_insertf32x8::<1>(_mm512_castps256_ps512(cast(low)), cast(high))]
    }

    #[inline]
    fn sum_avx512([all]: [__m512; 1]) -> f32 {
        sum_avx2([_mm512_castps512_ps256(all), _mm512_extractf32x8_ps::<1>(all)])
    }
}
