//! Where the remains of a span start in a damaged archive.
//!
//! The rebuilt span takes their place. A start that is too early would erase what lies before the
//! span, and one that is too late would leave content that is then written twice. So the marks
//! before its first sound shards are compared with those that the span should have there.

use std::collections::HashMap;

use super::marks::{Mark, Marks};
use super::medium::{Medium, bytes_at};
use super::memory::Holding;
use super::seam::{EDGE_LEN, Edge, common_len};
use super::shards::Run;
use super::span::{Span, SpanBytes};
use crate::block::repeats::Recall;
use crate::block::zeros;
use crate::container::{
    Bond, Chunk, Content, HEADER_LEN, Kind, MAX_HEADER_LEN, MIN_FRAME_LEN, Role, Source,
    end_marker_before, unless_unreadable,
};
use crate::error::Result;

/// A frame header and a chunk header.
const OPENING_LEN: usize = HEADER_LEN + MAX_HEADER_LEN;

/// The start of a span's remains.
#[derive(Clone, Copy, Debug)]
pub struct Head {
    pub start: u64,
    pub edge: Edge,
    /// Those of the span's first frame, if they are known.
    pub content: Option<Content>,
    pub bond: Option<Bond>,
    /// The end of the block before, if the span seems to be only the content of that.
    pub enclosing: Option<u64>,
}

/// The first frame of a span.
struct Opening {
    /// The padding before it.
    offset: u64,
    content: Content,
    chunk: Chunk,
}

/// What the marks before the sure part of a span tell.
struct Remains {
    /// The nearest mark that is not the span's.
    foreign: Option<Mark>,
    /// Where the earliest mark of the span starts.
    earliest: u64,
    /// The origin by that mark.
    origin: i128,
    /// Where the span starts by its first chunk, if that is left.
    start: Option<i128>,
}

impl Head {
    pub fn of(span: &Span, medium: &mut Medium, holding: Holding) -> Result<Self> {
        let (sure, origin) = sure_part(span);
        let mut bytes = span.bytes(medium, holding);
        let (opening, first) = (
            opening(&mut bytes)?,
            bytes_at::<OPENING_LEN>(&mut bytes, 0)?,
        );
        let remains = remains(&mut bytes, span, (sure, origin), opening.as_ref())?;
        let floor = match remains.foreign {
            // Pieces follow that have no marks.
            Some(Mark::Chunk(chunk)) if chunk.header.kind == Kind::Live => remains.earliest,
            Some(Mark::Chunk(chunk)) => chunk.end().min(remains.earliest),
            Some(mark) => mark.range().end.min(remains.earliest),
            None => 0,
        };
        let follows_frame = (0..=sure.into()).contains(&origin)
            && unless_unreadable(end_marker_before(medium, origin as u64))?
                .is_ok_and(|marker| origin == marker.body.into());
        let after_foreign = remains.foreign.map_or(0, |it| it.range().end);
        let mut start = match remains.start {
            _ if follows_frame || origin == 0 => origin as u64,
            Some(start) => start.max(after_foreign.into()) as u64,
            None => (remains.origin).clamp(floor.into(), remains.earliest.into()) as u64,
        };
        let is_known = span.known_len() > 0;
        if is_known && after_foreign < start {
            let first = &first[..span.site.geometry.len.min(OPENING_LEN as u64) as usize];
            start = split_start(medium, first, after_foreign, start)?.unwrap_or(start);
        }
        let mut found = bytes_at::<EDGE_LEN>(medium, start.into())?;
        let mut wanted: [u8; EDGE_LEN] = *first.first_chunk().expect("an opening is longer");
        // An edge is compared from the inside out.
        found.reverse();
        wanted.reverse();
        Ok(Self {
            start,
            edge: if is_known {
                Edge::between(found, wanted)
            } else {
                Edge::Unknown
            },
            content: opening.as_ref().map(|it| it.content),
            bond: opening.and_then(|it| Bond::read(it.content, &it.chunk).ok().flatten()),
            enclosing: enclosing(span, medium, start)?,
        })
    }
}

/// From where on the archive has only the span and its parity, and the origin of what lies there.
///
/// A longer shift ends it, since that leaves room for another frame, or comes from equal bytes
/// elsewhere. Marks then decide, but only those can be compared that can be rebuilt.
fn sure_part(span: &Span) -> (u64, i128) {
    let (site, known) = (&span.site, span.known_len());
    let mut sure = site.descriptors()[0];
    let mut origin = site.start() - i128::from(site.geometry.len);
    for run in span.runs().rev() {
        let is_in_order = run.origin + i128::from(run.bytes.end) <= sure.into();
        let is_near = origin.abs_diff(run.origin) < MIN_FRAME_LEN.into();
        let is_beyond_known = known < site.geometry.len && i128::from(sure) - origin > known.into();
        if !is_in_order || !(is_near || is_beyond_known) {
            break;
        }
        (sure, origin) = (run.start(), run.origin);
    }
    (sure, origin)
}

