//! Offering content to the finders of messages.

use super::binary::{self, Framing};
use super::kinds::{self, Sorting};
use super::writer::Gathered;
use super::{Interleaved, LONGEST_WRITTEN};
use crate::model::choose::Survey;
use crate::model::interface::{Encode, Proposal, Scope, Scratch, Task};
use crate::model::{BlockEncoder, Settings};
use crate::simd::Isa;
use crate::work::Work;

/// What a finder has found.
pub enum Messages {
    Lines(Sorting),
    Binary(Vec<binary::Part>),
}

impl Encode for Interleaved {
    type Scratch = InterleavedEncoder;
    type Finding = Messages;
    type Precedent = Vec<Framing>;
    /// Binary messages would be cut apart by regions, so they are sought before there are any.
    const SCOPES: &'static [Scope] = &[Scope::Whole, Scope::Text];

    /// The gathered bytes at each depth, two rival codes, and seven bytes for each message.
    fn memory(settings: &Settings, block_size: usize) -> usize {
        usize::from(settings.allows_messages()) * 6 * block_size.min(LONGEST_WRITTEN)
    }

    fn propose(
        encoder: &mut BlockEncoder,
        (survey, scope): (&Survey, Scope),
        settings: &Settings,
    ) -> Vec<Proposal<Messages>> {
        let proposal = match scope {
            _ if !settings.allows_messages() => None,
            Scope::Whole => {
                binary::propose(encoder, survey, None).map(|it| it.map(Messages::Binary))
            }
            _ => kinds::propose(encoder, survey, settings).map(|it| it.map(Messages::Lines)),
        };
        proposal.into_iter().collect()
    }

    fn precedent(_: &mut BlockEncoder, _: &[u8], messages: &Messages) -> Option<Vec<Framing>> {
        match messages {
            Messages::Binary(parts) => parts.iter().find_map(binary::Part::framings),
            Messages::Lines(_) => None,
        }
    }

    fn follow(
        encoder: &mut BlockEncoder,
        survey: &Survey,
        earlier: &Vec<Framing>,
        _: u64,
        _: &Settings,
    ) -> Option<Proposal<Messages>> {
        let proposal = binary::propose(encoder, survey, Some(earlier))?;
        Some(proposal.map(Messages::Binary))
    }

    fn encode(
        encoder: &mut BlockEncoder,
        content: &[u8],
        messages: &Messages,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> Option<Work> {
        match messages {
            Messages::Lines(sorting) => kinds::encode(encoder, content, *sorting, settings, out),
            Messages::Binary(parts) => binary::encode(encoder, content, parts, settings, out),
        }
    }

    fn make_way(scratch: &mut InterleavedEncoder, _: Task) {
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
