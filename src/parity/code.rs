//! The Reed-Solomon code, on the transforms of `reed-solomon-simd`.
//!
//! The crate's own encoder wants a whole segment in memory. The code is linear, so here each batch
//! is transformed as it comes and added to a sum, of which one more transform gives the parity.

use reed_solomon_simd::engine::{DefaultEngine, Engine, ShardsRefMut, utils};
use reed_solomon_simd::rate::{HighRateDecoder, RateDecoder};

use super::geometry::Segment;
use crate::buffer::Buffer;
use crate::error::Result;

/// The transforms work on units of 32 field elements.
type Unit = [u8; 64];

/// Shards are transformed in strips of at most this many bytes, so that a batch stays in the cache.
const ENCODED_STRIP: usize = 256;
/// The most memory for the strips of a whole segment, which the decoder needs at once.
const DECODER_MEMORY: usize = 64 << 20;

/// The parity of a segment, so far.
#[derive(Default)]
pub struct Sum {
    /// The first strip of all shards, then the second, and so on.
    strips: Buffer,
    work: Buffer,
    batches: usize,
}

impl Sum {
    /// Adds the next batch of `segment`. Only its last may have fewer `shards` than a batch holds.
    pub fn add(&mut self, segment: &Segment, shards: &[u8]) {
        let Segment {
            shard_len, batch, ..
        } = *segment;
        let (engine, strip_len) = (DefaultEngine::new(), shard_len.min(ENCODED_STRIP));
        let (units, count) = (strip_len / size_of::<Unit>(), shards.len() / shard_len);
        self.batches += 1;
        let sums = self
            .strips
            .room::<Unit>(batch * shard_len / size_of::<Unit>());
        for (number, sum) in sums.chunks_exact_mut(batch * units).enumerate() {
            let work = self.work.room::<Unit>(sum.len());
            let strips = shards
                .chunks_exact(shard_len)
                .map(|shard| &shard[number * strip_len..][..strip_len]);
            for (room, strip) in work.chunks_exact_mut(units).zip(strips) {
                room.as_flattened_mut().copy_from_slice(strip);
            }
            work[count * units..].fill([0; _]);
            let first_point = self.batches * batch;
            engine.ifft(
                &mut ShardsRefMut::new(batch, units, work),
                0,
                batch,
                count,
                first_point,
            );
            match self.batches {
                1 => sum.copy_from_slice(work),
                _ => utils::xor(sum, work),
            }
        }
    }

    /// Fills `parity` with the parity shards of `segment`, and starts on the next.
    pub fn finish(&mut self, segment: &Segment, parity: &mut [u8]) {
        let Segment {
            shard_len,
            batch,
            parity_shards,
            ..
        } = *segment;
        let (engine, strip_len) = (DefaultEngine::new(), shard_len.min(ENCODED_STRIP));
        let units = strip_len / size_of::<Unit>();
        let sums = self
            .strips
            .room::<Unit>(batch * shard_len / size_of::<Unit>());
        for (number, sum) in sums.chunks_exact_mut(batch * units).enumerate() {
            engine.fft(
                &mut ShardsRefMut::new(batch, units, sum),
                0,
                batch,
                parity_shards,
                0,
            );
            for (shard, strip) in parity
                .chunks_exact_mut(shard_len)
                .zip(sum.chunks_exact(units))
            {
                shard[number * strip_len..][..strip_len].copy_from_slice(strip.as_flattened());
            }
        }
        self.batches = 0;
    }
}

/// The `lost` data shards of `segment`, one after the other.
///
/// Shards are numbered with the data first. There must be as many `sound` ones as data shards.
/// `read` fills a buffer from the sound shard of a number, from an offset on.
pub fn rebuild(
    segment: &Segment,
    sound: &[usize],
    lost: &[usize],
    mut read: impl FnMut(usize, usize, &mut [u8]) -> Result<()>,
) -> Result<Vec<u8>> {
    const FITS: &str = "the geometry fits the field, and there are enough shards";
    let Segment {
        shard_len,
        batch,
        data_shards,
        ..
    } = *segment;
    let strip_len = shard_len.min(DECODER_MEMORY / (batch + data_shards).next_power_of_two());
    let decoder = HighRateDecoder::new(data_shards, batch, strip_len, DefaultEngine::new(), None);
    let mut decoder = decoder.expect(FITS);
    let (mut rebuilt, mut strip) = (vec![0; lost.len() * shard_len], vec![0; strip_len]);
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
        for (shard, &number) in rebuilt.chunks_exact_mut(shard_len).zip(lost) {
            shard[offset..][..strip_len]
                .copy_from_slice(decoded.restored_original(number).expect(FITS));
        }
    }
    Ok(rebuilt)
}
