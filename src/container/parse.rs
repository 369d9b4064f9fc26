//! The parser of the container. It reads one structure from a slice, wherever that lies.

use memchr::memmem;
use xxhash_rust::xxh3::xxh3_64;

use super::chunk::{Block, Header, Kind, MAX_BLOCK, SYNC};
use super::frame::{self, Content};
use super::live::{CLOSE, Piece};
use crate::error::{Error, Result};
use crate::wire::{Malformed, Reader, ensure};

/// A header whose check holds, and where it lies.
#[derive(Clone, Copy, Debug)]
pub struct Chunk {
    pub header: Header,
    /// The offset of the sync mark in the archive.
    pub start: u64,
    /// The offset of the body in the archive.
    pub body: u64,
}

/// A block, and the offsets of its chunk and its body in the archive.
#[derive(Clone, Copy, Debug, Default)]
pub struct Located {
    pub block: Block,
    pub offset: u64,
    pub body: u64,
    /// The offset that its header states.
    pub in_frame: u64,
}

/// A piece, and the offsets of its header and its code in the archive.
#[derive(Clone, Copy, Debug)]
pub struct LocatedPiece {
    pub piece: Piece,
    pub offset: u64,
    pub code: u64,
    /// Where its content starts in that of its frame.
    pub position: u64,
    /// Where its content starts in that of its block.
    pub in_block: usize,
}

/// What a chunk means to a reader that is after content.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    Block(Located),
    /// Pieces follow.
    Live,
    /// Coded like a block, but no content.
    Table(Located),
    Index,
    End,
}

impl Chunk {
    /// Reads the header at the front of `input`, which lies at `start`.
    pub fn read(input: &mut Reader, start: u64) -> Result<Self, Malformed> {
        let before = input.rest().len();
        let header = Header::read(input)?;
        let body = start + (before - input.rest().len()) as u64;
        Ok(Self {
            header,
            start,
            body,
        })
    }

    pub fn role(&self) -> Result<Role> {
        let (offset, body) = (self.start, self.body);
        let located = || {
            self.header.block().map(|block| Located {
                block,
                offset,
                body,
                in_frame: self.header.offset,
            })
        };
        let role = match self.header.kind {
            Kind::Coded | Kind::Stored | Kind::Deduplicated | Kind::Floating => {
                located().map(Role::Block)
            }
            Kind::Live => ensure(self.header.size == 0, "block size").map(|()| Role::Live),
            Kind::Table => located().map(Role::Table),
            Kind::Index => Ok(Role::Index),
            Kind::End => Ok(Role::End),
            // Whoever begins a frame takes its bond.
            Kind::Bond => Err(Malformed::Invalid("place of a bond")),
        };
        role.map_err(|cause| Error::malformed(cause, offset))
    }

    /// Where its frame starts; before the archive does if bytes are missing.
    pub fn frame(&self) -> i128 {
        i128::from(self.start) - i128::from(self.header.offset)
    }

    /// The offset after the body that the header announces.
    pub fn end(&self) -> u64 {
        self.body.saturating_add(self.header.size)
    }
}

/// A place in a live block.
#[derive(Clone, Copy, Debug)]
pub struct Pieces {
    /// Where the next piece starts in the archive; after the close, the next chunk.
    pub offset: u64,
    /// Bytes of content in the pieces passed.
    pub len: usize,
    /// The block's position in its frame.
    position: u64,
}

impl Pieces {
    pub fn of(chunk: &Chunk) -> Self {
        Self {
            offset: chunk.body,
            len: 0,
            position: chunk.header.position,
        }
    }

    /// The next piece, whose code `source` has; none at the close. Stays where it is if it fails.
    pub fn next(&mut self, source: &mut impl Source) -> Result<Option<LocatedPiece>> {
        let (offset, in_block) = (self.offset, self.len);
        let header = source.parse(offset, |input| {
            let before = input.rest().len();
            if input.rest().first() == Some(&CLOSE) {
                return Ok(None);
            }
            let piece = Piece::read(input)?;
            ensure(in_block + piece.len <= MAX_BLOCK, "block length")?;
            Ok(Some((piece, offset + (before - input.rest().len()) as u64)))
        })?;
        let Some((piece, code)) = header else {
            self.offset += 1;
            return Ok(None);
        };
        source.exactly(code, piece.size)?;
        let position = self.position.wrapping_add(in_block as u64);
        (self.offset, self.len) = (code + piece.size as u64, in_block + piece.len);
        Ok(Some(LocatedPiece {
            piece,
            offset,
            code,
            position,
            in_block,
        }))
    }
}

