//! Showing a reader to the container's parser as slices.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use super::mapping::{Mapped, Mapping};
use crate::block::repeats::{Kept, Recall};
use crate::container::Source;
use crate::error::{Error, Result};
use crate::quota::Limit;

/// The least that a disk reads or writes.
pub const SECTOR: u64 = 512;
/// The bytes fetched at once for headers and searches.
const WINDOW: usize = 4 << 10;
/// A shorter archive gives the threads too little to fetch to pay for its map.
const MAP_FROM: usize = 1 << 20;

/// The bytes of an archive, by their offsets.
pub trait Input {
    /// Like [`Read::read`].
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize>;

    /// Like [`Recall::recall`].
    fn read_again(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize>
    where
        Self: Sized,
    {
        fill(self, offset, buffer, 0, buffer.len())
    }

    /// The `len` bytes at `offset`, if a worker can fetch them by itself.
    fn mapped(&self, _offset: u64, _len: usize) -> Option<Mapped> {
        None
    }
}

/// Moves a reader by so many bytes.
pub type Mover<R> = fn(&mut R, i64) -> io::Result<()>;

/// A reader that goes from front to back, except for the donors of deduplicated blocks.
pub struct Onward<R> {
    pub reader: R,
    offset: u64,
    pub mover: Option<Mover<R>>,
    /// Has the donors if the reader cannot be moved.
    pub kept: Option<Kept>,
    /// The file that `reader` reads, and where the archive starts in it.
    file: Option<(Arc<Mapping>, u64)>,
}

impl<R: Read> Onward<R> {
    fn read_next(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        self.offset += len as u64;
        if let Some(kept) = &mut self.kept {
            kept.spool.push(&buffer[..len])?;
        }
        Ok(len)
    }

    fn move_to(&mut self, offset: u64, mover: Mover<R>) -> Result<()> {
        mover(&mut self.reader, offset.wrapping_sub(self.offset) as i64).map_err(Error::Read)?;
        self.offset = offset;
        Ok(())
    }
}

impl<R: Read> Input for Onward<R> {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some((mapping, origin)) = self.file.as_ref().filter(|_| offset > self.offset) {
            self.offset = mapping.file().seek(SeekFrom::Start(origin + offset))? - origin;
        }
        while self.offset < offset {
            let len = (offset - self.offset).min(16 * WINDOW as u64) as usize;
            if self.read_next(&mut [0; 16 * WINDOW][..len])? == 0 {
                return Ok(0);
            }
        }
        self.read_next(buffer)
    }

    fn read_again(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let Some(mover) = self.mover else {
            return self.kept.recall(offset, buffer);
        };
        let reached = self.offset;
        self.move_to(offset, mover)?;
        let len = fill(self, offset, buffer, 0, buffer.len());
        self.move_to(reached, mover).and(len)
    }

    fn mapped(&self, offset: u64, len: usize) -> Option<Mapped> {
        let (mapping, origin) = self.file.as_ref()?;
        Mapped::new(mapping, origin + offset, len)
    }
}

/// A reader that can seek. The archive runs from where it stood to where it ended.
pub struct Anywhere<R> {
    reader: R,
    origin: u64,
    pub len: u64,
}

impl<R: Read + Seek> Input for Anywhere<R> {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let offset = offset.min(self.len);
        self.reader.seek(SeekFrom::Start(self.origin + offset))?;
        (&mut self.reader).take(self.len - offset).read(buffer)
    }
}

/// An input, and the bytes of it that were read last.
pub struct Window<I> {
    pub input: I,
    bytes: Vec<u8>,
    /// The offset of the first of `bytes`.
    start: u64,
}

impl<R: Read> Window<Onward<R>> {
    pub fn onward(reader: R) -> Self {
        Self::new(Onward {
            reader,
            offset: 0,
            mover: None,
            kept: None,
            file: None,
        })
    }

