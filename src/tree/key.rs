//! Remembering paths without keeping them.

use xxhash_rust::xxh3::xxh3_128;

/// Stands for a path, in a fixed amount of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key([u8; 16]);

impl Key {
    pub fn of(path: &[u8]) -> Self {
        Self(xxh3_128(path).to_le_bytes())
    }
}
