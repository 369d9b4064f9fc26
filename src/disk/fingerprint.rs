//! Recognising content without keeping it.

use std::fmt;
use std::io::{self, Read, Write};

use xxhash_rust::xxh3::Xxh3Default;

/// The length and the 128-bit hash of all that was written to it.
#[derive(Default)]
pub struct Fingerprint {
    hash: Xxh3Default,
    len: u64,
}

impl Fingerprint {
    pub fn add(&mut self, bytes: &[u8]) {
        self.hash.update(bytes);
        self.len += bytes.len() as u64;
    }

    /// The bytes that it has taken.
    pub fn content_len(&self) -> u64 {
        self.len
    }

    /// `content`, which is added as it is read.
    pub(crate) fn noting(&mut self, content: impl Read) -> impl Read {
        Noting(content, self)
    }
}

struct Noting<'a, R>(R, &'a mut Fingerprint);

impl<R: Read> Read for Noting<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.0.read(buffer)).inspect(|&len| self.1.add(&buffer[..len]))
    }
}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Fingerprint")
            .finish_non_exhaustive()
    }
}

impl PartialEq for Fingerprint {
    fn eq(&self, other: &Self) -> bool {
        (self.len, self.hash.digest128()) == (other.len, other.hash.digest128())
    }
}

impl Write for Fingerprint {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
