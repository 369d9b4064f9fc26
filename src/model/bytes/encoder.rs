//! Writing a bytes section.

use super::Bytes;
use crate::model::choose::Survey;
use crate::model::interface::{Encode, Proposal, Scope};
use crate::model::{BlockEncoder, SectionKind, Settings};
use crate::work::Work;

impl Encode for Bytes {
    type Scratch = ();
    type Finding = std::convert::Infallible;
    type Precedent = ();
    /// Bytes are weighed in every contest without being asked.
    const SCOPES: &'static [Scope] = &[];

    fn memory(_: &Settings, _: usize) -> usize {
        0
    }

    fn propose(
        _: &mut BlockEncoder,
        _: (&Survey, Scope),
        _: &Settings,
    ) -> Vec<Proposal<Self::Finding>> {
        Vec::new()
    }

    fn encode(
        _: &mut BlockEncoder,
        _: &[u8],
        finding: &Self::Finding,
        _: &Settings,
        _: &mut Vec<u8>,
    ) -> Option<Work> {
        match *finding {}
    }
}

/// Appends `content` as one section, or nothing if it is empty.
pub fn encode(encoder: &mut BlockEncoder, content: &[u8], out: &mut Vec<u8>) {
    if !content.is_empty() {
        SectionKind::Bytes.put_header(content.len(), out);
        encoder.streams.parse(content, out);
    }
}

/// Appends `content` as one section with no matches.
pub fn encode_plain(encoder: &mut BlockEncoder, content: &[u8], out: &mut Vec<u8>) {
    SectionKind::Bytes.put_header(content.len(), out);
    encoder.streams.write_plain(content, out);
}
