//! The Reed-Solomon code, on the transforms of `reed-solomon-simd`.
//!
//! The crate's own encoder wants a whole segment in memory. The code is linear, so here each batch
//! is transformed as it comes and added to a sum, of which one more transform gives the parity.

use std::ops::Range;

use reed_solomon_simd::engine::{DefaultEngine, Engine, ShardsRefMut, utils};
use reed_solomon_simd::rate::{HighRateDecoder, RateDecoder};

use super::geometry::Segment;
use super::memory::Holding;
use crate::buffer::Buffer;
use crate::error::Result;
use crate::spool::Spool;

/// The transforms work on units of 32 field elements.
type Unit = [u8; 64];

/// Shards are transformed in strips of at most this many bytes, so that a batch stays in the cache.
const ENCODED_STRIP: usize = 256;
/// The strips of a batch have at most this many bytes together, so those of many shards are shorter.
const ENCODED_STRIPS: usize = 1 << 20;

/// The parity of a segment, so far.
pub struct Sum {
    /// The first strip of all shards, then the second, and so on.
    pub strips: Spool,
    work: Buffer,
    batches: usize,
}

impl Sum {
    /// A sum of nothing, which keeps its `strips` in this empty spool.
    pub fn new(strips: Spool) -> Self {
        Self {
            strips,
            work: Buffer::default(),
            batches: 0,
        }
    }

    /// Adds the next batch of `segment`, which is these `numbers` of the `shards` in a spool. Only
    /// its last may have fewer than a batch holds.
    pub fn add(
        &mut self,
        segment: &Segment,
        shards: &mut Spool,
        numbers: Range<usize>,
    ) -> Result<()> {
        let (engine, batch, units) = (DefaultEngine::new(), segment.batch, strip_units(segment));
        let (work, sum) = self
            .work
            .room::<Unit>(2 * batch * units)
            .split_at_mut(batch * units);
        self.batches += 1;
        for offset in (0..segment.shard_len).step_by(units * size_of::<Unit>()) {
            for (strip, number) in work.chunks_exact_mut(units).zip(numbers.clone()) {
                shards.read_at(
                    (number * segment.shard_len + offset) as u64,
                    strip.as_flattened_mut(),
                )?;
            }
            work[numbers.len() * units..].fill([0; _]);
            let first_point = self.batches * batch;
            engine.ifft(
                &mut ShardsRefMut::new(batch, units, work),
                0,
                batch,
                numbers.len(),
                first_point,
            );
            let place = (offset * batch) as u64;
            if self.batches > 1 {
                self.strips.read_at(place, sum.as_flattened_mut())?;
                utils::xor(work, sum);
            }
            self.strips.write_at(place, work.as_flattened())?;
        }
        Ok(())
    }

    /// Puts the parity shards of `segment` at the front of `parity`, and starts on the next.
    pub fn finish(&mut self, segment: &Segment, parity: &mut Spool) -> Result<()> {
        let (engine, batch, units) = (DefaultEngine::new(), segment.batch, strip_units(segment));
        let sum = self.work.room::<Unit>(batch * units);
        for offset in (0..segment.shard_len).step_by(units * size_of::<Unit>()) {
            self.strips
                .read_at((offset * batch) as u64, sum.as_flattened_mut())?;
            engine.fft(
                &mut ShardsRefMut::new(batch, units, sum),
                0,
                batch,
                segment.parity_shards,
                0,
            );
            for (strip, number) in sum.chunks_exact(units).zip(0..segment.parity_shards) {
                parity.write_at(
                    (number * segment.shard_len + offset) as u64,
                    strip.as_flattened(),
                )?;
            }
        }
        self.batches = 0;
        Ok(())
    }
}

/// The units in each strip that is encoded.
fn strip_units(segment: &Segment) -> usize {
    let len = segment
        .shard_len
        .min(ENCODED_STRIP)
        .min(ENCODED_STRIPS / segment.batch);
    len.div_ceil(size_of::<Unit>())
}

/// The `lost` data shards of `segment`, one after the other.
///
/// Shards are numbered with the data first. There must be as many `sound` ones as data shards.
/// `read` fills a buffer from the sound shard of a number, from an offset on.
pub fn rebuild(
    segment: &Segment,
    sound: &[usize],
    lost: &[usize],
    holding: Holding,
    mut read: impl FnMut(usize, usize, &mut [u8]) -> Result<()>,
) -> Result<Spool> {
    const FITS: &str = "the geometry fits the field, and there are enough shards";
    let Segment {
        shard_len,
        batch,
        data_shards,
        ..
    } = *segment;
    let strip_len = shard_len.min(holding.decoder() / (batch + data_shards).next_power_of_two());
    let decoder = HighRateDecoder::new(data_shards, batch, strip_len, DefaultEngine::new(), None);
    let mut decoder = decoder.expect(FITS);
    let (mut rebuilt, mut strip) = (holding.spool_for_batch(), vec![0; strip_len]);
    for offset in (0..shard_len).step_by(strip_len) {
        for &number in &sound[..data_shards] {
            read(number, offset, &mut strip)?;
            let added = match number.checked_sub(data_shards) {
                None => decoder.add_original_shard(number, &strip),
                Some(number) => decoder.add_recovery_shard(number, &strip),
            };
            added.expect(FITS);
        }
        let decoded = decoder.decode().expect(FITS);
        for (rank, &number) in lost.iter().enumerate() {
            let strip = decoded.restored_original(number).expect(FITS);
            rebuilt.write_at((rank * shard_len + offset) as u64, strip)?;
        }
    }
    Ok(rebuilt)
}
