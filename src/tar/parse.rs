//! Finding the members in a tar stream that arrives in parts, perhaps with gaps between them.
//!
//! The `tar` crate's own reader copies all data, cannot go on after a gap, and holds an extended
//! header of any claimed size in memory.

use std::mem;

use tar::Header;

use super::entry::{Entry, Flaw, Overrides, Unread, long_name};
use super::header::{MemberKind, RECORD, is_sound, number, with_magic};
use super::records::Records;
use super::sparse::{Expansion, Map};
use crate::error::{Error, Result};
use crate::quota::Part;

/// The most of an extended header that is held: the map of a sparse file with half a million holes.
const MAX_EXTENSION: u64 = 32 << 20;
/// The shortest records of one take up to so many times their length, once they are a map or attributes.
const EXTENSION_GROWTH: usize = 8;
/// The type flag of a volume's label, which is no member.
const LABEL: u8 = b'V';

/// Takes the members. Each `begin` is followed by any data and holes, and then one `end`.
pub trait Visitor {
    fn begin(&mut self, entry: Entry) -> Result<()>;
    fn data(&mut self, _bytes: &[u8]) -> Result<()> {
        Ok(())
    }
    fn hole(&mut self, _len: u64) -> Result<()> {
        Ok(())
    }
    fn end(&mut self, _is_whole: bool) {}
    /// Hears of something that belongs to no member.
    fn pass_over(&mut self, _unread: Unread) {}
}

/// The kinds of header that only tell about those after them.
#[derive(Clone, Copy)]
enum Extension {
    Local,
    Global,
    LongName,
    LongLink,
}

impl Extension {
    fn of(flag: u8) -> Option<Self> {
        match flag {
            // The capital is from Solaris.
            b'x' | b'X' => Some(Self::Local),
            b'g' => Some(Self::Global),
            b'L' => Some(Self::LongName),
            b'K' => Some(Self::LongLink),
            _ => None,
        }
    }
}

/// A member whose headers are read, but for any rest of its sparse map.
struct Announced {
    entry: Entry,
    map: Option<Map>,
    /// The bytes of its data that are still to come.
    stored: u64,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Header,
    /// The body of an extended header, of this length.
    Extension(Extension, usize),
    /// A record of the map of a sparse member.
    Map,
    /// A member's data, up to this position.
    Data(u64),
    /// Nothing of use before the next header.
    Skip,
    /// Where the next header starts is unknown.
    Search,
    /// What follows the end of the stream, and is no tar.
    Trailing,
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
    /// The latest global header. As in GNU tar, it takes the place of all before it.
    global: Records,
    announced: Option<Announced>,
    /// Where the current data belongs, if its member is sparse.
    expansion: Option<Expansion>,
    /// Where the last hard link ends if its size is true. Only pax may store data with one.
    link_end: Option<u64>,
    has_seen_header: bool,
    /// Whether the last record was the zeros that end a stream.
    has_ended: bool,
    /// Where the current data and its padding end.
    next_header: u64,
    /// Bad headers start a search, and are no error.
    is_lenient: bool,
    /// Whether positions may be off, so that a header may lie anywhere.
    has_lost_count: bool,
    /// Whether a search has ever begun.
    pub has_searched: bool,
    /// The memory for the headers of a member.
    room: Part,
}

impl Parser {
    pub fn lenient() -> Self {
        Self {
            is_lenient: true,
            ..Self::default()
        }
    }

    /// The same parser, which fails on headers that take more memory than `room` has.
    pub fn within(self, room: Part) -> Self {
        Self { room, ..self }
    }