fn opening(bytes: &mut SpanBytes) -> Result<Option<Opening>> {
    let (mut offset, mut first) = (0, [0; OPENING_LEN]);
    loop {
        let len = bytes.recall(offset, &mut first)?;
        let mut first = &first[..len];
        match zeros::leading(first) {
            0 => {
                let read = first
                    .frame_header(0)
                    .ok()
                    .zip(first.chunk(HEADER_LEN as u64).ok());
                return Ok(read.map(|(content, chunk)| Opening {
                    offset,
                    content,
                    chunk,
                }));
            }
            zeros => offset += zeros as u64,
        }
    }
}

/// What tells a mark from others.
fn identity(mark: &Mark) -> [u64; 2] {
    match *mark {
        Mark::Chunk(chunk) => [chunk.header.checksum, chunk.header.offset],
        Mark::Descriptor(descriptor, _) => [descriptor.checksum, !u64::from(descriptor.table)],
    }
}

fn remains(
    bytes: &mut SpanBytes,
    span: &Span,
    (sure, origin): (u64, i128),
    opening: Option<&Opening>,
) -> Result<Remains> {
    let (site, before) = (&span.site, (i128::from(sure) - origin) as u64);
    let mut remains = Remains {
        foreign: None,
        earliest: sure,
        origin,
        start: (before == 0).then_some(origin),
    };
    let mut own = HashMap::<_, Vec<u64>>::new();
    let mut marks = Marks::within(0..before.min(site.geometry.len));
    while let Some(mark) = marks.previous(bytes)? {
        own.entry(identity(&mark))
            .or_default()
            .push(mark.range().start);
    }
    // Equal marks are taken from the last to the first.
    own.values_mut().for_each(|offsets| offsets.reverse());
    let (mut marks, mut is_in_parity) = (Marks::within(0..sure), before > site.geometry.len);
    while let Some(mark) = marks.previous(bytes.medium)? {
        let found = mark.range().start;
        is_in_parity &= matches!(mark, Mark::Chunk(chunk) if site.may_have(&chunk));
        let offset = own.get_mut(&identity(&mark)).and_then(Vec::pop);
        let its_origin = offset.map(|it| i128::from(found) - i128::from(it));
        let is_own = its_origin.is_some_and(|it| !site.is_repeat(origin - it));
        if !is_own && !is_in_parity && mark.range().end <= sure {
            remains.foreign = Some(mark);
            break;
        }
        (remains.earliest, remains.origin) = (found, its_origin.unwrap_or(remains.origin));
        if let Some(opening) = opening
            && is_own
            && identity(&mark) == identity(&Mark::Chunk(opening.chunk))
        {
            let start = i128::from(found) - i128::from(opening.offset + HEADER_LEN as u64);
            let starts = remains.start.into_iter().chain([start]);
            remains.start = starts.min_by_key(|it| it.abs_diff(origin));
        }
    }
    Ok(remains)
}

/// Where the span starts if bytes have come or gone among its `first`, whose rest suggests `start`.
fn split_start(
    medium: &mut Medium,
    first: &[u8],
    mut floor: u64,
    start: u64,
) -> Result<Option<u64>> {
    medium.skip_zeros(&mut floor)?;
    let early = bytes_at::<OPENING_LEN>(medium, floor.into())?;
    let late = &bytes_at::<OPENING_LEN>(medium, start.into())?[..first.len()];
    let split = common_len(&early, first);
    // Lost bytes put `start` into the padding before.
    let lost = floor.saturating_sub(start).min(first.len() as u64) as usize;
    let agree_from = |skipped: usize| skipped < first.len() && late[skipped..] == first[skipped..];
    if floor == start || split == 0 || agree_from(lost) || !agree_from(lost + split) {
        return Ok(None);
    }
    // All frames start alike, so a burst from the start of one into the next looks much the same.
    let is_burst = start.saturating_sub(floor) >= MIN_FRAME_LEN
        && [0, first[split - 1]].contains(&late[split - 1]);
    Ok(Some(floor).filter(|_| !is_burst))
}

/// The end of the block whose body has the first shard of the span at `start`, or its parity.
fn enclosing(span: &Span, medium: &mut Medium, start: u64) -> Result<Option<u64>> {
    let first = span.runs().next().filter(|run| run.bytes.start == 0);
    let inside = first.map_or(span.site.descriptors()[0], Run::start);
    Ok(
        match Marks::within(0..start.min(inside)).previous(medium)? {
            Some(Mark::Chunk(chunk)) if matches!(chunk.role(), Ok(Role::Block(_))) => {
                Some(chunk.end()).filter(|&end| end > inside)
            }
            _ => None,
        },
    )
}
