//! Detecting what the CPU can do.

use std::sync::OnceLock;

/// The instruction levels that have kernels, slowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum IsaKind {
    /// The portable twins.
    Scalar,
    /// AVX2 with BMI1, BMI2, LZCNT and POPCNT.
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// Also AVX-512 F, BW, CD, DQ, VL, VBMI, VBMI2 and VPOPCNTDQ: Ice Lake, Zen 4 and later.
    #[cfg(target_arch = "x86_64")]
    Avx512,
    /// The vectors of 64-bit ARM.
    #[cfg(target_arch = "aarch64")]
    Neon,
}

/// An instruction level that this CPU has. Holding one is the proof that its kernels may run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(IsaKind);

impl Isa {
    /// The best level there is, capped by `TORZ_SIMD`. A name that is no level caps nothing.
    pub fn detect() -> Self {
        static DETECTED: OnceLock<Isa> = OnceLock::new();
        *DETECTED.get_or_init(|| Self::capped(&std::env::var("TORZ_SIMD").unwrap_or_default()))
    }

    fn capped(cap: &str) -> Self {
        let mut best = Self(IsaKind::Scalar);
        for isa in Self::available() {
            best = isa;
            // On x86, only the portable level is not above NEON.
            if cap == isa.name() || (cap == "neon" && !cfg!(target_arch = "aarch64")) {
                break;
            }
        }
        best
    }

    /// Every level that this CPU has, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let kinds = [
            IsaKind::Scalar,
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2,
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512,
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon,
        ];
        kinds
            .into_iter()
            .take_while(|&kind| has_additions_of(kind))
            .map(Self)
    }

    /// The level, to match on.
    #[inline(always)]
    pub fn kind(self) -> IsaKind {
        self.0
    }

    /// The level as `TORZ_SIMD` spells it.
    pub fn name(self) -> &'static str {
        match self.0 {
            IsaKind::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => "avx512",
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon => "neon",
        }
    }
}

/// Whether the CPU has what `kind` adds to the level below. Must cover the lists in `kernels!`.
fn has_additions_of(kind: IsaKind) -> bool {
    #[cfg(target_arch = "x86_64")]
    macro_rules! has {
        ($($feature:tt)*) => { $(std::arch::is_x86_feature_detected!($feature))&&* };
    }
    match kind {
        IsaKind::Scalar => true,
        #[cfg(target_arch = "aarch64")]
        IsaKind::Neon => {
            cfg!(target_endian = "little") && std::arch::is_aarch64_feature_detected!("neon")
        }
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx2 => has!("avx2" "bmi1" "bmi2" "lzcnt" "popcnt"),
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx512 => {
            has!("avx512f" "avx512bw" "avx512cd" "avx512dq" "avx512vl")
                && has!("avx512vbmi" "avx512vbmi2" "avx512vpopcntdq")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cap_selects_its_level_and_no_cap_the_best() {
        for isa in Isa::available() {
            assert_eq!(Isa::capped(isa.name()), isa);
        }
        #[cfg(target_arch = "aarch64")]
        assert_eq!(Isa::capped("").kind(), IsaKind::Neon);
        assert_eq!(Some(Isa::capped("")), Isa::available().last());
        #[cfg(target_arch = "x86_64")]
        assert_eq!(Isa::capped("neon").kind(), IsaKind::Scalar);
    }
}
