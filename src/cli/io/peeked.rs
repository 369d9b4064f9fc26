//! An input whose first bytes were looked at, and are still to be read.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use torz::Content;

use super::foreign::Format;

/// Seeks wherever its file does.
pub struct Peeked<'a> {
    /// What could not be put back, because the file does not seek.
    start: io::Cursor<Vec<u8>>,
    file: &'a File,
    /// The bytes that were looked at.
    pub prefix: Vec<u8>,
    pub content: Option<Content>,
}

impl<'a> Peeked<'a> {
    pub fn new(mut file: &'a File) -> io::Result<Self> {
        let mut prefix = Vec::new();
        (file.take(Content::PREFIX_LEN as u64)).read_to_end(&mut prefix)?;
        // Only such input is kept waiting for more.
        if Format::of(&prefix).is_some() {
            (file.take((Format::PREFIX_LEN - prefix.len()) as u64)).read_to_end(&mut prefix)?;
        }
        // A tape claims to seek, and stays where it is.
        let is_put_back = !file.metadata()?.file_type().is_char_device()
            && file.seek_relative(-(prefix.len() as i64)).is_ok();
        let start = if is_put_back {
            Vec::new()
        } else {
            prefix.clone()
        };
        Ok(Self {
            start: io::Cursor::new(start),
            file,
            content: Content::of(&prefix),
            prefix,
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

/// Whether the regular file at `path` starts like the archive of a tree.
pub fn is_tree(path: &Path) -> bool {
    let content = |file| Ok(Peeked::new(&file)?.content);
    path.is_file() && matches!(File::open(path).and_then(content), Ok(Some(Content::Tree)))
}
