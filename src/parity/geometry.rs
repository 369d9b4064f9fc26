//! Where everything lies in a parity frame. It all follows from a length and a percentage.

use std::io::{self, Write};
use std::ops::Range;

use crate::container::{Block, Content, Descriptor, Edition, FrameWriter, Parity};

/// The elements of the field. Each shard of a segment takes one, and so does the rest of the first batch.
const FIELD: usize = 1 << 16;
/// The shards and batches of a long span. They are known before its length is, and a batch fits in memory.
const LONG_SHARD: usize = 8 << 10;
const LONG_BATCH: usize = 4 << 10;
/// No batch, and no segment's parity, has more bytes.
pub const BATCH_BYTES: usize = LONG_SHARD * LONG_BATCH;
/// A short span has no more bytes than this.
const SHORT: u64 = (BATCH_BYTES - LONG_SHARD) as u64;
/// Its shards are about as long as they are many, within these bounds.
const SHORT_SHARDS: [usize; 2] = [64, 4 << 10];
/// In the first edition, a last segment of few shards survives only one part in this many of the burst that a full one does.
const LAST_SEGMENT_ONE_IN: usize = 8;
/// Each table has a descriptor, so even a little parity is spread over this many.
const FEWEST_TABLES: u64 = 4;
const LONGEST_TABLE: u64 = 1 << 20;

/// The low bits of a shard's XXH3, as the lists have them.
pub type Check = [u8; 4];

/// How the *span* that a frame protects is cut up.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub len: u64,
    parity: Parity,
    edition: Edition,
    pub shard_len: usize,
    /// The shards that are transformed together: a power of two, and no fewer than the parity shards.
    pub batch: usize,
    /// The data shards of each segment but the last.
    pub full_segment: usize,
}

/// Shards that are mended together.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    /// Where it starts in the span, and where its part of the payload starts.
    pub start: u64,
    payload_start: u64,
    pub shard_len: usize,
    pub batch: usize,
    pub data_shards: usize,
    pub parity_shards: usize,
}

impl Geometry {
    pub fn of(descriptor: &Descriptor) -> Self {
        Self::new(descriptor.len, descriptor.parity, descriptor.edition)
    }

    pub fn new(len: u64, parity: Parity, edition: Edition) -> Self {
        let (shard_len, batch, full_segment);
        if len > SHORT {
            (shard_len, batch) = (LONG_SHARD, LONG_BATCH);
            full_segment = parity.whole_for(LONG_BATCH - 1).min(FIELD - LONG_BATCH);
        } else {
            shard_len = (1 << (len.ilog2() / 2)).clamp(SHORT_SHARDS[0], SHORT_SHARDS[1]);
            full_segment = (len as usize).div_ceil(shard_len);
            batch = (parity.of(full_segment) + 1).next_power_of_two();
        }
        Self {
            len,
            parity,
            edition,
            shard_len,
            batch,
            full_segment,
        }
    }

    /// That of a span whose end is not in sight. Full segments are the same in both editions.
    pub fn endless(parity: Parity) -> Self {
        Self::new(u64::MAX, parity, Edition::First)
    }

    pub fn segments(&self) -> impl DoubleEndedIterator<Item = Segment> {
        (0..=self.segment_at(self.len - 1)).map(|number| self.segment(number))
    }

    /// The number of the segment that has this `offset` of the span.
    pub fn segment_at(&self, offset: u64) -> u64 {
        offset / (self.full_segment * self.shard_len) as u64
    }

    /// What `segment` holds of the span.
    pub fn bytes_of(&self, segment: &Segment) -> Range<u64> {
        segment.start..self.len.min(segment.data_shard(segment.data_shards))
    }

    pub fn segment(&self, number: u64) -> Segment {
        let start = number * (self.full_segment * self.shard_len) as u64;
        let rest = (self.len - start).div_ceil(self.shard_len as u64);
        let data_shards = rest.min(self.full_segment as u64) as usize;
        let (least, payload_start) = match number {
            0 => (0, 0),
            _ => {
                let full = self.segment(0);
                let burst = match self.edition {
                    Edition::First => full.parity_shards / LAST_SEGMENT_ONE_IN,
                    Edition::Second => self.parity.of(self.full_segment),
                };
                (data_shards.min(burst), number * full.payload_end())
            }
        };
        Segment {
            start,
            payload_start,
            shard_len: self.shard_len,
            batch: self.batch,
            data_shards,
            // A burst seldom starts where a shard does, so it touches one more.
            parity_shards: self.parity.of(data_shards).max(least) + 1,
        }
    }

    pub fn payload_len(&self) -> u64 {
        self.segments()
            .next_back()
            .map_or(0, |last| last.payload_end())
    }

    /// The bytes of the payload in each table but the last two.
    pub fn table_len(&self) -> u64 {
        self.payload_len()
            .div_ceil(FEWEST_TABLES)
            .min(LONGEST_TABLE)
    }

    /// The part of the payload that each table has. The last has none, so that it outlives a burst in the others.
    pub fn tables(&self) -> impl Iterator<Item = Range<u64>> {
        let (len, step) = (self.payload_len(), self.table_len());
        (0..=len.div_ceil(step))
            .map(move |number| len.min(number * step)..len.min((number + 1) * step))
    }

    /// Where the descriptor of each table starts in the frame, and the length of that.
    pub fn outline(&self) -> (Vec<u64>, u64) {
        let mut frame = FrameWriter::new(Counter(0), Content::Parity);
        let (blank, mut starts) = (
            vec![0; Descriptor::LEN + self.table_len() as usize],
            Vec::new(),
        );
        for part in self.tables() {
            let len = Descriptor::LEN + (part.end - part.start) as usize;
            let table = Block {
                len,
                size: len,
                ..Block::default()
            };
            frame
                .table(table, &blank[..len])
                .expect("counting cannot fail");
            starts.push(frame.output().0 - len as u64);
        }
        (starts, frame.finish().expect("counting cannot fail").0)
    }
}

impl Segment {
    pub fn shards(&self) -> usize {
        self.data_shards + self.parity_shards
    }

    /// Where the two copies of the list of its shards' checks start in the payload.
    pub fn lists(&self) -> [u64; 2] {
        [self.payload_start, self.parity_shard(self.parity_shards)]
    }

    /// Where a data shard starts in the span.
    pub fn data_shard(&self, number: usize) -> u64 {
        self.start + (number * self.shard_len) as u64
    }

    /// Where a parity shard starts in the payload.
    pub fn parity_shard(&self, number: usize) -> u64 {
        self.payload_start + self.list_len() + (number * self.shard_len) as u64
    }

    fn list_len(&self) -> u64 {
        (self.shards() * size_of::<Check>()) as u64
    }

    fn payload_end(&self) -> u64 {
        self.lists()[1] + self.list_len()
    }
}

struct Counter(u64);

impl Write for Counter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
