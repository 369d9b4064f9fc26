//! Finding the parity frames of an archive, however damaged it is.

use std::io::{Read, Seek};

use memchr::memmem;

use super::geometry::Geometry;
use super::medium::{Medium, STRIDE, read_padded};
use crate::container::{
    Chunk, Content, Descriptor, Frame, HEADER_LEN, MAX_HEADER_LEN, Source, unless_unreadable,
};
use crate::error::Result;
use crate::wire::Reader;

/// Parity restores no more than is left, so spans that claim more than so many times the archive are false.
const MOST_GROWTH: u64 = 2;

/// A parity frame, as the last of its descriptors that is sound places it.
pub struct Site {
    pub descriptor: Descriptor,
    pub geometry: Geometry,
    /// Where the frame starts: before the archive does if many bytes are missing.
    pub start: i128,
    /// Where each of its descriptors starts in it.
    tables: Vec<u64>,
    pub len: u64,
    /// The offset after what is left of it.
    pub end: u64,
    /// Whether its span seems to start where the archive does, or where a whole frame ends.
    pub is_in_place: bool,
}

impl Site {
    /// Where the span starts, if no bytes have come or gone since.
    pub fn origin(&self) -> i128 {
        self.start - i128::from(self.descriptor.len)
    }

    /// Fills `buffer` from the `offset` of the payload on.
    pub fn read_payload(
        &self,
        medium: &mut Medium<impl Read + Seek>,
        mut offset: u64,
        mut buffer: &mut [u8],
    ) -> Result<()> {
        let step = self.geometry.table_len();
        while !buffer.is_empty() {
            let part;
            (part, buffer) = buffer.split_at_mut(buffer.len().min((step - offset % step) as usize));
            let in_frame =
                self.tables[(offset / step) as usize] + Descriptor::LEN as u64 + offset % step;
            read_padded(medium, self.start + i128::from(in_frame), part)?;
            offset += part.len() as u64;
        }
        Ok(())
    }
}

/// The parity frames of an archive, in order.
pub fn sites(medium: &mut Medium<impl Read + Seek>) -> Result<Vec<Site>> {
    let len = medium.input.archive.len;
    let (mut sites, mut end, mut allowance) = (Vec::new(), len, MOST_GROWTH.saturating_mul(len));
    loop {
        let mut next_frame = len;
        // A whole frame is passed over, with any archives that it stores.
        while let Ok(frame) = unless_unreadable(Frame::before(medium, end))?
            && frame.content != Content::Parity
        {
            (end, next_frame) = (frame.start, frame.start);
        }
        let Some((mut site, found_at)) = search(medium, end, &mut allowance)? else {
            sites.reverse();
            return Ok(sites);
        };
        site.end = site.end.min(next_frame);
        let origin = site.origin().max(0) as u64;
        site.is_in_place =
            site.origin() == 0 || unless_unreadable(Frame::before(medium, origin))?.is_ok();
        // If bytes of the span are gone, then the frame before it ends later than it seems to.
        let slack = if site.is_in_place { 0 } else { site.len };
        end = (site.origin() + i128::from(slack))
            .min(site.start)
            .clamp(0, found_at.into()) as u64;
        sites.push(site);
    }
}

/// The last frame that has a descriptor before `end`, and where that lies.
fn search(
    medium: &mut Medium<impl Read + Seek>,
    end: u64,
    allowance: &mut u64,
) -> Result<Option<(Site, u64)>> {
    // The nearest later chunk that tells where a frame starts, other than one of parity.
    let mut witness: Option<Chunk> = None;
    let (mut bytes, mut start) = (Vec::new(), end);
    while start > 0 {
        // Most searches end at once, so the steps start small.
        let step = start.min((end - start).clamp(1 << 10, STRIDE as u64)) as usize;
        start -= step as u64;
        bytes.resize(step + MAX_HEADER_LEN.max(Descriptor::LEN), 0);
        read_padded(medium, start.into(), &mut bytes)?;
        // A sync mark starts like the mark of a descriptor.
        for place in memmem::rfind_iter(&bytes[..=step], &Descriptor::MARK[..2]) {
            let offset = start + place as u64;
            if let Ok(chunk) = Chunk::read(&mut Reader::new(&bytes[place..]), offset) {
                let is_telling =
                    chunk.header.position > 0 || chunk.header.offset == HEADER_LEN as u64;
                witness = Some(chunk).filter(|_| is_telling).or(witness);
            } else if let Some(descriptor) = Descriptor::read(&bytes[place..])
                // Within another frame, it belongs to an archive that is only stored there.
                && witness.is_none_or(|chunk| chunk.frame() > offset.into())
                && descriptor.len <= *allowance
            {
                *allowance -= descriptor.len;
                if let Some(site) = place_frame(medium, descriptor, offset, witness)? {
                    return Ok(Some((site, offset)));
                }
            }
        }
    }
    Ok(None)
}

fn place_frame(
    medium: &mut Medium<impl Read + Seek>,
    descriptor: Descriptor,
    offset: u64,
    witness: Option<Chunk>,
) -> Result<Option<Site>> {
    let geometry = Geometry::new(descriptor.len, descriptor.parity);
    let (tables, len) = geometry.outline();
    let Some(&in_frame) = tables.get(descriptor.table as usize) else {
        return Ok(None);
    };
    let start = i128::from(offset) - i128::from(in_frame);
    let mut end = (start + i128::from(len)) as u64;
    // A frame may have been added where a crash had cut this one off, and be cut off itself.
    let rest = offset..end;
    if let Some(next) = witness
        && let Ok(next) = u64::try_from(next.frame())
        && rest.contains(&next)
        && unless_unreadable(medium.frame_header(next))?.is_ok()
    {
        end = next;
    }
    Ok(Some(Site {
        descriptor: Descriptor {
            table: 0,
            ..descriptor
        },
        geometry,
        start,
        tables,
        len,
        end,
        is_in_place: false,
    }))
}
