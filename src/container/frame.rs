//! The first bytes of a frame, and those of other formats.

use crate::wire::Malformed;

/// The bytes that every archive starts with.
pub const MAGIC: [u8; 4] = *b"\xB5trz";

const VERSION: u8 = 1;
/// The content is bytes with no further meaning.
const PLAIN_CONTENT: u8 = 0;

/// The frame header that this version writes.
pub const HEADER: [u8; 6] = [
    MAGIC[0],
    MAGIC[1],
    MAGIC[2],
    MAGIC[3],
    VERSION,
    PLAIN_CONTENT,
];

/// Checks the ids that follow the magic.
pub fn check_ids(header: [u8; HEADER.len()]) -> Result<(), Malformed> {
    let (what, id) = match header {
        [.., VERSION, PLAIN_CONTENT] => return Ok(()),
        [.., VERSION, content] => ("content type", content),
        [.., version, _] => ("format version", version),
    };
    Err(Malformed::UnknownId { what, id })
}

/// The name of the compressed format whose files begin like `start`.
pub fn foreign_format(start: &[u8]) -> Option<&'static str> {
    const SIGNATURES: [(&[u8], &str); 10] = [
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
    ];
    SIGNATURES
        .into_iter()
        .find_map(|(signature, name)| start.starts_with(signature).then_some(name))
}
