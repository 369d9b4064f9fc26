//! Copying messages from their groups to their places in the content.

use super::MAX_GROUPS;
use crate::simd::{Isa, vectorize};

/// The sizes of the move that copies a short message, whatever its length.
const MOVES: [usize; 4] = [32, 64, 128, 256];
/// The bytes after the last group that a move may read.
pub const SLACK: usize = MOVES[MOVES.len() - 1];
/// A longer message takes a call and a mispredicted branch, which last as long as moving this many bytes.
const LONG_MESSAGE_TOLL: usize = 512;

/// The next message of a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(16))]
pub struct Cursor {
    /// Its place among the gathered bytes.
    pub from: u32,
    /// The place of its length.
    pub entry: u32,
    /// What a message adds to `entry`: 0 where all share one length, and else 1.
    pub step: u32,
}

impl Cursor {
    /// For a group that the section does not have.
    pub const ABSENT: Self = Self {
        from: 0,
        entry: u32::MAX,
        step: 0,
    };
}

/// How many messages are too long for each of [`MOVES`].
#[derive(Default)]
pub struct Overhang([usize; MOVES.len()]);

impl Overhang {
    /// Counts each of `lengths` so many `times`.
    pub fn add(&mut self, isa: Isa, lengths: &[u32], times: usize) {
        vectorize!(isa, || {
            for (count, size) in self.0.iter_mut().zip(MOVES) {
                let longer = lengths.iter().map(|&len| u32::from(len > size as u32));
                *count += times * longer.sum::<u32>() as usize;
            }
        })
    }

    fn quickest_move(&self, messages: usize) -> usize {
        let time = |&(size, longer): &(usize, usize)| {
            size as u64 * messages as u64 + LONG_MESSAGE_TOLL as u64 * longer as u64
        };
        let quickest = MOVES.into_iter().zip(self.0).min_by_key(time);
        quickest.map_or(SLACK, |(size, _)| size)
    }
}

/// The groups of a section, ready to be merged.
pub struct Merge<'a> {
    /// Their contents, and then [`SLACK`] bytes.
    pub gathered: &'a [u8],
    pub lengths: &'a [u32],
    pub cursors: &'a mut [Cursor; MAX_GROUPS],
}

impl Merge<'_> {
    /// Copies a message for each turn, unless one lies outside the groups or the content.
    ///
    /// A group may have run into the next, so the caller must check where the cursors end.
    pub fn run(
        self,
        isa: Isa,
        overhang: &Overhang,
        turns: &[u8],
        content: &mut [u8],
    ) -> Option<()> {
        match overhang.quickest_move(turns.len()) {
            32 => vectorize!(isa, || self.with_moves::<32>(turns, content)),
            64 => vectorize!(isa, || self.with_moves::<64>(turns, content)),
            128 => vectorize!(isa, || self.with_moves::<128>(turns, content)),
            _ => vectorize!(isa, || self.with_moves::<SLACK>(turns, content)),
        }
    }

    #[inline(always)]
    fn with_moves<const SIZE: usize>(self, turns: &[u8], mut room: &mut [u8]) -> Option<()> {
        for &turn in turns {
            let cursor = &mut self.cursors[usize::from(turn)];
            let len = *self.lengths.get(cursor.entry as usize)? as usize;
            let from = cursor.from as usize;
            if len <= SIZE && room.len() >= SIZE {
                room[..SIZE].copy_from_slice(self.gathered.get(from..from + SIZE)?);
            } else {
                copy_exactly(self.gathered.get(from..from + len)?, room.get_mut(..len)?);
            }
            cursor.from += len as u32;
            cursor.entry += cursor.step;
            room = &mut room[len..];
        }
        Some(())
    }
}

/// Not inlined, or the compiler joins both copies into one call.
#[inline(never)]
fn copy_exactly(message: &[u8], place: &mut [u8]) {
    place.copy_from_slice(message);
}
