//! Making the parity of a span as its bytes go by, and the frame that holds it.

use std::io::Write;
use std::path::Path;

use xxhash_rust::xxh3::Xxh3Default;

use super::code::Sum;
use super::geometry::{Check, Geometry};
use super::memory::Holding;
use crate::container::{
    Block, Chunk, Content, Descriptor, Edition, FrameWriter, MAX_HEADER_LEN, Parity, checksum,
    end_marker_before,
};
use crate::error::{Error, Result};
use crate::simd::Isa;
use crate::spool::Spool;

pub fn check_of(shard: &[u8]) -> Check {
    (checksum(Isa::detect(), shard) as u32).to_le_bytes()
}

/// Shifts `bytes` into `last` from its end.
pub fn keep_last(last: &mut [u8], bytes: &[u8]) {
    let len = bytes.len().min(last.len());
    let kept = last.len() - len;
    last.copy_within(len.., 0);
    last[kept..].copy_from_slice(&bytes[bytes.len() - len..]);
}

/// The checksum of the data shards so far.
#[derive(Default)]
pub struct SpanChecksum(Box<Xxh3Default>);

impl SpanChecksum {
    pub fn add(&mut self, shard: &[u8]) -> Check {
        let hash = checksum(Isa::detect(), shard);
        self.0.update(&hash.to_le_bytes());
        (hash as u32).to_le_bytes()
    }

    pub fn value(&self) -> u64 {
        self.0.digest()
    }
}

/// The parity of the bytes so far.
pub struct Payload {
    parity: Parity,
    len: u64,
    /// The last bytes, which are not coded yet, and their number.
    pending: Spool,
    pending_len: usize,
    sum: Sum,
    /// Of the shards of the open segment that are coded.
    checks: Vec<Check>,
    segments: u64,
    checksum: SpanChecksum,
    last_bytes: [u8; MAX_HEADER_LEN],
    /// Has what belongs to the segments that are done.
    pub spool: Spool,
}

impl Payload {
    pub fn new(parity: Parity, holding: Holding) -> Self {
        Self {
            parity,
            len: 0,
            pending: holding.spool_for_batch(),
            pending_len: 0,
            sum: Sum::new(holding.spool_for_batch()),
            checks: Vec::new(),
            segments: 0,
            checksum: SpanChecksum::default(),
            last_bytes: [0; _],
            spool: holding.spool_for_parity(),
        }
    }

    /// Puts its temporary files in `directory`.
    pub fn wait_in(&mut self, directory: &Path) {
        for spool in [&mut self.pending, &mut self.sum.strips, &mut self.spool] {
            spool.directory = Some(directory.into());
        }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The end marker that the bytes so far end with. Only its header and its length are true.
    pub fn last_marker(&self) -> Option<Chunk> {
        let end = self.last_bytes.len() as u64;
        (end_marker_before(&mut &self.last_bytes[..], end).ok()).filter(|it| it.body == end)
    }

    /// The first edition, unless the bytes so far gain from the second.
    pub fn best_edition(&self) -> Edition {
        let size = |edition| Geometry::new(self.len, self.parity, edition).payload_len();
        let gains = |marker: Chunk| {
            // A last frame that became zeros would pass for padding after the others.
            let has_frames = marker
                .header
                .offset
                .saturating_add(marker.body - marker.start)
                < self.len;
            has_frames || size(Edition::First) != size(Edition::Second)
        };
        match self.last_marker().is_some_and(gains) {
            true => Edition::Second,
            false => Edition::First,
        }
    }

    pub fn absorb(&mut self, mut bytes: &[u8]) -> Result<()> {
        keep_last(&mut self.last_bytes, bytes);
        let endless = Geometry::endless(self.parity);
        while !bytes.is_empty() {
            let shards = endless.batch.min(endless.full_segment - self.checks.len());
            let room = shards * endless.shard_len - self.pending_len;
            // A full batch waits for one more byte, which shows that the span is a long one.
            if room == 0 {
                self.code_pending(&endless)?;
                continue;
            }
            let len = room.min(bytes.len());
            self.pending
                .write_at(self.pending_len as u64, &bytes[..len])?;
            (bytes, self.pending_len, self.len) =
                (&bytes[len..], self.pending_len + len, self.len + len as u64);
        }
        Ok(())
    }

    fn code_pending(&mut self, geometry: &Geometry) -> Result<()> {
        let (segment, shard_len) = (geometry.segment(self.segments), geometry.shard_len);
        let len = std::mem::take(&mut self.pending_len);
        let (count, mut shard) = (len.div_ceil(shard_len), vec![0; shard_len]);
        self.pending
            .write_at(len as u64, &shard[..count * shard_len - len])?;
        for number in 0..count {
            self.pending
                .read_at((number * shard_len) as u64, &mut shard)?;
            self.checks.push(self.checksum.add(&shard));
        }
        for first in (0..count).step_by(geometry.batch) {
            let numbers = first..count.min(first + geometry.batch);
            self.sum.add(&segment, &mut self.pending, numbers)?;
        }
        if self.checks.len() == segment.data_shards {
            self.sum.finish(&segment, &mut self.pending)?;
            for number in 0..segment.parity_shards {
                self.pending
                    .read_at((number * shard_len) as u64, &mut shard)?;
                self.checks.push(check_of(&shard));
                self.spool.write_at(segment.parity_shard(number), &shard)?;
            }
            for list in segment.lists() {
                self.spool.write_at(list, self.checks.as_flattened())?;
            }
            self.checks.clear();
            self.segments += 1;
        }
        Ok(())
    }

    /// Ends the span, which must have a byte, and gives the descriptor of its first table.
    pub fn close(&mut self, edition: Edition) -> Result<Descriptor> {
        self.code_pending(&Geometry::new(self.len, self.parity, edition))?;
        Ok(Descriptor {
            edition,
            len: self.len,
            parity: self.parity,
            checksum: self.checksum.value(),
            table: 0,
        })
    }

    /// Writes the frame of the closed span that has this `descriptor`.
    pub fn write_frame(mut self, descriptor: Descriptor, output: impl Write) -> Result<()> {
        let (mut frame, mut body) = (FrameWriter::new(output, Content::Parity), Vec::new());
        for (part, table) in Geometry::of(&descriptor).tables().zip(0..) {
            body.clear();
            Descriptor {
                table,
                ..descriptor
            }
            .write(&mut body);
            body.resize(Descriptor::LEN + (part.end - part.start) as usize, 0);
            self.spool
                .read_at(part.start, &mut body[Descriptor::LEN..])?;
            let stored = Block {
                len: body.len(),
                size: body.len(),
                checksum: checksum(Isa::detect(), &body),
                ..Block::default()
            };
            frame.table(stored, &body).map_err(Error::Write)?;
        }
        frame.finish().map(drop).map_err(Error::Write)
    }
}
