//! Recognising an archive whose start is lost.

use crate::container::Source;

/// Whether `part`, which lies at `offset` of a file, shows that the file is an archive, whatever
/// its first bytes are.
///
/// That takes the whole header of a chunk that counts from the start of the file, or from before
/// it. So a file that merely holds an archive, as a tar stream may, does not show it.
///
/// ```
/// let archive = torz::compress(b"one two three", &torz::Options::new())?;
/// assert!(torz::is_part_of_archive(&archive[9..], 9));
/// assert!(!torz::is_part_of_archive(&archive, 512));
/// # Ok::<(), torz::Error>(())
/// ```
pub fn is_part_of_archive(mut part: &[u8], offset: u64) -> bool {
    let mut from = 0;
    while let Ok(Some(chunk)) = part.search(from) {
        if chunk.header.offset >= offset.saturating_add(chunk.start).max(1) {
            return true;
        }
        from = chunk.start + 1;
    }
    false
}
