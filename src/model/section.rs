//! The sections that a payload is made of.

use crate::coding::entropy::CoderUse;
use crate::wire::{IdKind, Malformed, Reader, ensure, put_count};

/// The most sections in a block: each costs a decoder some time, however short it is.
pub const MAX_SECTIONS: usize = 1024;

/// The model of a section.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionKind {
    Bytes,
    Records,
    Lines,
    Utf16,
}

impl SectionKind {
    const ALL: [Self; 4] = [Self::Bytes, Self::Records, Self::Lines, Self::Utf16];

    pub fn name(self) -> &'static str {
        match self {
            Self::Bytes => "bytes",
            Self::Records => "records",
            Self::Lines => "lines",
            Self::Utf16 => "utf-16",
        }
    }

    pub fn put_header(self, len: usize, out: &mut Vec<u8>) {
        out.push(self as u8);
        put_count(out, len);
    }

    /// The model and length of a section that has `room` bytes of its block left.
    pub fn read_header(input: &mut Reader, room: usize) -> Result<(Self, usize), Malformed> {
        let kind = input.id(&Self::ALL, IdKind::Model)?;
        let len = input.count(room, "section length")?;
        ensure(len > 0, "section length")?;
        Ok((kind, len))
    }
}

/// What was found in one section of a block.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SectionReport {
    /// The model's name in the format specification.
    pub model: &'static str,
    /// Bytes of content.
    pub len: usize,
    /// Bytes of payload.
    pub coded: usize,
    /// The record width in bytes, for a model that has records.
    pub record_width: Option<usize>,
    /// Each lane, such as `16le scaled`.
    pub lanes: Vec<String>,
    /// Each step in the order it was applied, such as `x1 -= x0`.
    pub steps: Vec<String>,
    /// The coders of the section's streams.
    pub coders: Vec<CoderUse>,
}
