//! A source as it is decoded: perhaps looked into first, or copied so that it can seek.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufReader, Chain, Read, Seek, SeekFrom};

use torz::Content;

use super::foreign::{self, Foreign, Format, Reader, Surplus, interim};
use super::metered::Metered;
use super::peeked::Peeked;
use super::source::Source;
use crate::cli::report::console::{Console, Progress};
use crate::cli::report::failure::Outcome;

/// How the bytes of a file reach the encoder or the decoder.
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
    /// The first bytes, once they were looked at.
    prefix: Option<Vec<u8>>,
    start: Vec<u8>,
    surplus: Cell<Option<Surplus>>,
}

impl<'a> Input<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self {
            source,
            reading: Reading::Copied,
            spooled: None,
            prefix: None,
            start: Vec::new(),
            surplus: Cell::new(None),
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

    /// All the bytes, which count as `progress`.
    pub fn bytes<'b>(&'b self, progress: &'b mut Progress) -> impl Read + Seek {
        progress.advance(self.start.len() as u64);
        Bytes {
            all: self.start().chain(Metered::new(self.file(), progress)),
            can_seek: self.start.is_empty(),
        }
    }

    /// The content of a source in another `format`. Reading it finds the [`Self::surplus`].
    pub fn foreign_content<'b>(
        &'b self,
        format: Format,
        foreign: Foreign,
        memory: Option<u64>,
        progress: &'b mut Progress,
    ) -> impl Read {
        let mut reader = Reader::new(self.bytes(progress), format, memory);
        if foreign == Foreign::PassThrough {
            reader.get_mut().pass_trailing_data();
        }
        let surplus = &self.surplus;
        Surveyed { reader, surplus }
    }

    /// What the source holds beside its content, and would be lost with it.
    pub fn surplus(&self) -> Option<Surplus> {
        self.surplus.get()
    }

    /// Tells of a surplus that puts the output in doubt.
    pub fn warn_of_surplus(&self, console: &Console) {
        if let Some(surplus) = self.surplus().filter(|it| it.needs_warning()) {
            console.warn(&format!("{}: {surplus}", self.source.name));
        }
    }

    /// Enough of the first bytes to tell the format.
    pub fn prefix(&mut self) -> Outcome<&[u8]> {
        if self.prefix.is_none() {
            let peeked = Peeked::new(self.file());
            let peeked = peeked.map_err(|cause| self.source.name.cannot("read", &cause))?;
            (self.prefix, self.start) = (Some(peeked.prefix.clone()), peeked.into_start());
        }
        Ok(self.prefix.as_deref().unwrap_or_default())
    }

    pub fn holds_tree(&mut self) -> Outcome<bool> {
        self.prefix()?;
        Ok(self.has_shown_tree())
    }

    /// The same, if the first bytes were looked at.
    pub fn has_shown_tree(&self) -> bool {
        self.prefix.as_deref().and_then(Content::of) == Some(Content::Tree)
    }

    /// Puts an interim archive in the place of another format, so that members can be extracted.
    pub fn recode_foreign(&mut self, memory: Option<u64>, console: &Console) -> Outcome {
        let Some(format) = Format::of(self.prefix()?) else {
            return Ok(());
        };
        let mut progress = self.source.progress(console);
        let archive =
            interim::write(self.foreign_content(format, Foreign::Decode, memory, &mut progress))
                .map_err(|error| foreign::explain(&self.source.name, error, &interim::name()))?;
        self.warn_of_surplus(console);
        (self.spooled, self.prefix, self.start) = (Some(archive), None, Vec::new());
        Ok(())
    }
}

struct Surveyed<'a, R> {
    reader: BufReader<Reader<R>>,
    surplus: &'a Cell<Option<Surplus>>,
}

impl<R: Read> Read for Surveyed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.reader.read(buffer)?;
        self.surplus.set(self.reader.get_ref().surplus());
        Ok(len)
    }
}

struct Bytes<'a, 'b> {
    all: Chain<&'a [u8], Metered<'a, 'b>>,
    can_seek: bool,
}

impl Read for Bytes<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.all.read(buffer)
    }
}

impl Seek for Bytes<'_, '_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        match self.can_seek {
            true => self.all.get_mut().1.seek(target),
            false => Err(io::ErrorKind::NotSeekable.into()),
        }
    }
}

/// A nameless file with all of `input`, to be read from its start.
pub fn spool(mut input: impl Read) -> io::Result<File> {
    let mut copy = torz::disk::nameless()?;
    io::copy(&mut input, &mut copy)?;
    copy.rewind()?;
    Ok(copy)
}
