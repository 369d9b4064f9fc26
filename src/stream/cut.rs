//! Where a full block ends.

use crate::model::is_text;

/// A line end is looked for no further back than this, or than a quarter of the block.
const MAX_WINDOW: usize = 64 << 10;
/// The bytes that decide whether a block ends in text.
const SAMPLE: usize = 512;

/// How many bytes of the `full` block stay in it.
pub fn kept(full: &[u8]) -> usize {
    full.len() - overhang(&full[full.len() - window(full.len())..])
}

/// How many of the last bytes of a full block [`overhang`] needs.
pub fn window(block_len: usize) -> usize {
    MAX_WINDOW.min(block_len / 4)
}

/// How many bytes at the end of `window` belong to the next block: in text, the unfinished line.
pub fn overhang(window: &[u8]) -> usize {
    if !is_text(&window[window.len().saturating_sub(SAMPLE)..]) {
        return 0;
    }
    let line_end = window.iter().rev().position(|&byte| byte == b'\n');
    line_end.unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_text_is_cut_at_its_last_line_end() {
        assert_eq!(overhang(b"one\r\ntwo\r\nthr"), 3);
        assert_eq!(overhang(b"caf\xE9\n\x1B[1m"), 4);
        assert_eq!(overhang(b"one\ntwo\n"), 0);
        assert_eq!(overhang(b"no line end"), 0);
        assert_eq!(overhang(b"a\0\n\0b\0"), 0);
    }
}
