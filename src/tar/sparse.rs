//! Sparse members, which store only some extents of a file, and a map of where those belong.
//!
//! GNU tar has four forms. The old one has the map in the header and in records after it. Pax 0.0
//! and 0.1 have it in pax records, and pax 1.0 in lines before the data.

use std::ops::Range;

use tar::Header;

use super::header::{RECORD, number};
use super::parse::Visitor;
use super::pax::decimal;
use crate::error::Result;

/// The most offsets and lengths in a map, which then takes 64 MiB.
const MAX_NUMBERS: usize = 8 << 20;
const OLD_FIELD: usize = 12;
/// Where the old form has its fields. The byte after each says whether another record follows.
const OLD_IN_HEADER: Range<usize> = 386..482;
const OLD_IN_RECORD: Range<usize> = 0..504;
const OLD_LEN: Range<usize> = 483..495;

/// Where the rest of a map is.
#[derive(Clone, Copy, Default)]
enum Rest {
    #[default]
    Nowhere,
    /// In records that do not count as data.
    OldRecords,
    /// In the data: the number of extents, and then each number, on a line of its own.
    Lines {
        extents: Option<u64>,
        /// The digits of the current line.
        partial: Option<u64>,
    },
}

#[derive(Default)]
pub struct Map {
    /// The offset and the length of each extent.
    numbers: Vec<u64>,
    /// That of the whole file.
    len: Option<u64>,
    rest: Rest,
    is_broken: bool,
}

impl Map {
    pub fn of_old_header(header: &Header) -> Option<Self> {
        header.entry_type().is_gnu_sparse().then(|| {
            let mut map = Self::default();
            map.set_len(number(&header.as_bytes()[OLD_LEN]));
            map.add_old(header.as_bytes(), OLD_IN_HEADER);
            map
        })
    }

    /// Takes in the record `GNU.sparse.KEY`.
    pub fn add_pax(&mut self, key: &[u8], value: &[u8]) {
        let wants_offset = self.numbers.len().is_multiple_of(2);
        match (key, value) {
            (b"size" | b"realsize", _) => self.set_len(decimal(value)),
            (b"offset", _) if wants_offset => self.push(decimal(value)),
            (b"numbytes", _) if !wants_offset => self.push(decimal(value)),
            (b"map", [_, ..]) => {
                (value.split(|&it| it == b',')).for_each(|it| self.push(decimal(it)))
            }
            (b"major", b"1") => {
                self.rest = Rest::Lines {
                    extents: None,
                    partial: None,
                }
            }
            (b"major", b"0") | (b"minor" | b"numblocks" | b"map", _) => {}
            _ => self.is_broken = true,
        }
    }

    /// The most memory that it takes, which is while it doubles.
    pub fn memory(&self) -> usize {
        2 * size_of_val(&*self.numbers)
    }

    /// Whether the next record belongs to the map, if `stored` bytes of data are left.
    pub fn wants_record(&self, stored: u64) -> bool {
        match self.rest {
            Rest::Nowhere => false,
            Rest::OldRecords => true,
            Rest::Lines { .. } => !self.is_broken && stored >= RECORD as u64,
        }
    }

    /// Takes in the record that was wanted, and takes it off `stored` if it counts as data.
    pub fn take_record(&mut self, record: &[u8], stored: &mut u64) {
        match self.rest {
            Rest::Lines { extents, partial } => {
                *stored -= RECORD as u64;
                self.is_broken |= self.add_lines(record, extents, partial).is_none();
            }
            _ => self.add_old(record, OLD_IN_RECORD),
        }
    }

    /// Nothing, unless the extents are in order, lie within the file, and have `stored` bytes.
    pub fn into_expansion(self, stored: u64) -> Option<Expansion> {
        let (extents, odd) = self.numbers.as_chunks();
        let (mut end, mut sum) = (0, 0);
        for &[offset, len] in extents.iter().filter(|[_, len]| *len > 0) {
            end = offset.checked_add(len).filter(|_| offset >= end)?;
            sum += len;
        }
        // An empty extent marks the end of a file that ends in a hole.
        let marked = extents.last().map_or(0, |&[offset, _]| offset);
        let len = self.len.unwrap_or(end.max(marked));
        let is_complete = !self.is_broken && odd.is_empty() && matches!(self.rest, Rest::Nowhere);
        let fits = sum == stored && end <= len && i64::try_from(len).is_ok();
        (is_complete && fits).then(|| Expansion {
            len,
            numbers: self.numbers.into_iter(),
            position: 0,
            extent_end: 0,
        })
    }

    fn set_len(&mut self, len: Option<u64>) {
        self.len = len;
        self.is_broken |= len.is_none();
    }

    fn push(&mut self, number: Option<u64>) {
        match number {
            Some(number) if self.numbers.len() < MAX_NUMBERS => self.numbers.push(number),
            _ => self.is_broken = true,
        }
    }

    fn add_old(&mut self, record: &[u8], fields: Range<usize>) {
        self.rest = match record[fields.end] {
            0 => Rest::Nowhere,
            _ => Rest::OldRecords,
        };
        let extents = record[fields].chunks(2 * OLD_FIELD);
        for extent in extents.take_while(|extent| extent[OLD_FIELD] != 0) {
            (extent.chunks(OLD_FIELD)).for_each(|field| self.push(number(field)));
        }
    }

    fn add_lines(
        &mut self,
        record: &[u8],
        mut extents: Option<u64>,
        mut partial: Option<u64>,
    ) -> Option<()> {
        for &byte in record {
            if byte != b'\n' {
                let digit = char::from(byte).to_digit(10)?.into();
                partial = Some(partial.unwrap_or(0).checked_mul(10)?.checked_add(digit)?);
                continue;
            }
            match extents {
                None => extents = Some(partial.take()?),
                Some(_) => self.push(partial.take()),
            }
            if extents?.checked_mul(2)? == self.numbers.len() as u64 {
                self.rest = Rest::Nowhere;
                return Some(());
            }
        }
        self.rest = Rest::Lines { extents, partial };
        Some(())
    }
}

/// Turns the stored data of a member into the data and the holes of its file.
pub struct Expansion {
    /// That of the whole file.
    pub len: u64,
    /// Those of the extents that are still to come.
    numbers: std::vec::IntoIter<u64>,
    position: u64,
    extent_end: u64,
}

impl Expansion {
    pub fn feed(&mut self, mut bytes: &[u8], visitor: &mut impl Visitor) -> Result<()> {
        while !bytes.is_empty() {
            while self.position == self.extent_end {
                let extent = self.numbers.next().zip(self.numbers.next());
                let (offset, len) = extent.expect("the extents have all the stored bytes");
                if len > 0 {
                    visitor.hole(offset - self.position)?;
                    (self.position, self.extent_end) = (offset, offset + len);
                }
            }
            let len = (self.extent_end - self.position).min(bytes.len() as u64);
            let (part, rest) = bytes.split_at(len as usize);
            visitor.data(part)?;
            (self.position, bytes) = (self.position + len, rest);
        }
        Ok(())
    }

    pub fn finish(self, visitor: &mut impl Visitor) -> Result<()> {
        visitor.hole(self.len - self.position)
    }
}
