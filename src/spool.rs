//! Bytes that are kept for later: in memory while they are few, and then in a nameless file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::quota::Limit;

/// What a spool holds in memory unless it is told otherwise.
pub const USUAL_MEMORY: usize = 16 << 20;

/// Bytes that can be written and read anywhere.
#[derive(Debug)]
pub struct Spool {
    /// Where the file goes, if not in the system's directory for temporary files.
    pub directory: Option<PathBuf>,
    most_in_memory: usize,
    memory: Vec<u8>,
    file: Option<File>,
    len: u64,
}

impl Default for Spool {
    fn default() -> Self {
        Self::with_memory(USUAL_MEMORY)
    }
}

impl Spool {
    /// A spool that makes its file sooner if the `limit` is low.
    pub fn within(limit: Option<Limit>) -> Self {
        Self::with_memory(Limit::side_store(limit, USUAL_MEMORY))
    }

    /// A spool that makes its file once it has more than `most_in_memory` bytes.
    pub fn with_memory(most_in_memory: usize) -> Self {
        Self {
            directory: None,
            most_in_memory,
            memory: Vec::new(),
            file: None,
            len: 0,
        }
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.write_at(self.len, bytes)
    }

    /// Puts `bytes` at `offset`. Any gap before them holds zeros.
    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.try_write(offset, bytes).map_err(Error::Temporary)
    }

    fn try_write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let end = offset + bytes.len() as u64;
        if self.file.is_none() && end > self.most_in_memory as u64 {
            let directory = self.directory.clone().unwrap_or_else(std::env::temp_dir);
            let mut file = tempfile::tempfile_in(directory)?;
            file.write_all(&self.memory)?;
            (self.file, self.memory) = (Some(file), Vec::new());
        }
        match &mut self.file {
            Some(file) => {
                (file.seek(SeekFrom::Start(offset))).and_then(|_| file.write_all(bytes))?
            }
            None if offset == self.len => self.memory.extend_from_slice(bytes),
            None => {
                self.memory.resize(self.len.max(end) as usize, 0);
                self.memory[offset as usize..end as usize].copy_from_slice(bytes);
            }
        }
        self.len = self.len.max(end);
        Ok(())
    }

    /// Fills as much of `buffer` as there are bytes from `offset` on, and returns how much that is.
    pub fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let offset = offset.min(self.len);
        let len = (self.len - offset).min(buffer.len() as u64) as usize;
        match &mut self.file {
            Some(file) => (file.seek(SeekFrom::Start(offset)))
                .and_then(|_| file.read_exact(&mut buffer[..len]))
                .map_err(Error::Temporary)?,
            None => buffer[..len].copy_from_slice(&self.memory[offset as usize..][..len]),
        }
        Ok(len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bytes_are_the_same_in_memory_and_in_the_file() {
        for memory in [0, 4, 100] {
            let (mut spool, mut buffer) = (Spool::with_memory(memory), [0; 5]);
            for part in [&b"one"[..], b" two", b"!"] {
                spool.push(part).unwrap();
                assert_eq!(spool.read_at(0, &mut buffer[..1]).unwrap(), 1);
            }
            assert_eq!(spool.file.is_some(), memory < 8);
            assert_eq!(spool.read_at(4, &mut buffer).unwrap(), 4);
            assert_eq!(&buffer[..4], b"two!");
            spool.write_at(10, b"?").unwrap();
            spool.write_at(6, b"i").unwrap();
            assert_eq!(spool.read_at(6, &mut buffer).unwrap(), 5);
            assert_eq!(&buffer, b"i!\0\0?");
            assert_eq!(spool.read_at(99, &mut buffer).unwrap(), 0);
        }
    }

    #[test]
    fn a_missing_directory_is_an_error_of_its_own() {
        let mut spool = Spool::with_memory(0);
        spool.directory = Some(tempfile::tempdir().unwrap().path().into());
        assert!(matches!(spool.push(b"x"), Err(Error::Temporary(_))));
    }
}
