//! Finding every block from the end of an archive, through the end markers and the indexes.

use std::io::{Read, Seek};

use super::chunk::Kind;
use super::frame;
use super::ledger::INDEX_SPAN;
use super::probe::{Chunk, MAX_HEADER_LEN, MIN_HEADER_LEN, Probe, WINDOW};
use crate::error::{Error, Result};
use crate::wire::{IdKind, Malformed, Reader, ensure};

/// Full of entries of a kind and two varints.
pub const MAX_INDEX_LEN: usize = INDEX_SPAN * (1 + 2 * 10);

/// A chunk that holds content, or else a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    /// Where the chunk starts in the archive.
    pub offset: u64,
    /// Where its content starts in that of the whole archive.
    pub position: u64,
    pub len: u64,
    /// The offset and position that its header must state, unless they have been checked.
    pub in_frame: Option<(u64, u64)>,
}

impl Extent {
    /// The position after its content.
    pub fn end(&self) -> u64 {
        self.position + self.len
    }
}

/// All the extents in order. Fails unless whole frames lead back to the archive's first byte.
pub fn from_indexes(probe: &mut Probe<impl Read + Seek>) -> Result<Vec<Extent>> {
    let mut extents = Vec::new();
    let mut end = probe.len();
    loop {
        let marker = end_marker_before(probe, end)?;
        end = u64::try_from(marker.frame()).map_err(|_| Error::Truncated)?;
        probe.frame_header(end)?;
        list_frame(probe, &marker, end, &mut extents)?;
        if end == 0 {
            break;
        }
    }
    extents.reverse();
    let mut position = 0_u64;
    for extent in &mut extents {
        extent.position = position;
        position = (position.checked_add(extent.len)).ok_or(bad_index(extent.offset))?;
    }
    Ok(extents)
}

fn bad_index(offset: u64) -> Error {
    Error::malformed(Malformed::Invalid("index"), offset)
}

/// The end marker that only zeros part from `end`.
fn end_marker_before(probe: &mut Probe<impl Read + Seek>, end: u64) -> Result<Chunk> {
    let mut padding = end;
    while padding > 0 {
        let start = padding.saturating_sub(WINDOW as u64);
        let len = (padding - start) as usize;
        let bytes = &probe.peek(start, len)?[..len];
        let last = bytes.iter().rposition(|&byte| byte != 0);
        padding = last.map_or(start, |last| start + last as u64 + 1);
        if last.is_some() {
            break;
        }
    }
    // The marker's own last bytes may be zeros.
    let start = padding.saturating_sub(MAX_HEADER_LEN as u64);
    let bytes = probe.peek(start, 2 * MAX_HEADER_LEN)?;
    (start..padding)
        .filter_map(|offset| Chunk::parse(&bytes[(offset - start) as usize..], offset).ok())
        .rfind(|chunk| chunk.header.kind == Kind::End && (padding..=end).contains(&chunk.body))
        .ok_or(Error::Truncated)
}

/// Appends the extents of the frame at `frame`, the last one first.
fn list_frame(
    probe: &mut Probe<impl Read + Seek>,
    marker: &Chunk,
    frame: u64,
    extents: &mut Vec<Extent>,
) -> Result<()> {
    // The offset and position in the frame of the earliest chunk accounted for.
    let mut place = (marker.header.offset, marker.header.position);
    let mut link = marker.header.argument;
    let first = (frame::HEADER_LEN as u64, 0);
    let mut step_back = |place: &mut (u64, u64), (is_table, size, len): Entry| {
        let earlier = place.0.checked_sub(size).zip(place.1.checked_sub(len));
        *place = earlier.ok_or(bad_index(frame))?;
        extents.extend((len > 0 || is_table).then_some(Extent {
            offset: frame + place.0,
            position: 0,
            len,
            in_frame: Some(*place),
        }));
        Ok::<_, Error>(())
    };
    if link == 0 && place.0 > first.0 {
        // A lone block has no index.
        let (lone, entry) = (probe.chunk(frame + first.0)?, (place.0 - first.0, place.1));
        let entry = (lone.header.kind == Kind::Table, entry.0, entry.1);
        if lone.header.size > 0 && lone.end() != marker.start {
            return Err(bad_index(marker.start));
        }
        step_back(&mut place, entry)?;
    }
    while link != 0 {
        let index = probe.chunk(frame.saturating_add(link))?;
        let header = index.header;
        let found = (header.kind, header.offset, header.position, index.end());
        if found != (Kind::Index, link, place.1, frame + place.0) {
            return Err(bad_index(index.start));
        }
        (place.0, link) = (link, header.argument);
        let entries = entries(probe.index(&index, MAX_INDEX_LEN)?);
        for entry in (entries.map_err(|_| bad_index(index.start))?.into_iter()).rev() {
            step_back(&mut place, entry)?;
        }
    }
    ensure(place == first, "index").map_err(|_| bad_index(marker.start))
}

/// Whether a chunk is a table, its length, and that of its content.
type Entry = (bool, u64, u64);

fn entries(body: &[u8]) -> Result<Vec<Entry>, Malformed> {
    let mut input = Reader::new(body);
    let mut entries = Vec::new();
    while !input.rest().is_empty() {
        let is_table = input.id(&Kind::ALL, IdKind::Chunk)? == Kind::Table;
        let (size, len) = (input.varint()?, input.varint()?);
        // So that the table of extents stays in proportion to the archive.
        ensure(size >= MIN_HEADER_LEN as u64, "index")?;
        entries.push((is_table, size, len));
    }
    Ok(entries)
}
