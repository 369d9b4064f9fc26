//! Telling text from binary data.

use crate::coding::entropy::Ratio;
use crate::sample::stretches;

/// The bytes that are looked at in one place. There is a place for so many bytes, within bounds.
const PROBE: usize = 128;
const BYTES_PER_PROBE: usize = 4 << 10;
const FEWEST_PROBES: usize = 16;
const MOST_PROBES: usize = 32;
/// The share of probes that may be binary, so that a few stray control bytes do not turn text away.
const MOST_BINARY: Ratio = Ratio(1, 8);
/// The end of a line counts as so many separators, since long lines may have no others.
const LINE_END_WEIGHT: usize = 8;
/// A cache line is read this often, so that binary data between two probes is noticed too.
const GLANCE_EVERY: usize = 16 << 10;
const GLANCE: usize = 64;

const BELL: u8 = 0x07;
const ESCAPE: u8 = 0x1B;

/// Allows any encoding that extends ASCII, white space, and the bells, backspaces and escapes of a terminal.
pub fn is_text(bytes: &[u8]) -> bool {
    let is_control =
        |byte: u8| (byte < b' ') & (byte.wrapping_sub(BELL) > b'\r' - BELL) & (byte != ESCAPE);
    bytes
        .iter()
        .fold(0, |any, &byte| any | u8::from(is_control(byte)))
        == 0
}

/// How many of `bytes` pass `test`, which should have no branch.
#[inline(always)]
pub fn tally(bytes: &[u8], test: impl Fn(u8) -> bool) -> usize {
    /// So many can be counted in a byte, which keeps the vectors full.
    const RUN: usize = 128;
    let mut total = 0;
    for run in bytes.chunks(RUN) {
        total += usize::from(run.iter().map(|&byte| u8::from(test(byte))).sum::<u8>());
    }
    total
}

/// Short parts from all over `section`.
pub fn probes<T>(section: &[T]) -> impl Iterator<Item = &[T]> {
    let count = (size_of_val(section) / BYTES_PER_PROBE).clamp(FEWEST_PROBES, MOST_PROBES);
    stretches(section.len(), count, PROBE).flat_map(|range| section[range].chunks(PROBE))
}

/// The byte that ends the lines of `text`: a line feed, unless most end with a lone return.
pub fn line_ending(text: &[u8]) -> u8 {
    /// Enough for several of the longest lines that are common, in two places.
    const SEARCHED: usize = 8 << 10;
    let parts = [text.len() / 4, text.len() / 4 * 3]
        .map(|start| &text[start..text.len().min(start + SEARCHED)]);
    let count = |byte: u8| {
        parts
            .iter()
            .map(|part| memchr::memchr_iter(byte, part).count())
            .sum::<usize>()
    };
    // A return before a line feed is no ending, so it takes more than two for each line feed.
    let returns = count(b'\r');
    if returns > 0 && returns > 2 * count(b'\n') {
        b'\r'
    } else {
        b'\n'
    }
}

/// Whether nearly all probes of `section` are text with separators, which bright pixels lack.
pub fn looks_like_text(section: &[u8]) -> bool {
    let (mut count, mut binary, mut separators) = (0, 0, 0);
    for probe in probes(section) {
        count += 1;
        binary += usize::from(!is_text(probe));
        let blanks = tally(probe, |byte| {
            (byte == b'\t') | (byte == b' ') | (byte == b',') | (byte == b';')
        });
        separators +=
            blanks + LINE_END_WEIGHT * tally(probe, |byte| (byte == b'\n') | (byte == b'\r'));
    }
    !MOST_BINARY.is_exceeded(binary, count) && separators >= count
}

/// Whether `content` looks like text throughout, so that there is no need to look for regions.
pub fn is_all_text(content: &[u8]) -> bool {
    let mut parts = content.chunks(GLANCE_EVERY);
    parts.all(|part| is_text(&part[..part.len().min(GLANCE)])) && looks_like_text(content)
}
