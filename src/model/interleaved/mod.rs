//! The interleaved model: messages are sorted into groups, and each group has inner sections.

mod binary;
mod boundary;
mod decoder;
mod encoder;
mod kinds;
mod merge;
#[cfg(test)]
mod tests;
mod writer;

pub use boundary::Boundary;

use super::interface::SectionModel;

/// A turn is one byte.
const MAX_GROUPS: usize = 256;
/// Binary content is searched in shorter parts than this, and text is cut to the length of a lines section.
const LONGEST_WRITTEN: usize = 16 << 20;

pub struct Interleaved;

impl SectionModel for Interleaved {
    const NAME: &'static str = "interleaved";
    const HOLDS_SECTIONS: bool = true;
}

/// The most messages in a section of `len` bytes. Their lengths then take about as much memory as they do.
fn most_messages(len: usize) -> usize {
    MAX_GROUPS + len / size_of::<u32>()
}
