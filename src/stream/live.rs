//! The work on live blocks, which grow by a piece at each flush.

use std::io::Write;

use super::budget::Footprint;
use crate::coding::adaptive::{RUNNING_MEMORY, RunningDecoder, RunningEncoder};
use crate::container::{FrameWriter, LocatedPiece, MAX_PIECE, Piece};
use crate::error::{Error, Result};
use crate::wire::ensure;

/// More than this at a flush is a block of its own: it has enough to learn from, and a faster coder.
pub const LONGEST_PIECE: usize = MAX_PIECE / 2;

/// The memory that a live block of `len` bytes takes, in either direction.
pub fn footprint(len: usize) -> Footprint {
    Footprint {
        worker: RUNNING_MEMORY + 2 * len,
        job: 0,
    }
}

/// Compresses pieces.
#[derive(Default)]
pub struct LivePacker {
    codec: RunningEncoder,
    code: Vec<u8>,
}

impl LivePacker {
    /// Adds `content`, which may be nothing, to the live block of `frame`. Opens one if there is
    /// none, or if it would pass `block_len`.
    pub fn pack(&mut self, content: &[u8], block_len: usize, frame: &mut FrameWriter<impl Write>) {
        if frame
            .ledger()
            .live_len()
            .is_none_or(|len| len + content.len() > block_len)
        {
            frame.begin_live();
            self.codec.reset();
        }
        if !content.is_empty() {
            self.code.clear();
            self.codec.encode(content, &mut self.code);
            let check = Piece::check_of(content, frame.ledger().position());
            frame.piece(
                Piece {
                    len: content.len(),
                    size: self.code.len(),
                    check,
                },
                &self.code,
            );
        }
    }
}

/// Restores and checks pieces.
#[derive(Default)]
pub struct LiveUnpacker {
    codec: RunningDecoder,
    checked: usize,
}

impl LiveUnpacker {
    /// Starts on another live block.
    pub fn begin(&mut self) {
        self.codec.reset();
        self.checked = 0;
    }

    /// The content of the block's pieces that have passed their checks.
    pub fn content(&self) -> &[u8] {
        &self.codec.history()[..self.checked]
    }

    /// Adds the next piece. After a failure, the rest of the block cannot be restored.
    pub fn unpack(&mut self, located: LocatedPiece, code: &[u8]) -> Result<()> {
        let at_piece = |cause| Error::malformed(cause, located.offset);
        self.codec
            .decode(code, located.piece.len)
            .map_err(at_piece)?;
        let check = Piece::check_of(&self.codec.history()[self.checked..], located.position);
        ensure(check == located.piece.check, "piece check").map_err(at_piece)?;
        self.checked += located.piece.len;
        Ok(())
    }
}
