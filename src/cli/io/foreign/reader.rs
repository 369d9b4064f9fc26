//! The content of a file of another format: that of all its frames, one after the other.

use std::io::{self, BufReader, Read};

use super::bzip2::Bzip2;
use super::frame::{Allowance, Frame};
use super::gzip::Gzip;
use super::lookahead::{BUFFER_LEN, Lookahead};
use super::xz::{self, Xz};
use super::zstd::{self, Zstd};
use super::{Fault, Format};

/// Frames of different formats may follow one another, and zeros may follow each.
pub struct Reader<R> {
    input: Lookahead<R>,
    allowance: Allowance,
    /// That of the latest frame.
    format: Format,
    frame: Option<Box<dyn Frame>>,
    /// The zeros since the latest frame.
    padding: u64,
    trailing: Trailing,
}

/// What becomes of other data after the last frame.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trailing {
    Refused,
    Allowed,
    /// It starts at this byte, with the padding, and is being handed out.
    Passing(u64),
}

impl<R: Read> Reader<R> {
    /// `input` starts with a frame in `format`. A failed read may carry a [`Fault`].
    pub fn new(input: R, format: Format, memory: Option<u64>) -> BufReader<Self> {
        let reader = Self {
            input: Lookahead::new(input),
            allowance: Allowance::new(memory),
            format,
            frame: None,
            padding: 0,
            trailing: Trailing::Refused,
        };
        BufReader::with_capacity(BUFFER_LEN, reader)
    }

    /// Takes other data after the last frame as content, as `zstd --pass-through` does.
    pub fn pass_trailing_data(&mut self) {
        self.trailing = Trailing::Allowed;
    }

    /// Where such data starts, if any was met.
    pub fn passed_from(&self) -> Option<u64> {
        match self.trailing {
            Trailing::Passing(offset) => Some(offset),
            Trailing::Refused | Trailing::Allowed => None,
        }
    }

    /// None at the end of the input.
    fn next_frame(&mut self) -> io::Result<Option<Box<dyn Frame>>> {
        self.padding += self.input.skip_zeros()?;
        let (format, offset) = (self.format, self.input.offset());
        let start = (self.input).at_least(Format::PREFIX_LEN.max(zstd::MAX_HEADER_LEN))?;
        let next = match Format::of(start) {
            None if start.is_empty() => None,
            None if format.is_cut_magic(start) => return Err(Fault::Truncated(format).into()),
            None if self.trailing == Trailing::Allowed && !start.starts_with(&torz::MAGIC) => {
                self.trailing = Trailing::Passing(offset - self.padding);
                return Ok(None);
            }
            None => return Err(Fault::TrailingData { format, offset }.into()),
            next => next,
        };
        if format == Format::Xz && !self.padding.is_multiple_of(xz::PADDING_UNIT) {
            let reason = "its padding is no multiple of four bytes";
            return Err(Fault::Damaged(format, reason.into()).into());
        }
        let Some(next) = next else {
            return Ok(None);
        };
        (self.format, self.padding) = (next, 0);
        Ok(Some(match next {
            Format::Gzip => Box::new(Gzip::new()),
            Format::Xz => Box::new(Xz::new(self.allowance)?),
            Format::Bzip2 => Box::new(Bzip2::new(self.allowance)?),
            Format::Zstd => Box::new(Zstd::new(start, self.allowance)?),
        }))
    }

    fn read_trailing(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if self.passed_from().is_none() {
            return Ok(0);
        }
        let zeros = io::repeat(0).take(self.padding);
        let len = zeros.chain(&mut self.input).read(output)?;
        self.padding = self.padding.saturating_sub(len as u64);
        Ok(len)
    }
}

impl<R: Read> Read for Reader<R> {
    /// Waits for input only when the decoder has nothing more to give, so that a pipe flows.
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        while !output.is_empty() {
            if self.frame.is_none() && self.passed_from().is_none() {
                self.frame = self.next_frame()?;
            }
            let Some(frame) = &mut self.frame else {
                return self.read_trailing(output);
            };
            let step = frame.decode(self.input.held(), output)?;
            self.input.consume(step.read);
            if step.is_last {
                self.frame = None;
            }
            if step.written > 0 {
                return Ok(step.written);
            }
            if step.is_last {
                continue;
            }
            if step.read == 0 && !self.input.held().is_empty() {
                return Err(Fault::Damaged(self.format, "decoding is stuck".into()).into());
            }
            if self.input.at_least(1)?.is_empty() && step.read == 0 {
                return Err(Fault::Truncated(self.format).into());
            }
        }
        Ok(0)
    }
}
