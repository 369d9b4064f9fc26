//! Writing a bytes section.

use super::Bytes;
use crate::model::interface::{Encode, Scope};
use crate::model::{BlockEncoder, SectionKind, Settings};

impl Encode for Bytes {
    type Scratch = ();
    type Finding = ();
    type Precedent = ();
    /// No region is offered, so that neighbours that are left over share one section.
    const SCOPES: &'static [Scope] = &[];

    fn memory(_: &Settings, _: usize) -> usize {
        0
    }

    fn detect(_: &mut BlockEncoder, _: &[u8], _: &Settings) -> Option<()> {
        Some(())
    }

    fn encode(encoder: &mut BlockEncoder, content: &[u8], (): (), _: &Settings, out: &mut Vec<u8>) {
        encode(encoder, content, out);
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
