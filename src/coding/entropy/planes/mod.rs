//! Kernels that split bytes by a plane of bits, and join them again.
//!
//! They work on whole blocks, so that no loop has a tail. Each function here checks the sizes that
//! make its kernels safe whatever the bits say.
#![cfg_attr(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    expect(unsafe_code)
)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
pub mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod shuffles;

use crate::coding::raw_bits;
use crate::simd::{Isa, IsaKind, vectorize};

/// The kernels take symbols in multiples of this, and may touch this much beyond packed fields.
pub const BLOCK: usize = 64;
/// The widest packed field, in bits.
pub const MAX_WIDTH: usize = 7;

/// The symbols that packed fields stand for.
pub type FieldSymbols = [u8; 1 << MAX_WIDTH];

/// `len` rounded up to whole blocks.
pub const fn whole_blocks(len: usize) -> usize {
    len.next_multiple_of(BLOCK)
}

/// Where [`merge`] finds the symbols for clear bits.
#[derive(Clone, Copy)]
pub enum Zeros<'a> {
    /// The same symbol for all.
    Constant(u8),
    /// One after another.
    Symbols(&'a [u8]),
}

macro_rules! dispatch {
    ($isa:expr, $kernel:ident($($argument:expr),*)) => {
        match $isa.kind() {
            IsaKind::Scalar => portable::$kernel($($argument),*),
            // SAFETY: the CPU has the level of an `Isa`, and the caller has checked the sizes.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx2 => unsafe { avx2::$kernel($($argument),*) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            IsaKind::Avx512 => unsafe { avx512::$kernel($($argument),*) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            IsaKind::Neon => unsafe { neon::$kernel($($argument),*) },
        }
    };
}

/// How many of the first `len` bits are set. It is quicker if a few more bytes follow them.
#[inline]
pub fn count_ones(isa: Isa, bits: &[u8], len: usize) -> usize {
    let (words, rest) = bits.split_at(len / 64 * 8);
    let last = raw_bits::word_at(rest, 0);
    vectorize!(isa, move || {
        let ones = |word: &[u8; 8]| u64::from(u64::from_le_bytes(*word).count_ones());
        let whole: u64 = words.as_chunks().0.iter().map(ones).sum();
        whole as usize + (last & !(!0 << (len % 64))).count_ones() as usize
    })
}

/// Fills `out` with the next of `ones` for each set bit and the next of `zeros` for each clear one.
/// Both must be as long as `out`. Returns how many of `ones` it took.
#[inline]
pub fn merge(isa: Isa, bits: &[u8], zeros: Zeros, ones: &[u8], out: &mut [u8]) -> usize {
    assert!(out.len().is_multiple_of(BLOCK) && ones.len() >= out.len());
    let bits = bits[..out.len() / 8].as_chunks().0;
    let out = out.as_chunks_mut().0;
    match zeros {
        Zeros::Constant(symbol) => dispatch!(isa, scatter(bits, symbol, ones, out)),
        Zeros::Symbols(zeros) => {
            assert!(zeros.len() >= out.len() * BLOCK);
            dispatch!(isa, merge(bits, zeros, ones, out))
        }
    }
}

/// Sets a bit for each of `ranks` that is at least `threshold` and moves those to the front.
/// The others go to `zeros`, which must be as long. Returns the number of set bits.
#[inline]
pub fn partition(
    isa: Isa,
    threshold: u8,
    ranks: &mut [u8],
    zeros: &mut [u8],
    bits: &mut [u8],
) -> usize {
    assert!(ranks.len().is_multiple_of(BLOCK) && zeros.len() >= ranks.len());
    let bits = bits[..ranks.len() / 8].as_chunks_mut().0;
    dispatch!(isa, partition(threshold, ranks, zeros, bits))
}

/// Sets a bit for each of `symbols` that is not `common` and copies those to `others`, which must
/// be as long. Returns their number.
#[inline]
pub fn sift(isa: Isa, common: u8, symbols: &[u8], others: &mut [u8], bits: &mut [u8]) -> usize {
    assert!(symbols.len().is_multiple_of(BLOCK) && others.len() >= symbols.len());
    let bits = bits[..symbols.len() / 8].as_chunks_mut().0;
    dispatch!(isa, sift(common, symbols.as_chunks().0, others, bits))
}

/// Fills `out` with the `symbols` named by fields of `width` bits.
#[inline]
pub fn unpack(isa: Isa, width: usize, fields: &[u8], symbols: &FieldSymbols, out: &mut [u8]) {
    assert!((1..=MAX_WIDTH).contains(&width) && out.len().is_multiple_of(BLOCK));
    assert!(fields.len() >= out.len() / 8 * width + BLOCK);
    let out = out.as_chunks_mut().0;
    dispatch!(isa, unpack(width, fields, symbols, out))
}

/// Writes how far each of `ranks` is above `first`, which must fit `width` bits; 0 if it is below.
#[inline]
pub fn pack(isa: Isa, width: usize, first: u8, ranks: &[u8], fields: &mut [u8]) {
    assert!((1..=MAX_WIDTH).contains(&width) && ranks.len().is_multiple_of(BLOCK));
    assert!(fields.len() >= ranks.len() / 8 * width + BLOCK);
    dispatch!(isa, pack(width, first, ranks.as_chunks().0, fields))
}

/// Looks up each of `symbols`, of any length, in `map`.
#[inline]
pub fn translate(isa: Isa, map: &[u8; 256], symbols: &[u8], out: &mut [u8]) {
    let (out, out_rest) = out[..symbols.len()].as_chunks_mut();
    let (blocks, rest) = symbols.as_chunks();
    dispatch!(isa, translate(map, blocks, out));
    for (out, &symbol) in out_rest.iter_mut().zip(rest) {
        *out = map[usize::from(symbol)];
    }
}

type Block = [u8; BLOCK];
/// One bit for each symbol of a block.
type BlockBits = [u8; BLOCK / 8];

/// For each byte of bits, the positions of its set bits and then, from index 8, of its clear bits.
static POSITIONS: [[u8; 16]; 256] = {
    let mut shuffles = [[0; 16]; 256];
    let mut bits = 0;
    while bits < 256 {
        let (mut position, mut next) = (0, [8, 0]);
        while position < 8 {
            let side = bits >> position & 1;
            shuffles[bits][next[side]] = position as u8;
            next[side] += 1;
            position += 1;
        }
        bits += 1;
    }
    shuffles
};

/// For each bit of each byte: if it is set, the number of set bits before it; otherwise the
/// complement of the number of clear bits before it.
static SOURCES: [[u8; 8]; 256] = {
    let mut shuffles = [[0; 8]; 256];
    let mut bits = 0;
    while bits < 256 {
        let (mut position, mut ones) = (0, 0);
        while position < 8 {
            let set = (bits >> position & 1) as u8;
            shuffles[bits][position as usize] = if set == 1 { ones } else { !(position - ones) };
            ones += set;
            position += 1;
        }
        bits += 1;
    }
    shuffles
};
