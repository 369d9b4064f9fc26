//! The sections that a payload is made of.

use super::SectionKind;
use super::interface::Scope;
use crate::coding::entropy::CoderUse;
use crate::wire::{IdKind, Malformed, Reader, ensure, put_count};

/// The most sections in a block: each costs a decoder some time, however short it is.
pub const MAX_SECTIONS: usize = 1024;

/// The most sections around any section. Two let a section hold sections of UTF-16.
pub const MAX_NESTING: usize = 2;

impl SectionKind {
    /// The models that are offered content of `scope`. A later model is more special, and comes first.
    pub fn offered(scope: Scope) -> impl Iterator<Item = Self> {
        let all = Self::ALL.iter().rev().copied();
        all.filter(move |kind| kind.scopes().contains(&scope))
    }

    pub fn put_header(self, len: usize, out: &mut Vec<u8>) {
        out.push(self as u8);
        put_count(out, len);
    }

    /// The model and length of a section that has `room` bytes of its block left.
    pub fn read_header(input: &mut Reader, room: usize) -> Result<(Self, usize), Malformed> {
        let kind = input.id(Self::ALL, IdKind::Model)?;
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
