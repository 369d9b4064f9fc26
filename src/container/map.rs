//! Finding every block of an archive: from its end through the indexes, or else by its headers.

use super::chunk::{Kind, MAX_HEADER_LEN, MIN_HEADER_LEN};
use super::frame;
use super::front::{Front, Item};
use super::ledger::INDEX_SPAN;
use super::parse::{Chunk, Source, require, unless_unreadable};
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

/// All the extents of an archive that has `end` bytes, in order. Fails
/// unless whole frames lead back to the archive's first byte.
pub fn from_indexes(source: &mut impl Source, mut end: u64) -> Result<Vec<Extent>> {
    let mut extents = Vec::new();
    loop {
        let marker = end_marker_before(source, end)?;
        end = u64::try_from(marker.frame()).map_err(|_| Error::Truncated)?;
        source.frame_header(end)?;
        list_frame(source, &marker, end, &mut extents)?;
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

/// The extents up to the first fault in the headers of an archive that has `end` bytes, and that fault.
pub fn from_headers(source: &mut impl Source, end: u64) -> Result<(Vec<Extent>, Option<Error>)> {
    let (mut front, mut extents, mut live) = (Front::default(), Vec::<Extent>::new(), 0);
    loop {
        let (offset, len) = match unless_unreadable(front.next_item(source))? {
            Ok(Some(_)) if front.offset() > end => return Ok((extents, Some(Error::Truncated))),
            Ok(Some(Item::Block(located))) => (located.offset, located.block.len),
            Ok(Some(Item::Table(located))) => (located.offset, 0),
            Ok(Some(Item::Live(offset))) => {
                live = offset;
                continue;
            }
            Ok(Some(Item::Piece(located))) => {
                extents.pop_if(|_| located.in_block > 0);
                (live, located.in_block + located.piece.len)
            }
            Ok(Some(Item::Close | Item::End)) => continue,
            Err(fault) if front.frames() == 0 => return Err(fault),
            ending => return Ok((extents, ending.err())),
        };
        let position = extents.last().map_or(0, Extent::end);
        extents.push(Extent {
            offset,
            position,
            len: len as u64,
            in_frame: None,
        });
    }
}

fn bad_index(offset: u64) -> Error {
    Error::malformed(Malformed::Invalid("index"), offset)
}

/// The end marker that only zeros part from `end`.
fn end_marker_before(source: &mut impl Source, end: u64) -> Result<Chunk> {
    let padding = source.end_of_data(end)?;
    // The marker's own last bytes may be zeros.
    let start = padding.saturating_sub(MAX_HEADER_LEN as u64);
    let bytes = source.peek(start, 2 * MAX_HEADER_LEN)?;
    (start..padding)
        .filter_map(|offset| {
            Chunk::read(
                &mut Reader::new(bytes.get((offset - start) as usize..)?),
                offset,
            )
            .ok()
        })
        .rfind(|chunk| chunk.header.kind == Kind::End && (padding..=end).contains(&chunk.body))
        .ok_or(Error::Truncated)
}

/// Appends the extents of the frame at `frame`, the last one first.
fn list_frame(
    source: &mut impl Source,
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
        let (lone, entry) = (source.chunk(frame + first.0)?, (place.0 - first.0, place.1));
        let entry = (lone.header.kind == Kind::Table, entry.0, entry.1);
        if lone.header.size > 0 && lone.end() != marker.start {
            return Err(bad_index(marker.start));
        }
        step_back(&mut place, entry)?;
    }
    while link != 0 {
        let index = source.chunk(frame.saturating_add(link))?;
        let header = index.header;
        let found = (header.kind, header.offset, header.position, index.end());
        if found != (Kind::Index, link, place.1, frame + place.0) {
            return Err(bad_index(index.start));
        }
        (place.0, link) = (link, header.argument);
        let entries = entries(source.index(&index, MAX_INDEX_LEN)?);
        for entry in (entries.map_err(|_| bad_index(index.start))?.into_iter()).rev() {
            step_back(&mut place, entry)?;
        }
    }
    require(place == first, "index", marker.start)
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
