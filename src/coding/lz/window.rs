//! The data that a parser looks at, and the comparisons it makes.
#![expect(unsafe_code)]

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

/// The bytes compared at once.
pub const STRIDE: usize = 32;

/// The positions in a row of a hash table, which fill a cache line.
pub const WAYS: usize = 16;

/// What parsers need from an instruction level.
pub trait Probe: Copy {
    /// How many leading bytes are equal.
    fn equal_len(self, a: &[u8; STRIDE], b: &[u8; STRIDE]) -> usize;

    /// A bit for each place, the first the lowest: whether the bytes there are equal.
    fn equal_places(self, a: &[u8; STRIDE], b: &[u8; STRIDE]) -> u32;

    /// A bit for each of `offsets`, the first the lowest: whether it is from 1 to `most`, which is not 0.
    #[inline(always)]
    fn offsets_within(self, offsets: &[u32; WAYS], most: u32) -> u32 {
        (0..WAYS).fold(0, |ways, way| {
            ways | u32::from(offsets[way].wrapping_sub(1) < most) << way
        })
    }
}

#[derive(Clone, Copy)]
struct Portable;

impl Probe for Portable {
    #[inline(always)]
    fn equal_len(self, a: &[u8; STRIDE], b: &[u8; STRIDE]) -> usize {
        for (index, (&a, &b)) in a.as_chunks().0.iter().zip(b.as_chunks().0).enumerate() {
            let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
            if difference != 0 {
                return index * 8 + difference.trailing_zeros() as usize / 8;
            }
        }
        STRIDE
    }

    #[inline(always)]
    fn equal_places(self, a: &[u8; STRIDE], b: &[u8; STRIDE]) -> u32 {
        const LOW: u64 = u64::MAX / 0xFF * 0x7F;
        let words = a.as_chunks().0.iter().zip(b.as_chunks().0);
        words.rev().fold(0, |places, (&a, &b)| {
            let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
            // The top bit of each byte that is 0, and a product that gathers them.
            let tops = !(((difference & LOW) + LOW) | difference | LOW);
            places << 8 | (tops.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
        })
    }
}

/// Only made for a CPU with AVX2. Wider loads would wait for a second cache line every time.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
struct Avx2;

#[cfg(target_arch = "x86_64")]
impl Probe for Avx2 {
    #[inline(always)]
    fn equal_len(self, a: &[u8; STRIDE], b: &[u8; STRIDE]) -> usize {
        self.equal_places(a, b).trailing_ones() as usize
    }

    #[inline(always)]
    fn equal_places(self, a: &[u8; STRIDE], b: &[u8; STRIDE]) -> u32 {
        let (a, b) = (bytemuck::cast(*a), bytemuck::cast(*b));
        // SAFETY: this type exists only where the CPU has AVX2.
        unsafe { _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b)) as u32 }
    }

    #[inline(always)]
    fn offsets_within(self, offsets: &[u32; WAYS], most: u32) -> u32 {
        let [low, high]: [__m256i; 2] = bytemuck::cast(*offsets);
        // SAFETY: this type exists only where the CPU has AVX2.
        unsafe {
            let (one, last) = (_mm256_set1_epi32(1), _mm256_set1_epi32(most as i32 - 1));
            let (low, high) = (_mm256_sub_epi32(low, one), _mm256_sub_epi32(high, one));
            let low = _mm256_cmpeq_epi32(_mm256_min_epu32(low, last), low);
            let high = _mm256_cmpeq_epi32(_mm256_min_epu32(high, last), high);
            (_mm256_movemask_ps(_mm256_castsi256_ps(low))
                | _mm256_movemask_ps(_mm256_castsi256_ps(high)) << 8) as u32
        }
    }
}

/// Work on a [`Window`], to be compiled for each instruction level.
pub trait Job {
    /// Must be `#[inline(always)]`.
    fn run(self, window: Window<impl Probe>);
}