    /// Takes the next bytes of the stream.
    pub fn feed(&mut self, mut bytes: &[u8], visitor: &mut impl Visitor) -> Result<()> {
        while !bytes.is_empty() {
            let wanted = match self.state {
                State::Header | State::Map => (RECORD - self.held.len()) as u64,
                State::Extension(_, len) => (len - self.held.len()) as u64,
                State::Data(end) => end - self.position,
                State::Skip => self.next_header - self.position,
                State::Search => RECORD as u64,
                State::Trailing => u64::MAX,
            };
            let (part, rest) = bytes.split_at(wanted.min(bytes.len() as u64) as usize);
            bytes = rest;
            self.position += part.len() as u64;
            match self.state {
                State::Data(_) => match &mut self.expansion {
                    Some(expansion) => expansion.feed(part, visitor)?,
                    None => visitor.data(part)?,
                },
                State::Skip | State::Trailing => {}
                _ => self.held.extend_from_slice(part),
            }
            match self.state {
                State::Search => self.search(visitor)?,
                _ if (part.len() as u64) < wanted => {}
                State::Header => self.take_header(visitor)?,
                State::Extension(kind, _) => self.take_extension(kind, visitor),
                State::Map => self.take_map(visitor)?,
                State::Data(_) => self.end_member(visitor)?,
                State::Trailing => {}
                State::Skip => self.skip_to(self.next_header),
            }
        }
        Ok(())
    }

