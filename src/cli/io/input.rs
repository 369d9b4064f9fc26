//! A source as it is decoded: perhaps looked into first, or copied so that it can seek.

use std::fs::File;
use std::io::{self, Read, Seek};

use torz::Content;

use super::peeked::Peeked;
use super::source::Source;
use crate::cli::report::failure::Outcome;

/// How the bytes of a file reach the encoder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Mapped,
    Copied,
}

/// The bytes of a source: first [`Self::start`], and then those of [`Self::file`].
pub struct Input<'a> {
    pub source: &'a Source,
    pub reading: Reading,
    spooled: Option<File>,
    start: Vec<u8>,
}

impl<'a> Input<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self {
            source,
            reading: Reading::Copied,
            spooled: None,
            start: Vec::new(),
        }
    }

    /// Copies a source that cannot seek.
    pub fn seekable(source: &'a Source) -> Outcome<Self> {
        let mut input = Self::new(source);
        if (&source.file).stream_position().is_err() {
            let failed = |cause| source.name.cannot("copy it to a temporary file", &cause);
            input.spooled = Some(spool(&source.file).map_err(failed)?);
        }
        Ok(input)
    }

    pub fn file(&self) -> &File {
        self.spooled.as_ref().unwrap_or(&self.source.file)
    }

    /// The bytes that were looked at, and that the file will not give again.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// Looks at the first bytes, which can be done only once.
    pub fn holds_tree(&mut self) -> Outcome<bool> {
        let peeked = Peeked::new(self.file());
        let peeked = peeked.map_err(|cause| self.source.name.cannot("read", &cause))?;
        let is_tree = peeked.content == Some(Content::Tree);
        self.start = peeked.into_start();
        Ok(is_tree)
    }
}

/// A nameless file with all of `input`, to be read from its start.
pub fn spool(mut input: impl Read) -> io::Result<File> {
    let mut copy = super::temporary::nameless()?;
    io::copy(&mut input, &mut copy)?;
    copy.rewind()?;
    Ok(copy)
}
