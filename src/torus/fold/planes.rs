//! Cutting words into byte planes, or laying them in a row.

use crate::simd::{Isa, vectorize};
use crate::torus::word::{Word, WordSize, with_bytes};

/// Where one tile's bytes lie among the planes of a lane.
#[derive(Clone, Copy)]
pub struct Planes {
    pub size: WordSize,
    pub zigzag: bool,
    /// The length of each plane.
    pub records: usize,
    /// The tile's first record.
    pub first: usize,
}

impl Planes {
    pub fn cut<W: Word>(self, isa: Isa, words: &[W], planes: &mut [u8]) {
        vectorize!(isa, move || {
            for (index, plane) in planes.chunks_exact_mut(self.records).enumerate() {
                for (byte, &word) in plane[self.first..].iter_mut().zip(words) {
                    let word = if self.zigzag { word.zigzag() } else { word };
                    *byte = (word >> (8 * index)).get() as u8;
                }
            }
        },);
    }

    pub fn join<W: Word>(self, isa: Isa, planes: &[u8], words: &mut [W]) {
        with_bytes!(self.size, BYTES => vectorize!(isa, move || {
                let len = words.len();
                let mut parts: [&[u8]; BYTES] = [&[]; BYTES];
                for (index, part) in parts.iter_mut().enumerate() {
                    *part = &planes[index * self.records + self.first..][..len];
                }
                for (at, word) in words.iter_mut().enumerate() {
                    let mut joined = W::ZERO;
                    for (index, part) in parts.iter().enumerate() {
                        joined = joined | (W::of(part[at].into()) << (8 * index));
                    }
                    *word = if self.zigzag { joined.unzigzag() } else { self.size.wrap(joined) };
                }
            },
        ));
    }
}

/// Writes whole words, lowest byte first.
pub fn write_row<W: Word>(isa: Isa, words: &[W], size: WordSize, row: &mut [u8]) {
    with_bytes!(size, BYTES => vectorize!(isa, move || {
            for (bytes, word) in row.as_chunks_mut::<BYTES>().0.iter_mut().zip(words) {
                bytes.copy_from_slice(&word.get().to_le_bytes()[..BYTES]);
            }
        },
    ));
}

pub fn read_row<W: Word>(isa: Isa, row: &[u8], size: WordSize, words: &mut [W]) {
    with_bytes!(size, BYTES => vectorize!(isa, move || {
            for (word, bytes) in words.iter_mut().zip(row.as_chunks::<BYTES>().0) {
                let mut padded = [0; 8];
                padded[..BYTES].copy_from_slice(bytes);
                *word = size.wrap(W::of(i64::from_le_bytes(padded)));
            }
        },
    ));
}
