//! Offering content to the finders of messages.

use super::writer::{self, Gathered, Group, Split};
use super::{Interleaved, LONGEST_WRITTEN, kinds};
use crate::model::interface::{Encode, Scope, Scratch, Work};
use crate::model::{BlockEncoder, Settings, bytes};
use crate::simd::Isa;

/// The messages that a finder has found, and how it codes each group of them.
pub struct Messages {
    pub split: Split,
    pub write_group: fn(&mut BlockEncoder, Group, &Settings, &mut Vec<u8>),
}

impl Encode for Interleaved {
    type Scratch = InterleavedEncoder;
    type Finding = Messages;
    type Precedent = ();
    const SCOPES: &'static [Scope] = &[Scope::Text];

    /// The gathered bytes at each depth, two rival codes, and seven bytes for each message.
    fn memory(settings: &Settings, block_size: usize) -> usize {
        usize::from(settings.allows_messages()) * 6 * block_size.min(LONGEST_WRITTEN)
    }

    fn detect(encoder: &mut BlockEncoder, text: &[u8], settings: &Settings) -> Option<Messages> {
        (settings.allows_messages()).then(|| kinds::find(encoder, text, settings))?
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        Messages { split, write_group }: Messages,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) {
        let written = writer::write(encoder, content, &split, out, |encoder, group, out| {
            write_group(encoder, group, settings, out);
        });
        if written.is_none() {
            bytes::encode(encoder, content, out);
        }
    }

    fn make_way(scratch: &mut InterleavedEncoder, _: Work) {
        *scratch = InterleavedEncoder::default();
    }
}

/// The scratch memory for writing. The writer takes out what is in use while inner sections are written.
#[derive(Default)]
pub struct InterleavedEncoder {
    pub(super) gathered: Gathered,
}

impl Scratch for InterleavedEncoder {
    fn new(_: Isa) -> Self {
        Self::default()
    }
}
