//! Recognising content without keeping it.

use std::io::{self, Write};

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

    pub fn len(&self) -> u64 {
        self.len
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
