//! Reading frames from front to back, checking everything but the blocks' bodies.

use std::io::{self, BufRead, BufReader, Read, Seek};

use super::chunk::{Block, CHECKS_LEN, Header, Kind, MAX_BLOCK, SYNC, VARINTS};
use super::frame::{self, Content, MAGIC};
use super::ledger::Ledger;
use super::live::{CLOSE, Piece};
use crate::error::{Error, Result};
use crate::wire::{Malformed, Reader, ensure};

const MAX_VARINT_LEN: usize = 10;

/// A block, and where its chunk starts in the archive.
#[derive(Clone, Copy, Debug, Default)]
pub struct Located {
    pub block: Block,
    pub offset: u64,
}

/// A piece, where its header starts in the archive, and where its content starts in its frame's.
#[derive(Clone, Copy, Debug)]
pub struct LocatedPiece {
    pub piece: Piece,
    pub offset: u64,
    pub position: u64,
}

/// What a reader meets. Index chunks are checked and passed over.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    /// The caller must read or skip its body.
    Block(Located),
    /// The same, but its bytes are no part of the content.
    Table(Located),
    /// A live block starts at this offset of the archive.
    Live(u64),
    /// Its code is in [`ArchiveReader::code`].
    Piece(LocatedPiece),
    /// The live block is closed.
    Close,
    /// An end marker.
    End,
}

/// Finds the blocks of any number of frames.
#[derive(Debug)]
pub struct ArchiveReader<R> {
    input: BufReader<R>,
    offset: u64,
    frames: u64,
    /// Absent between frames.
    ledger: Option<Ledger>,
    scratch: Vec<u8>,
}

impl<R: Read> ArchiveReader<R> {
    /// Starts before the first frame. Nothing is read yet.
    pub fn new(input: R) -> Self {
        Self {
            input: BufReader::with_capacity(4 << 10, input),
            offset: 0,
            frames: 0,
            ledger: None,
            scratch: Vec::new(),
        }
    }

    /// The reader underneath.
    pub fn input(&self) -> &R {
        self.input.get_ref()
    }

    /// Bytes of archive passed so far.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Frames begun so far.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The account of the frame that has not ended. A failure leaves it as it was before the
    /// chunk or piece at fault, but a block is entered before its body is read.
    pub fn ledger(&self) -> Option<&Ledger> {
        self.ledger.as_ref()
    }

    /// The code of the piece that was just met.
    pub fn code(&self) -> &[u8] {
        &self.scratch
    }

    /// Whether the next item is a piece that can be had without waiting for the reader underneath.
    pub fn has_whole_piece(&self) -> bool {
        let mut buffered = Reader::new(self.input.buffer());
        self.ledger
            .as_ref()
            .is_some_and(|ledger| ledger.live_len().is_some())
            && Piece::read(&mut buffered).is_ok_and(|piece| piece.size <= buffered.rest().len())
    }

    /// The next item; none at the archive's end. Reads nothing that comes after it.
    pub fn next_item(&mut self) -> Result<Option<Item>> {
        loop {
            let mut ledger = match self.ledger.take() {
                Some(ledger) => ledger,
                None => match self.begin_frame()? {
                    Some(content) => Ledger::new(content),
                    None => return Ok(None),
                },
            };
            let item = match ledger.live_len() {
                Some(len) => self.next_piece(&mut ledger, len).map(Some),
                None => self.next_chunk(&mut ledger),
            };
            if !matches!(item, Ok(Some(Item::End))) {
                self.ledger = Some(ledger);
            }
            if let Some(item) = item? {
                return Ok(Some(item));
            }
        }
    }

    /// Nothing, for an index chunk.
    fn next_chunk(&mut self, ledger: &mut Ledger) -> Result<Option<Item>> {
        let offset = self.offset;
        let at_chunk = |cause| Error::malformed(cause, offset);
        let header = self.read_header()?;
        let header_len = self.scratch.len();
        let item = check_place(&header, ledger, offset).map_err(at_chunk)?;
        if header.kind == Kind::Index {
            self.scratch.clear();
            self.read_scratch(ledger.entries().len())?;
            ensure(self.scratch == ledger.entries(), "index").map_err(at_chunk)?;
        }
        ledger.record(&header, header_len);
        Ok(item)
    }

    /// What follows the first `len` bytes of a live block.
    fn next_piece(&mut self, ledger: &mut Ledger, len: usize) -> Result<Item> {
        let (offset, position) = (self.offset, ledger.position());
        let at_piece = |cause| Error::malformed(cause, offset);
        self.scratch.clear();
        self.read_varints(1)?;
        if self.scratch == [CLOSE] {
            ledger.close_live();
            return Ok(Item::Close);
        }
        self.read_varints(Piece::VARINTS - 1)?;
        self.read_scratch(Piece::CHECKS_LEN)?;
        let header_len = self.scratch.len();
        let piece = Piece::read(&mut Reader::new(&self.scratch)).map_err(at_piece)?;
        ensure(len + piece.len <= MAX_BLOCK, "block length").map_err(at_piece)?;
        self.scratch.clear();
        self.read_scratch(piece.size)?;
        ledger.record_piece(piece, header_len);
        Ok(Item::Piece(LocatedPiece {
            piece,
            offset,
            position,
        }))
    }

