//! The first bytes of a frame, and those of other formats.

use crate::wire::{IdKind, Malformed, Reader, ensure};

/// The bytes that every archive starts with.
pub const MAGIC: [u8; 4] = *b"\xB5trz";

const VERSION: u8 = 1;
/// The bytes of a frame header.
pub const HEADER_LEN: usize = MAGIC.len() + 2;

/// The zeros that end a tar stream. An addition takes their place.
pub const TRAILER: usize = 1024;

/// What the content of an archive means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Bytes with no further meaning.
    Bytes,
    /// A tree of files: a pax tar stream, with tables of its members.
    Tree,
    /// More members for the tree before it, in place of the records that end its tar stream.
    Addition,
    /// No content, but [parity](crate::parity) for the frames before it.
    Parity,
}

impl Content {
    /// In the order of their ids.
    const ALL: [Self; 4] = [Self::Bytes, Self::Tree, Self::Addition, Self::Parity];

    /// Whether it is a tar stream with tables of its members.
    pub(crate) fn has_members(self) -> bool {
        matches!(self, Self::Tree | Self::Addition)
    }

    /// The bytes that [`Self::of`] needs.
    pub const PREFIX_LEN: usize = HEADER_LEN;

    /// The content of the archive that begins with `start`, if that is one of a known kind.
    pub fn of(start: &[u8]) -> Option<Self> {
        read_header(&mut Reader::new(start)).ok()
    }
}

/// The frame header that this version writes.
pub fn header(content: Content) -> [u8; HEADER_LEN] {
    let [a, b, c, d] = MAGIC;
    [a, b, c, d, VERSION, content as u8]
}

/// Reads the frame header at the front of `input`.
pub fn read_header(input: &mut Reader) -> Result<Content, Malformed> {
    let start = input.rest();
    ensure(
        start.starts_with(&MAGIC) || MAGIC.starts_with(start),
        "frame header",
    )?;
    let [.., id, content] = input.array::<HEADER_LEN>()?;
    IdKind::Version.pick(&[VERSION], id)?;
    IdKind::Content.pick(&Content::ALL, content)
}

/// The name of the compressed format whose files begin like `start`.
pub fn foreign_format(start: &[u8]) -> Option<&'static str> {
    const SIGNATURES: [(&[u8], &str); 14] = [
        (b"\x1F\x8B", "gzip"),
        (b"\x28\xB5\x2F\xFD", "zstd"),
        (b"\xFD7zXZ\0", "xz"),
        (b"BZh", "bzip2"),
        (b"\x04\x22\x4D\x18", "lz4"),
        (b"PK\x03\x04", "zip"),
        (b"7z\xBC\xAF\x27\x1C", "7z"),
        (b"LZIP", "lzip"),
        (b"Rar!\x1A\x07", "rar"),
        (b"\x1F\x9D", "compress"),
        (b"\x02\x21\x4C\x18", "lz4"),
        (b"\x89LZO\0\r", "lzop"),
        (b"\x5D\0\0\x80\0", "lzma"),
        (b"\xFF\x06\0\0sN", "snappy"),
    ];
    SIGNATURES
        .into_iter()
        .find_map(|(signature, name)| start.starts_with(signature).then_some(name))
}
