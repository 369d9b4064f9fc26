//! What a model must do: propose, encode, decode, and describe.
//!
//! A model is a type with no data. Its scratch memory is a field of the block encoder and of the
//! block decoder, under the name of its folder, so that one model can use another's.

use super::choose::{Promise, Survey};
use super::{BlockDecoder, BlockEncoder, SectionKind, SectionReport, Settings};
use crate::buffer::Buffer;
use crate::simd::Isa;
use crate::wire::{Malformed, Reader};
use crate::work::Work;

/// One kind of section. Its folder has this in `mod.rs`, and a half in `encoder.rs` and `decoder.rs`.
pub trait SectionModel: Encode + Decode {
    /// The model's name in reports.
    const NAME: &'static str;
    /// Whether its sections have inner sections.
    const HOLDS_SECTIONS: bool = false;
}

/// The half of a model that writes. Its output may not depend on what its scratch memory holds.
pub trait Encode {
    /// What the encoder keeps for the model from section to section.
    type Scratch: Scratch;
    /// What [`Self::propose`] tells [`Self::encode`].
    type Finding;
    /// What of a finding can spare later blocks their search.
    type Precedent: Send + Sync;
    /// What the model is offered.
    const SCOPES: &'static [Scope];

    /// The model's share of the most memory that an encoder holds for blocks of `block_size` bytes.
    fn memory(settings: &Settings, block_size: usize) -> usize;

    /// The fewest equal sections that a `region` must be cut into before it is offered.
    fn sections_for(_region: &[u8]) -> usize {
        1
    }

    /// The ways that may pay to code the content of a survey, which is offered as one of [`Self::SCOPES`].
    /// Any search for them draws on the encoder's budget.
    fn propose(
        encoder: &mut BlockEncoder,
        offered: (&Survey, Scope),
        settings: &Settings,
    ) -> Vec<Proposal<Self::Finding>>;

    /// What later blocks should try first, given this `finding` for `content`.
    fn precedent(
        _encoder: &mut BlockEncoder,
        _content: &[u8],
        _finding: &Self::Finding,
    ) -> Option<Self::Precedent> {
        None
    }

    /// Like [`Self::propose`] with no search, if a cheap check says that the `earlier` finding still
    /// fits. The content starts `distance` bytes after what that was found for.
    fn follow(
        _encoder: &mut BlockEncoder,
        _survey: &Survey,
        _earlier: &Self::Precedent,
        _distance: u64,
        _settings: &Settings,
    ) -> Option<Proposal<Self::Finding>> {
        None
    }

    /// Appends sections, with their headers, that hold exactly `content`, and tells the work of
    /// encoding and decoding them. It gives up, with whatever it has appended, if `content` breaks a limit.
    ///
    /// That is one section, unless the model has [`Scope::Whole`] or takes spare sections. Unless the
    /// finding came with an estimate, `content` may be an excerpt.
    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        finding: &Self::Finding,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Option<Work>;

    /// Whether the last code might not have kept a [`Promise::Quick`].
    fn may_lose_to_lz(_scratch: &Self::Scratch) -> bool {
        false
    }

    /// Frees the memory that should not be held during the `next` task.
    fn make_way(_scratch: &mut Self::Scratch, _next: Task) {}
}

/// A way to code some content.
pub struct Proposal<F> {
    pub finding: F,
    pub promise: Promise,
    /// Whether it explains so much of the content that no other model is asked. Bytes are still weighed.
    pub is_final: bool,
}

impl<F> Proposal<F> {
    pub fn map<G>(self, wrap: impl FnOnce(F) -> G) -> Proposal<G> {
        Proposal {
            finding: wrap(self.finding),
            promise: self.promise,
            is_final: self.is_final,
        }
    }
}

/// The half of a model that reads. It must check every size against a limit.
pub trait Decode {
    /// What the decoder keeps for the model. It holds all that grows with a section, and only grows.
    /// It grows through [`Buffer::try_room`] or under a [`Lease`](crate::quota::Lease), so that it is counted.
    type Scratch: Scratch;

    /// Fills `content`, whatever it holds, from the body at the front of `input`.
    fn decode(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
    ) -> Result<(), Malformed>;

    /// Decodes like [`Self::decode`], and adds to `report` what only the model knows.
    fn describe(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
        _report: &mut SectionReport,
    ) -> Result<(), Malformed> {
        Self::decode(decoder, input, content)
    }
}

/// Memory that is reused from section to section.
pub trait Scratch: Send {
    /// Scratch for the kernels of `isa` that holds next to nothing yet.
    fn new(isa: Isa) -> Self;
}

impl Scratch for () {
    fn new(_: Isa) {}
}

impl Scratch for Buffer {
    fn new(_: Isa) -> Self {
        Self::default()
    }
}

impl Scratch for Vec<u8> {
    fn new(_: Isa) -> Self {
        Self::new()
    }
}

/// The content that the encoder offers to a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The whole before all else, since an encoding of characters hides any other structure.
    Encoded,
    /// All of it, before it is cut into regions.
    Whole,
    /// A region that looks like text, before anything is estimated. Only a [`Promise::Quick`] is of use.
    Unread,
    /// The same afterwards.
    Text,
    /// Any other region.
    Binary,
}

/// What fills much scratch memory of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Task {
    pub kind: SectionKind,
    /// Tells apart the ways of one model that fill different parts of its scratch memory.
    pub way: &'static str,
}
