//! Telling text from binary data.

use super::share::Share;

/// How many places of a section are looked at, and how many bytes at each: 4 KiB in all.
const PROBES: usize = 32;
const PROBE: usize = 128;
/// The share of probes that may be binary, so that a few stray control bytes do not turn text away.
const MOST_BINARY: Share = Share(1, 8);
/// A cache line is read this often, so that binary data between two probes is noticed too.
const GLANCE_EVERY: usize = 16 << 10;
const GLANCE: usize = 64;

/// Allows any encoding that extends ASCII, white space, and the escapes that colour logs.
pub fn is_text(bytes: &[u8]) -> bool {
    let is_control = |&byte: &u8| !matches!(byte, b'\t'..=b'\r' | 0x1B | b' '..);
    !bytes.iter().fold(false, |any, byte| any | is_control(byte))
}

/// Short parts from all over `section`.
pub fn probes<T>(section: &[T]) -> impl Iterator<Item = &[T]> {
    let parts = section.chunks(section.len().div_ceil(PROBES).max(PROBE));
    parts.map(|part| &part[..part.len().min(PROBE)])
}

/// Whether nearly all probes of `section` are text with separators, which bright pixels lack.
pub fn looks_like_text(section: &[u8]) -> bool {
    let (mut count, mut binary, mut separators) = (0, 0, 0);
    for probe in probes(section) {
        count += 1;
        binary += usize::from(!is_text(probe));
        let is_separator = |byte: &&u8| matches!(byte, b'\t' | b'\n' | b' ' | b',' | b';');
        separators += probe.iter().filter(is_separator).count();
    }
    !MOST_BINARY.is_exceeded(binary, count) && separators >= count
}

/// Whether `content` looks like text throughout, so that there is no need to look for regions.
pub fn is_all_text(content: &[u8]) -> bool {
    let mut parts = content.chunks(GLANCE_EVERY);
    parts.all(|part| is_text(&part[..part.len().min(GLANCE)])) && looks_like_text(content)
}
