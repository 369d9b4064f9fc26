//! A span as it was, put together from the shards that are found and those that are rebuilt.

use super::code;
use super::geometry::Segment;
use super::marks::{Mark, Marks};
use super::medium::Medium;
use super::memory::Holding;
use super::payload::SpanChecksum;
use super::shards::{Effort, Placement, Run, Search, read_data};
use super::site::Site;
use crate::block::repeats::Recall;
use crate::error::Result;
use crate::spool::Spool;

/// Where the shards of a span are.
pub struct Span {
    pub site: Site,
    /// One for each segment.
    pub placements: Vec<Placement>,
}

impl Span {
    /// Seeks the shards of `site` from the offset `floor` on.
    pub fn find(medium: &mut Medium, site: Site, floor: u64, effort: &mut Effort) -> Result<Self> {
        let bounds = floor..site.descriptors()[0];
        let mut likely = likely_origins(medium, &site, floor)?;
        let mut placements = Vec::new();
        effort.grant(site.geometry.len);
        for segment in site.geometry.segments().rev() {
            let search = Search::new(medium, &site, segment, bounds.clone())?;
            let placement = search.run(&likely, effort)?;
            if let Some(run) = placement.runs.first() {
                likely.retain(|&it| it != run.origin);
                likely.truncate(MOST_LIKELY);
                likely.insert(0, run.origin);
            }
            placements.push(placement);
        }
        placements.reverse();
        let mut span = Self { site, placements };
        // Lost lists make sound shards look damaged, so the checksum of the whole has the last word.
        for origin in likely {
            let end = origin + i128::from(span.site.geometry.len);
            let fits = origin >= floor.into() && end <= bounds.end.into();
            if fits && span.known_len() < span.site.geometry.len && span.lies_at(medium, origin)? {
                span.place_at(origin);
            }
        }
        Ok(span)
    }

    fn lies_at(&self, medium: &mut Medium, origin: i128) -> Result<bool> {
        let geometry = self.site.geometry;
        let (mut shard, mut checksum) = (vec![0; geometry.shard_len], SpanChecksum::default());
        for offset in (0..geometry.len).step_by(shard.len()) {
            read_data(medium, &self.site, origin, offset, &mut shard)?;
            checksum.add(&shard);
        }
        Ok(checksum.value() == self.site.descriptor.checksum)
    }

    fn place_at(&mut self, origin: i128) {
        let geometry = self.site.geometry;
        let whole = |segment| Placement {
            runs: vec![Run {
                bytes: geometry.bytes_of(&segment),
                origin,
            }],
            parity: Some(Vec::new()),
        };
        self.placements = geometry.segments().map(whole).collect();
    }

    /// The bytes before the first segment that cannot be rebuilt.
    pub fn known_len(&self) -> u64 {
        let geometry = self.site.geometry;
        let number = self.placements.iter().position(|it| it.parity.is_none());
        number.map_or(geometry.len, |it| geometry.segment(it as u64).start)
    }

    pub fn runs(&self) -> impl DoubleEndedIterator<Item = &Run> {
        self.placements.iter().flat_map(|it| &it.runs)
    }

    /// Its bytes, which end where a segment cannot be rebuilt.
    pub fn bytes<'a, 'b>(
        &'a self,
        medium: &'a mut Medium<'b>,
        holding: Holding,
    ) -> SpanBytes<'a, 'b> {
        SpanBytes {
            span: self,
            medium,
            holding,
            rebuilt: None,
        }
    }
}

/// Each likely origin may cost a pass over the span, so no more are carried from segment to segment.
const MOST_LIKELY: usize = 3;

/// By the parity frame, by the end marker before that, and by the start of the archive.
fn likely_origins(medium: &mut Medium, site: &Site, floor: u64) -> Result<Vec<i128>> {
    let len = i128::from(site.geometry.len);
    let mut marks = Marks::within(floor..site.descriptors()[0]);
    let marker = loop {
        match marks.previous(medium)? {
            Some(Mark::Chunk(chunk)) if site.may_have(&chunk) => {}
            other => break other.and_then(|it| it.end_marker()),
        }
    };
    let mut origins = vec![site.start() - len];
    for origin in marker
        .map(|it| i128::from(it.body) - len)
        .into_iter()
        .chain([floor.into()])
    {
        origins.extend(Some(origin).filter(|it| !origins.contains(it)));
    }
    Ok(origins)
}

