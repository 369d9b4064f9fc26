//! The content of a file of another format: that of all its frames, one after the other.

use std::io::{self, BufReader, Read};

use super::bzip2::Bzip2;
use super::frame::{Allowance, Frame};
use super::gzip::{self, Gzip};
use super::lookahead::{BUFFER_LEN, Lookahead};
use super::xz::{self, Xz};
use super::zeros::{Verdict, Zeros};
use super::zstd::{self, Zstd};
use super::{Fault, Format, Surplus, plain};

/// Enough of a frame to tell its format, and to read its header or the length of that.
const LOOKAHEAD: usize = zstd::MAX_HEADER_LEN;

/// Frames of different formats may follow one another, and padding may follow each.
pub struct Reader<R> {
    input: Lookahead<R>,
    allowance: Allowance,
    /// That of the latest frame.
    format: Format,
    frame: Option<Box<dyn Frame>>,
    /// The zeros since the latest frame.
    padding: u64,
    trailing: Trailing,
    bgzf: Bgzf,
    surplus: Option<Surplus>,
    /// A part that is missing. It is told after the frames that are left.
    loss: Option<Fault>,
}

/// BGZF ends with an empty block, so that a cut between two blocks shows.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Bgzf {
    Absent,
    /// The latest frame is a block that has given no content.
    Closed,
    Open,
}

/// What becomes of other data after the last frame.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trailing {
    Refused,
    Allowed,
    /// It is being handed out, with the padding before it.
    Passing,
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
            bgzf: Bgzf::Absent,
            surplus: None,
            loss: None,
        };
        BufReader::with_capacity(BUFFER_LEN, reader)
    }

    /// Takes text after the last frame as content, as `zstd --pass-through` does.
    pub fn pass_trailing_data(&mut self) {
        self.trailing = Trailing::Allowed;
    }

    /// The gravest thing so far that the input holds beside its content.
    pub fn surplus(&self) -> Option<Surplus> {
        self.surplus
    }

    /// None at the end of the input.
    fn next_frame(&mut self) -> io::Result<Option<Box<dyn Frame>>> {
        let next = self.next_format()?;
        let start = match next {
            Some(Format::Gzip) => self.input.at_least(gzip::header_len(self.input.held()))?,
            _ => self.input.held(),
        };
        let is_bgzf =
            next == Some(Format::Gzip) && gzip::surplus(start).any(|it| it == Surplus::Bgzf);
        if self.bgzf == Bgzf::Open && !is_bgzf {
            self.loss.get_or_insert(Fault::UnclosedBgzf);
        }
        self.bgzf = if is_bgzf { Bgzf::Closed } else { Bgzf::Absent };
        let Some(next) = next else {
            return self.loss.take().map_or(Ok(None), |loss| Err(loss.into()));
        };
        (self.format, self.padding) = (next, 0);
        let (frame, surplus): (Box<dyn Frame>, _) = match next {
            Format::Gzip => (Box::new(Gzip::new()), gzip::surplus(start).max()),
            Format::Xz => (Box::new(Xz::new(self.allowance)?), None),
            Format::Bzip2 => (Box::new(Bzip2::new(self.allowance)?), None),
            Format::Zstd => (
                Box::new(Zstd::new(start, self.allowance)?),
                zstd::surplus(start),
            ),
        };
        self.surplus = self.surplus.max(surplus);
        Ok(Some(frame))
    }

    /// Passes over the zeros after a frame, and tells what follows them.
    fn next_format(&mut self) -> io::Result<Option<Format>> {
        self.padding += self.input.skip_zeros()?;
        let (format, offset) = (self.format, self.input.offset());
        let zeros = Zeros {
            offset: offset - self.padding,
            len: self.padding,
        };
        let start = self.input.at_least(LOOKAHEAD)?;
        let start = &start[..start.len().min(LOOKAHEAD)];
        let next = Format::of(start);
        match next {
            None if start.is_empty() => {}
            None if format.is_cut_magic(start) => return Err(Fault::Truncated(format).into()),
            None if self.trailing == Trailing::Allowed && plain::is_text(start) => {
                self.trailing = Trailing::Passing;
                self.surplus = Some(Surplus::Copied(zeros.offset));
            }
            None => return Err(Fault::TrailingData { format, offset }.into()),
            Some(_) => {}
        }
        match zeros.judge(format, start) {
            Verdict::Padding => {}
            Verdict::Doubt => self.surplus = self.surplus.max(Some(Surplus::Zeros(zeros))),
            Verdict::Loss => _ = self.loss.get_or_insert(Fault::Wiped(format, zeros)),
        }
        if format == Format::Xz && !zeros.len.is_multiple_of(xz::PADDING_UNIT) {
            let reason = "its padding is no multiple of four bytes";
            return Err(Fault::Damaged(format, reason.into()).into());
        }
        Ok(next)
    }

    fn read_trailing(&mut self, output: &mut [u8]) -> io::Result<usize> {
        if self.trailing != Trailing::Passing {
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
            if self.frame.is_none() && self.trailing != Trailing::Passing {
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
                if self.bgzf == Bgzf::Closed {
                    self.bgzf = Bgzf::Open;
                }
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
