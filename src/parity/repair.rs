//! Writing an archive again as it was before it was damaged.

use std::io::{self, Read, Seek, Write};
use std::ops::Range;

use super::head::Head;
use super::marks::Marks;
use super::medium::{self, Medium};
use super::memory::Holding;
use super::payload::{Payload, keep_last};
use super::seam::{Claim, Edge, Seam, Verdict, start_of_frame};
use super::span::Span;
use super::survey;
use super::tail::{self, Ending};
use crate::block::repeats::Recall;
use crate::container::{Bond, Content, MIN_FRAME_LEN, Source};
use crate::error::{Error, Result};
use crate::options::Options;

/// What [`repair`] found. All are numbers of bytes.
///
/// The result is the original if nothing is beyond repair, and if it decodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Health {
    /// What has parity, or is parity.
    pub protected: u64,
    /// What has none, or has lost every trace of it. That is copied, and nothing is known about it.
    pub unprotected: u64,
    /// What was wrong and is right again, or was inserted and is gone. A damaged shard counts as a whole.
    pub mended: u64,
    /// The damaged shards that there was too little parity for, and zeros that may have been a frame.
    /// They are copied as they are. A frame that is gone counts as the shortest that there can be.
    pub beyond_repair: u64,
}

/// Writes `archive`, from where it stands, to `output` as it was when it got its parity.
///
/// It mends changed bytes, sectors that cannot be read, a lost start, a cut end, and places where
/// bytes have come or gone. `progress` is told each number of bytes written.
///
/// It fails only if the reader, the writer or a temporary file does, or if an unreadable sector cannot be
/// restored. It takes up to 215 MiB of memory, and a temporary file for more than 16 MiB of parity.
pub fn repair(
    archive: impl Read + Seek,
    output: impl Write,
    progress: impl FnMut(u64),
) -> Result<Health> {
    repair_within(archive, output, &Options::new(), progress)
}

/// The same within the memory limit of `options`.
pub(crate) fn repair_within(
    archive: impl Read + Seek,
    mut output: impl Write,
    options: &Options,
    mut progress: impl FnMut(u64),
) -> Result<Health> {
    let (mut medium, holding) = (medium::open(archive)?, Holding::for_repair(options)?);
    let spans = survey::spans(&mut medium, holding)?;
    rewrite(medium, &spans, holding, &mut output, &mut progress)
}

/// Tells what [`repair`] would, and writes nothing.
pub fn examine(archive: impl Read + Seek, progress: impl FnMut(u64)) -> Result<Health> {
    examine_within(archive, &Options::new(), progress)
}

/// The same within the memory limit of `options`. Under a low limit it works in temporary files, and
/// under one of less than 46 MiB it fails.
pub fn examine_within(
    archive: impl Read + Seek,
    options: &Options,
    mut progress: impl FnMut(u64),
) -> Result<Health> {
    let (mut medium, holding) = (medium::open(archive)?, Holding::for_repair(options)?);
    match &survey::spans(&mut medium, holding)?[..] {
        [] => Ok(Health {
            unprotected: medium.input.len,
            ..Health::default()
        }),
        spans => rewrite(medium, spans, holding, &mut io::sink(), &mut progress),
    }
}

fn rewrite(
    medium: Medium,
    spans: &[(Head, Span)],
    holding: Holding,
    output: &mut dyn Write,
    progress: &mut dyn FnMut(u64),
) -> Result<Health> {
    let len = medium.input.len;
    let mut repairer = Repairer {
        medium,
        output: Output {
            writer: io::BufWriter::with_capacity(medium::STRIDE, output),
            progress,
        },
        holding,
        health: Health::default(),
        reached: 0,
        behind: Behind::Nothing,
    };
    for (number, (head, span)) in spans.iter().enumerate() {
        repairer.pass_between(Some(head))?;
        repairer.restore(
            span,
            spans.get(number + 1).map_or(len, |(next, _)| next.start),
        )?;
    }
    repairer.pass_between(None)?;
    repairer.output.flush().map_err(Error::Write)?;
    Ok(repairer.health)
}

