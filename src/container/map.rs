//! Finding every block of an archive: from its end through the indexes, or else by its headers.

use super::bond::Bond;
use super::chain::{Chain, LOST_IN_SPAN};
use super::chunk::{Form, Kind, MAX_HEADER_LEN, MIN_HEADER_LEN};
use super::descriptor::{Descriptor, Parity};
use super::frame::{self, Content, TRAILER};
use super::front::{Front, Item};
use super::ledger::INDEX_SPAN;
use super::parse::{Chunk, Source, require, unless_unreadable};
use crate::error::{Error, Result};
use crate::quota::Lease;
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
    /// Its bytes of content, less any of a trailer that an addition has taken the place of.
    pub len: u64,
    pub form: Form,
    /// The offset and position that its header must state, unless they have been checked.
    pub in_frame: Option<(u64, u64)>,
}

impl Extent {
    /// The position after its content.
    pub fn end(&self) -> u64 {
        self.position + self.len
    }
}

/// A whole frame.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// Where it starts in the archive.
    pub start: u64,
    pub content: Content,
    marker: Chunk,
}

impl Frame {
    /// The frame that only zeros part from `end`.
    pub fn before(source: &mut impl Source, end: u64) -> Result<Self> {
        let marker = end_marker_before(source, end)?;
        let start = u64::try_from(marker.frame()).map_err(|_| Error::Truncated)?;
        Ok(Self {
            start,
            content: source.frame_header(start)?,
            marker,
        })
    }

    /// The last frame before `end` whose content is `wanted`. Whole frames must lead back to it.
    pub fn last(
        source: &mut impl Source,
        mut end: u64,
        wanted: impl Fn(Content) -> bool,
    ) -> Result<Option<Self>> {
        while end > 0 {
            let frame = Self::before(source, end)?;
            if wanted(frame.content) {
                return Ok(Some(frame));
            }
            end = frame.start;
        }
        Ok(None)
    }

    /// The offset after its last byte.
    pub fn end(&self) -> u64 {
        self.marker.body
    }

    /// By its end marker, which has a check, unlike its header.
    pub fn has_content(&self) -> bool {
        self.marker.header.position > 0
    }

    /// Checks that it may follow the frames of `chain`, and enters it.
    fn link(&self, source: &mut impl Source, chain: &mut Chain) -> Result<()> {
        // A damaged chunk fails only the reads that need it.
        if let Ok(first) = unless_unreadable(source.chunk(self.start + frame::HEADER_LEN as u64))? {
            let descriptor = Descriptor::of_table(source, self.content, &first)?;
            chain.check(&first, Bond::read(self.content, &first)?, descriptor)?;
        }
        chain.record(self.content, &self.marker);
        Ok(())
    }
}

impl Bond {
    /// That for a frame that is appended to the whole frames before `end`, if there are any.
    pub fn after(source: &mut impl Source, end: u64) -> Result<Option<Self>> {
        let Some(frame) = Frame::last(source, end, |content| content != Content::Parity)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            digest: frame.marker.header.checksum,
            follows_parity: Frame::before(source, end)?.content == Content::Parity,
        }))
    }
}

impl Parity {
    /// What the last parity frame before `end` states, and where that frame ends.
    pub(crate) fn last(source: &mut impl Source, end: u64) -> Result<(Option<Self>, u64)> {
        match Frame::last(source, end, |content| content == Content::Parity)? {
            Some(frame) => Ok((Self::of_frame(source, frame.start)?, frame.end())),
            None => Ok((None, 0)),
        }
    }
}

/// Extents in order, which get their positions as they are added.
#[derive(Default)]
struct Extents {
    all: Vec<Extent>,
    position: u64,
    lease: Lease,
}

/// Makes `lease` cover a list of `items` while that doubles, or is copied to another that does.
fn cover<T>(lease: &mut Lease, items: &[T]) -> Result<()> {
    (lease.cover(3 * size_of_val(items))).map_err(|cause| Error::malformed(cause, 0))
}

impl Extents {
    fn push(&mut self, extent: Extent) -> Result<()> {
        let position = self.position;
        self.position = (position.checked_add(extent.len)).ok_or(bad_index(extent.offset))?;
        self.all.push(Extent { position, ..extent });
        cover(&mut self.lease, &self.all)
    }

    /// Takes the trailer off the content, for the addition at `offset`.
    fn join(&mut self, offset: u64) -> Result<()> {
        let end = self.position.checked_sub(TRAILER as u64);
        self.position = end.ok_or(Error::malformed(Malformed::Invalid("addition"), offset))?;
        let before = self
            .all
            .iter()
            .rposition(|it| it.len > 0 && it.position < self.position);
        for mut extent in self.all.split_off(before.unwrap_or(0)) {
            let is_table = extent.len == 0;
            extent.len = extent
                .len
                .min(self.position.saturating_sub(extent.position));
            self.all
                .extend((is_table || extent.len > 0).then_some(extent));
        }
        Ok(())
    }
}

