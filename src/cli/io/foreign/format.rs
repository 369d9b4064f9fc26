//! The other formats that can be decoded, and how their files begin and are named.

use std::fmt;
use std::path::{Path, PathBuf};

/// A compressed format that is read, and never written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Gzip,
    Xz,
    Bzip2,
    Zstd,
}

/// The extensions that the formats' own tools know, each with the one that takes its place.
const EXTENSIONS: [(&str, &str, Format); 13] = [
    ("gz", "", Format::Gzip),
    ("bgz", "", Format::Gzip),
    ("tgz", "tar", Format::Gzip),
    ("taz", "tar", Format::Gzip),
    ("xz", "", Format::Xz),
    ("txz", "tar", Format::Xz),
    ("bz2", "", Format::Bzip2),
    ("bz", "", Format::Bzip2),
    ("tbz2", "tar", Format::Bzip2),
    ("tbz", "tar", Format::Bzip2),
    ("zst", "", Format::Zstd),
    ("zstd", "", Format::Zstd),
    ("tzst", "tar", Format::Zstd),
];

/// What follows the header of bzip2: a block, or the end. Text can begin like the header alone.
const BZIP2_MARKERS: [&[u8]; 2] = [b"1AY&SY", b"\x17\x72\x45\x38\x50\x90"];

impl Format {
    /// The most bytes that [`Self::of`] looks at.
    pub const PREFIX_LEN: usize = 10;

    /// The format of the frame that begins with `start`.
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1F, 0x8B, ..] => Some(Self::Gzip),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..] => {
                let agrees = |marker: &&[u8]| marker.iter().zip(rest).all(|(a, b)| a == b);
                BZIP2_MARKERS.iter().any(agrees).then_some(Self::Bzip2)
            }
            // A frame, or one of the 16 skippable kinds.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            _ => Self::is_legacy_zstd(start).then_some(Self::Zstd),
        }
    }

    /// Whether `start` is that of a frame of zstd 0.2 to 0.7, or of 0.1.
    pub fn is_legacy_zstd(start: &[u8]) -> bool {
        matches!(
            start,
            [0x22..=0x27, 0xB5, 0x2F, 0xFD, ..] | [0xFD, 0x2F, 0xB5, 0x1E, ..]
        )
    }

    /// The format that the file at `path` is named like.
    pub fn of_name(path: &Path) -> Option<Self> {
        extension_of(path).map(|(_, format)| format)
    }

    /// The bytes of a frame with no content.
    pub fn shortest_frame(self) -> u64 {
        match self {
            Self::Gzip => 20,
            Self::Xz => 32,
            Self::Bzip2 => 14,
            Self::Zstd => 9,
        }
    }

    /// Whether `rest` is a frame that was cut off within its magic number.
    pub fn is_cut_magic(self, rest: &[u8]) -> bool {
        let magic: &[u8] = match self {
            Self::Gzip => b"\x1F\x8B",
            Self::Xz => b"\xFD7zXZ\0",
            Self::Bzip2 => b"BZh",
            Self::Zstd => b"\x28\xB5\x2F\xFD",
        };
        magic.starts_with(rest)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
            Self::Zstd => "zstd",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// The name of the content of the file at `path`, if that is named like one of the formats.
pub fn content_name(path: &Path) -> Option<PathBuf> {
    let (replacement, _) = extension_of(path)?;
    let mut name = path.file_stem()?.to_owned();
    if !replacement.is_empty() {
        name.push(".");
        name.push(replacement);
    }
    Some(path.with_file_name(name))
}

fn extension_of(path: &Path) -> Option<(&'static str, Format)> {
    let extension = path.extension()?;
    let known = (EXTENSIONS.iter()).find(|it| extension.eq_ignore_ascii_case(it.0))?;
    Some((known.1, known.2))
}
