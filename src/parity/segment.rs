//! Telling the sound shards of a segment from the damaged ones, and rebuilding those.

use std::io::{Read, Seek};

use super::code;
use super::geometry::{Check, Segment};
use super::medium::{Medium, read_padded};
use super::payload::check_of;
use super::survey::Site;
use crate::error::Result;

/// The shards of one segment.
pub struct Shards<'a> {
    site: &'a Site,
    segment: Segment,
    /// A shard is sound if either list says so.
    lists: [Vec<Check>; 2],
}

/// Where the data shards of a segment are to be had.
pub struct Found {
    /// For each, the origin of the span from which it is found sound.
    pub origins: Vec<Option<i128>>,
    /// The others, one after the other, if they could be rebuilt.
    pub rebuilt: Option<Vec<u8>>,
}

impl<'a> Shards<'a> {
    pub fn new(
        medium: &mut Medium<impl Read + Seek>,
        site: &'a Site,
        segment: Segment,
    ) -> Result<Self> {
        let mut lists = [(); 2].map(|()| vec![Check::default(); segment.shards()]);
        for (list, start) in lists.iter_mut().zip(segment.lists()) {
            site.read_payload(medium, start, list.as_flattened_mut())?;
        }
        Ok(Self {
            site,
            segment,
            lists,
        })
    }

    /// Fills `buffer` from the `offset` of a shard on. A data shard is sought from `origin`.
    pub fn read(
        &self,
        medium: &mut Medium<impl Read + Seek>,
        origin: i128,
        number: usize,
        offset: usize,
        buffer: &mut [u8],
    ) -> Result<()> {
        if let Some(number) = number.checked_sub(self.segment.data_shards) {
            return (self.site).read_payload(
                medium,
                self.segment.parity_shard(number) + offset as u64,
                buffer,
            );
        }
        let in_span = self.segment.start + (number * self.segment.shard_len + offset) as u64;
        let len =
            (self.site.geometry.len.saturating_sub(in_span)).min(buffer.len() as u64) as usize;
        buffer[len..].fill(0);
        read_padded(medium, origin + i128::from(in_span), &mut buffer[..len])
    }

    fn is_sound(&self, number: usize, shard: &[u8]) -> bool {
        let check = check_of(shard);
        self.lists.iter().any(|list| list[number] == check)
    }

    /// The first of `origins` from which a shard is sound. `shard` is room for it.
    pub fn locate(
        &self,
        medium: &mut Medium<impl Read + Seek>,
        origins: &[i128],
        number: usize,
        shard: &mut [u8],
    ) -> Result<Option<i128>> {
        for &origin in origins {
            self.read(medium, origin, number, 0, shard)?;
            if self.is_sound(number, shard) {
                return Ok(Some(origin));
            }
        }
        Ok(None)
    }

    pub fn find(&self, medium: &mut Medium<impl Read + Seek>, origins: &[i128]) -> Result<Found> {
        let Segment {
            data_shards,
            shard_len,
            ..
        } = self.segment;
        let (mut found, mut sound, mut shard) = (Vec::new(), Vec::new(), vec![0; shard_len]);
        while sound.len() < data_shards && found.len() < self.segment.shards() {
            let origin = self.locate(medium, origins, found.len(), &mut shard)?;
            sound.extend(origin.map(|_| found.len()));
            found.push(origin);
        }
        let lost: Vec<usize> = (0..data_shards).filter(|&it| found[it].is_none()).collect();
        let read = |number: usize, offset, strip: &mut [u8]| {
            self.read(
                medium,
                found[number].unwrap_or_default(),
                number,
                offset,
                strip,
            )
        };
        let rebuilt = (!lost.is_empty() && sound.len() == data_shards)
            .then(|| code::rebuild(&self.segment, &sound, &lost, read))
            .transpose()?;
        found.truncate(data_shards);
        Ok(Found {
            origins: found,
            rebuilt,
        })
    }
}
