//! Writing an archive again as it was before it was damaged.

use std::io::{self, Read, Seek, Write};
use std::ops::Range;

use super::medium::{self, Medium};
use super::payload::Payload;
use super::segment::Shards;
use super::survey::{self, Site};
use crate::block::repeats::Recall;
use crate::block::zeros;
use crate::error::{Error, Result};

/// What [`repair`] found. All are numbers of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Health {
    /// What has parity, or is parity.
    pub protected: u64,
    /// What has none, or has lost every trace of it. That is copied, and nothing is known about it.
    pub unprotected: u64,
    /// What was wrong and is right again. A damaged shard counts as a whole.
    pub mended: u64,
    /// The damaged shards that there was too little parity for. They are copied as they are.
    pub beyond_repair: u64,
}

/// Writes `archive`, from where it stands, to `output` as it was when it got its parity.
///
/// It mends changed bytes, sectors that cannot be read, a lost start, a cut end, and in each span one
/// place where bytes have come or gone. `progress` is told each number of bytes written.
///
/// It fails only if the reader or the writer does, or if an unreadable sector cannot be restored. It takes up to
/// 180 MiB of memory, and a temporary file for more than 16 MiB of parity.
pub fn repair(
    archive: impl Read + Seek,
    output: impl Write,
    progress: impl FnMut(u64),
) -> Result<Health> {
    let mut medium = medium::open(archive)?;
    let sites = survey::sites(&mut medium)?;
    repair_sites(medium, &sites, output, progress)
}

/// Tells what [`repair`] would, and writes nothing.
pub fn examine(archive: impl Read + Seek, progress: impl FnMut(u64)) -> Result<Health> {
    let mut medium = medium::open(archive)?;
    match &survey::sites(&mut medium)?[..] {
        [] => Ok(Health {
            unprotected: medium.input.archive.len,
            ..Health::default()
        }),
        sites => repair_sites(medium, sites, io::sink(), progress),
    }
}

fn repair_sites(
    medium: Medium<impl Read + Seek>,
    sites: &[Site],
    output: impl Write,
    progress: impl FnMut(u64),
) -> Result<Health> {
    let mut repairer = Repairer {
        medium,
        output: Output {
            writer: io::BufWriter::with_capacity(medium::STRIDE, output),
            progress,
        },
        health: Health::default(),
    };
    let mut reached = 0;
    for site in sites {
        repairer.restore(site, reached)?;
        reached = site.end;
    }
    let end = repairer.medium.input.archive.len;
    repairer.pass_unprotected(reached..end)?;
    repairer.output.flush().map_err(Error::Write)?;
    Ok(repairer.health)
}

struct Repairer<R, W> {
    medium: Medium<R>,
    output: W,
    health: Health,
}

impl<R: Read + Seek, W: Write> Repairer<R, W> {
    /// Writes all from the offset `reached` to the end of `site`.
    fn restore(&mut self, site: &Site, reached: u64) -> Result<()> {
        // Where bytes have come or gone, the shards before are found from the front, and those after from the back.
        let mut origins = vec![site.origin(), reached.into()];
        let first = Shards::new(&mut self.medium, site, site.geometry.segment(0))?;
        let first = first.locate(
            &mut self.medium,
            &origins,
            0,
            &mut vec![0; site.geometry.shard_len],
        )?;
        let has_grown = first == Some(origins[1]) && !site.is_in_place;
        if origins[0] == origins[1] || origins[0] > origins[1] && !has_grown {
            origins.truncate(1);
            self.pass_unprotected(reached..site.origin() as u64)?;
        }

        let mut payload = Payload::new(site.descriptor.parity);
        let (rebuilt, doubtful) = self.restore_span(site, &origins, &mut payload)?;
        self.health.protected += site.descriptor.len + site.len;
        // Lost lists make sound shards look doubtful, so the checksum of the whole has the last word.
        if payload.close()? != site.descriptor {
            let unreadable = self.medium.input.failure.take();
            unreadable.map_or(Ok(()), |error| Err(Error::Read(error)))?;
            match doubtful {
                0 => self.health.beyond_repair += site.descriptor.len,
                _ => {
                    self.health.mended += rebuilt;
                    self.health.beyond_repair += doubtful;
                }
            }
            return self.pass(site.start.max(0) as u64..site.end).map(drop);
        }
        let mut frame = Comparison {
            output: &mut self.output,
            medium: &mut self.medium,
            offset: site.start,
            old: Vec::new(),
            differences: 0,
        };
        payload.write_frame(site.descriptor, &mut frame)?;
        let shift = origins
            .get(1)
            .map_or(0, |front| front.abs_diff(origins[0]) as u64);
        self.health.mended += rebuilt.max(shift) + frame.differences;
        Ok(())
    }

