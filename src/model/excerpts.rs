//! The parts of a text that its structure is told from.

use std::ops::Range;

use super::text::tally;
use crate::sample::stretches;

/// The most windows in the sample, and the bytes in each: a few lines from all over the text.
const WINDOWS: usize = 12;
const WINDOW: usize = 1024;
/// A short text has a window for so many bytes, if that makes at least a few.
const BYTES_PER_WINDOW: usize = 16 << 10;
const FEW_WINDOWS: usize = 4;
/// A window grows by up to this much to end with a whole line.
pub const LONGEST_LINE: usize = 32 << 10;

/// An excerpt has a few long stretches, because columns need many neighbouring rows to pay.
const STRETCHES: usize = 4;
/// It has one part in this many of the text, within bounds. Columns take about the lower one to
/// repay their description, and past the upper one a choice seldom changes.
const EXCERPT_ONE_IN: usize = 64;
const SHORT_EXCERPT: usize = 32 << 10;
const LONGEST_EXCERPT: usize = 128 << 10;
/// A short text has less than that, or its trials would take longer than coding it.
const SHORT_TEXT_ONE_IN: usize = 8;
const SHORTEST_EXCERPT: usize = 8 << 10;

/// The windows. They cover at most half of a text that has room for two.
pub fn windows(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let count = (text.len() / (2 * WINDOW)).clamp(
        1,
        (text.len() / BYTES_PER_WINDOW).clamp(FEW_WINDOWS, WINDOWS),
    );
    stretches(text.len(), count, WINDOW)
}

/// Where the line that has `from` ends, unless that is far away.
fn line_end(text: &[u8], from: usize, ending: u8) -> Option<usize> {
    let rest = text.get(from..)?;
    memchr::memchr(ending, &rest[..rest.len().min(LONGEST_LINE)]).map(|found| from + found + 1)
}

/// A few lines from each window, each with its `ending`.
pub fn whole_lines(text: &[u8], ending: u8) -> Vec<u8> {
    let (mut sample, mut done) = (Vec::new(), 0);
    for window in windows(text) {
        if let Some(start) = line_end(text, window.start.max(done), ending) {
            let last = || {
                let window = &text[start..text.len().min(start + WINDOW)];
                memchr::memrchr(ending, window).map(|last| start + last + 1)
            };
            done = (line_end(text, start + WINDOW, ending).or_else(last)).unwrap_or(start);
            sample.extend_from_slice(&text[start..done]);
        }
    }
    sample
}

/// A larger sample, which is worth coding. With an `ending`, its stretches are whole lines where lines are short.
pub fn excerpt(content: &[u8], ending: Option<u8>) -> Vec<u8> {
    let snap = |place: usize| {
        let near = &content[..content.len().min(place + WINDOW)];
        let end = ending
            .filter(|_| place > 0)
            .and_then(|ending| line_end(near, place, ending));
        end.unwrap_or(place)
    };
    let mut excerpt = Vec::with_capacity(excerpt_len(content.len()) + STRETCHES * WINDOW);
    for range in excerpt_ranges(content.len()) {
        excerpt.extend_from_slice(&content[snap(range.start).min(range.end - 1)..snap(range.end)]);
    }
    excerpt
}

/// Where the stretches of an excerpt of `len` bytes lie, unless they are moved to the ends of lines.
pub fn excerpt_ranges(len: usize) -> impl Iterator<Item = Range<usize>> {
    stretches(len, STRETCHES, excerpt_len(len) / STRETCHES)
}

/// An excerpt in whole records of `width` bytes.
pub fn excerpt_of_records(records: &[u8], width: usize) -> Vec<u8> {
    let stretch = excerpt_len(records.len()).div_ceil(STRETCHES * width);
    let bytes = |range: Range<usize>| &records[range.start * width..range.end * width];
    (stretches(records.len() / width, STRETCHES, stretch)
        .map(bytes)
        .collect::<Vec<_>>())
    .concat()
}

fn excerpt_len(len: usize) -> usize {
    let shortest = (len / SHORT_TEXT_ONE_IN).clamp(SHORTEST_EXCERPT, SHORT_EXCERPT);
    (len / EXCERPT_ONE_IN).clamp(shortest, LONGEST_EXCERPT)
}

/// Up to `len` bytes with no gap, from the middle. They start with a line if one is near, and so not inside quotes.
pub fn stretch(text: &[u8], ending: u8, len: usize) -> &[u8] {
    let slack = text.len().saturating_sub(len);
    let start = line_end(&text[..slack], slack / 2, ending).unwrap_or(slack / 2);
    &text[start..text.len().min(start + len)]
}

pub fn digits(text: &[u8]) -> usize {
    tally(text, |byte| byte.is_ascii_digit())
}