    /// Lets the bytes from `offset` on be recalled. That is where the last header started.
    pub fn keep_from(&mut self, offset: u64, limit: Option<Limit>) -> Result<()> {
        if self.input.mover.is_none() && self.input.kept.is_none() {
            self.input.kept = Some(Kept::new(offset, self.held(offset), limit)?);
        }
        Ok(())
    }

    /// Maps `file`, which the reader reads without a buffer, if that is possible and worth it.
    pub fn map(&mut self, file: impl FnOnce(&R) -> &File) {
        let mapping = Mapping::new(file(&self.input.reader), MAP_FROM);
        self.input.file = mapping
            .and_then(|it| Some((it.file().stream_position().ok()?, it)))
            .map(|(origin, mapping)| (Arc::new(mapping), origin));
    }

    /// Goes ahead to `offset` by seeking. If that fails, as on a pipe, the next read goes there.
    pub fn seek_ahead(&mut self, offset: u64)
    where
        R: Seek,
    {
        let gap = offset.saturating_sub(self.input.offset);
        if gap > 0
            && self
                .input
                .reader
                .seek(SeekFrom::Current(gap as i64))
                .is_ok()
        {
            self.input.offset = offset;
        }
    }
}

impl<R: Read + Seek> Window<Anywhere<R>> {
    pub fn anywhere(mut reader: R) -> Result<Self> {
        let origin = reader.stream_position().map_err(Error::Read)?;
        let len = reader
            .seek(SeekFrom::End(0))
            .map_err(Error::Read)?
            .saturating_sub(origin);
        Ok(Self::new(Anywhere {
            reader,
            origin,
            len,
        }))
    }
}

impl<I: Input> Window<I> {
    pub fn new(input: I) -> Self {
        Self {
            input,
            bytes: Vec::new(),
            start: 0,
        }
    }

    /// The bytes from `offset` on that can be had without a read.
    pub fn held(&self, offset: u64) -> &[u8] {
        let skipped = offset
            .checked_sub(self.start)
            .and_then(|it| usize::try_from(it).ok());
        skipped
            .and_then(|skipped| self.bytes.get(skipped..))
            .unwrap_or_default()
    }

    /// Fills `body` with the bytes at `offset`, and keeps no copy of them.
    pub fn read_body(&mut self, offset: u64, body: &mut [u8]) -> Result<()> {
        let held = self.held(offset).read(body).map_err(Error::Read)?;
        let len = fill(&mut self.input, offset, body, held, body.len())?;
        if len < body.len() {
            Err(Error::Truncated)
        } else {
            Ok(())
        }
    }
}

impl<I: Input> Recall for Window<I> {
    fn recall(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        self.input.read_again(offset, buffer)
    }
}

impl<I: Input> Source for Window<I> {
    fn peek(&mut self, offset: u64, wanted: usize) -> Result<&[u8]> {
        let held = self.held(offset).len();
        if held < wanted {
            self.bytes.drain(..self.bytes.len() - held);
            self.bytes.resize(wanted.max(WINDOW), 0);
            self.start = offset;
            let len = fill(&mut self.input, offset, &mut self.bytes, held, wanted);
            self.bytes.truncate(*len.as_ref().unwrap_or(&held));
            len?;
        }
        Ok(self.held(offset))
    }

    fn at_most(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        (self.peek(offset, len)).map(|bytes| &bytes[..len.min(bytes.len())])
    }
}

/// Reads until `buffer`, which has the first `len` bytes from `offset` on, has `wanted` or all
/// that there are. Returns how many it has.
fn fill(
    input: &mut impl Input,
    offset: u64,
    buffer: &mut [u8],
    mut len: usize,
    wanted: usize,
) -> Result<usize> {
    while len < wanted {
        match input.read_at(offset.saturating_add(len as u64), &mut buffer[len..]) {
            Ok(0) => break,
            Ok(more) => len += more,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                return Err(Error::Truncated);
            }
            Err(error) => return Err(Error::temporary_or(error, Error::Read)),
        }
    }
    Ok(len)
}
