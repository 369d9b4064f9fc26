//! The twins that run anywhere. They also serve eight-byte lanes, and the records at a tile's end.

use super::SQUARE;
use crate::torus::tile::{LaneId, Tile};
use crate::torus::word::{ByteOrder, Field, Word, WordSize, with_bytes, with_word};

/// Reads one lane of the records from number `first` on.
pub fn gather(
    field: Field,
    width: usize,
    data: &[u8],
    tile: &mut Tile,
    lane: LaneId,
    first: usize,
) {
    let records = data[first * width..].chunks_exact(width);
    with_word!(field.size, W => with_bytes!(field.size, BYTES => {
        for (word, record) in tile.lane_mut::<W>(lane)[first..].iter_mut().zip(records) {
            *word = W::of(field.read_sized::<BYTES>(record));
        }
    }));
}

/// Writes one lane of the records from number `first` on.
pub fn scatter(
    field: Field,
    width: usize,
    tile: &Tile,
    lane: LaneId,
    first: usize,
    data: &mut [u8],
) {
    let records = data[first * width..].chunks_exact_mut(width);
    with_word!(field.size, W => with_bytes!(field.size, BYTES => {
        for (word, record) in tile.lane::<W>(lane)[first..].iter().zip(records) {
            let bytes = match field.order {
                ByteOrder::Little => word.get().to_le_bytes(),
                ByteOrder::Big => (word.get() << (64 - 8 * BYTES)).to_be_bytes(),
            };
            record[field.offset..][..BYTES].copy_from_slice(&bytes[..BYTES]);
        }
    }));
}

#[inline(always)]
pub fn running_sum<W: Word>(words: &mut [W], mut sum: W, size: WordSize) {
    for word in words {
        sum = sum + *word;
        *word = size.wrap(sum);
    }
}

pub fn transpose<W: Word>(from: &[W], rows: usize, to: &mut [W]) {
    let columns = from.len() / rows;
    for top in (0..rows).step_by(SQUARE) {
        let band = &from[top * columns..][..SQUARE * columns];
        for (column, to) in to.chunks_exact_mut(rows).enumerate() {
            for (word, row) in to[top..][..SQUARE]
                .iter_mut()
                .zip(band.chunks_exact(columns))
            {
                *word = row[column];
            }
        }
    }
}
