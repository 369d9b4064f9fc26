//! Input that is not a torz archive, with a file for each format that can be decoded.

mod bzip2;
mod fault;
mod format;
mod frame;
mod gzip;
pub mod interim;
mod lookahead;
pub mod plain;
mod reader;
mod rivals;
mod surplus;
mod xz;
mod zeros;
mod zstd;

use std::fs::File;
use std::io::{self, BufRead, Read, Write};
use std::os::unix::fs::FileExt;

use torz::{Decoder, Encoder, Error, Options};

pub use self::fault::Fault;
pub use self::format::{Format, content_name};
pub use self::reader::Reader;
pub use self::rivals::Rivals;
pub use self::surplus::Surplus;
use crate::cli::report::failure::{Failure, Name, unwrap_error};

/// What decompressing does with such input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Foreign {
    /// `--follow`, which reads only torz.
    Refuse,
    /// Decodes each [`Format`], and refuses the rest.
    Decode,
    /// `-dcf` and `--pass-through`: decodes each [`Format`], and copies what is not compressed.
    PassThrough,
}

/// The content of a regular file that stands at its start, and was decoded within `--memory` before.
pub fn reread<'a>(file: &'a File, options: &Options) -> io::Result<Box<dyn BufRead + 'a>> {
    let mut start = [0; Format::PREFIX_LEN];
    let len = file.read_at(&mut start, 0)?;
    Ok(match Format::of(&start[..len]) {
        Some(format) => Box::new(Reader::new(file, format, None)),
        None => Box::new(Decoder::seeking(file, options)),
    })
}

/// Like [`Name::explain`], for an input that may be of another format.
pub fn explain(name: &Name, error: Error, output: &Name) -> Failure {
    match Fault::of(&error) {
        Some(fault) => name.failure(fault),
        None => name.explain(error, output),
    }
}

/// Writes an archive of what `decoder` gives, and keeps the decoder's own errors as they are.
pub fn encode<W: Write>(decoder: impl Read, output: W, options: &Options) -> torz::Result<W> {
    let mut encoder = Encoder::new(output, options);
    match encoder.read_from(decoder) {
        Ok(_) => encoder.finish(),
        Err(Error::Read(cause)) => Err(unwrap_error(cause)),
        Err(error) => Err(error),
    }
}

/// Like [`io::copy`], but tells a failed read from a failed write.
pub fn copy(mut input: impl Read, mut output: impl Write) -> torz::Result<u64> {
    let mut buffer = vec![0; lookahead::BUFFER_LEN];
    let mut total = 0;
    loop {
        let len = input.read(&mut buffer).map_err(unwrap_error)?;
        if len == 0 {
            return output.flush().map(|()| total).map_err(Error::Write);
        }
        output.write_all(&buffer[..len]).map_err(Error::Write)?;
        total += len as u64;
    }
}
