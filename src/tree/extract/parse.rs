//! Finding the members in a tar stream that arrives in parts, perhaps with gaps between them.
//!
//! The `tar` crate's own reader copies all data, cannot go on after a gap, and holds an extended
//! header of any claimed size in memory.

use std::mem;

use tar::{EntryType, Header};

use super::entry::{Entry, Flaw, Overrides};
use crate::error::{Error, Result};
use crate::tree::member::RECORD;

const HEADER_LEN: usize = RECORD as usize;
/// The most of an extended header that is held.
const MAX_EXTENSION: u64 = 1 << 20;
const MAGIC_OFFSET: usize = 257;

/// Takes the members. Each `begin` is followed by any data, and then one `end`.
pub trait Visitor {
    fn begin(&mut self, entry: Entry) -> Result<()>;
    fn data(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }
    fn end(&mut self, _is_whole: bool) {}
}

#[derive(Clone, Copy)]
enum State {
    Header,
    /// The body of an extended header, of this length.
    Extension(EntryType, usize),
    /// A member's data, up to this position.
    Data(u64),
    /// Nothing of use before the header at this position.
    Skip(u64),
    /// Where the next header starts is unknown.
    Search,
}

pub struct Parser {
    state: State,
    position: u64,
    /// The part of a header or an extension that has arrived.
    held: Vec<u8>,
    /// The start of the member whose headers are being read, and what they have said.
    extended: Option<(u64, Overrides)>,
    /// The padding after the current data.
    padding: u64,
    /// Bad headers start a search, and are no error.
    is_lenient: bool,
    /// Whether positions are true, so that headers lie at multiples of their length.
    is_aligned: bool,
    /// Whether a search has ever begun.
    pub has_searched: bool,
}

impl Parser {
    pub fn strict() -> Self {
        Self {
            state: State::Header,
            position: 0,
            held: Vec::new(),
            extended: None,
            padding: 0,
            is_lenient: false,
            is_aligned: true,
            has_searched: false,
        }
    }

    pub fn lenient() -> Self {
        Self {
            is_lenient: true,
            ..Self::strict()
        }
    }

    /// Takes the next bytes of the stream.
    pub fn feed(&mut self, mut bytes: &[u8], visitor: &mut impl Visitor) -> Result<()> {
        while !bytes.is_empty() {
            let wanted = match self.state {
                State::Header => (HEADER_LEN - self.held.len()) as u64,
                State::Extension(_, len) => (len - self.held.len()) as u64,
                State::Data(end) | State::Skip(end) => end - self.position,
                State::Search => RECORD,
            };
            let (part, rest) = bytes.split_at(wanted.min(bytes.len() as u64) as usize);
            bytes = rest;
            self.position += part.len() as u64;
            match self.state {
                State::Data(_) => visitor.data(part)?,
                State::Skip(_) => {}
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
                    self.skip_to(self.position.saturating_add(self.padding));
                }
                State::Data(end) => {
                    visitor.end(true);
                    self.skip_to(end.saturating_add(self.padding));
                }
                State::Skip(end) => self.skip_to(end),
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
        let own_end = match self.state {
            State::Data(end) => Some(end.saturating_add(self.padding)),
            State::Skip(end) if self.extended.is_none() => Some(end),
            _ => None,
        };
        if let State::Data(_) = self.state {
            visitor.end(false);
        }
        (self.position, self.extended) = (position, None);
        let next = own_end.filter(|&end| end >= position).or(next_member);
        match next.filter(|_| self.is_aligned) {
            Some(start) => self.skip_to(start),
            None => self.start_search(),
        }
    }

    /// From here on, positions may be off by any amount.
    pub fn lose_count(&mut self) {
        self.is_aligned = false;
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

    fn skip_to(&mut self, end: u64) {
        self.held.clear();
        self.state = if end > self.position {
            State::Skip(end)
        } else {
            State::Header
        };
    }

    fn start_search(&mut self) {
        self.held.clear();
        (self.state, self.extended, self.has_searched) = (State::Search, None, true);
    }

    /// Looks for a header in what is held, and keeps only what may yet become one.
    fn search(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        let first = self.position - self.held.len() as u64;
        let is_header = |(offset, record): &(usize, &[u8])| {
            record[MAGIC_OFFSET..].starts_with(b"ustar")
                && (!self.is_aligned || (first + *offset as u64).is_multiple_of(RECORD))
                && is_sound(Header::from_byte_slice(record))
        };
        let Some((offset, _)) = self.held.windows(HEADER_LEN).enumerate().find(is_header) else {
            self.held
                .drain(..self.held.len().saturating_sub(HEADER_LEN - 1));
            return Ok(());
        };
        let found = mem::take(&mut self.held);
        (self.state, self.position) = (State::Header, first + offset as u64);
        let header = Header::from_byte_slice(&found[offset..][..HEADER_LEN]).as_old();
        // A full field may be cut short, with the whole name in an extension that is gone.
        if !header.name.contains(&0) || !header.linkname.contains(&0) {
            let mut overrides = Overrides::default();
            overrides.flaw = Some(Flaw::Lost);
            self.extended = Some((self.position, overrides));
        }
        self.feed(&found[offset..], visitor)
    }

    fn take_header(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        let position = self.position - RECORD;
        // Zeros end a stream, but another may be joined to it.
        if self.extended.is_none() && self.held == [0; HEADER_LEN] {
            self.held.clear();
            return Ok(());
        }
        match self.read_header(position) {
            Some(Some(entry)) => {
                let size = entry.size;
                visitor.begin(entry)?;
                if size == 0 {
                    visitor.end(true);
                }
            }
            Some(None) => {}
            None if self.is_lenient => self.start_search(),
            None => return Err(Error::InvalidTar { position }),
        }
        Ok(())
    }

    /// Moves past the held header, and gives the member that it completes. Nothing if it is bad.
    fn read_header(&mut self, position: u64) -> Option<Option<Entry>> {
        let header = Some(Header::from_byte_slice(&self.held)).filter(|it| is_sound(it))?;
        let (start, mut overrides) = self
            .extended
            .take()
            .unwrap_or((position, Overrides::default()));
        let kind = header.entry_type();
        let is_global = kind.is_pax_global_extensions();
        let extends =
            kind.is_pax_local_extensions() || kind.is_gnu_longname() || kind.is_gnu_longlink();
        if !extends && !is_global {
            let entry = overrides.complete(header, start)?;
            self.skip_to(self.position);
            let end = self.measure(entry.size)?;
            if entry.size > 0 {
                self.state = State::Data(end - self.padding);
            }
            return Some(Some(entry));
        }
        let len = header.entry_size().ok()?;
        let end = self.measure(len)?;
        self.skip_to(end);
        if extends {
            match len {
                0 => {}
                1..=MAX_EXTENSION => self.state = State::Extension(kind, len as usize),
                _ => overrides.flaw = Some(Flaw::Invalid("length of an extension")),
            }
            self.extended = Some((start, overrides));
        }
        Some(None)
    }

    /// Notes the padding of a body of `len` bytes that starts here, and gives the end of both.
    fn measure(&mut self, len: u64) -> Option<u64> {
        let padded = len.checked_next_multiple_of(RECORD)?;
        self.padding = padded - len;
        self.position.checked_add(padded)
    }
}

/// Whether the checksum holds. Its own field counts as spaces.
fn is_sound(header: &Header) -> bool {
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    let expected = sum(header.as_bytes()) - sum(&header.as_old().cksum) + sum(b"        ");
    header.cksum().is_ok_and(|stated| stated == expected)
}
