//! The torus kernels that a compiler cannot vectorize by itself: shuffles and running sums.
//!
//! Each function here picks the kernel for the level. The kernels check their own bounds.
#![cfg_attr(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    expect(unsafe_code)
)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod shuffle;

use super::tile::{LaneId, Tile};
use super::word::{Field, Word, WordSize};
use crate::simd::{Isa, IsaKind};

/// The side of the squares that [`transpose`] works in.
pub const SQUARE: usize = 16;

/// [`running_sum`] takes words in multiples of this.
pub const SUM_BATCH: usize = 16;

/// How to move records into the lanes of a tile and back.
pub struct Shuffler {
    isa: Isa,
    width: usize,
    fields: Vec<Field>,
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    shuffles: shuffle::Shuffles,
}

impl Shuffler {
    /// `fields` must follow one another from offset 0, and be the first lanes of `tile`.
    #[cfg_attr(
        not(any(target_arch = "x86_64", target_arch = "aarch64")),
        expect(unused_variables)
    )]
    pub fn new(isa: Isa, fields: Vec<Field>, tile: &Tile) -> Self {
        let width = fields.iter().map(|field| field.size.bytes()).sum();
        Self {
            isa,
            width,
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            shuffles: shuffle::Shuffles::new(&fields, width, tile),
            fields,
        }
    }

    /// Fills `tile` with the whole records of `data`.
    pub fn gather(&self, data: &[u8], tile: &mut Tile) {
        tile.set_records(data.len() / self.width);
        let shuffled = match self.isa.kind() {
            IsaKind::Scalar => 0,
            // SAFETY: an `Isa` only ever names a level that the CPU has.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => unsafe {
                avx2::gather(&self.shuffles, self.width, data, tile.words())
            },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => unsafe {
                avx512::gather(&self.shuffles, self.width, data, tile.words())
            },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon => unsafe {
                neon::gather(&self.shuffles, self.width, data, tile.words())
            },
        };
        for (lane, &field) in self.fields.iter().enumerate() {
            let first = if field.size.is_wide() { 0 } else { shuffled };
            portable::gather(field, self.width, data, tile, LaneId(lane), first);
        }
    }

    /// Fills `data`, which has room for exactly the records of `tile`.
    pub fn scatter(&self, tile: &mut Tile, data: &mut [u8]) {
        let shuffled = match self.isa.kind() {
            IsaKind::Scalar => 0,
            // SAFETY: an `Isa` only ever names a level that the CPU has.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => unsafe {
                avx2::scatter(&self.shuffles, self.width, tile.words(), data)
            },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => unsafe {
                avx512::scatter(&self.shuffles, self.width, tile.words(), data)
            },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon => unsafe {
                neon::scatter(&self.shuffles, self.width, tile.words(), data)
            },
        };
        // Last, because whole vectors were stored over the bytes of these words.
        for (lane, &field) in self.fields.iter().enumerate() {
            let first = if field.size.is_wide() { 0 } else { shuffled };
            portable::scatter(field, self.width, tile, LaneId(lane), first, data);
        }
    }
}

/// Replaces each word by the sum of `before` and all words up to it.
pub fn running_sum<W: Word>(isa: Isa, words: &mut [W], before: W, size: WordSize) {
    match isa.kind() {
        // SAFETY: an `Isa` only ever names a level that the CPU has.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx2 if W::BITS == 32 => unsafe {
            avx2::running_sum(bytemuck::cast_slice_mut(words), before.get() as i32, size);
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx512 if W::BITS == 32 => unsafe {
            avx512::running_sum(bytemuck::cast_slice_mut(words), before.get() as i32, size);
        },
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        IsaKind::Neon if W::BITS == 32 => unsafe {
            neon::running_sum(bytemuck::cast_slice_mut(words), before.get() as i32, size);
        },
        // With the size a constant, wrapping takes no time.
        _ if size.is_wide() => portable::running_sum(words, before, WordSize::Eight),
        _ => portable::running_sum(words, before, size),
    }
}

/// Turns `rows` rows into columns. Both sides of the matrix are multiples of [`SQUARE`].
pub fn transpose<W: Word>(isa: Isa, from: &[W], rows: usize, to: &mut [W]) {
    match isa.kind() {
        // SAFETY: an `Isa` only ever names a level that the CPU has.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx2 if W::BITS == 32 => unsafe {
            avx2::transpose(
                bytemuck::cast_slice(from),
                rows,
                bytemuck::cast_slice_mut(to),
            );
        },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        IsaKind::Avx512 if W::BITS == 32 => unsafe {
            avx512::transpose(
                bytemuck::cast_slice(from),
                rows,
                bytemuck::cast_slice_mut(to),
            );
        },
        // SAFETY: as above.
        #[cfg(target_arch = "aarch64")]
        IsaKind::Neon if W::BITS == 32 => unsafe {
            neon::transpose(
                bytemuck::cast_slice(from),
                rows,
                bytemuck::cast_slice_mut(to),
            );
        },
        _ => portable::transpose(from, rows, to),
    }
}