/// An archive that is seen through slices.
pub trait Source {
    /// The bytes from `offset` on: at least `wanted`, unless the archive ends sooner.
    fn peek(&mut self, offset: u64, wanted: usize) -> Result<&[u8]>;

    /// The `len` bytes at `offset`.
    fn exactly(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        self.peek(offset, len)?.get(..len).ok_or(Error::Truncated)
    }

    /// The same, or fewer if the source knows that no more will come.
    fn at_most(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        self.exactly(offset, len)
    }

    /// What `read` finds at `offset`. Asks for no byte that it can do without, because the writer
    /// of a live stream may not have sent that yet.
    fn parse<T>(
        &mut self,
        offset: u64,
        read: impl Fn(&mut Reader) -> Result<T, Malformed>,
    ) -> Result<T> {
        let mut wanted = 1;
        loop {
            let bytes = self.peek(offset, wanted)?;
            match read(&mut Reader::new(bytes)) {
                Err(Malformed::Overrun) if bytes.len() < wanted => return Err(Error::Truncated),
                Err(Malformed::Overrun) => wanted = bytes.len() + 1,
                found => return found.map_err(|cause| Error::malformed(cause, offset)),
            }
        }
    }

    /// The frame header at `offset`.
    fn frame_header(&mut self, offset: u64) -> Result<Content> {
        self.parse(offset, frame::read_header)
    }

    /// The chunk that starts at `offset`.
    fn chunk(&mut self, offset: u64) -> Result<Chunk> {
        self.parse(offset, |input| Chunk::read(input, offset))
    }

    /// The checked body of an index, which may have at most `limit` bytes.
    fn index(&mut self, chunk: &Chunk, limit: usize) -> Result<&[u8]> {
        require(chunk.header.size <= limit as u64, "index", chunk.start)?;
        let body = self.exactly(chunk.body, chunk.header.size as usize)?;
        require(xxh3_64(body) == chunk.header.checksum, "index", chunk.start).map(|()| body)
    }

    /// The first chunk, of any frame, that starts at `offset` or later.
    fn search(&mut self, offset: u64) -> Result<Option<Chunk>> {
        self.search_before(offset, u64::MAX)
    }

    /// The same, if that starts before `limit`.
    fn search_before(&mut self, mut offset: u64, limit: u64) -> Result<Option<Chunk>> {
        let finder = memmem::Finder::new(&SYNC);
        while offset < limit {
            let bytes = self.peek(offset, SYNC.len())?;
            if bytes.len() < SYNC.len() {
                return Ok(None);
            }
            let Some(found) = finder.find(bytes) else {
                offset += (bytes.len() - (SYNC.len() - 1)) as u64;
                continue;
            };
            offset += found as u64;
            if let Ok(chunk) = unless_unreadable(self.chunk(offset))? {
                return Ok(Some(chunk).filter(|_| offset < limit));
            }
            offset += 1;
        }
        Ok(None)
    }

    /// The offset after the last byte before `end` that is not zero.
    fn end_of_data(&mut self, mut end: u64) -> Result<u64> {
        const STEP: u64 = 4 << 10;
        while end > 0 {
            let start = end.saturating_sub(STEP);
            let bytes = self.exactly(start, (end - start) as usize)?;
            if let Some(last) = bytes.iter().rposition(|&byte| byte != 0) {
                return Ok(start + last as u64 + 1);
            }
            end = start;
        }
        Ok(0)
    }

    /// Moves `offset` past zeros, and tells whether anything follows them.
    fn skip_zeros(&mut self, offset: &mut u64) -> Result<bool> {
        loop {
            let bytes = self.peek(*offset, 1)?;
            match bytes.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok(!bytes.is_empty()),
                zeros => *offset += zeros as u64,
            }
        }
    }
}

impl Source for &[u8] {
    fn peek(&mut self, offset: u64, _: usize) -> Result<&[u8]> {
        Ok(&self[offset.min(self.len() as u64) as usize..])
    }
}

/// Fails with [`Error::Damaged`] unless the rule about `field` holds at `offset`.
pub fn require(holds: bool, field: &'static str, offset: u64) -> Result<()> {
    ensure(holds, field).map_err(|cause| Error::malformed(cause, offset))
}

/// Tells a failure of the reader or the memory, which ends the work, from a fault of the archive.
pub fn unless_unreadable<T>(result: Result<T>) -> Result<Result<T>> {
    match result {
        Err(error) if error.is_external() => Err(error),
        other => Ok(other),
    }
}