/// The lost shards of a segment.
struct Rebuilt {
    /// Where the segment starts.
    start: u64,
    numbers: Vec<usize>,
    shards: Spool,
}

/// Reads a span anywhere. It holds the rebuilt shards of one segment.
pub struct SpanBytes<'a, 'b> {
    span: &'a Span,
    pub medium: &'a mut Medium<'b>,
    holding: Holding,
    rebuilt: Option<Rebuilt>,
}

impl SpanBytes<'_, '_> {
    /// Like [`std::io::Read::read`].
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let geometry = self.span.site.geometry;
        if offset >= geometry.len {
            return Ok(0);
        }
        let number = geometry.segment_at(offset);
        let (segment, placement) = (
            geometry.segment(number),
            &self.span.placements[number as usize],
        );
        if placement.parity.is_none() {
            return Ok(0);
        }
        let up_to = |end: u64| (end.min(geometry.len) - offset).min(buffer.len() as u64) as usize;
        if let Some(run) = run_at(placement, offset) {
            let len = up_to(run.bytes.end);
            read_data(
                self.medium,
                &self.span.site,
                run.origin,
                offset,
                &mut buffer[..len],
            )?;
            return Ok(len);
        }
        // The old ones go first, to make room.
        let mut rebuilt = match self.rebuilt.take().filter(|it| it.start == segment.start) {
            Some(rebuilt) => rebuilt,
            None => self.rebuild(&segment, placement)?,
        };
        let in_segment = (offset - segment.start) as usize;
        let (shard, skipped) = (
            in_segment / segment.shard_len,
            in_segment % segment.shard_len,
        );
        let rank = rebuilt.numbers.partition_point(|&it| it < shard);
        let len = up_to(segment.data_shard(shard + 1));
        (rebuilt.shards).read_at(
            (rank * segment.shard_len + skipped) as u64,
            &mut buffer[..len],
        )?;
        self.rebuilt = Some(rebuilt);
        Ok(len)
    }

    fn rebuild(&mut self, segment: &Segment, placement: &Placement) -> Result<Rebuilt> {
        let (site, count) = (&self.span.site, segment.data_shards);
        let parity = placement.parity.as_deref().unwrap_or_default();
        let run_of = |number| run_at(placement, segment.data_shard(number));
        let (mut sound, lost): (Vec<_>, _) = (0..count).partition(|&it| run_of(it).is_some());
        sound.extend(parity.iter().map(|(number, _)| count + number));
        let read = |number: usize, skipped: usize, strip: &mut [u8]| match number.checked_sub(count)
        {
            Some(number) => {
                let (_, view) = parity[parity.partition_point(|it| it.0 < number)];
                site.read_payload(
                    self.medium,
                    view,
                    (segment.parity_shard(number), skipped),
                    strip,
                )
            }
            None => {
                let origin = run_of(number).expect("a sound shard is in a run").origin;
                let offset = segment.data_shard(number) + skipped as u64;
                read_data(self.medium, site, origin, offset, strip)
            }
        };
        Ok(Rebuilt {
            start: segment.start,
            shards: code::rebuild(segment, &sound, &lost, self.holding, read)?,
            numbers: lost,
        })
    }
}

impl Recall for SpanBytes<'_, '_> {
    fn recall(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut len = 0;
        while len < buffer.len() {
            match self.read_at(offset + len as u64, &mut buffer[len..])? {
                0 => break,
                more => len += more,
            }
        }
        Ok(len)
    }
}

fn run_at(placement: &Placement, offset: u64) -> Option<&Run> {
    let passed = (placement.runs).partition_point(|run| run.bytes.end <= offset);
    placement
        .runs
        .get(passed)
        .filter(|run| run.bytes.contains(&offset))
}
