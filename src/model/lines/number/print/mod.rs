//! Printing numbers without branches, each in a cell of whole words.
//!
//! A number is printed as if it had one more decimal, a zero that is always dropped. The bytes that
//! are dropped then take the ending.
#![cfg_attr(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    expect(unsafe_code)
)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod masks;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

pub use portable::spread_digits;

use super::{EACH, POWERS_OF_TEN, Spelling};
use crate::model::lines::span::{Span, low_bytes};
use crate::simd::{Isa, IsaKind, vectorize};

/// The most bytes that a number takes.
pub const LONGEST: usize = 24;

/// The most bytes that printing takes for a number: whole words, with room for an ending.
pub const CELL: usize = (LONGEST + 1).next_multiple_of(8);

/// The numbers that go through each pass together.
const ROUND: usize = 64;

const PART: u64 = 100_000_000;
/// The last word has one digit less.
const LAST_PART: u64 = PART / 10;

/// What a spelling means for a cell of `N` words.
struct Layout<const N: usize> {
    spelling: Spelling,
    /// In each byte.
    ending: u64,
    /// 1 if the ending counts for the span.
    ending_len: u64,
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
    fn new(spelling: Spelling, ending: Option<u8>) -> Self {
        let whole = match spelling.scale {
            0 => 0,
            scale => Self::SIZE - 1 - scale,
        };
        let moved = Self::before(whole.saturating_sub(1));
        let kept = Self::before(whole).map(|mask| !mask);
        let point = EACH * u64::from(b'0' ^ spelling.point);
        Self {
            spelling,
            ending: EACH * u64::from(ending.unwrap_or(0)),
            ending_len: ending.is_some().into(),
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
    /// Prints `words`, each with the `ending`, into `cells`, which starts at `base` and has [`CELL`]
    /// bytes for each. Returns the bytes used.
    pub fn print(
        &self,
        isa: Isa,
        words: &[i64],
        ending: Option<u8>,
        cells: &mut [u8],
        base: usize,
        spans: &mut [Span],
    ) -> usize {
        let batch = Batch {
            isa,
            spelling: *self,
            ending,
            words,
            cells,
            base,
            spans,
        };
        vectorize!(isa, || {
            // A bound is enough, and AVX2 has no maximum of 64-bit words.
            let (bound, signs) = (words.iter()).fold((0, 0), |(all, signs), word| {
                (all | word.unsigned_abs(), signs | word)
            });
            let digits = POWERS_OF_TEN.partition_point(|&power| power <= bound);
            let len = digits.max(self.scale + self.least_digits)
                + usize::from(signs < 0)
                + usize::from(self.scale > 0);
            let last = |value: u64| (value % LAST_PART) as u32 * 10;
            let (middle, first) = (
                |value| (value / LAST_PART % PART) as u32,
                |value| (value / LAST_PART / PART) as u32,
            );
            match len.max(self.width) {
                ..8 => batch.print(|value| [value as u32 * 10]),
                8..16 if bound < LAST_PART => batch.print(|value| [0, value as u32 * 10]),
                8..16 if bound <= u32::MAX.into() => batch.print(|value| {
                    let (value, unit) = (value as u32, LAST_PART as u32);
                    [value / unit, value % unit * 10]
                }),
                8..16 => batch.print(|value| [(value / LAST_PART) as u32, last(value)]),
                16..24 => batch.print(|value| [first(value), middle(value), last(value)]),
                _ => batch.print(|value| [0, first(value), middle(value), last(value)]),
            }
        },)
    }
}

struct Batch<'a> {
    isa: Isa,
    spelling: Spelling,
    ending: Option<u8>,
    words: &'a [i64],
    cells: &'a mut [u8],
    base: usize,
    spans: &'a mut [Span],
}

impl Batch<'_> {
    /// `parts` cuts ten times a magnitude into numbers of eight digits, the most significant first.
    #[inline(always)]
    fn print<const N: usize>(self, parts: impl Fn(u64) -> [u32; N]) -> usize {
        let (layout, size) = (Layout::new(self.spelling, self.ending), Layout::<N>::SIZE);
        let (words, base, spans) = (self.words, self.base, self.spans);
        let (cells, _) = self.cells[..size * words.len()].as_chunks_mut();
        let (cells, _) = cells.as_chunks_mut();
        // Short loops, one after another, let the CPU work on more numbers at once than one long loop.
        let mut planes = [[0; ROUND]; N];
        let rounds = words
            .chunks(ROUND)
            .zip(cells.chunks_mut(ROUND))
            .zip(spans.chunks_mut(ROUND));
        for (((words, cells), spans), base) in rounds.zip((base..).step_by(ROUND * size)) {
            for (row, word) in (0..ROUND).zip(words) {
                let parts = parts(word.unsigned_abs());
                (0..N).for_each(|index| planes[index][row] = parts[index].into());
            }
            let done = match self.isa.kind() {
                // SAFETY: the CPU has the level of an `Isa`.
                #[cfg(target_arch = "x86_64")]
                IsaKind::Avx2 | IsaKind::Avx512 => unsafe {
                    masks::print(&layout, words, &mut planes, cells, base, spans)
                },
                // SAFETY: as above.
                #[cfg(target_arch = "aarch64")]
                IsaKind::Neon => unsafe {
                    masks::print(&layout, words, &mut planes, cells, base, spans)
                },
                IsaKind::Scalar => 0,
            };
            let parts = |row: usize| std::array::from_fn(|index| planes[index][done + row] as u32);
            portable::print(
                &layout,
                &words[done..],
                &mut cells[done..],
                base + done * size,
                &mut spans[done..],
                parts,
            );
        }
        size * words.len()
    }
}
