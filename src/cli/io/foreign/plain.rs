//! Passing input through, unless it is compressed data that cannot be decoded.

use std::io::{self, Read, Write};
use std::path::Path;

use torz::Error;

use super::lookahead::Lookahead;
use super::{Fault, Format};
use crate::cli::io::names::is_archive_name;

/// More than the header of any chunk, so that one is seen whole even if a read cuts it.
const OVERLAP: usize = 128;

const LOST_START: Error = Error::Damaged {
    field: "frame header",
    offset: 0,
};

/// Whether `start` has no control bytes but those of text. The header of every known format has.
pub fn is_text(start: &[u8]) -> bool {
    (start.iter())
        .all(|byte| !byte.is_ascii_control() || b"\x07\x08\t\n\x0B\x0C\r\x1B".contains(byte))
}

/// Copies `input`, which begins with `prefix` and so like no format that can be decoded.
///
/// It fails if the `path` or any of the bytes show that it once did, or that it is another format.
pub fn pass(
    input: impl Read,
    prefix: &[u8],
    path: Option<&Path>,
    mut output: impl Write,
) -> torz::Result<u64> {
    let mut input = Lookahead::new(input);
    if let Err(error @ Error::NotAnArchive { format: Some(_) }) = torz::content_len(prefix) {
        // Some signatures are words, with which text can start too.
        let start = input.at_least(OVERLAP).map_err(Error::Read)?;
        if !is_text(&start[..start.len().min(OVERLAP)]) {
            return Err(error);
        }
    }
    if path.is_some_and(is_archive_name) {
        return Err(LOST_START);
    }
    if let Some(format) = path.and_then(Format::of_name) {
        return Err(lost_start(format));
    }
    let mut zeros = 0;
    // Text must flow through a pipe, but anything else can wait to be looked at.
    if !is_text(prefix) {
        zeros = input.skip_zeros().map_err(Error::Read)?;
        let next = input.at_least(OVERLAP).map_err(Error::Read)?;
        match Format::of(next) {
            Some(format) if zeros >= format.shortest_frame() => return Err(lost_start(format)),
            _ if next.starts_with(&torz::MAGIC) => return Err(LOST_START),
            _ => {}
        }
    }
    // These held bytes have been written.
    let mut written = 0;
    loop {
        let offset = input.offset();
        let held = input.at_least(written + 1).map_err(Error::Read)?;
        if torz::is_part_of_archive(held, offset) {
            return Err(LOST_START);
        }
        let leading = &mut io::repeat(0).take(std::mem::take(&mut zeros));
        io::copy(leading, &mut output).map_err(Error::Write)?;
        output.write_all(&held[written..]).map_err(Error::Write)?;
        let len = held.len();
        if len == written {
            return (output.flush().map(|()| offset + len as u64)).map_err(Error::Write);
        }
        written = len.min(OVERLAP);
        input.consume(len - written);
    }
}

fn lost_start(format: Format) -> Error {
    Error::Read(Fault::Damaged(format, "it does not start with a header".into()).into())
}
