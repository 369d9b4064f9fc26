//! An input whose first bytes were looked at, and are still to be read.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use torz::Content;

/// Seeks wherever its file does.
pub struct Peeked<'a> {
    /// What could not be put back, because the file does not seek.
    start: io::Cursor<Vec<u8>>,
    file: &'a File,
    pub content: Option<Content>,
}

impl<'a> Peeked<'a> {
    pub fn new(mut file: &'a File) -> io::Result<Self> {
        let mut start = Vec::new();
        (file.take(Content::PREFIX_LEN as u64)).read_to_end(&mut start)?;
        let content = Content::of(&start);
        if file.seek_relative(-(start.len() as i64)).is_ok() {
            start.clear();
        }
        let start = io::Cursor::new(start);
        Ok(Self {
            start,
            file,
            content,
        })
    }

    /// The bytes that the file will not give again.
    pub fn into_start(self) -> Vec<u8> {
        self.start.into_inner()
    }
}

impl Read for Peeked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.start.read(buffer)? {
            0 => self.file.read(buffer),
            len => Ok(len),
        }
    }
}

impl Seek for Peeked<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.file.seek(target)
    }
}
