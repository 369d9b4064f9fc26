//! The parts of a text that its structure is told from.

use std::ops::Range;

use super::text::tally;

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
const EXCERPT_ONE_IN: usize = 32;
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
    let step = text.len() / count;
    // Each lies in the middle of its part, since a text often starts with a heading.
    let starts = (0..count).map(move |index| step * index + step.saturating_sub(WINDOW) / 2);
    starts.map(|start| start..text.len().min(start + WINDOW))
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

/// A larger sample, which is worth coding. Its stretches are whole lines where lines are short.
pub fn excerpt(text: &[u8], ending: u8) -> Vec<u8> {
    let shortest = (text.len() / SHORT_TEXT_ONE_IN).clamp(SHORTEST_EXCERPT, SHORT_EXCERPT);
    let len = (text.len() / EXCERPT_ONE_IN).clamp(shortest, LONGEST_EXCERPT);
    if text.len() <= len {
        return text.to_vec();
    }
    let snap = |place: usize| {
        let near = &text[..text.len().min(place + WINDOW)];
        line_end(near, place, ending).unwrap_or(place)
    };
    let (step, stretch) = (text.len() / STRETCHES, len / STRETCHES);
    let mut excerpt = Vec::with_capacity(len + STRETCHES * WINDOW);
    for start in (0..STRETCHES).map(|index| index * step + (step - stretch) / 2) {
        excerpt.extend_from_slice(&text[snap(start)..snap(start + stretch)]);
    }
    excerpt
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
