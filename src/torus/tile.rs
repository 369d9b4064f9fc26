//! A run of records with each lane in an array of its own, small enough to stay in the cache.

use super::word::{Word, WordSize};
use crate::buffer::Buffer;
use crate::wire::Malformed;

/// Steps work on whole multiples of this many records; what lies past the last is never used.
pub const TILE_UNIT: usize = 256;
/// Bytes before each lane. A short look back stays in bounds, and lanes fall on different cache sets.
const GAP: usize = 5 * 64;

/// A lane's number. The lanes of the record come first, then the spare ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LaneId(pub usize);

#[derive(Default)]
pub struct Tile {
    memory: Buffer,
    sizes: Vec<WordSize>,
    /// Bytes from one lane to the next.
    stride: usize,
    records: usize,
}

impl Tile {
    /// Lays out lanes of `sizes` for up to `capacity` records. Their contents are arbitrary.
    pub fn reset(&mut self, sizes: impl Iterator<Item = WordSize>, capacity: usize) {
        self.lay_out(sizes, capacity);
        self.memory.room::<u8>(self.total_bytes());
    }

    /// The same for the lanes that an archive declares.
    pub fn try_reset(
        &mut self,
        sizes: impl Iterator<Item = WordSize>,
        capacity: usize,
    ) -> Result<(), Malformed> {
        self.lay_out(sizes, capacity);
        self.memory.try_room::<u8>(self.total_bytes()).map(drop)
    }

    fn lay_out(&mut self, sizes: impl Iterator<Item = WordSize>, capacity: usize) {
        self.sizes.clear();
        self.sizes.extend(sizes);
        let word = if self.sizes.iter().any(|size| size.is_wide()) {
            8
        } else {
            4
        };
        self.stride = GAP + capacity.next_multiple_of(TILE_UNIT) * word;
        self.records = capacity;
    }

    /// Uses only the first `records` of the capacity.
    pub fn set_records(&mut self, records: usize) {
        self.records = records;
    }

    #[inline(always)]
    pub fn records(&self) -> usize {
        self.records
    }

    /// The length of each lane: the records, rounded up to [`TILE_UNIT`].
    #[inline(always)]
    pub fn padded(&self) -> usize {
        self.records.next_multiple_of(TILE_UNIT)
    }

    #[inline(always)]
    pub fn size(&self, lane: LaneId) -> WordSize {
        self.sizes[lane.0]
    }

    /// Where `lane` begins in [`Self::words`].
    #[inline(always)]
    pub fn start<W: Word>(&self, lane: LaneId) -> usize {
        (lane.0 * self.stride + GAP) / size_of::<W>()
    }

    /// A place in [`Self::words`] that belongs to no lane.
    pub fn discard<W: Word>(&self) -> usize {
        self.start::<W>(LaneId(self.sizes.len()))
    }

    /// All lanes at once, for kernels that read some and write others.
    #[inline(always)]
    pub fn words<W: Word>(&mut self) -> &mut [W] {
        self.memory.room(self.total_bytes() / size_of::<W>())
    }

    #[inline(always)]
    pub fn lane<W: Word>(&self, lane: LaneId) -> &[W] {
        let words: &[W] = bytemuck::cast_slice(self.memory.bytes(self.total_bytes()));
        &words[self.start::<W>(lane)..][..self.padded()]
    }

    #[inline(always)]
    pub fn lane_mut<W: Word>(&mut self, lane: LaneId) -> &mut [W] {
        let (start, len) = (self.start::<W>(lane), self.padded());
        &mut self.words()[start..][..len]
    }

    /// Two different lanes.
    pub fn pair<W: Word>(&mut self, lanes: [LaneId; 2]) -> [&mut [W]; 2] {
        let ranges = lanes.map(|lane| self.start::<W>(lane)..self.start::<W>(lane) + self.padded());
        self.words()
            .get_disjoint_mut(ranges)
            .expect("plans name two different lanes")
    }

    #[inline(always)]
    fn total_bytes(&self) -> usize {
        (self.sizes.len() + 1) * self.stride
    }
}
