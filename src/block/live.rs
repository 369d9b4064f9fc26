//! The work on live blocks, which grow by a piece at each flush.

use std::io::Write;

use super::verifier::verify_piece;
use crate::coding::adaptive::{RUNNING_MEMORY, RunningDecoder, RunningEncoder};
use crate::container::{FrameWriter, LocatedPiece, MAX_PIECE, Piece, require};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::quota::Lease;

/// More than this at a flush is a block of its own: it has enough to learn from, and a faster coder.
pub const LONGEST_PIECE: usize = MAX_PIECE / 2;

/// The memory of a coder of either direction, whose history of `len` bytes has room to double.
fn coder_memory(len: usize) -> usize {
    RUNNING_MEMORY + 2 * len
}

/// Compresses pieces.
pub struct PieceSealer {
    encoder: RunningEncoder,
    verifier: Option<RunningDecoder>,
    code: Vec<u8>,
    options: Options,
}

impl PieceSealer {
    pub fn new(options: &Options) -> Self {
        Self {
            encoder: RunningEncoder::default(),
            verifier: options.verifies.then(RunningDecoder::default),
            code: Vec::new(),
            options: *options,
        }
    }

    /// The most memory that it holds once the live block has `len` bytes, or has given way to the next.
    pub fn memory(&self, len: usize) -> usize {
        (1 + usize::from(self.options.verifies)) * coder_memory(len.min(self.options.block_len()))
    }

    /// Adds `content`, which may be nothing, to the live block of `frame`. Opens one if there is
    /// none, or if it would grow too long. The frame holds the piece until its next write.
    pub fn seal(&mut self, content: &[u8], frame: &mut FrameWriter<impl Write>) -> Result<()> {
        let (held, len) = (frame.ledger().live_len(), content.len());
        if held.is_none_or(|held| held + len > self.options.block_len()) {
            frame.begin_live();
            self.encoder.reset();
            self.verifier.iter_mut().for_each(RunningDecoder::reset);
        }
        if len > 0 {
            self.code.clear();
            self.encoder.encode(content, &mut self.code);
            #[cfg(test)]
            super::verifier::spoil(&self.options, content, &mut self.code);
            if let Some(decoder) = &mut self.verifier {
                verify_piece(decoder, content, &self.code)?;
            }
            let (size, check) = (
                self.code.len(),
                Piece::check_of(content, frame.ledger().position()),
            );
            frame.piece(Piece { len, size, check }, &self.code);
        }
        Ok(())
    }
}

/// Restores and checks pieces.
#[derive(Default)]
pub struct PieceRestorer {
    decoder: RunningDecoder,
    checked: usize,
    lease: Lease,
}

impl PieceRestorer {
    /// Counts the memory for the piece at `located`, and for its code, before that is read.
    pub fn admit(&mut self, located: LocatedPiece) -> Result<()> {
        let memory = coder_memory(located.in_block + located.piece.len) + located.piece.size;
        (self.lease.cover(memory)).map_err(|cause| Error::malformed(cause, located.offset))
    }

    /// The content of the block's pieces that have passed their checks.
    pub fn content(&self) -> &[u8] {
        &self.decoder.history()[..self.checked]
    }

    /// Adds the next piece of a block, once it is admitted, or starts another block with its first piece. Gives the
    /// piece's content. After a failure, the rest of the block cannot be restored.
    pub fn restore(&mut self, located: LocatedPiece, code: &[u8]) -> Result<&[u8]> {
        let (piece, start) = (located.piece, located.in_block);
        if start == 0 {
            self.decoder.reset();
            self.checked = 0;
        }
        let at_piece = |cause| Error::malformed(cause, located.offset);
        self.decoder.decode(code, piece.len).map_err(at_piece)?;
        let content = &self.decoder.history()[start..];
        let is_sound = Piece::check_of(content, located.position) == piece.check;
        require(is_sound, "piece check", located.offset)?;
        self.checked += piece.len;
        Ok(content)
    }
}
