//! A buffered input that can be looked into.

use std::io::{self, Read};

/// The most that libzstd reads or writes at once, and plenty for the other formats.
pub const BUFFER_LEN: usize = 128 << 10;

pub struct Lookahead<R> {
    input: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    has_ended: bool,
    /// Where the held bytes start in the input.
    offset: u64,
}

impl<R: Read> Lookahead<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            buffer: vec![0; BUFFER_LEN],
            start: 0,
            end: 0,
            has_ended: false,
            offset: 0,
        }
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn held(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// The held bytes, once they are at least `len` or all that is left. `len` must fit the buffer.
    pub fn at_least(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.held().len() < len && !self.has_ended {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            match self.input.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.has_ended = true,
                Ok(read) => self.end += read,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(self.held())
    }

    pub fn consume(&mut self, len: usize) {
        self.start += len;
        self.offset += len as u64;
    }

    /// Passes over zeros, and counts them.
    pub fn skip_zeros(&mut self) -> io::Result<u64> {
        let first = self.offset;
        loop {
            let held = self.at_least(1)?;
            match held.iter().take_while(|&&byte| byte == 0).count() {
                0 => return Ok(self.offset - first),
                zeros => self.consume(zeros),
            }
        }
    }
}

impl<R: Read> Read for Lookahead<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.at_least(1)?.read(buffer)?;
        self.consume(len);
        Ok(len)
    }
}
