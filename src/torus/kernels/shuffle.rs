//! The byte shuffles that take the narrow words out of records, and put them back.

use crate::torus::tile::{LaneId, Tile};
use crate::torus::word::{Field, Narrow};

/// The bytes that a 128-bit shuffle reaches.
pub const WINDOW: usize = 16;
/// A shuffle index that yields zero.
const NOTHING: u8 = 0x80;

pub enum Shuffles {
    /// Records of up to four bytes: a vector of records yields a vector of each lane.
    Dense(Vec<Shuffle<64, 1>>),
    /// Wider records: a window on each yields four lanes, which are then transposed.
    Quads(Vec<Shuffle<WINDOW, 4>>),
}

/// A shuffle between `BYTES` bytes of records and as many bytes of words, from `LANES` lanes.
pub struct Shuffle<const BYTES: usize, const LANES: usize> {
    /// Where the window begins in a record.
    pub offset: usize,
    /// For each byte of the words its place in the window. Words come out in their top bytes.
    pub gather: [u8; BYTES],
    /// For each byte of the window its place among the words.
    pub scatter: [u8; BYTES],
    /// For each lane, the shift that brings a gathered word down.
    pub unused_bits: [i32; LANES],
    /// For each lane, where it begins among the words of the tile.
    pub starts: [usize; LANES],
}

impl<const BYTES: usize, const LANES: usize> Shuffle<BYTES, LANES> {
    fn empty(offset: usize, tile: &Tile) -> Self {
        let starts = [tile.discard::<Narrow>(); LANES];
        Self {
            offset,
            gather: [NOTHING; BYTES],
            scatter: [NOTHING; BYTES],
            unused_bits: [0; LANES],
            starts,
        }
    }

    fn set_lane(&mut self, slot: usize, lane: LaneId, tile: &Tile) {
        self.unused_bits[slot] = 32 - tile.size(lane).bits() as i32;
        self.starts[slot] = tile.start::<Narrow>(lane);
    }

    /// Ties word number `word` to `field` of the record that begins at byte `record`.
    fn connect(&mut self, word: usize, field: Field, record: usize) {
        let size = field.size.bytes();
        for significance in 0..size {
            let place = record + field.place_of(significance) - self.offset;
            self.gather[4 * word + 4 - size + significance] = place as u8;
            self.scatter[place] = (4 * word + significance) as u8;
        }
    }
}

impl Shuffles {
    pub fn new(fields: &[Field], width: usize, tile: &Tile) -> Self {
        let narrow = fields
            .iter()
            .enumerate()
            .filter(|(_, field)| !field.size.is_wide());
        if width <= 4 {
            let dense = narrow.map(|(lane, &field)| {
                let mut shuffle = Shuffle::empty(0, tile);
                shuffle.set_lane(0, LaneId(lane), tile);
                (0..16).for_each(|record| shuffle.connect(record, field, record * width));
                shuffle
            });
            return Self::Dense(dense.collect());
        }
        let mut narrow = narrow.peekable();
        let mut quads = Vec::new();
        while let Some(&(_, &Field { offset, .. })) = narrow.peek() {
            let mut quad = Shuffle::empty(offset, tile);
            let in_window =
                |(_, field): &(_, &Field)| field.offset + field.size.bytes() <= offset + WINDOW;
            for slot in 0..4 {
                let Some((lane, &field)) = narrow.next_if(in_window) else {
                    break;
                };
                quad.set_lane(slot, LaneId(lane), tile);
                quad.connect(slot, field, 0);
            }
            quads.push(quad);
        }
        Self::Quads(quads)
    }
}

/// How many records, in whole batches, can have `reach` bytes read from their start.
pub fn records_in_reach(len: usize, width: usize, reach: usize, batch: usize) -> usize {
    let records = len
        .checked_sub(reach.max(width))
        .map_or(0, |slack| slack / width + 1);
    records / batch * batch
}

/// The first records of batches, in strips that stay in the L1 cache while each quad visits them.
pub fn strips(
    records: usize,
    width: usize,
    batch: usize,
) -> impl Iterator<Item = impl Iterator<Item = usize> + Clone> {
    let strip = (8192 / width).next_multiple_of(2 * batch);
    (0..records)
        .step_by(strip)
        .map(move |first| (first..records.min(first + strip)).step_by(batch))
}