/// All the extents of an archive that has `end` bytes, in order. Fails
/// unless whole frames lead back to the archive's first byte, and none is lost.
pub fn from_indexes(source: &mut impl Source, mut end: u64) -> Result<Vec<Extent>> {
    // All have the last first. An addition is noted with the number of extents from it on.
    let (mut frames, mut found, mut additions) = (Vec::new(), Vec::new(), Vec::new());
    let (mut extents, mut lease) = (Extents::default(), Lease::default());
    loop {
        let frame = Frame::before(source, end)?;
        list_frame(
            source,
            &frame.marker,
            frame.start,
            &mut found,
            &mut extents.lease,
        )?;
        if frame.content == Content::Addition {
            require(
                frame.marker.header.position >= TRAILER as u64,
                "addition",
                frame.start,
            )?;
            additions.push((found.len(), frame.start));
        }
        frames.push(frame);
        cover(&mut lease, &frames)?;
        end = frame.start;
        if end == 0 {
            break;
        }
    }
    let mut chain = Chain::default();
    (frames.into_iter().rev()).try_for_each(|frame| frame.link(source, &mut chain))?;
    for (after, extent) in found.into_iter().enumerate().rev() {
        if let Some((_, offset)) = additions.pop_if(|(count, _)| *count > after) {
            extents.join(offset)?;
        }
        extents.push(extent)?;
    }
    Ok(extents.all)
}

/// What the headers of an archive tell, up to their first fault.
pub struct Headers {
    pub extents: Vec<Extent>,
    pub fault: Option<Error>,
    /// If they end in a tree, the position from which its last zeros may be a trailer.
    pub open_tree: Option<u64>,
}

/// Goes through the headers of an archive that has `end` bytes.
pub fn from_headers(source: &mut impl Source, end: u64) -> Result<Headers> {
    let (mut front, mut extents, mut live) = (Front::default(), Extents::default(), 0);
    let mut joined = 0;
    let fault = loop {
        let (offset, len, form) = match unless_unreadable(front.next_item(source))? {
            Ok(Some(_)) if front.offset() > end => break Some(Error::Truncated),
            Ok(Some(Item::Block(located))) => {
                (located.offset, located.block.len, located.block.form)
            }
            Ok(Some(Item::Table(located))) => (located.offset, 0, Form::Plain),
            Ok(Some(Item::Live(offset))) => {
                live = offset;
                continue;
            }
            Ok(Some(Item::Piece(located))) => {
                if let Some(shorter) = extents.all.pop_if(|_| located.in_block > 0) {
                    extents.position = shorter.position;
                }
                (live, located.in_block + located.piece.len, Form::Plain)
            }
            Ok(Some(Item::Join(offset))) => {
                extents.join(offset)?;
                joined = extents.position;
                continue;
            }
            Ok(Some(Item::Close | Item::End)) => continue,
            Err(fault) if front.frames() == 0 => return Err(fault),
            ending => break ending.err(),
        };
        extents.push(Extent {
            offset,
            position: 0,
            len: len as u64,
            form,
            in_frame: None,
        })?;
    };
    if let Some(Error::Damaged {
        field: LOST_IN_SPAN,
        ..
    }) = fault
    {
        // Any of those blocks may have moved up into the place of the lost ones.
        (extents.all).retain(|extent| front.bare_from().is_none_or(|start| extent.offset < start));
    }
    Ok(Headers {
        extents: extents.all,
        fault,
        open_tree: front.is_in_tree().then_some(joined),
    })
}

fn bad_index(offset: u64) -> Error {
    Error::malformed(Malformed::Invalid("index"), offset)
}

/// The end marker that only zeros part from `end`.
pub fn end_marker_before(source: &mut impl Source, end: u64) -> Result<Chunk> {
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
    lease: &mut Lease,
) -> Result<()> {
    // The offset and position in the frame of the earliest chunk accounted for.
    let mut place = (marker.header.offset, marker.header.position);
    let mut link = marker.header.argument;
    let first = (frame::HEADER_LEN as u64, 0);
    let mut step_back = |place: &mut (u64, u64), (kind, size, len): Entry| {
        let earlier = place.0.checked_sub(size).zip(place.1.checked_sub(len));
        *place = earlier.ok_or(bad_index(frame))?;
        extents.extend((len > 0 || kind == Kind::Table).then_some(Extent {
            offset: frame + place.0,
            position: 0,
            len,
            form: kind.form(),
            in_frame: Some(*place),
        }));
        cover(lease, extents)
    };
    if link == 0 && place.0 > first.0 {
        // A lone block has no index.
        let (lone, entry) = (source.chunk(frame + first.0)?, (place.0 - first.0, place.1));
        let entry = (lone.header.kind, entry.0, entry.1);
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

/// The kind of a chunk, its length, and that of its content.
pub type Entry = (Kind, u64, u64);

pub fn entries(body: &[u8]) -> Result<Vec<Entry>, Malformed> {
    let mut input = Reader::new(body);
    let mut entries = Vec::new();
    while !input.rest().is_empty() {
        let kind = input.id(&Kind::ALL, IdKind::Chunk)?;
        let (size, len) = (input.varint()?, input.varint()?);
        // So that the table of extents stays in proportion to the archive.
        ensure(size >= MIN_HEADER_LEN as u64, "index")?;
        entries.push((kind, size, len));
    }
    Ok(entries)
}
