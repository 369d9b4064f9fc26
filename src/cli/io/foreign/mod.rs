//! Input that is not a torz archive, with a file for each format that can be decoded.

pub mod zstd;

use std::io::{Read, Write};

use torz::Error;

/// What decompressing does with such input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Foreign {
    Refuse,
    PassThrough,
}

/// Like [`std::io::copy`], but tells a failed read from a failed write.
pub fn pass_through(mut input: impl Read, mut output: impl Write) -> torz::Result<u64> {
    let mut buffer = vec![0; 128 << 10];
    let mut total = 0;
    loop {
        let len = input.read(&mut buffer).map_err(Error::Read)?;
        if len == 0 {
            return Ok(total);
        }
        output.write_all(&buffer[..len]).map_err(Error::Write)?;
        total += len as u64;
    }
}
