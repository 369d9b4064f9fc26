//! Going through frames from front to back, and checking everything but the blocks' bodies.

use super::bond::Bond;
use super::chain::Chain;
use super::coverage::{Coverage, Tally};
use super::descriptor::Descriptor;
use super::frame::{self, Content, HEADER_LEN, TRAILER};
use super::ledger::Ledger;
use super::live::Piece;
use super::parse::{Located, LocatedPiece, Pieces, Role, Source, require};
use crate::error::{Error, Result};
use crate::wire::Reader;

/// What the cursor meets. Index chunks are checked and passed over.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    /// Its body is not looked at, and may be cut short.
    Block(Located),
    /// The same, but its bytes are no part of the content.
    Table(Located),
    /// A live block starts at this offset of the archive.
    Live(u64),
    Piece(LocatedPiece),
    /// The live block is closed, or a bond has closed the seam to the frame before.
    Close,
    /// An addition starts at this offset of the archive, so the content loses its trailer.
    Join(u64),
    /// An end marker.
    End,
}

impl Item {
    /// The bytes that it adds to the content.
    pub fn content_len(self) -> usize {
        match self {
            Self::Block(located) => located.block.len,
            Self::Piece(located) => located.piece.len,
            Self::Table(_) | Self::Live(_) | Self::Close | Self::Join(_) | Self::End => 0,
        }
    }
}

/// Finds the blocks of any number of frames. It never goes back.
#[derive(Debug, Default)]
pub struct Front {
    offset: u64,
    frames: u64,
    chain: Chain,
    tally: Tally,
    /// Absent between frames.
    ledger: Option<Ledger>,
    /// Present in a live block.
    pieces: Option<Pieces>,
    /// The length of the latest frame that has ended and is no parity, if that has members.
    tree_len: Option<u64>,
}

impl Front {
    /// Bytes of archive passed so far, with the body of the latest item.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Frames begun so far.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The parity of the frames that have ended, if they have any.
    pub fn coverage(&self) -> Option<Coverage> {
        self.tally.coverage()
    }

    /// Where the frames start that have ended since the last parity, if there are any.
    pub fn bare_from(&self) -> Option<u64> {
        self.tally.bare.map(|[start, _]| start)
    }

    /// Whether the latest content has members, so that an addition may yet take its trailer.
    pub fn is_in_tree(&self) -> bool {
        match self.ledger.as_ref().map(Ledger::content) {
            None | Some(Content::Parity) => self.tree_len.is_some(),
            Some(content) => content.has_members(),
        }
    }

    /// The account of the frame that has not ended. A failure leaves it as it was before the
    /// chunk or piece at fault.
    pub fn into_ledger(self) -> Option<Ledger> {
        self.ledger
    }

    /// Whether the next item is a piece, and all of it is in `next_bytes`.
    pub fn has_whole_piece(&self, next_bytes: &[u8]) -> bool {
        let mut input = Reader::new(next_bytes);
        self.pieces.is_some()
            && Piece::read(&mut input).is_ok_and(|piece| piece.size <= input.rest().len())
    }

    /// The next item; none at the archive's end. Waits for nothing that comes after it.
    /// After [`Error::Truncated`] it can be asked again, when the source has more.
    pub fn next_item(&mut self, source: &mut impl Source) -> Result<Option<Item>> {
        loop {
            let Some(ledger) = &mut self.ledger else {
                match self.begin_frame(source)? {
                    Some(Content::Addition) => {
                        return Ok(Some(Item::Join(self.offset - HEADER_LEN as u64)));
                    }
                    Some(_) => continue,
                    None => return Ok(None),
                }
            };
            if let Some(pieces) = &mut self.pieces {
                let piece = ledger.pass_piece(pieces, source)?;
                self.offset = pieces.offset;
                self.pieces.take_if(|_| piece.is_none());
                return Ok(Some(piece.map_or(Item::Close, Item::Piece)));
            }
            let chunk = source.chunk(self.offset)?;
            if ledger.is_fresh() {
                let descriptor = Descriptor::of_table(source, ledger.content(), &chunk)?;
                let bond = Bond::read(ledger.content(), &chunk)?;
                self.chain.check(&chunk, bond, descriptor)?;
                self.tally.descriptor = descriptor;
                if bond.is_some() {
                    ledger.record(&chunk.header, Bond::LEN);
                    self.offset = chunk.end();
                    return Ok(Some(Item::Close));
                }
            }
            let role = chunk.role()?;
            ledger.check(&chunk, role)?;
            if let Role::Index = role {
                let entries = source.exactly(chunk.body, ledger.entries().len())?;
                require(entries == ledger.entries(), "index", chunk.start)?;
            }
            ledger.record(&chunk.header, (chunk.body - chunk.start) as usize);
            self.offset = chunk.end();
            return Ok(Some(match role {
                Role::Block(located) => Item::Block(located),
                Role::Table(located) => Item::Table(located),
                Role::Live => {
                    self.pieces = Some(Pieces::of(&chunk));
                    Item::Live(chunk.start)
                }
                Role::Index => continue,
                Role::End => {
                    if ledger.content() != Content::Parity {
                        self.tree_len = ledger.content().has_members().then(|| ledger.position());
                    }
                    self.chain.record(ledger.content(), &chunk);
                    self.tally
                        .record(self.offset - ledger.offset(), self.offset);
                    self.ledger = None;
                    Item::End
                }
            }));
        }
    }

    /// Reads a frame header, unless the archive has ended.
    fn begin_frame(&mut self, source: &mut impl Source) -> Result<Option<Content>> {
        if self.frames > 0 && !source.skip_zeros(&mut self.offset)? {
            return Ok(None);
        }
        let offset = self.offset;
        let content = match source.frame_header(offset) {
            Err(Error::Damaged { .. }) if self.frames > 0 => Err(Error::TrailingData { offset }),
            Err(Error::Damaged { .. }) => {
                let format = frame::foreign_format(source.peek(offset, HEADER_LEN)?);
                Err(Error::NotAnArchive { format })
            }
            other => other,
        }?;
        let has_trailer = self.tree_len >= Some(TRAILER as u64);
        require(
            content != Content::Addition || has_trailer,
            "addition",
            offset,
        )?;
        self.ledger = Some(Ledger::new(content));
        (self.offset, self.frames) = (offset + HEADER_LEN as u64, self.frames + 1);
        Ok(Some(content))
    }
}