    /// Fills `body` with the next bytes.
    pub fn read_body(&mut self, body: &mut [u8]) -> Result<()> {
        self.offset += body.len() as u64;
        self.input.read_exact(body).map_err(read_error)
    }

    /// Reads a frame header, or finds that the archive has ended.
    fn begin_frame(&mut self) -> Result<Option<Content>> {
        if self.frames > 0 && !self.skip_padding()? {
            return Ok(None);
        }
        let offset = self.offset;
        self.scratch.clear();
        let mut header = (&mut self.input).take(frame::HEADER_LEN as u64);
        self.offset += header.read_to_end(&mut self.scratch).map_err(Error::Read)? as u64;
        let start = &self.scratch[..];
        if !start.starts_with(&MAGIC) && !MAGIC.starts_with(start) {
            let format = frame::foreign_format(start);
            return Err(match self.frames {
                0 => Error::NotAnArchive { format },
                _ => Error::TrailingData { offset },
            });
        }
        let header = start.try_into().map_err(|_| Error::Truncated)?;
        let content = frame::check_ids(header).map_err(|cause| Error::malformed(cause, offset))?;
        self.frames += 1;
        Ok(Some(content))
    }

    /// Passes zero bytes, and tells whether anything follows them.
    fn skip_padding(&mut self) -> Result<bool> {
        loop {
            let bytes = match self.input.fill_buf() {
                Ok([]) => return Ok(false),
                Ok([1..=u8::MAX, ..]) => return Ok(true),
                Ok(bytes) => bytes,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(Error::Read(error)),
            };
            let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
            self.input.consume(zeros);
            self.offset += zeros as u64;
        }
    }

    /// Reads a chunk header, and leaves its bytes in the scratch.
    fn read_header(&mut self) -> Result<Header> {
        let offset = self.offset;
        let at_chunk = |cause| Error::malformed(cause, offset);
        self.scratch.clear();
        self.read_scratch(SYNC.len() + 1)?;
        ensure(self.scratch.starts_with(&SYNC), "sync mark").map_err(at_chunk)?;
        self.read_varints(VARINTS)?;
        self.read_scratch(CHECKS_LEN)?;
        Header::parse(&self.scratch).map_err(at_chunk)
    }

    fn read_varints(&mut self, count: usize) -> Result<()> {
        for _ in 0..count {
            for _ in 0..MAX_VARINT_LEN {
                self.read_scratch(1)?;
                if matches!(self.scratch[..], [.., 0..0x80]) {
                    break;
                }
            }
        }
        Ok(())
    }

    fn read_scratch(&mut self, len: usize) -> Result<()> {
        let start = self.scratch.len();
        self.scratch.resize(start + len, 0);
        self.offset += len as u64;
        let room = &mut self.scratch[start..];
        self.input.read_exact(room).map_err(read_error)
    }
}

impl<R: Read + Seek> ArchiveReader<R> {
    /// Passes the body of `block`: by seeking, or by reading where that fails, as on a pipe.
    pub fn skip_body(&mut self, block: Block) -> Result<()> {
        self.offset += block.size as u64;
        if self.input.seek_relative(block.size as i64).is_err() {
            let mut body = (&mut self.input).take(block.size as u64);
            io::copy(&mut body, &mut io::sink()).map_err(Error::Read)?;
        }
        Ok(())
    }
}

/// Checks that `header` belongs where the frame has got to, and gives its item if it is one.
fn check_place(header: &Header, ledger: &Ledger, offset: u64) -> Result<Option<Item>, Malformed> {
    match header.kind {
        Kind::Coded | Kind::Stored => {
            let block = header.block()?;
            ensure(*header == ledger.block_header(block), "block position")?;
            ensure(!ledger.index_is_full(), "index")?;
            Ok(Some(Item::Block(Located { block, offset })))
        }
        Kind::Table => {
            let block = header.block()?;
            ensure(*header == ledger.table_header(block), "block position")?;
            ensure(!ledger.index_is_full(), "index")?;
            Ok(Some(Item::Table(Located { block, offset })))
        }
        Kind::Live => {
            ensure(*header == ledger.live_header(), "block position")?;
            ensure(!ledger.index_is_full(), "index")?;
            Ok(Some(Item::Live(offset)))
        }
        Kind::Index => {
            ensure(header.size > 0 && *header == ledger.index_header(), "index")?;
            Ok(None)
        }
        Kind::End => {
            ensure(*header == ledger.end_header(), "end marker")?;
            ensure(ledger.may_end(), "index")?;
            Ok(Some(Item::End))
        }
    }
}

fn read_error(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::Truncated,
        _ => Error::Read(error),
    }
}
