//! Reading an archive from a medium that may have failed in places.

use std::io::{self, Read, Seek};
use std::ops::Range;

use crate::block::repeats::Recall;
use crate::error::{Error, Result};
use crate::stream::{Input, SECTOR, Window};

/// The bytes that are read at a time.
pub const STRIDE: usize = 256 << 10;

/// An archive whose unreadable sectors read as zeros.
pub type Medium<'a> = Window<Tolerant<'a>>;

pub struct Tolerant<'a> {
    archive: Box<dyn Input + 'a>,
    pub len: u64,
    /// Why the last such sector could not be read.
    pub failure: Option<io::Error>,
}

pub fn open<'a>(archive: impl Read + Seek + 'a) -> Result<Medium<'a>> {
    let archive = Window::anywhere(archive)?.input;
    Ok(Window::new(Tolerant {
        len: archive.len,
        archive: Box::new(archive),
        failure: None,
    }))
}

impl Input for Tolerant<'_> {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.archive.read_at(offset, buffer).or_else(|_| {
            let rest = (SECTOR - offset % SECTOR).min(self.len.saturating_sub(offset));
            let len = buffer.len().min(rest as usize);
            match self.archive.read_at(offset, &mut buffer[..len]) {
                Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                    buffer[..len].fill(0);
                    self.failure = Some(error);
                    Ok(len)
                }
                read => read,
            }
        })
    }
}

/// Fills `buffer` from `offset` on, with zeros for what lies outside `archive`.
pub fn read_padded(archive: &mut impl Recall, offset: i128, buffer: &mut [u8]) -> Result<()> {
    let (before, rest) = buffer.split_at_mut((-offset).clamp(0, buffer.len() as i128) as usize);
    before.fill(0);
    let len = archive.recall(offset.max(0) as u64, rest)?;
    rest[len..].fill(0);
    Ok(())
}

/// The `N` bytes at `offset`, read in the same way.
pub fn bytes_at<const N: usize>(archive: &mut impl Recall, offset: i128) -> Result<[u8; N]> {
    let mut bytes = [0; N];
    read_padded(archive, offset, &mut bytes).map(|()| bytes)
}

/// Gives `take` the bytes of `archive` in `range`.
pub fn copy(
    archive: &mut impl Recall,
    range: Range<u64>,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut buffer = Vec::new();
    for start in range.clone().step_by(STRIDE) {
        buffer.resize((range.end - start).min(STRIDE as u64) as usize, 0);
        if archive.recall(start, &mut buffer)? < buffer.len() {
            return Err(Error::Truncated);
        }
        take(&buffer)?;
    }
    Ok(())
}
