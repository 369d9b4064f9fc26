//! Zeros after a frame: padding, or frames that a crash or a bad disk has wiped out.

use std::fmt;

use super::Format;

/// Tapes, disks and tar all pad to blocks that are a multiple of this.
const BLOCK: u64 = 512;

/// A run of zeros in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Zeros {
    pub offset: u64,
    pub len: u64,
}

/// What a run of zeros is taken for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// No frame fits in it.
    Padding,
    /// It is where and how programs pad, but a frame would fit.
    Doubt,
    Loss,
}

impl Zeros {
    /// For zeros after a frame in `format`, and before the start of whatever is `next`.
    pub fn judge(self, format: Format, next: &[u8]) -> Verdict {
        let fills_blocks = [self.len, self.offset + self.len].map(|it| it.is_multiple_of(BLOCK));
        let is_usual = match (format, next) {
            // Their own tools pass over any zeros at the end.
            (Format::Gzip | Format::Bzip2 | Format::Xz, []) => true,
            // Only xz provides for padding between frames.
            (Format::Zstd, []) | (Format::Xz, _) => fills_blocks.contains(&true),
            _ => false,
        };
        match is_usual {
            _ if self.len < format.shortest_frame() => Verdict::Padding,
            true => Verdict::Doubt,
            false => Verdict::Loss,
        }
    }
}

impl fmt::Display for Zeros {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the {} zeros at byte {}", self.len, self.offset)
    }
}
