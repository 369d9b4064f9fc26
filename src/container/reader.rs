//! Reading frames from front to back, checking everything but the blocks' bodies.

use std::io::{self, BufRead, BufReader, Read, Seek};

use super::chunk::{Block, CHECKS_LEN, Header, Kind, SYNC, VARINTS};
use super::frame::{self, MAGIC};
use super::ledger::Ledger;
use crate::error::{Error, Result};
use crate::wire::{Malformed, ensure};

const MAX_VARINT_LEN: usize = 10;

/// A block, and where its chunk starts in the archive.
#[derive(Clone, Copy, Debug, Default)]
pub struct Located {
    pub block: Block,
    pub offset: u64,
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

    /// The next block, whose body the caller must then read or skip; none at the archive's end.
    pub fn next_block(&mut self) -> Result<Option<Located>> {
        loop {
            let mut ledger = match self.ledger.take() {
                Some(ledger) => ledger,
                None if self.begin_frame()? => Ledger::new(),
                None => return Ok(None),
            };
            let offset = self.offset;
            let at_chunk = |cause| Error::malformed(cause, offset);
            let header = self.read_header()?;
            let header_len = self.scratch.len();
            let block = check_place(&header, &ledger).map_err(at_chunk)?;
            if header.kind == Kind::Index {
                self.scratch.clear();
                self.read_scratch(ledger.entries().len())?;
                ensure(self.scratch == ledger.entries(), "index").map_err(at_chunk)?;
            }
            if header.kind != Kind::End {
                ledger.record(&header, header_len);
                self.ledger = Some(ledger);
            }
            if let Some(block) = block {
                return Ok(Some(Located { block, offset }));
            }
        }
    }

    /// Fills `body` with the next bytes.
    pub fn read_body(&mut self, body: &mut [u8]) -> Result<()> {
        self.offset += body.len() as u64;
        self.input.read_exact(body).map_err(read_error)
    }

    /// Reads a frame header, or finds that the archive has ended.
    fn begin_frame(&mut self) -> Result<bool> {
        if self.frames > 0 && !self.skip_padding()? {
            return Ok(false);
        }
        let offset = self.offset;
        self.scratch.clear();
        let mut header = (&mut self.input).take(frame::HEADER.len() as u64);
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
        frame::check_ids(header).map_err(|cause| Error::malformed(cause, offset))?;
        self.frames += 1;
        Ok(true)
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
        for _ in 0..VARINTS {
            for _ in 0..MAX_VARINT_LEN {
                self.read_scratch(1)?;
                if matches!(self.scratch[..], [.., 0..0x80]) {
                    break;
                }
            }
        }
        self.read_scratch(CHECKS_LEN)?;
        Header::parse(&self.scratch).map_err(at_chunk)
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

/// Checks that `header` belongs where the frame has got to, and gives its block if it has one.
fn check_place(header: &Header, ledger: &Ledger) -> Result<Option<Block>, Malformed> {
    match header.kind {
        Kind::Coded | Kind::Stored => {
            let block = header.block()?;
            ensure(*header == ledger.block_header(block), "block position")?;
            ensure(!ledger.index_is_full(), "index")?;
            Ok(Some(block))
        }
        Kind::Index => {
            ensure(header.size > 0 && *header == ledger.index_header(), "index")?;
            Ok(None)
        }
        Kind::End => {
            ensure(*header == ledger.end_header(), "end marker")?;
            ensure(ledger.may_end(), "index")?;
            Ok(None)
        }
    }
}

fn read_error(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::Truncated,
        _ => Error::Read(error),
    }
}
