//! The instruction level, chosen at run time, and the ways to write a kernel for it.

mod byte_set;
mod isa;
#[cfg(target_arch = "aarch64")]
pub mod neon;
mod vector;

pub use byte_set::ByteSet;
pub use isa::{Isa, IsaKind};
pub use vector::{LANES, Vector, VectorJob};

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
    (Avx512: $($item:item)*) => {$(
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl")]
        #[target_feature(enable = "avx512vbmi,avx512vbmi2,avx512vpopcntdq")]
        $item
    )*};
}
pub(crate) use kernels;

impl Isa {
    /// Runs `body` compiled for this level, so that one portable loop serves every level.
    ///
    /// Only inlined code is recompiled: mark the closure and what it calls `#[inline(always)]`.
    #[inline(always)]
    #[cfg_attr(target_arch = "x86_64", expect(unsafe_code))]
    pub fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        match self.kind() {
            IsaKind::Scalar => body(),
            // The whole crate is compiled for it.
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon => body(),
            // SAFETY: an `Isa` only ever names a level that the CPU has.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => unsafe { with_avx2(body) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => unsafe { with_avx512(body) },
        }
    }
}

#[cfg(target_arch = "x86_64")]
kernels! { Avx2:
    fn with_avx2<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
}

#[cfg(target_arch = "x86_64")]
kernels! { Avx512:
    fn with_avx512<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
}
