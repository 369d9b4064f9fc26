//! Placing the floating blocks of a damaged archive by the indexes that list them.

use std::collections::BTreeMap;

use super::chunk::Kind;
use super::map::{MAX_INDEX_LEN, entries};
use super::parse::{Chunk, Source, unless_unreadable};
use crate::error::Result;

/// The places that the indexes met so far give to their chunks.
#[derive(Debug, Default)]
pub struct Places {
    /// By where a chunk starts in the archive, its offset and its position in its frame.
    listed: BTreeMap<u64, (u64, u64)>,
    /// No byte is searched twice for indexes.
    searched: u64,
}

impl Places {
    /// Like [`Source::search`], but a floating block states its place, or is passed over if no index lists it.
    pub fn search(&mut self, source: &mut impl Source, mut offset: u64) -> Result<Option<Chunk>> {
        while let Some(chunk) = source.search(offset)? {
            if chunk.header.kind != Kind::Floating {
                return Ok(Some(chunk));
            }
            self.searched = self.searched.max(chunk.start);
            while !self.listed.contains_key(&chunk.start) && self.read_next_index(source)? {}
            if let Some(placed) = self.placed(chunk) {
                return Ok(Some(placed));
            }
            offset = chunk.start + 1;
        }
        Ok(None)
    }

    /// `chunk` with the place that an index has given it, if one has.
    pub fn placed(&self, mut chunk: Chunk) -> Option<Chunk> {
        (chunk.header.offset, chunk.header.position) = *self.listed.get(&chunk.start)?;
        Some(chunk)
    }

    /// Goes past the next chunk, and notes what it lists. False if there is none.
    fn read_next_index(&mut self, source: &mut impl Source) -> Result<bool> {
        let Some(index) = source.search(self.searched)? else {
            self.searched = u64::MAX;
            return Ok(false);
        };
        self.searched = index.start + 1;
        if index.header.kind != Kind::Index {
            return Ok(true);
        }
        let body = unless_unreadable(source.index(&index, MAX_INDEX_LEN))?;
        let listed = body.ok().and_then(|body| entries(body).ok());
        let mut place = [index.start, index.header.offset, index.header.position];
        for (_, size, len) in listed.into_iter().flatten().rev() {
            let [start, offset, position] = place;
            let (Some(start), Some(offset), Some(position)) = (
                start.checked_sub(size),
                offset.checked_sub(size),
                position.checked_sub(len),
            ) else {
                break;
            };
            self.listed.entry(start).or_insert((offset, position));
            place = [start, offset, position];
        }
        Ok(true)
    }
}
