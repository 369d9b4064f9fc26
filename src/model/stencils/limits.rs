//! The limits of the format, which keep a decoder's time and memory linear in a section's length.

/// The longest section.
pub const MAX_SECTION: usize = 16 << 20;
/// The longest strip. It is copied, hashed and compared with no loop.
pub const STRIP: usize = 64;
/// The most stencils. A number of 16 bits names each, and 0 names none.
pub const MAX_STENCILS: usize = u16::MAX as usize;
/// The most bundles of lanes.
pub const MAX_BUNDLES: usize = 63;

/// The most strips in a section of `len` bytes, and the most residues in all its bundles.
pub fn most_items(len: usize) -> usize {
    len / 2 + STRIP
}

/// The most strips, and the most residues, that the encoder makes. Denser text would take it much
/// memory, and more time than LZ.
pub fn most_written(len: usize) -> usize {
    most_items(len / 2)
}