/// What was written last.
#[derive(Clone, Copy)]
enum Behind {
    Nothing,
    /// Parity with this edge. A frame that was appended to it has this bond, if that is known.
    Parity(Edge, Option<Bond>),
}

struct Repairer<'a, W> {
    medium: Medium<'a>,
    output: W,
    holding: Holding,
    health: Health,
    /// The offset up to which the archive has been replaced.
    reached: u64,
    behind: Behind,
}

impl<W: Write> Repairer<'_, W> {
    /// Goes on to the `next` span, or else to the end.
    fn pass_between(&mut self, next: Option<&Head>) -> Result<()> {
        let end = next.map_or(self.medium.input.len, |head| head.start);
        let ahead = next.map_or(Edge::Intact, |head| head.edge);
        let (edge, bond) = match self.behind {
            Behind::Nothing if next.is_none() => return self.pass_unprotected(end),
            Behind::Nothing => (Edge::Intact, None),
            Behind::Parity(edge, bond) => (edge, bond),
        };
        let Some(last) = Marks::within(self.reached..end).previous(&mut self.medium)? else {
            let stated = next.and_then(|head| head.bond);
            let claim = match next.and_then(|head| head.content) {
                _ if stated.is_some() && stated == bond => Claim::Bound,
                Some(Content::Addition) => Claim::Appended,
                _ => Claim::Nothing,
            };
            let is_known = bond.is_some() || matches!(self.behind, Behind::Nothing);
            if is_known && stated.is_some_and(|it| Some(it) != bond) {
                self.health.beyond_repair += MIN_FRAME_LEN.max(end - self.reached);
                return self.pass(end);
            }
            return self.pass_seam(end, [edge, ahead], claim);
        };
        // Frames without parity lie between, and only their neighbours tell where they start and end.
        if let Behind::Parity(..) = self.behind
            && let Some(first) = self.medium.search_before(self.reached, end)?
            && let Some(start) = start_of_frame(&mut self.medium, &first, self.reached)?
        {
            self.pass_seam(start, [edge, Edge::Intact], Claim::Nothing)?;
        }
        match last
            .end_marker()
            .filter(|it| next.is_some() && it.body <= end)
        {
            Some(marker) => {
                self.pass_unprotected(marker.body)?;
                self.pass_seam(end, [Edge::Intact, ahead], Claim::Nothing)
            }
            None => self.pass_unprotected(end),
        }
    }

    fn pass_seam(&mut self, end: u64, edges: [Edge; 2], claim: Claim) -> Result<()> {
        let (range, len) = (self.reached..end, end - self.reached);
        if len == 0 {
            return Ok(());
        }
        match (Seam {
            range,
            edges,
            claim,
        })
        .judge(&mut self.medium)?
        {
            Verdict::Padding => return self.pass(end),
            Verdict::Kept => return self.pass_unprotected(end),
            Verdict::Wiped => {
                self.health.beyond_repair += len;
                return self.pass(end);
            }
            Verdict::Cleared => {
                io::copy(&mut io::repeat(0).take(len), &mut self.output).map_err(Error::Write)?;
                self.health.mended += 1;
            }
            Verdict::Inserted => self.health.mended += len,
        }
        self.reached = end;
        Ok(())
    }

    fn pass_unprotected(&mut self, end: u64) -> Result<()> {
        self.health.unprotected += end - self.reached;
        self.pass(end)
    }

    /// Copies all up to `end`.
    fn pass(&mut self, end: u64) -> Result<()> {
        self.medium.input.failure = None;
        medium::copy(&mut self.medium, self.reached..end, |bytes| {
            self.output.write_all(bytes).map_err(Error::Write)
        })?;
        self.reached = end;
        // Zeros in its place would give up a sector that another try might read.
        (self.medium.input.failure.take()).map_or(Ok(()), |error| Err(Error::Read(error)))
    }

    /// Writes `span` and its parity, whose remains end by `limit`.
    fn restore(&mut self, span: &Span, limit: u64) -> Result<()> {
        let site = &span.site;
        let mut payload = Payload::new(site.descriptor.parity, self.holding);
        let written = self.write_span(span, &mut payload)?;
        self.health.protected += site.descriptor.len + site.len;
        let bond = payload.last_marker().map(|marker| Bond {
            digest: marker.header.checksum,
            follows_parity: true,
        });
        let is_right = payload.len() == site.descriptor.len
            && payload.close(site.descriptor.edition)? == site.descriptor;
        if !is_right {
            written
                .unreadable
                .map_or(Ok(()), |error| Err(Error::Read(error)))?;
            match written.doubtful {
                0 => self.health.beyond_repair += site.descriptor.len,
                _ => self.health.beyond_repair += written.doubtful,
            }
            self.health.mended += written.mended;
            self.behind = Behind::Parity(Edge::Unknown, None);
            return self.pass(site.end().clamp(self.reached, limit));
        }
        let mut frame = Comparison {
            output: &mut self.output,
            medium: &mut self.medium,
            offset: site.start(),
            old: Vec::new(),
            differences: 0,
            ending: Ending::default(),
        };
        payload.write_frame(site.descriptor, &mut frame)?;
        let (differences, ending) = (frame.differences, frame.ending);
        let (end, edge) = tail::find(&mut self.medium, site, ending, limit)?;
        let moved = (i128::from(end) - i128::from(written.end + site.len)).unsigned_abs() as u64;
        self.health.mended += written.mended + differences.max(moved);
        (self.reached, self.behind) = (end, Behind::Parity(edge, bond));
        Ok(())
    }

    /// Writes the segments that can be rebuilt, and copies the remains of the others.
    fn write_span(&mut self, span: &Span, payload: &mut Payload) -> Result<Written> {
        let (geometry, mut written) = (span.site.geometry, Written::default());
        let mut write = |bytes: &[u8]| {
            payload.absorb(bytes)?;
            self.output.write_all(bytes).map_err(Error::Write)
        };
        let (mut origin, ceiling) = (i128::from(self.reached), span.site.descriptors()[0]);
        for (number, (segment, placement)) in geometry.segments().zip(&span.placements).enumerate()
        {
            let Range { start, end } = geometry.bytes_of(&segment);
            let sound: u64 = placement
                .runs
                .iter()
                .map(|it| it.bytes.end - it.bytes.start)
                .sum();
            let (lost, from) = (end - start - sound, self.reached);
            let mut moved = 0;
            for run in &placement.runs {
                moved += std::mem::replace(&mut origin, run.origin).abs_diff(run.origin) as u64;
            }
            if placement.parity.is_none() {
                let next = span.placements[number + 1..]
                    .iter()
                    .find_map(|it| it.runs.first());
                origin = next.map_or(span.site.start() - i128::from(geometry.len), |it| it.origin);
            }
            written.end = (origin + i128::from(end)).max(0) as u64;
            self.reached = written.end.clamp(from, ceiling);
            if placement.parity.is_some() {
                medium::copy(
                    &mut span.bytes(&mut self.medium, self.holding),
                    start..end,
                    &mut write,
                )?;
                written.mended += lost.max(moved);
            } else {
                self.medium.input.failure = None;
                medium::copy(&mut self.medium, from..self.reached, &mut write)?;
                written.unreadable = written.unreadable.or(self.medium.input.failure.take());
                written.doubtful += lost;
            }
        }
        Ok(written)
    }
}

/// What became of a span.
#[derive(Default)]
struct Written {
    mended: u64,
    /// The bytes of the shards that could not be rebuilt, and the failure, if any, to read one.
    doubtful: u64,
    unreadable: Option<io::Error>,
    /// Where it ends in the archive, by its last sound shard.
    end: u64,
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
struct Comparison<'a, 'b, W> {
    output: &'a mut W,
    medium: &'a mut Medium<'b>,
    offset: i128,
    old: Vec<u8>,
    differences: u64,
    ending: Ending,
}

impl<W: Write> Write for Comparison<'_, '_, W> {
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
        keep_last(&mut self.ending, bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
