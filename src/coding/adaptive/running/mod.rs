//! LZ77 for text that arrives in small pieces: history and statistics run on from one to the next.
//!
//! No codebook is ever sent, so a piece of one line costs little more than its share of a long one.
//! The section "Running code" of `format-spec.md` gives the arithmetic.

mod finder;
mod model;
#[cfg(test)]
mod tests;

use finder::Finder;
use model::{Model, Step};

use super::{Decoder, Encoder};
use crate::wire::{Malformed, ensure, reserve};

/// The most memory that an encoder or a decoder holds, besides its history.
pub const RUNNING_MEMORY: usize = Finder::MEMORY + Model::MEMORY;

/// Codes the pieces of one live block.
#[derive(Default)]
pub struct RunningEncoder {
    history: Vec<u8>,
    finder: Finder,
    model: Model,
}

impl RunningEncoder {
    /// Forgets all pieces, and keeps the memory.
    pub fn reset(&mut self) {
        self.history.clear();
        self.finder.reset();
        self.model.reset();
    }

    /// Appends the code of `piece`: at most 16 bytes for each of its own, and 16 more.
    pub fn encode(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        let Self {
            history,
            finder,
            model,
        } = self;
        let (mut at, mut channel) = (history.len(), Encoder::default());
        history.extend_from_slice(piece);
        let mut ahead = None;
        while at < history.len() {
            let found = ahead
                .take()
                .unwrap_or_else(|| finder.best(history, at, model.recent()));
            // A literal is worth its price if a better match follows it.
            if found.is_worth_a_look_ahead() {
                ahead = Some(finder.best(history, at + 1, model.recent()))
                    .filter(|next| next.beats(&found));
            }
            let step = found.step().filter(|_| ahead.is_none());
            at += model
                .code(
                    &mut channel,
                    &history[..at],
                    step.unwrap_or(Step::Literal(history[at])),
                )
                .len();
        }
        channel.finish_bare(out);
    }
}

/// Restores the pieces of one live block.
#[derive(Default)]
pub struct RunningDecoder {
    history: Vec<u8>,
    model: Model,
}

impl RunningDecoder {
    /// Forgets all pieces, and keeps the memory.
    pub fn reset(&mut self) {
        self.history.clear();
        self.model.reset();
    }

    /// The bytes of all pieces so far.
    pub fn history(&self) -> &[u8] {
        &self.history
    }

    /// Adds the piece of `len` bytes that has this `code` to the history.
    pub fn decode(&mut self, code: &[u8], len: usize) -> Result<(), Malformed> {
        let (history, mut channel) = (&mut self.history, Decoder::bare(code));
        reserve(history, len)?;
        let end = history.len() + len;
        while history.len() < end {
            match self.model.code(&mut channel, history, Step::Literal(0)) {
                Step::Literal(byte) => history.push(byte),
                Step::Match { offset, mut len } => {
                    ensure((1..=history.len()).contains(&offset), "match offset")?;
                    ensure(len <= end - history.len(), "match length")?;
                    let start = history.len() - offset;
                    while len > 0 {
                        let part = len.min(history.len() - start);
                        history.extend_from_within(start..start + part);
                        len -= part;
                    }
                }
            }
        }
        Ok(())
    }
}
