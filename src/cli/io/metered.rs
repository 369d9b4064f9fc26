//! Files that count the bytes which pass.

use std::borrow::Borrow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::signals;
use crate::cli::report::console::Progress;

/// An input that reports its progress.
pub struct Metered<'a, 'b> {
    file: &'a File,
    progress: &'a mut Progress<'b>,
    /// The furthest that the file has stood after a read, if its bytes may also pass without one.
    position: Option<u64>,
    /// How far it has stepped back, to bytes that have been counted.
    behind: u64,
}

impl<'a, 'b> Metered<'a, 'b> {
    pub fn new(file: &'a File, progress: &'a mut Progress<'b>) -> Self {
        Self {
            file,
            progress,
            position: None,
            behind: 0,
        }
    }

    /// The same for a file that is mapped too. The bytes that it moves past count as read.
    pub fn mapped(mut file: &'a File, progress: &'a mut Progress<'b>) -> Self {
        Self {
            position: file.stream_position().ok(),
            ..Self::new(file, progress)
        }
    }
}

impl Borrow<File> for Metered<'_, '_> {
    fn borrow(&self) -> &File {
        self.file
    }
}

impl Seek for Metered<'_, '_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.behind = match target {
            SeekFrom::Current(step) => self.behind.saturating_add_signed(step.saturating_neg()),
            _ => 0,
        };
        self.file.seek(target)
    }
}

impl Read for Metered<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(buffer)?;
        let passed = match &mut self.position {
            Some(position) => {
                let now = self.file.stream_position()?;
                now.saturating_sub(std::mem::replace(position, now.max(*position)))
            }
            None => (len as u64).saturating_sub(self.behind),
        };
        self.behind = self.behind.saturating_sub(len as u64);
        self.progress.advance(passed);
        Ok(len)
    }
}

/// An output that takes nothing more once zeros have stood in for mapped input, so that they are
/// never stored, even if the file has grown back by the time its length is checked.
pub struct ArchiveOutput<'a> {
    file: &'a File,
    pub written: u64,
}

impl<'a> ArchiveOutput<'a> {
    pub fn new(file: &'a File) -> Self {
        Self { file, written: 0 }
    }
}

impl Write for ArchiveOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if signals::map_has_faulted() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let len = self.file.write(bytes)?;
        self.written += len as u64;
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
