//! Reading chunks wherever they lie, in any order.

use std::io::{self, Read, Seek, SeekFrom};

use memchr::memmem;
use xxhash_rust::xxh3::xxh3_64;

use super::chunk::{Block, CHECKS_LEN, Header, Kind, MAX_BLOCK, SYNC, VARINTS};
use super::frame;
use super::live::{CLOSE, Piece};
use super::reader::LocatedPiece;
use crate::error::{Error, Result};
use crate::wire::{Malformed, Reader, ensure};

/// A sync mark, a kind, varints of ten bytes, and the checks.
pub const MAX_HEADER_LEN: usize = SYNC.len() + 1 + VARINTS * 10 + CHECKS_LEN;
pub const MIN_HEADER_LEN: usize = SYNC.len() + 1 + VARINTS + CHECKS_LEN;
/// The bytes fetched at once for headers and searches.
pub const WINDOW: usize = 4 << 10;

/// A header whose check holds, and where it lies.
#[derive(Clone, Copy, Debug)]
pub struct Chunk {
    pub header: Header,
    /// The offset of the sync mark in the archive.
    pub start: u64,
    /// The offset of the body in the archive.
    pub body: u64,
}

/// What a chunk means to a reader that is after content.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    Block(Block),
    /// Pieces follow.
    Live,
    /// Coded like a block, but no content.
    Table(Block),
    Index,
    End,
}

impl Chunk {
    /// Reads the header that `bytes` begin with, which lie at `start`.
    pub fn parse(bytes: &[u8], start: u64) -> Result<Self, Malformed> {
        let mut input = Reader::new(bytes);
        ensure(input.array()? == SYNC, "sync mark")?;
        input.byte()?;
        for _ in 0..VARINTS {
            input.varint()?;
        }
        input.take(CHECKS_LEN)?;
        let len = bytes.len() - input.rest().len();
        Ok(Self {
            header: Header::parse(&bytes[..len])?,
            start,
            body: start + len as u64,
        })
    }

    pub fn role(&self) -> Result<Role, Malformed> {
        match self.header.kind {
            Kind::Coded | Kind::Stored => self.header.block().map(Role::Block),
            Kind::Live => ensure(self.header.size == 0, "block size").map(|()| Role::Live),
            Kind::Table => self.header.block().map(Role::Table),
            Kind::Index => Ok(Role::Index),
            Kind::End => Ok(Role::End),
        }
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

    /// The next piece and its code; none at the close. Stays where it is if it fails.
    pub fn next<'a>(
        &mut self,
        probe: &'a mut Probe<impl Read + Seek>,
    ) -> Result<Option<(LocatedPiece, &'a [u8])>> {
        let offset = self.offset;
        let bytes = probe.peek(offset, MAX_HEADER_LEN)?;
        if bytes.first() == Some(&CLOSE) {
            self.offset += 1;
            return Ok(None);
        }
        let mut input = Reader::new(bytes);
        let piece = Piece::read(&mut input).map_err(|cause| fault(cause, offset))?;
        ensure(self.len + piece.len <= MAX_BLOCK, "block length")
            .map_err(|it| fault(it, offset))?;
        let start = offset + (bytes.len() - input.rest().len()) as u64;
        let code = probe.peek(start, piece.size)?.get(..piece.size);
        let code = code.ok_or(Error::Truncated)?;
        let position = self.position.wrapping_add(self.len as u64);
        (self.offset, self.len) = (start + piece.size as u64, self.len + piece.len);
        Ok(Some((
            LocatedPiece {
                piece,
                offset,
                position,
            },
            code,
        )))
    }
}

/// The error for a header that was given all the bytes it can need, or all that are left.
fn fault(cause: Malformed, offset: u64) -> Error {
    match cause {
        Malformed::Overrun => Error::Truncated,
        _ => Error::malformed(cause, offset),
    }
}

/// An archive that can be read anywhere. It runs from where its reader stood to the end.
#[derive(Debug)]
pub struct Probe<R> {
    input: R,
    origin: u64,
    len: u64,
    window: Vec<u8>,
    window_start: u64,
}

