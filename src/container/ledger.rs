//! The running account of a frame, from which its index and its end marker follow.
//!
//! The writer writes what the ledger dictates, and the reader requires it.

use xxhash_rust::xxh3::xxh3_64;

use super::chunk::{Block, Form, Header, Kind};
use super::frame::{self, Content, TRAILER};
use super::live::Piece;
use super::parse::{Chunk, LocatedPiece, Pieces, Role, Source, require};
use crate::error::Result;
use crate::wire::put_varint;

/// The most chunks that one index chunk lists, so that memory does not grow with the frame.
pub const INDEX_SPAN: usize = 4096;

/// What has gone into a frame so far.
#[derive(Clone, Debug)]
pub struct Ledger {
    content: Content,
    offset: u64,
    position: u64,
    /// Depends on the frame header and on every chunk's checksum, in order.
    digest: u64,
    last_index: u64,
    entries: Vec<u8>,
    unlisted: usize,
    /// The offset and the position of the live block that is open.
    live: Option<[u64; 2]>,
}

impl Ledger {
    /// The account of a frame that has only its header.
    pub fn new(content: Content) -> Self {
        Self {
            content,
            offset: frame::HEADER_LEN as u64,
            position: 0,
            digest: xxh3_64(&frame::header(content)),
            last_index: 0,
            entries: Vec::new(),
            unlisted: 0,
            live: None,
        }
    }

    pub fn content(&self) -> Content {
        self.content
    }

    /// Bytes of the frame so far.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Bytes of the frame's content so far.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Bytes of content in the live block, if one is open.
    pub fn live_len(&self) -> Option<usize> {
        self.live
            .map(|[_, position]| (self.position - position) as usize)
    }

    /// Whether the frame has no chunk yet.
    pub fn is_fresh(&self) -> bool {
        self.offset == frame::HEADER_LEN as u64
    }

    /// Whether an index chunk must come before another block.
    pub fn index_is_full(&self) -> bool {
        self.unlisted == INDEX_SPAN
    }

    /// Whether the frame may end with no further index chunk. A lone block needs none.
    pub fn may_end(&self) -> bool {
        self.unlisted == 0 || (self.unlisted == 1 && self.last_index == 0)
    }

    /// The body that an index chunk would have here.
    pub fn entries(&self) -> &[u8] {
        &self.entries
    }

    /// The header that `block` would have here.
    pub fn block_header(&self, block: Block) -> Header {
        let header = |kind| self.header(kind, block.len as u64, block.size, block.checksum);
        match block.form {
            Form::Plain if block.is_stored() => header(Kind::Stored),
            Form::Plain => header(Kind::Coded),
            Form::Deduplicated => header(Kind::Deduplicated),
            Form::Floating => Header {
                offset: 0,
                position: 0,
                ..header(Kind::Floating)
            },
        }
    }

    /// The header that a table would have here, if it is coded as `block`.
    pub fn table_header(&self, block: Block) -> Header {
        self.header(Kind::Table, block.len as u64, block.size, block.checksum)
    }

    /// The header that a live block would have here.
    pub fn live_header(&self) -> Header {
        self.header(Kind::Live, 0, 0, 0)
    }

    /// The header that an index chunk would have here.
    pub fn index_header(&self) -> Header {
        let checksum = xxh3_64(&self.entries);
        self.header(Kind::Index, self.last_index, self.entries.len(), checksum)
    }

    /// The header that the end marker would have here.
    pub fn end_header(&self) -> Header {
        self.header(Kind::End, self.last_index, 0, self.digest)
    }

    fn header(&self, kind: Kind, argument: u64, size: usize, checksum: u64) -> Header {
        Header {
            kind,
            offset: self.offset,
            position: self.position,
            argument,
            size: size as u64,
            checksum,
        }
    }

    /// Checks that `chunk`, which has `role`, belongs where the frame has got to.
    pub fn check(&self, chunk: &Chunk, role: Role) -> Result<()> {
        let (expected, field, is_listed) = match role {
            Role::Block(it) => (
                self.block_header(it.block),
                "block position",
                !self.index_is_full(),
            ),
            Role::Table(it) => (
                self.table_header(it.block),
                "block position",
                !self.index_is_full(),
            ),
            Role::Live => (self.live_header(), "block position", !self.index_is_full()),
            Role::Index => (self.index_header(), "index", self.unlisted > 0),
            Role::End => (self.end_header(), "end marker", self.may_end()),
        };
        require(chunk.header == expected, field, chunk.start)?;
        let suits_content = match (self.content, role) {
            (Content::Parity, Role::Block(_) | Role::Live) => false,
            (Content::Addition, Role::End) => self.position >= TRAILER as u64,
            _ => true,
        };
        require(suits_content, "content for its type", chunk.start)?;
        require(is_listed, "index", chunk.start)
    }

    /// Reads and enters the next of `pieces`, or their close.
    pub fn pass_piece(
        &mut self,
        pieces: &mut Pieces,
        source: &mut impl Source,
    ) -> Result<Option<LocatedPiece>> {
        let next = pieces.next(source)?;
        match next {
            Some(it) => self.record_piece(it.piece, (it.code - it.offset) as usize),
            None => drop(self.close_live()),
        }
        Ok(next)
    }

    /// Enters a chunk whose `header`, one of the above, took `header_len` bytes.
    pub fn record(&mut self, header: &Header, header_len: usize) {
        let chunk_len = header_len as u64 + header.size;
        match header.kind {
            Kind::Coded | Kind::Stored | Kind::Deduplicated | Kind::Floating => {
                self.list(header.kind, chunk_len, header.argument);
                self.position += header.argument;
            }
            Kind::Table | Kind::Bond => self.list(header.kind, chunk_len, 0),
            Kind::Live => self.live = Some([self.offset, self.position]),
            Kind::Index => {
                self.entries.clear();
                self.unlisted = 0;
                self.last_index = self.offset;
            }
            Kind::End => {}
        }
        self.offset += chunk_len;
        self.absorb(header.checksum);
    }

    /// Enters a piece of the open live block, whose header took `header_len` bytes.
    pub fn record_piece(&mut self, piece: Piece, header_len: usize) {
        self.offset += (header_len + piece.size) as u64;
        self.position += piece.len as u64;
        self.absorb(piece.check.into());
    }

    /// Enters the byte that closes the live block, and tells whether one was open.
    pub fn close_live(&mut self) -> bool {
        let Some([offset, position]) = self.live.take() else {
            return false;
        };
        self.offset += 1;
        self.list(Kind::Live, self.offset - offset, self.position - position);
        true
    }

    fn list(&mut self, kind: Kind, chunk_len: u64, content_len: u64) {
        self.entries.push(kind as u8);
        put_varint(&mut self.entries, chunk_len);
        put_varint(&mut self.entries, content_len);
        self.unlisted += 1;
    }

    fn absorb(&mut self, checksum: u64) {
        let pair = [self.digest, checksum].map(u64::to_le_bytes);
        self.digest = xxh3_64(pair.as_flattened());
    }
}