    /// Writes the span, and gives the bytes of the shards that were rebuilt and of those that could not be.
    /// The medium is left with the failure, if any, to read one of the latter.
    fn restore_span(
        &mut self,
        site: &Site,
        origins: &[i128],
        payload: &mut Payload,
    ) -> Result<(u64, u64)> {
        let (mut rebuilt_len, mut doubtful_len, mut unreadable) = (0, 0, None);
        let (mut rest, mut shard) = (site.descriptor.len, vec![0; site.geometry.shard_len]);
        let mut latest = origins[origins.len() - 1];
        for segment in site.geometry.segments() {
            let shards = Shards::new(&mut self.medium, site, segment)?;
            let found = shards.find(&mut self.medium, origins)?;
            let mut rebuilt = found
                .rebuilt
                .iter()
                .flat_map(|all| all.chunks_exact(segment.shard_len));
            for (number, &origin) in found.origins.iter().enumerate() {
                let len = rest.min(shard.len() as u64);
                if let Some(bytes) = origin.is_none().then(|| rebuilt.next()).flatten() {
                    shard.copy_from_slice(bytes);
                    rebuilt_len += len;
                } else {
                    (latest, self.medium.input.failure) = (origin.unwrap_or(latest), None);
                    shards.read(&mut self.medium, latest, number, 0, &mut shard)?;
                    doubtful_len += if origin.is_none() { len } else { 0 };
                    unreadable = unreadable.or(self.medium.input.failure.take());
                }
                payload.absorb(&shard[..len as usize])?;
                self.output
                    .write_all(&shard[..len as usize])
                    .map_err(Error::Write)?;
                rest -= len;
            }
        }
        self.medium.input.failure = unreadable;
        Ok((rebuilt_len, doubtful_len))
    }

    fn pass_unprotected(&mut self, range: Range<u64>) -> Result<()> {
        if !self.pass(range.clone())? {
            self.health.unprotected += range.end - range.start;
        }
        Ok(())
    }

    /// Copies `range`, and tells whether it is only padding.
    fn pass(&mut self, range: Range<u64>) -> Result<bool> {
        let mut is_padding = true;
        self.medium.input.failure = None;
        medium::copy(&mut self.medium, range, |bytes| {
            is_padding &= zeros::leading(bytes) == bytes.len();
            self.output.write_all(bytes).map_err(Error::Write)
        })?;
        // Zeros in its place would give up a sector that another try might read.
        (self.medium.input.failure.take()).map_or(Ok(is_padding), |error| Err(Error::Read(error)))
    }
}

/// Tells of what is written.
struct Output<W, P> {
    writer: W,
    progress: P,
}

impl<W: Write, P: FnMut(u64)> Write for Output<W, P> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (self.writer.write(bytes)).inspect(|&len| (self.progress)(len as u64))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Counts the bytes of a new parity frame that the old one, at `offset`, has wrong or lacks.
struct Comparison<'a, R, W> {
    output: &'a mut W,
    medium: &'a mut Medium<R>,
    offset: i128,
    old: Vec<u8>,
    differences: u64,
}

impl<R: Read + Seek, W: Write> Write for Comparison<'_, R, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.output.write_all(bytes)?;
        self.old.resize(bytes.len(), 0);
        let len = u64::try_from(self.offset)
            .map_or(Ok(0), |offset| self.medium.recall(offset, &mut self.old))?;
        let equal = bytes
            .iter()
            .zip(&self.old[..len])
            .filter(|(new, old)| new == old)
            .count();
        self.differences += (bytes.len() - equal) as u64;
        self.offset += bytes.len() as i128;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
