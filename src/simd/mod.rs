//! The instruction level, chosen at run time, and the ways to write a kernel for it.

mod byte_set;
mod isa;
#[cfg(target_arch = "aarch64")]
pub mod neon;
pub mod places;
mod prefetch;
pub use prefetch::prefetch;
pub mod vector;

pub use byte_set::{ByteSet, packed};
pub use isa::{Isa, IsaKind};
pub use vector::{ELEMENTS, Vector, VectorJob};

/// Compiles the functions inside with everything that the named [`IsaKind`] guarantees.
macro_rules! kernels {
    (Avx2: $($item:item)*) => {$(
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        $item
    )*};
    (Neon: $($item:item)*) => {$(
        #[target_feature(enable = "neon")]
        $item
    )*};
    (Avx2OrNeon: $($item:item)*) => {
        #[cfg(target_arch = "x86_64")]
        $crate::simd::kernels! { Avx2: $($item)* }
        #[cfg(target_arch = "aarch64")]
        $crate::simd::kernels! { Neon: $($item)* }
    };
    (Avx512: $($item:item)*) => {$(
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl")]
        #[target_feature(enable = "avx512vbmi,avx512vbmi2,avx512vpopcntdq")]
        $item
    )*};
}
pub(crate) use kernels;

/// Evaluates one of three closures, compiled for the level of `$isa`.
///
/// The functions that carry the target features are declared here, at the place of the call, so that
/// a profile names the caller: `torz::torus::steps::add::avx2`.
macro_rules! at_level {
    ($isa:expr, $portable:expr, $avx2:expr, $avx512:expr) => {{
        #[cfg(target_arch = "x86_64")]
        $crate::simd::kernels! { Avx2: fn avx2<R>(body: impl FnOnce() -> R) -> R { body() } }
        #[cfg(target_arch = "x86_64")]
        $crate::simd::kernels! { Avx512: fn avx512<R>(body: impl FnOnce() -> R) -> R { body() } }
        match $crate::simd::Isa::kind($isa) {
            $crate::simd::IsaKind::Scalar => $portable(),
            // The whole crate is compiled for it.
            #[cfg(target_arch = "aarch64")]
            $crate::simd::IsaKind::Neon => $portable(),
            #[cfg(target_arch = "x86_64")]
            #[expect(unsafe_code)]
            // SAFETY: an `Isa` only ever names a level that the CPU has.
            $crate::simd::IsaKind::Avx2 => unsafe { avx2($avx2) },
            #[cfg(target_arch = "x86_64")]
            #[expect(unsafe_code)]
            // SAFETY: as above.
            $crate::simd::IsaKind::Avx512 => unsafe { avx512($avx512) },
        }
    }};
}
pub(crate) use at_level;

/// Runs a closure compiled for the level of `$isa`, so that one portable loop serves every level.
///
/// Only inlined code is recompiled: mark what the closure calls `#[inline(always)]`.
macro_rules! vectorize {
    ($isa:expr, $body:expr $(,)?) => {{
        let isa = $isa;
        let body = $crate::simd::once(
            #[inline(always)]
            $body,
        );
        $crate::simd::at_level!(isa, body, body, body)
    }};
}
pub(crate) use vectorize;

/// Runs a [`VectorJob`] with the vectors of the level of `$isa`.
macro_rules! with_vectors {
    ($isa:expr, $job:expr $(,)?) => {{
        let (isa, job) = ($isa, $job);
        $crate::simd::at_level!(
            isa,
            $crate::simd::vector::portable(job),
            $crate::simd::vector::avx2(job),
            $crate::simd::vector::avx512(job)
        )
    }};
}
pub(crate) use with_vectors;

/// Gives a closure a place where it may have an attribute.
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(body: F) -> F {
    body
}
