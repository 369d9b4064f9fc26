//! Finding the members in a tar stream that arrives in parts, perhaps with gaps between them.
//!
//! The `tar` crate's own reader copies all data, cannot go on after a gap, and holds an extended
//! header of any claimed size in memory.

use std::mem;

use tar::EntryType::{self, GNULongLink, GNULongName, XGlobalHeader, XHeader};
use tar::Header;

use super::entry::{Entry, Flaw, Overrides};
use super::header::{RECORD, is_sound, with_magic};
use crate::error::{Error, Result};

/// The most of an extended header that is held.
const MAX_EXTENSION: u64 = 1 << 20;

/// Takes the members. Each `begin` is followed by any data, and then one `end`.
pub trait Visitor {
    fn begin(&mut self, entry: Entry) -> Result<()>;
    fn data(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }
    fn end(&mut self, _is_whole: bool) {}
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Header,
    /// The body of an extended header, of this length.
    Extension(EntryType, usize),
    /// A member's data, up to this position.
    Data(u64),
    /// Nothing of use before the next header.
    Skip,
    /// Where the next header starts is unknown.
    Search,
}

/// By default it is strict: a bad header is an error.
#[derive(Default)]
pub struct Parser {
    state: State,
    position: u64,
    /// The part of a header or an extension that has arrived.
    held: Vec<u8>,
    /// The start of the member whose headers are being read, and what they have said.
    extended: Option<(u64, Overrides)>,
    /// Where the current data and its padding end.
    next_header: u64,
    /// Bad headers start a search, and are no error.
    is_lenient: bool,
    /// Whether positions may be off, so that a header may lie anywhere.
    has_lost_count: bool,
    /// Whether a search has ever begun.
    pub has_searched: bool,
}

impl Parser {
    pub fn lenient() -> Self {
        Self {
            is_lenient: true,
            ..Self::default()
        }
    }

    /// Takes the next bytes of the stream.
    pub fn feed(&mut self, mut bytes: &[u8], visitor: &mut impl Visitor) -> Result<()> {
        while !bytes.is_empty() {
            let wanted = match self.state {
                State::Header => (RECORD - self.held.len()) as u64,
                State::Extension(_, len) => (len - self.held.len()) as u64,
                State::Data(end) => end - self.position,
                State::Skip => self.next_header - self.position,
                State::Search => RECORD as u64,
            };
            let (part, rest) = bytes.split_at(wanted.min(bytes.len() as u64) as usize);
            bytes = rest;
            self.position += part.len() as u64;
            match self.state {
                State::Data(_) => visitor.data(part)?,
                State::Skip => {}
                _ => self.held.extend_from_slice(part),
            }
            match self.state {
                State::Search => self.search(visitor)?,
                _ if (part.len() as u64) < wanted => {}
                State::Header => self.take_header(visitor)?,
                State::Extension(kind, _) => {
                    if let Some((_, overrides)) = &mut self.extended {
                        overrides.add(kind, &self.held);
                    }
                    self.skip_to(self.next_header);
                }
                State::Data(_) => {
                    visitor.end(true);
                    self.skip_to(self.next_header);
                }
                State::Skip => self.skip_to(self.next_header),
            }
        }
        Ok(())
    }

    /// Goes on at `position`, where a member starts.
    pub fn jump(&mut self, position: u64) -> Result<()> {
        self.finish()?;
        self.position = position;
        Ok(())
    }

    /// Goes on at `position`, after lost bytes. `next_member` is the first to start from there on.
    pub fn resume(&mut self, position: u64, next_member: Option<u64>, visitor: &mut impl Visitor) {
        let is_past_headers =
            matches!(self.state, State::Data(_) | State::Skip) && self.extended.is_none();
        let own_end = (is_past_headers && self.next_header >= position).then_some(self.next_header);
        if let State::Data(_) = self.state {
            visitor.end(false);
        }
        (self.position, self.extended) = (position, None);
        match own_end.or(next_member).filter(|_| !self.has_lost_count) {
            Some(start) => self.skip_to(start),
            None => self.start_search(),
        }
    }

    /// From here on, positions may be off by any amount.
    pub fn lose_count(&mut self) {
        self.has_lost_count = true;
    }

    /// Fails if the stream stops within a member.
    pub fn finish(&self) -> Result<()> {
        match self.state {
            State::Header if self.held.is_empty() && self.extended.is_none() => Ok(()),
            _ => Err(Error::InvalidTar {
                position: self.position,
            }),
        }
    }

    fn skip_to(&mut self, next_header: u64) {
        self.held.clear();
        (self.state, self.next_header) = (State::Header, next_header);
        if next_header > self.position {
            self.state = State::Skip;
        }
    }

    fn start_search(&mut self) {
        self.held.clear();
        (self.state, self.extended, self.has_searched) = (State::Search, None, true);
    }

    /// Looks for a header in what is held, and keeps only what may yet become one.
    fn search(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        let first = self.position - self.held.len() as u64;
        let header_at = |offset: usize| {
            let header = with_magic(self.held[offset..].first_chunk()?)?;
            let is_placed =
                self.has_lost_count || (first + offset as u64).is_multiple_of(RECORD as u64);
            (is_placed && is_sound(header)).then_some((offset, header.as_old()))
        };
        let tail = self.held.len().saturating_sub(RECORD - 1);
        let Some((offset, header)) = (0..tail).find_map(header_at) else {
            self.held.drain(..tail);
            return Ok(());
        };
        (self.state, self.position) = (State::Header, first + offset as u64);
        // A full field may be cut short, with the whole name in an extension that is gone.
        if !header.name.contains(&0) || !header.linkname.contains(&0) {
            let (_, overrides) = self.extended.insert((self.position, Overrides::default()));
            overrides.flaw = Some(Flaw::Lost);
        }
        let found = mem::take(&mut self.held);
        self.feed(&found[offset..], visitor)
    }

    fn take_header(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        let header = Header::from_byte_slice(&self.held).clone();
        let position = self.position - RECORD as u64;
        self.held.clear();
        // Zeros end a stream, but another may be joined to it.
        if self.extended.is_none() && *header.as_bytes() == [0; RECORD] {
            return Ok(());
        }
        let (start, mut overrides) =
            (self.extended.take()).unwrap_or((position, Overrides::default()));
        let size = match (header.entry_type(), overrides.size) {
            (XHeader | XGlobalHeader | GNULongName | GNULongLink, _) | (_, None) => {
                header.entry_size().ok()
            }
            (_, size) => size,
        };
        let padded = size.and_then(|size| size.checked_next_multiple_of(RECORD as u64));
        let next_header = padded.and_then(|padded| self.position.checked_add(padded));
        let Some((size, next_header)) = size.zip(next_header).filter(|_| is_sound(&header)) else {
            self.start_search();
            return (self.is_lenient.then_some(())).ok_or(Error::InvalidTar { position });
        };
        self.skip_to(next_header);
        match header.entry_type() {
            XGlobalHeader => {}
            kind @ (XHeader | GNULongName | GNULongLink) => {
                match size {
                    0 => {}
                    1..=MAX_EXTENSION => self.state = State::Extension(kind, size as usize),
                    _ => overrides.flaw = Some(Flaw::Invalid("length of an extension")),
                }
                self.extended = Some((start, overrides));
            }
            _ => {
                visitor.begin(overrides.complete(&header, start, size))?;
                match size {
                    0 => visitor.end(true),
                    _ => self.state = State::Data(self.position + size),
                }
            }
        }
        Ok(())
    }
}
