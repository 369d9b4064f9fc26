//! The first chunk of an appended frame, which says what came before it.

use super::chunk::{Header, Kind, MIN_HEADER_LEN};
use super::frame::{Content, HEADER_LEN};
use super::parse::{Chunk, require};
use crate::error::Result;

/// What a frame was appended to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bond {
    /// That of the last frame that is no parity. It has that frame's own bond in it.
    pub digest: u64,
    /// Whether parity lies between. This enters no digest, so that the parity can be replaced.
    pub follows_parity: bool,
}

impl Bond {
    /// The bytes of its chunk.
    pub const LEN: usize = MIN_HEADER_LEN;

    pub fn header(self) -> Header {
        Header {
            kind: Kind::Bond,
            offset: HEADER_LEN as u64,
            position: 0,
            argument: self.follows_parity.into(),
            size: 0,
            checksum: self.digest,
        }
    }

    /// What `chunk`, the first of a frame of `content`, states if it is a bond.
    pub fn read(content: Content, chunk: &Chunk) -> Result<Option<Self>> {
        if chunk.header.kind != Kind::Bond {
            return Ok(None);
        }
        let bond = Self {
            digest: chunk.header.checksum,
            follows_parity: chunk.header.argument == 1,
        };
        let is_exact =
            chunk.header == bond.header() && chunk.end() - chunk.start == Self::LEN as u64;
        require(
            content != Content::Parity,
            "content for its type",
            chunk.start,
        )?;
        require(is_exact, "bond", chunk.start).map(|()| Some(bond))
    }
}
