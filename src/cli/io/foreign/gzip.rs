//! A member of a gzip file (RFC 1952).

use flate2::{Decompress, FlushDecompress, Status};

use super::frame::{Frame, Step};
use super::{Fault, Format, Surplus};

/// Deflate's largest window, 32 KiB.
const WINDOW_BITS: u8 = 15;

/// The flags of a header that has an extra field, and a comment.
const EXTRA: u8 = 1 << 2;
const COMMENT: u8 = 1 << 4;
/// The bytes of a header before its extra field, with the length of that.
const BEFORE_EXTRA: usize = 12;

/// The bytes that [`surplus`] needs of the member that begins with `start`.
pub fn header_len(start: &[u8]) -> usize {
    match *start {
        [_, _, _, flags, _, _, _, _, _, _, low, high, ..] if flags & EXTRA != 0 => {
            BEFORE_EXTRA + usize::from(u16::from_le_bytes([low, high]))
        }
        _ => BEFORE_EXTRA,
    }
}

/// What `header` holds beside a name and a time.
pub fn surplus(header: &[u8]) -> impl Iterator<Item = Surplus> {
    let mut extra = (header.get(BEFORE_EXTRA..header_len(header))).unwrap_or_default();
    let subfields = std::iter::from_fn(move || {
        let (&[a, b, low, high], rest) = extra.split_first_chunk()?;
        extra = (rest.get(u16::from_le_bytes([low, high]).into()..)).unwrap_or_default();
        Some(match &[a, b] {
            b"BC" => Surplus::Bgzf,
            b"RA" => Surplus::Dictzip,
            _ => Surplus::GzipField,
        })
    });
    let has_comment = header.get(3).is_some_and(|flags| flags & COMMENT != 0);
    subfields.chain(has_comment.then_some(Surplus::GzipField))
}

pub struct Gzip(Decompress);

impl Gzip {
    pub fn new() -> Self {
        Self(Decompress::new_gzip(WINDOW_BITS))
    }

    fn totals(&self) -> (u64, u64) {
        (self.0.total_in(), self.0.total_out())
    }
}

impl Frame for Gzip {
    fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Step, Fault> {
        let before = self.totals();
        let status = self.0.decompress(input, output, FlushDecompress::None);
        let status = status.map_err(|error| {
            let reason = error.message().unwrap_or("invalid data");
            Fault::Damaged(Format::Gzip, reason.into())
        })?;
        let is_last = status == Status::StreamEnd;
        Ok(Step::between(before, self.totals(), is_last))
    }
}
