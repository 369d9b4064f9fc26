//! Finding the parity frames of an archive and their spans, however damaged it is.

use super::head::Head;
use super::marks::{Mark, Marks};
use super::medium::Medium;
use super::memory::Holding;
use super::shards::Effort;
use super::site::Site;
use super::span::Span;
use crate::container::{Frame, HEADER_LEN, unless_unreadable};
use crate::error::Result;

/// Parity restores no more than is left, so spans that claim more than so many times the archive are false.
const MOST_GROWTH: u64 = 2;

/// The spans of an archive, in order.
pub fn spans(medium: &mut Medium, holding: Holding) -> Result<Vec<(Head, Span)>> {
    let (mut spans, mut end) = (Vec::<(Head, Span)>::new(), medium.input.len);
    let (mut allowance, mut effort) = (MOST_GROWTH.saturating_mul(end), Effort::new());
    loop {
        // A whole frame with content is passed over, with any archives that it stores.
        while let Ok(frame) = unless_unreadable(Frame::before(medium, end))?
            && frame.has_content()
        {
            end = frame.start;
        }
        let Some(site) = last_site(medium, end, &mut allowance)? else {
            spans.reverse();
            return Ok(spans);
        };
        let mut span = Span::find(medium, site, 0, &mut effort)?;
        let mut head = Head::of(&span, medium, holding)?;
        if span.runs().any(|run| run.start() < head.start) {
            // Shards of an equal archive before it do not show that this one is there.
            span = Span::find(medium, span.site, head.start, &mut effort)?;
            head = Head::of(&span, medium, holding)?;
        }
        end = head.start;
        match head.enclosing {
            Some(block_end) => while spans.pop_if(|(head, _)| head.start < block_end).is_some() {},
            None => spans.push((head, span)),
        }
    }
}

/// The last parity frame that has a descriptor before `end`.
fn last_site(medium: &mut Medium, end: u64, allowance: &mut u64) -> Result<Option<Site>> {
    // Where the earliest frame starts that a later chunk is in, other than one of parity.
    let mut enclosed = i128::MAX;
    let mut marks = Marks::within(0..end);
    while let Some(mark) = marks.previous(medium)? {
        match mark {
            Mark::Chunk(chunk) => {
                if chunk.header.position > 0 || chunk.header.offset == HEADER_LEN as u64 {
                    enclosed = enclosed.min(chunk.frame());
                }
            }
            // Within another frame, it belongs to an archive that is only stored there.
            Mark::Descriptor(descriptor, offset) => {
                if enclosed > offset.into() && descriptor.len <= *allowance {
                    *allowance -= descriptor.len;
                    if let Some(site) = Site::find(medium, descriptor, offset)? {
                        return Ok(Some(site));
                    }
                }
            }
        }
    }
    Ok(None)
}
