//! Reading an archive from a medium that may have failed in places.

use std::io::{self, Read, Seek};
use std::ops::Range;

use crate::block::repeats::Recall;
use crate::error::{Error, Result};
use crate::stream::{Anywhere, Input, SECTOR, Window};

/// The bytes that are read at a time.
pub const STRIDE: usize = 256 << 10;

/// An archive whose unreadable sectors read as zeros.
pub type Medium<R> = Window<Tolerant<R>>;

pub struct Tolerant<R> {
    pub archive: Anywhere<R>,
    /// Why the last such sector could not be read.
    pub failure: Option<io::Error>,
}

pub fn open<R: Read + Seek>(archive: R) -> Result<Medium<R>> {
    Ok(Window::new(Tolerant {
        archive: Window::anywhere(archive)?.input,
        failure: None,
    }))
}

impl<R: Read + Seek> Input for Tolerant<R> {
    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.archive.read_at(offset, buffer).or_else(|_| {
            let rest = (SECTOR - offset % SECTOR).min(self.archive.len.saturating_sub(offset));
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