/// Runs a [`Job`] on `$data` with the kernels of `$isa`.
///
/// The function that carries the target features is declared at the place of the call, so that a
/// profile names the caller: `torz::coding::lz::parse::double::Parser::run::avx2`.
macro_rules! with_window {
    ($isa:expr, $data:expr, $job:expr $(,)?) => {{
        use $crate::coding::lz::window;
        use $crate::simd::IsaKind;

        #[cfg(target_arch = "x86_64")]
        $crate::simd::kernels! { Avx2:
            #[expect(unsafe_code)]
            fn avx2(data: &[u8], job: impl window::Job) {
                // SAFETY: this function runs only where the CPU has AVX2.
                unsafe { window::run_avx2(data, job) }
            }
        }
        let (data, job) = ($data, $job);
        match $crate::simd::Isa::kind($isa) {
            IsaKind::Scalar => window::run_portable(data, job),
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon => window::run_portable(data, job),
            #[cfg(target_arch = "x86_64")]
            #[expect(unsafe_code)]
            // SAFETY: the CPU has the level of an `Isa`, and both include AVX2.
            IsaKind::Avx2 | IsaKind::Avx512 => unsafe { avx2(data, job) },
        }
    }};
}
pub(super) use with_window;

/// For `with_window!`.
#[inline(always)]
pub fn run_portable(data: &[u8], job: impl Job) {
    job.run(Window::new(data, Portable));
}

/// For `with_window!`.
///
/// # Safety
/// The CPU must have AVX2.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub unsafe fn run_avx2(data: &[u8], job: impl Job) {
    job.run(Window::new(data, Avx2));
}

/// A segment: what is being parsed and all that came before it.
#[derive(Clone, Copy)]
pub struct Window<'a, P> {
    data: &'a [u8],
    /// The positions below this have a whole word, so that one comparison guards a read.
    words: usize,
    /// Likewise for a stride.
    strides: usize,
    pub probe: P,
}

impl<'a, P: Probe> Window<'a, P> {
    #[inline(always)]
    fn new(data: &'a [u8], probe: P) -> Self {
        Self {
            data,
            words: data.len().saturating_sub(7),
            strides: data.len().saturating_sub(STRIDE - 1),
            probe,
        }
    }

    #[inline(always)]
    pub fn data(self) -> &'a [u8] {
        self.data
    }

    /// The bytes from `at` on, unless the end is too near.
    #[inline(always)]
    pub fn stride(self, at: usize) -> Option<&'a [u8; STRIDE]> {
        // SAFETY: a whole stride lies at each position below `strides`.
        (at < self.strides).then(|| unsafe { &*self.data.as_ptr().add(at).cast() })
    }

    /// The eight bytes at `at`, the first in the lowest bits.
    #[inline(always)]
    pub fn word(self, at: usize) -> u64 {
        assert!(at < self.words);
        // SAFETY: a whole word lies at each position below `words`.
        u64::from_le_bytes(unsafe { self.data.as_ptr().add(at).cast::<[u8; 8]>().read() })
    }

    /// How many bytes from `at` on equal those `offset` before them.
    #[inline(always)]
    pub fn match_len(self, at: usize, offset: usize) -> usize {
        self.match_len_within(at, offset, usize::MAX)
    }

    /// The same, but it may stop once there are `enough`.
    #[inline(always)]
    pub fn match_len_within(self, at: usize, offset: usize, enough: usize) -> usize {
        let mut end = at;
        while let (Some(here), Some(there)) = (self.stride(end), self.stride(end - offset)) {
            let equal = self.probe.equal_len(here, there);
            if equal < STRIDE {
                return end + equal - at;
            }
            // A fixed step, so that the next loads need not wait for this comparison.
            end += STRIDE;
            if end - at >= enough {
                return end - at;
            }
        }
        end - at + last_match_len(self.data, end, offset)
    }

    /// How many bytes before `at`, and from `floor` on, equal those `offset` before them.
    #[inline(always)]
    pub fn match_len_back(self, at: usize, offset: usize, floor: usize) -> usize {
        let mut start = at;
        while start >= offset + 8 {
            let difference = self.word(start - 8) ^ self.word(start - 8 - offset);
            start -= difference.leading_zeros() as usize / 8;
            if difference != 0 || start <= floor {
                return at - start.max(floor);
            }
        }
        while start > floor.max(offset) && self.data[start - 1] == self.data[start - 1 - offset] {
            start -= 1;
        }
        at - start
    }
}

#[cold]
fn last_match_len(data: &[u8], at: usize, offset: usize) -> usize {
    let pairs = data[at..].iter().zip(&data[at - offset..]);
    pairs.take_while(|(here, there)| here == there).count()
}
