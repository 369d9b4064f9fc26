//! The sections that a payload is made of.

use super::interface::Scope;
use super::{Boundary, SectionKind};
use crate::coding::entropy::CoderUse;
use crate::wire::{IdKind, Malformed, Reader, ensure, put_count};

/// The most sections in a block or a group: each costs a decoder some time, however short it is.
pub const MAX_SECTIONS: usize = 1024;

/// The most sections in all the groups of a block.
pub const MAX_INNER_SECTIONS: usize = 1 << 16;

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
    /// The groups of an interleaved section. Their sections name their own coders.
    pub groups: Vec<GroupReport>,
}

impl SectionReport {
    pub(super) fn add_coders(&mut self, more: Vec<CoderUse>) {
        for coder in more {
            match self.coders.iter_mut().find(|it| it.name == coder.name) {
                Some(known) => {
                    known.symbols += coder.symbols;
                    known.coded += coder.coded;
                }
                None => self.coders.push(coder),
            }
        }
    }
}

/// The messages of an interleaved section that were gathered and coded together.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupReport {
    /// Bytes of content.
    pub len: usize,
    /// The number of messages. Neighbours whose lengths would be listed count as one.
    pub messages: usize,
    /// How the messages are told apart.
    pub boundary: Boundary,
    /// The sections that hold the gathered messages.
    pub sections: Vec<SectionReport>,
}
