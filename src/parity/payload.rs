//! Making the parity of a span as its bytes go by, and the frame that holds it.

use std::io::Write;

use xxhash_rust::xxh3::Xxh3Default;

use super::code::Sum;
use super::geometry::{BATCH_BYTES, Check, Geometry};
use crate::buffer::Buffer;
use crate::container::{Block, Content, Descriptor, FrameWriter, Parity, checksum};
use crate::error::{Error, Result};
use crate::simd::Isa;
use crate::spool::Spool;

pub fn check_of(shard: &[u8]) -> Check {
    (checksum(Isa::detect(), shard) as u32).to_le_bytes()
}

/// The parity of the bytes so far.
pub struct Payload {
    parity: Parity,
    len: u64,
    /// The last bytes, which are not coded yet, and their number.
    pending: Buffer,
    pending_len: usize,
    sum: Sum,
    /// Of the shards of the open segment that are coded.
    checks: Vec<Check>,
    segments: u64,
    digest: Box<Xxh3Default>,
    /// Has what belongs to the segments that are done.
    pub spool: Spool,
}

impl Payload {
    pub fn new(parity: Parity) -> Self {
        Self {
            parity,
            len: 0,
            pending: Buffer::default(),
            pending_len: 0,
            sum: Sum::default(),
            checks: Vec::new(),
            segments: 0,
            digest: Box::default(),
            spool: Spool::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn absorb(&mut self, mut bytes: &[u8]) -> Result<()> {
        let endless = Geometry::endless(self.parity);
        while !bytes.is_empty() {
            let shards = endless.batch.min(endless.full_segment - self.checks.len());
            let room =
                &mut self.pending.room(BATCH_BYTES)[self.pending_len..shards * endless.shard_len];
            // A full batch waits for one more byte, which shows that the span is a long one.
            if room.is_empty() {
                self.code_pending(&endless)?;
                continue;
            }
            let len = room.len().min(bytes.len());
            room[..len].copy_from_slice(&bytes[..len]);
            (bytes, self.pending_len, self.len) =
                (&bytes[len..], self.pending_len + len, self.len + len as u64);
        }
        Ok(())
    }

    fn code_pending(&mut self, geometry: &Geometry) -> Result<()> {
        let (segment, shard_len) = (geometry.segment(self.segments), geometry.shard_len);
        let buffer = self.pending.room(BATCH_BYTES);
        let shards = &mut buffer[..self.pending_len.next_multiple_of(shard_len)];
        shards[std::mem::take(&mut self.pending_len)..].fill(0);
        for shard in shards.chunks_exact(shard_len) {
            let hash = checksum(Isa::detect(), shard);
            self.digest.update(&hash.to_le_bytes());
            self.checks.push((hash as u32).to_le_bytes());
        }
        for batch in shards.chunks(geometry.batch * shard_len) {
            self.sum.add(&segment, batch);
        }
        if self.checks.len() == segment.data_shards {
            let parity = &mut buffer[..segment.parity_shards * shard_len];
            self.sum.finish(&segment, parity);
            self.checks
                .extend(parity.chunks_exact(shard_len).map(check_of));
            for part in [
                self.checks.as_flattened(),
                parity,
                self.checks.as_flattened(),
            ] {
                self.spool.push(part)?;
            }
            self.checks.clear();
            self.segments += 1;
        }
        Ok(())
    }

    /// Ends the span, which must have a byte, and gives the descriptor of its first table.
    pub fn close(&mut self) -> Result<Descriptor> {
        self.code_pending(&Geometry::new(self.len, self.parity))?;
        Ok(Descriptor {
            len: self.len,
            parity: self.parity,
            checksum: self.digest.digest(),
            table: 0,
        })
    }

    /// Writes the frame of the closed span that has this `descriptor`.
    pub fn write_frame(mut self, descriptor: Descriptor, output: impl Write) -> Result<()> {
        let (mut frame, mut body) = (FrameWriter::new(output, Content::Parity), Vec::new());
        for (part, table) in Geometry::new(self.len, self.parity).tables().zip(0..) {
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
