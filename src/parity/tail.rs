//! Where the remains of a parity frame end in a damaged archive.

use memchr::memmem;

use super::medium::{Medium, bytes_at};
use super::seam::{EDGE_LEN, Edge, common_len, start_of_frame};
use super::site::Site;
use crate::container::{Descriptor, Kind, Source};
use crate::error::Result;

/// The last bytes of a frame: the check of its end marker, and its digest. They are unique to it.
pub type Ending = [u8; 12];

/// The offset after what is left of `site`, which should have this `ending` and ends by `limit`.
pub fn find(medium: &mut Medium, site: &Site, ending: Ending, limit: u64) -> Result<(u64, Edge)> {
    let wanted = *ending
        .last_chunk::<EDGE_LEN>()
        .expect("an ending is longer");
    let before = |medium: &mut Medium, end| bytes_at(medium, i128::from(end) - EDGE_LEN as i128);
    if site.end() <= limit && before(medium, site.end())? == wanted {
        return Ok((site.end(), Edge::Intact));
    }
    let from = limit.min(site.descriptors()[1] + Descriptor::LEN as u64);
    let limit = next_frame(medium, site, from, limit)?;
    if let Some(end) = after(medium, &wanted, from, limit)? {
        return Ok((end, Edge::Intact));
    }
    // Bytes may have been inserted among those very ones.
    let found: Ending = bytes_at(medium, i128::from(site.end()) - ending.len() as i128)?;
    let split = common_len(&found, &ending);
    if split > ending.len() - EDGE_LEN {
        for end in [limit, medium.end_of_data(limit)?] {
            let last: Ending = bytes_at(medium, i128::from(end) - ending.len() as i128)?;
            if end > site.end() && last[split..] == ending[split..] {
                return Ok((end, Edge::Intact));
            }
        }
    }
    let end = site.end().min(limit);
    Ok((end, Edge::between(before(medium, end)?, wanted)))
}

/// Where the first sign of another frame is, if that is before `limit`.
fn next_frame(medium: &mut Medium, site: &Site, from: u64, limit: u64) -> Result<u64> {
    let (mut offset, mut in_frame) = (from, site.last_table());
    while let Some(chunk) = medium.search_before(offset, limit)? {
        let header = chunk.header;
        let is_marker =
            header.kind == Kind::End && header.position == 0 && header.offset < site.len;
        if !(site.may_have(&chunk) || is_marker) || header.offset < in_frame {
            return Ok(start_of_frame(medium, &chunk, from)?.unwrap_or(chunk.start));
        }
        (offset, in_frame) = (chunk.body, header.offset);
    }
    Ok(limit)
}

/// The offset after the first `wanted` bytes from `offset` on, if that is not past `limit`.
fn after(medium: &mut Medium, wanted: &[u8], mut offset: u64, limit: u64) -> Result<Option<u64>> {
    while offset + wanted.len() as u64 <= limit {
        let bytes = medium.peek(offset, wanted.len())?;
        match memmem::find(bytes, wanted) {
            Some(place) => {
                return Ok(Some(offset + (place + wanted.len()) as u64).filter(|&it| it <= limit));
            }
            None if bytes.len() < wanted.len() => break,
            None => offset += (bytes.len() + 1 - wanted.len()) as u64,
        }
    }
    Ok(None)
}
