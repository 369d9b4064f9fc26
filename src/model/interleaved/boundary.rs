//! Where the messages of a group end.

use crate::wire::{IdKind, Malformed, Reader, ensure, put_count};

/// In a list of lengths, this stands for one that does not fit a byte and follows as a varint.
pub const LONG: u8 = 0;

/// How the messages of a group are told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Each has this many bytes.
    Width(usize),
    /// Each ends with this ASCII byte, such as a line feed. The last may lack it.
    EndByte(u8),
    /// The archive lists the lengths of this many messages.
    Listed(usize),
}

#[derive(Clone, Copy)]
enum Id {
    Width,
    EndByte,
    Listed,
}

impl Boundary {
    pub(super) fn write(self, out: &mut Vec<u8>) {
        let (id, argument) = match self {
            Self::Width(width) => (Id::Width, width),
            Self::EndByte(byte) => (Id::EndByte, byte.into()),
            Self::Listed(count) => (Id::Listed, count),
        };
        out.push(id as u8);
        put_count(out, argument);
    }

    /// The boundary of a group of `len` bytes, which is not empty.
    pub(super) fn read(input: &mut Reader, len: usize) -> Result<Self, Malformed> {
        match input.id(&[Id::Width, Id::EndByte, Id::Listed], IdKind::Boundary)? {
            Id::Width => {
                let width = input.count(len, "message width")?;
                ensure(len.is_multiple_of(width), "message width")?;
                Ok(Self::Width(width))
            }
            Id::EndByte => Ok(Self::EndByte(input.count(0x7F, "end byte")? as u8)),
            Id::Listed => input.count(len, "message count").map(Self::Listed),
        }
    }
}
