//! Strips, which are always handled at their greatest length.

use bytemuck::{Pod, Zeroable};

use super::limits::STRIP;

pub type Strip = [u8; STRIP];

#[inline(always)]
pub fn strip_at(text: &[u8], at: usize) -> &Strip {
    (text[at..at + STRIP].first_chunk()).expect("the range has that length")
}

/// All bits in the first `len` places.
#[inline(always)]
pub fn first_places(len: usize) -> &'static Strip {
    static MASKS: [Strip; 2] = [[!0; STRIP], [0; STRIP]];
    strip_at(MASKS.as_flattened(), STRIP - len.min(STRIP))
}

/// The byte that describes a strip of the text.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Label(u8);

impl Label {
    #[inline(always)]
    pub fn new(len: usize, is_stencil: bool) -> Self {
        Self((len - 1 + STRIP * usize::from(is_stencil)) as u8)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        usize::from(self.0) % STRIP + 1
    }

    /// Whether the strip is the first of a stencil.
    #[inline(always)]
    pub fn is_stencil(self) -> bool {
        usize::from(self.0) >= STRIP
    }

    pub fn is_valid(self) -> bool {
        usize::from(self.0) < 2 * STRIP
    }
}
