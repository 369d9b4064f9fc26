//! Remembering paths without keeping them.

use std::collections::{HashMap, HashSet};

use xxhash_rust::xxh3::xxh3_128;

use crate::quota::table_memory;

/// Stands for a path, in a fixed amount of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key([u8; 16]);

impl Key {
    pub fn of(path: &[u8]) -> Self {
        Self(xxh3_128(path).to_le_bytes())
    }
}

/// The most memory of a set of keys until the next member is in it.
pub fn set_memory(set: &HashSet<Key>) -> usize {
    table_memory::<Key>(with_next(set.len()), set.capacity())
}

/// The same for a map.
pub fn map_memory<T>(map: &HashMap<Key, T>) -> usize {
    table_memory::<(Key, T)>(with_next(map.len()), map.capacity())
}

/// One member can add thousands of keys, but that is little beside a table that is large.
fn with_next(len: usize) -> usize {
    len + len / 32
}