    /// Goes on at `position`, where a member starts.
    pub fn jump(&mut self, position: u64) -> Result<()> {
        self.check_boundary()?;
        (self.position, self.link_end) = (position, None);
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
        (self.position, self.extended, self.link_end) = (position, None, None);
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
    pub fn finish(&self, visitor: &mut impl Visitor) -> Result<()> {
        let is_padding = self.held.iter().all(|&byte| byte == 0);
        match self.state {
            State::Trailing => Ok(()),
            State::Header if self.is_past_end() && !is_padding => {
                visitor.pass_over(Unread::TrailingData);
                Ok(())
            }
            State::Header if self.has_seen_header && is_padding && self.extended.is_none() => {
                Ok(())
            }
            _ => self.check_boundary(),
        }
    }

    fn check_boundary(&self) -> Result<()> {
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
        let (position, link_end) = (self.position - RECORD as u64, self.link_end.take());
        self.held.clear();
        // Zeros end a stream, but another may be joined to it.
        if *header.as_bytes() == [0; RECORD] && self.extended.is_none() {
            (self.has_ended, self.global) = (true, Records::default());
            return Ok(());
        }
        let size = number::<u64>(&header.as_old().size).filter(|_| is_sound(&header));
        let Some(size) = size else {
            match link_end {
                Some(end) => self.skip_to(end),
                None if self.is_past_end() && !self.is_lenient => {
                    self.state = State::Trailing;
                    visitor.pass_over(Unread::TrailingData);
                }
                None => self.refuse(position)?,
            }
            return Ok(());
        };
        (self.has_seen_header, self.has_ended) = (true, false);
        match Extension::of(header.as_old().linkflag[0]) {
            Some(kind) => self.start_extension(kind, position, size),
            None => self.start_member(&header, position, size, visitor),
        }
    }

    fn is_past_end(&self) -> bool {
        self.has_seen_header && self.has_ended
    }

    /// Gives up on the header at `position`.
    fn refuse(&mut self, position: u64) -> Result<()> {
        self.start_search();
        (self.is_lenient.then_some(())).ok_or(Error::InvalidTar { position })
    }

    /// Where `size` bytes from here on end, with their padding.
    fn end_of(&self, size: u64) -> Option<u64> {
        (self.position).checked_add(size.checked_next_multiple_of(RECORD as u64)?)
    }

    fn start_extension(&mut self, kind: Extension, position: u64, size: u64) -> Result<()> {
        let Some(end) = self.end_of(size) else {
            return self.refuse(position);
        };
        self.skip_to(end);
        if !matches!(kind, Extension::Global) || size > MAX_EXTENSION {
            let (_, overrides) = (self.extended).get_or_insert((position, Overrides::default()));
            if size > MAX_EXTENSION {
                overrides.flaw = Some(Flaw::Invalid("length of an extension"));
            }
        }
        if (1..=MAX_EXTENSION).contains(&size) {
            self.room.check(EXTENSION_GROWTH * size as usize)?;
            self.state = State::Extension(kind, size as usize);
        }
        Ok(())
    }

    fn take_extension(&mut self, kind: Extension, visitor: &mut impl Visitor) {
        match (kind, &mut self.extended) {
            (Extension::Global, _) => {
                self.global = Records::parse(&self.held);
                if !self.global.can_be_inherited() {
                    visitor.pass_over(Unread::GlobalRecords);
                }
            }
            (Extension::Local, Some((_, it))) => it.records = Records::parse(&self.held),
            (Extension::LongName, Some((_, it))) => it.long_name = Some(long_name(&self.held)),
            (Extension::LongLink, Some((_, it))) => it.long_link = Some(long_name(&self.held)),
            (_, None) => {}
        }
        self.skip_to(self.next_header);
    }

    fn start_member(
        &mut self,
        header: &Header,
        position: u64,
        size: u64,
        visitor: &mut impl Visitor,
    ) -> Result<()> {
        let (start, mut overrides) =
            (self.extended.take()).unwrap_or((position, Overrides::default()));
        overrides.records.inherit(&self.global);
        let size = overrides.records.size.unwrap_or(size);
        let flag = header.as_old().linkflag[0];
        if flag == LABEL {
            return match self.end_of(size) {
                Some(end) => {
                    self.skip_to(end);
                    Ok(())
                }
                None => self.refuse(position),
            };
        }
        let map = Map::of_old_header(header).or(overrides.records.map.take());
        let entry = overrides.complete(header, start);
        if flag == b'1' && size > 0 {
            self.link_end = self.end_of(size);
        }
        // Links, devices, directories and FIFOs store no data, whatever their size says.
        let is_directory = entry.kind == Ok(MemberKind::Directory) && entry.unread.is_none();
        let (map, stored) = match is_directory || matches!(flag, b'1'..=b'6') {
            true => (None, 0),
            false => (map, size),
        };
        self.announce(Announced { entry, map, stored }, visitor)
    }

    fn take_map(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        let mut member = self.announced.take().expect("a map has a member");
        if let Some(map) = &mut member.map {
            map.take_record(&self.held, &mut member.stored);
            self.room.check(map.memory())?;
        }
        self.held.clear();
        self.announce(member, visitor)
    }

    /// Shows `member` to the visitor, or goes on to the next record of its map.
    fn announce(&mut self, member: Announced, visitor: &mut impl Visitor) -> Result<()> {
        if (member.map.as_ref()).is_some_and(|map| map.wants_record(member.stored)) {
            (self.state, self.announced) = (State::Map, Some(member));
            return Ok(());
        }
        let Announced {
            mut entry,
            map,
            stored,
        } = member;
        let Some(end) = self.end_of(stored) else {
            return self.refuse(entry.start);
        };
        (entry.end, self.next_header, self.expansion) = (end, end, None);
        if entry.kind == Ok(MemberKind::File) {
            match map.map(|map| map.into_expansion(stored)) {
                None => entry.size = stored,
                Some(Some(expansion)) => {
                    (entry.size, entry.is_sparse) = (expansion.len, true);
                    self.expansion = Some(expansion);
                }
                Some(None) => entry.kind = Err(Flaw::Invalid("sparse map")),
            }
        }
        visitor.begin(entry)?;
        self.state = State::Data(self.position + stored);
        match stored {
            0 => self.end_member(visitor),
            _ => Ok(()),
        }
    }

    fn end_member(&mut self, visitor: &mut impl Visitor) -> Result<()> {
        if let Some(expansion) = self.expansion.take() {
            expansion.finish(visitor)?;
        }
        visitor.end(true);
        self.skip_to(self.next_header);
        Ok(())
    }
}
