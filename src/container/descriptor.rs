//! The start of each table of a parity frame: what the frame protects, and how strongly.

use std::fmt;
use std::str::FromStr;

use xxhash_rust::xxh3::xxh3_64;

use super::frame::{Content, HEADER_LEN};
use super::parse::{Chunk, Source, unless_unreadable};
use crate::error::Result;
use crate::wire::Reader;

/// The hundredths of a percent in a whole.
const WHOLE: u16 = 10_000;

/// How much parity an archive gets, as a share of its length: from 0.01% to 100%.
///
/// ```
/// use torz::parity::Parity;
///
/// assert_eq!("2.5%".parse().ok(), Parity::percent(2.5));
/// assert_eq!(Parity::default().to_string(), "5%");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Parity(u16);

impl Parity {
    /// So many percent, to two places, if that is from 0.01 to 100.
    pub fn percent(percent: f64) -> Option<Self> {
        Self::of_hundredths((percent * 100.0).round() as u16)
    }

    /// The inverse of [`Self::percent`].
    pub fn to_percent(self) -> f64 {
        f64::from(self.0) / 100.0
    }

    fn of_hundredths(hundredths: u16) -> Option<Self> {
        (1..=WHOLE)
            .contains(&hundredths)
            .then_some(Self(hundredths))
    }

    /// This share of `count`, rounded up.
    pub(crate) fn of(self, count: usize) -> usize {
        (count * usize::from(self.0)).div_ceil(WHOLE.into())
    }

    /// The most of which this share is no more than `part`.
    pub(crate) fn whole_for(self, part: usize) -> usize {
        part * usize::from(WHOLE) / usize::from(self.0)
    }

    /// What the parity frame at `start` states, if its first table is there.
    pub(crate) fn of_frame(source: &mut impl Source, start: u64) -> Result<Option<Self>> {
        let Ok(table) = unless_unreadable(source.chunk(start + HEADER_LEN as u64))? else {
            return Ok(None);
        };
        let descriptor = Descriptor::of_table(source, Content::Parity, &table)?;
        Ok(descriptor.map(|it| it.parity))
    }
}

/// 5%.
impl Default for Parity {
    fn default() -> Self {
        Self(WHOLE / 20)
    }
}

impl fmt::Display for Parity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}%", self.to_percent())
    }
}

/// A text that is no [`Parity`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a percentage from 0.01% to 100%, such as 5%")]
#[non_exhaustive]
pub struct ParityError;

/// Reads a number, with or without a percent sign.
impl FromStr for Parity {
    type Err = ParityError;

    fn from_str(text: &str) -> Result<Self, ParityError> {
        let number = text.strip_suffix('%').unwrap_or(text).parse().ok();
        number.and_then(Self::percent).ok_or(ParityError)
    }
}

/// The rules that a parity frame follows. The last byte of a descriptor's mark tells them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edition {
    First = 0x73,
    /// A last segment gets as much parity as a full one, and the span does not end in padding.
    Second = 0x32,
}

/// It has a mark and a check of its own, so that it is found and believed whatever else is damaged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Descriptor {
    pub edition: Edition,
    /// The bytes that are protected. They end where the frame starts.
    pub len: u64,
    pub parity: Parity,
    /// The XXH3 of the XXH3s of their shards.
    pub checksum: u64,
    /// The number of its table in the frame.
    pub table: u32,
}

impl Descriptor {
    /// What it starts with, as a chunk does.
    pub const LEAD: [u8; 2] = *b"\xF7\xC1";
    const MARK: [u8; 3] = *b"\xF7\xC1r";
    pub const LEN: usize = Self::MARK.len() + 1 + 8 + 2 + 8 + 4 + 4;

    pub fn write(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.extend(Self::MARK);
        out.push(self.edition as u8);
        out.extend(self.len.to_le_bytes());
        out.extend(self.parity.0.to_le_bytes());
        out.extend(self.checksum.to_le_bytes());
        out.extend(self.table.to_le_bytes());
        out.extend((xxh3_64(&out[start..]) as u32).to_le_bytes());
    }

    /// The one that `table` starts with, if that is in a frame of parity.
    pub fn of_table(
        source: &mut impl Source,
        frame: Content,
        table: &Chunk,
    ) -> Result<Option<Self>> {
        if frame != Content::Parity || table.header.size < Self::LEN as u64 {
            return Ok(None);
        }
        source.at_most(table.body, Self::LEN).map(Self::read)
    }

    /// The one that `bytes` start with, if it is sound.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let (fields, check) = bytes.get(..Self::LEN)?.split_last_chunk()?;
        let mut input = Reader::new(fields.strip_prefix(&Self::MARK)?);
        let id = input.byte().ok()?;
        let descriptor = Self {
            edition: [Edition::First, Edition::Second]
                .into_iter()
                .find(|&it| it as u8 == id)?,
            len: u64::from_le_bytes(input.array().ok()?),
            parity: Parity::of_hundredths(u16::from_le_bytes(input.array().ok()?))?,
            checksum: u64::from_le_bytes(input.array().ok()?),
            table: u32::from_le_bytes(input.array().ok()?),
        };
        (descriptor.len > 0 && xxh3_64(fields) as u32 == u32::from_le_bytes(*check))
            .then_some(descriptor)
    }
}