impl<R: Read + Seek> Probe<R> {
    pub fn new(mut input: R) -> Result<Self> {
        let origin = input.stream_position().map_err(Error::Read)?;
        let end = input.seek(SeekFrom::End(0)).map_err(Error::Read)?;
        Ok(Self {
            input,
            origin,
            len: end.saturating_sub(origin),
            window: Vec::new(),
            window_start: 0,
        })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// The archive from `offset` on.
    pub fn from(&mut self, offset: u64) -> Result<io::Take<&mut R>> {
        let offset = offset.min(self.len);
        let target = SeekFrom::Start(self.origin + offset);
        self.input.seek(target).map_err(Error::Read)?;
        Ok((&mut self.input).take(self.len - offset))
    }

    /// The bytes from `offset` on: at least `wanted`, unless the archive ends sooner.
    pub fn peek(&mut self, offset: u64, wanted: usize) -> Result<&[u8]> {
        let wanted = self.len.saturating_sub(offset).min(wanted as u64);
        let held = self.window_start..=self.window_start + self.window.len() as u64;
        if !held.contains(&offset) || !held.contains(&(offset + wanted)) {
            let mut window = std::mem::take(&mut self.window);
            let len = self.len.saturating_sub(offset).min(WINDOW as u64);
            window.resize(len.max(wanted) as usize, 0);
            let read = self.from(offset)?.read_exact(&mut window);
            read.map_err(Error::Read)?;
            (self.window, self.window_start) = (window, offset);
        }
        Ok(&self.window[(offset - self.window_start) as usize..])
    }

    /// The chunk that starts at `offset`.
    pub fn chunk(&mut self, offset: u64) -> Result<Chunk> {
        Chunk::parse(self.peek(offset, MAX_HEADER_LEN)?, offset).map_err(|it| fault(it, offset))
    }

    /// The checked body of a chunk that may have at most `limit` bytes.
    pub fn index(&mut self, chunk: &Chunk, limit: usize) -> Result<&[u8]> {
        let at_chunk = |cause| Error::malformed(cause, chunk.start);
        ensure(chunk.header.size <= limit as u64, "index").map_err(at_chunk)?;
        let size = chunk.header.size as usize;
        let body = self.peek(chunk.body, size)?.get(..size);
        let body = body.ok_or(Error::Truncated)?;
        ensure(xxh3_64(body) == chunk.header.checksum, "index").map_err(at_chunk)?;
        Ok(body)
    }

    /// Checks that a frame header lies at `offset`.
    pub fn frame_header(&mut self, offset: u64) -> Result<frame::Content> {
        let bytes = self.peek(offset, frame::HEADER_LEN)?;
        let at_frame = |cause| Error::malformed(cause, offset);
        let is_magic = bytes.starts_with(&frame::MAGIC) || frame::MAGIC.starts_with(bytes);
        ensure(is_magic, "frame header").map_err(at_frame)?;
        frame::check_ids(*bytes.first_chunk().ok_or(Error::Truncated)?).map_err(at_frame)
    }

    /// The first chunk, of any frame, that starts at `offset` or later.
    pub fn search(&mut self, mut offset: u64) -> Result<Option<Chunk>> {
        let finder = memmem::Finder::new(&SYNC);
        loop {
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
                return Ok(Some(chunk));
            }
            offset += 1;
        }
    }

    /// The offset of the first byte from `offset` on that is not zero, or of the archive's end.
    pub fn skip_zeros(&mut self, mut offset: u64) -> Result<u64> {
        loop {
            let bytes = self.peek(offset, 1)?;
            match bytes.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok(offset),
                zeros => offset += zeros as u64,
            }
        }
    }
}

/// Tells a failure of the reader or the memory, which ends the work, from a fault of the archive.
pub fn unless_unreadable<T>(result: Result<T>) -> Result<Result<T>> {
    match result {
        Err(error) if error.is_external() => Err(error),
        other => Ok(other),
    }
}
