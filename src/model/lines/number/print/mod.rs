//! Printing numbers without branches, each at the end of a cell of whole words.
#![cfg_attr(target_arch = "x86_64", expect(unsafe_code))]

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

pub use portable::spread_digits;

use super::{POWERS_OF_TEN, Spelling};
use crate::model::lines::span::{Span, low_bytes};
#[cfg(target_arch = "x86_64")]
use crate::simd::IsaKind;
use crate::simd::{Isa, vectorize};

/// The most bytes that a number takes.
pub const LONGEST: usize = 24;

const EACH: u64 = u64::MAX / 255;
const PART: u64 = 100_000_000;

/// What a spelling means for a cell of `N` words.
struct Layout<const N: usize> {
    spelling: Spelling,
    /// The digits before the point, which move down by a byte to make room for it.
    moved: [u64; N],
    /// The digits that stay.
    kept: [u64; N],
    /// Zeros and the point, as text.
    fill: [u64; N],
}

type Cell<const N: usize> = [[u8; 8]; N];

impl<const N: usize> Layout<N> {
    const SIZE: usize = 8 * N;

    #[inline(always)]
    fn new(spelling: Spelling) -> Self {
        let whole = match spelling.scale {
            0 => 0,
            scale => Self::SIZE - scale,
        };
        let moved = Self::before(whole.saturating_sub(1));
        let kept = Self::before(whole).map(|mask| !mask);
        let point = EACH * u64::from(b'0' ^ spelling.point);
        Self {
            spelling,
            moved,
            kept,
            fill: std::array::from_fn(|index| {
                (EACH * u64::from(b'0')) ^ point & !(moved[index] | kept[index])
            }),
        }
    }

    /// A mask of the first `len` bytes of a cell.
    #[inline(always)]
    fn before(len: usize) -> [u64; N] {
        std::array::from_fn(|index| low_bytes(len.saturating_sub(8 * index)))
    }
}

impl Spelling {
    /// Prints `words` into `cells`, which starts at `base` and has [`LONGEST`] bytes for each.
    /// Returns the bytes used.
    pub fn print(
        &self,
        isa: Isa,
        words: &[i64],
        cells: &mut [u8],
        base: usize,
        spans: &mut [Span],
    ) -> usize {
        let batch = Batch {
            isa,
            spelling: *self,
            words,
            cells,
            base,
            spans,
        };
        vectorize!(isa, || {
            // A bound is enough, and AVX2 has no maximum of 64-bit words.
            let bound = words.iter().fold(0, |all, word| all | word.unsigned_abs());
            let digits = POWERS_OF_TEN.partition_point(|&power| power <= bound);
            let len = digits.max(self.scale + self.least_digits) + 1 + usize::from(self.scale > 0);
            match len.max(self.width) {
                ..=8 => batch.print(|value| [value as u32]),
                9..=16 if bound < PART => batch.print(|value| [0, value as u32]),
                9..=16 => batch.print(|value| [(value / PART) as u32, (value % PART) as u32]),
                _ => batch.print(|value| {
                    [
                        (value / PART / PART) as u32,
                        (value / PART % PART) as u32,
                        (value % PART) as u32,
                    ]
                }),
            }
        },)
    }
}

struct Batch<'a> {
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    isa: Isa,
    spelling: Spelling,
    words: &'a [i64],
    cells: &'a mut [u8],
    base: usize,
    spans: &'a mut [Span],
}

impl Batch<'_> {
    /// `parts` cuts a magnitude into numbers of eight digits, the most significant first.
    #[inline(always)]
    fn print<const N: usize>(self, parts: impl Fn(u64) -> [u32; N]) -> usize {
        let (layout, size) = (Layout::new(self.spelling), Layout::<N>::SIZE);
        let (words, base, spans) = (self.words, self.base, self.spans);
        let (cells, _) = self.cells[..size * words.len()].as_chunks_mut();
        let (cells, _) = cells.as_chunks_mut();
        // AVX-512 has the 64-bit multiplications and bit counts that the portable code needs.
        #[cfg(target_arch = "x86_64")]
        let done = match self.isa.kind() {
            // SAFETY: the CPU has the level of an `Isa`.
            IsaKind::Avx2 => unsafe { avx2::print(&layout, words, cells, base, spans, &parts) },
            _ => 0,
        };
        #[cfg(not(target_arch = "x86_64"))]
        let done = 0;
        let (cells, spans) = (&mut cells[done..], &mut spans[done..]);
        portable::print(
            &layout,
            &words[done..],
            cells,
            base + done * size,
            spans,
            parts,
        );
        size * words.len()
    }
}
