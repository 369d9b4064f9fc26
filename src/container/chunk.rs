//! The checked header that every chunk of a frame starts with.

use xxhash_rust::xxh3::xxh3_64;

use super::frame::HEADER_LEN;
use crate::wire::{IdKind, Malformed, Reader, ensure, put_varint};

/// The most content that a block may hold.
pub const MAX_BLOCK: usize = 64 << 20;
/// The longest table.
pub const MAX_TABLE: usize = 2 << 20;

/// The body of a deduplicated block may be so much longer than its content.
const DEDUPLICATED_FIELDS: u64 = 32;

/// Lets a reader that has lost its place find the next chunk.
pub const SYNC: [u8; 4] = *b"\xF7\xC1tz";
/// The varints between a header's kind and its checksum.
const VARINTS: usize = 4;
/// The bytes of a header's checksum and check.
const CHECKS_LEN: usize = 8 + 4;
/// A sync mark, a kind, varints of ten bytes, and the checks.
pub const MAX_HEADER_LEN: usize = SYNC.len() + 1 + VARINTS * 10 + CHECKS_LEN;
pub const MIN_HEADER_LEN: usize = SYNC.len() + 1 + VARINTS + CHECKS_LEN;
/// A frame header and an end marker.
pub const MIN_FRAME_LEN: u64 = (HEADER_LEN + MIN_HEADER_LEN) as u64;

/// What a chunk holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A block as a payload.
    Coded = 1,
    /// A block as it is.
    Stored = 2,
    /// The list of the chunks since the last index.
    Index = 3,
    /// The end of the frame.
    End = 4,
    /// A block that goes on in pieces.
    Live = 5,
    /// Facts about the content, coded like a block.
    Table = 6,
    /// A block that takes some of its content from earlier ones.
    Deduplicated = 7,
    /// A block, coded or stored, whose header does not say where it is.
    Floating = 8,
    /// What came before the frame.
    Bond = 9,
}

impl Kind {
    /// In the order of their ids.
    pub const ALL: [Self; 9] = [
        Self::Coded,
        Self::Stored,
        Self::Index,
        Self::End,
        Self::Live,
        Self::Table,
        Self::Deduplicated,
        Self::Floating,
        Self::Bond,
    ];

    /// How a block of this kind lies in its chunk.
    pub fn form(self) -> Form {
        match self {
            Self::Deduplicated => Form::Deduplicated,
            Self::Floating => Form::Floating,
            _ => Form::Plain,
        }
    }
}

/// The fields of a chunk header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub kind: Kind,
    /// Bytes of the frame before this chunk.
    pub offset: u64,
    /// Bytes of the frame's content before this chunk.
    pub position: u64,
    /// A block's content length; otherwise the offset of the last index chunk, or 0.
    pub argument: u64,
    /// Bytes of body after the header.
    pub size: u64,
    pub checksum: u64,
}

impl Header {
    /// Appends the header, and returns its length.
    pub fn write(&self, out: &mut Vec<u8>) -> usize {
        let start = out.len();
        out.extend(SYNC);
        out.push(self.kind as u8);
        for field in [self.offset, self.position, self.argument, self.size] {
            put_varint(out, field);
        }
        out.extend(self.checksum.to_le_bytes());
        out.extend(check(&out[start..]));
        out.len() - start
    }

    /// Reads the header at the front of `input`.
    pub fn read(input: &mut Reader) -> Result<Self, Malformed> {
        let bytes = input.rest();
        let [sync @ .., kind] = input.array::<{ SYNC.len() + 1 }>()?;
        ensure(sync == SYNC, "sync mark")?;
        let (offset, position) = (input.varint()?, input.varint()?);
        let (argument, size) = (input.varint()?, input.varint()?);
        let checksum = u64::from_le_bytes(input.array()?);
        let fields = &bytes[..bytes.len() - input.rest().len()];
        // The check comes first, so that damage is not mistaken for an id from the future.
        ensure(input.array()? == check(fields), "header check")?;
        let kind = IdKind::Chunk.pick(&Kind::ALL, kind)?;
        Ok(Self {
            kind,
            offset,
            position,
            argument,
            size,
            checksum,
        })
    }

    /// The block that this header announces, if its sizes are within the rules.
    pub fn block(&self) -> Result<Block, Malformed> {
        let most = if self.kind == Kind::Table {
            MAX_TABLE
        } else {
            MAX_BLOCK
        };
        let lengths = 1..=most as u64;
        ensure(lengths.contains(&self.argument), "block length")?;
        let sizes = match self.kind {
            Kind::Stored => self.argument..=self.argument,
            Kind::Table | Kind::Floating => 1..=self.argument,
            Kind::Deduplicated => 1..=self.argument + DEDUPLICATED_FIELDS,
            _ => 1..=self.argument - 1,
        };
        ensure(sizes.contains(&self.size), "block size")?;
        Ok(Block {
            form: self.kind.form(),
            len: self.argument as usize,
            size: self.size as usize,
            checksum: self.checksum,
        })
    }
}

fn check(fields: &[u8]) -> [u8; 4] {
    (xxh3_64(fields) as u32).to_le_bytes()
}

/// How a block lies in its chunk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    #[default]
    Plain,
    Floating,
    Deduplicated,
}

/// What the container knows about a block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Block {
    pub form: Form,
    /// Bytes of content.
    pub len: usize,
    /// Bytes of body. Unless the block is deduplicated, that is its payload or its content, whichever is shorter.
    pub size: usize,
    /// The XXH3 of the content.
    pub checksum: u64,
}

impl Block {
    /// Whether the body is the content itself.
    pub fn is_stored(&self) -> bool {
        self.size == self.len && self.form != Form::Deduplicated
    }
}
