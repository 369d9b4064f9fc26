//! Carrying out sequences with wide moves.
//!
//! The lengths of a whole tile are checked first, so the loop has only offsets left to check.
#![expect(unsafe_code)]

use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, ensure};

/// The bytes in one move.
const WIDE: usize = 32;
/// How far moves may reach beyond a sequence, in the literals and in the output.
pub const SLACK: usize = 2 * WIDE;

/// The bytes in a move of literals where their runs are short. Half as many of these moves cross a
/// line of the cache.
const NARROW: usize = WIDE / 2;
/// Where lengths are below this share of a move on average, few need a second one.
const MOVES_PER_LENGTH: usize = 4;
/// The same for the moves of matches, whose lengths vary less.
const MOVES_PER_MATCH: usize = 2;

const BAD_OFFSET: Malformed = Malformed::Invalid("match offset");

/// The state of decoding one chunk.
pub struct Copier<'a> {
    /// The whole segment.
    pub out: &'a mut [u8],
    /// How much of it is decoded.
    pub done: usize,
    /// The literals not yet used, followed by [`SLACK`] bytes of anything.
    pub literals: &'a [u8],
}

impl Copier<'_> {
    /// Carries out one sequence for each of `offsets`, none of which is 0.
    #[inline(always)]
    pub fn tile(
        &mut self,
        isa: Isa,
        runs: &[u32],
        lens: &[u32],
        offsets: &[u32],
    ) -> Result<(), Malformed> {
        let count = offsets.len();
        let (runs, lens) = (&runs[..count], &lens[..count]);
        let sum = |lengths: &[u32]| lengths.iter().map(|&len| u64::from(len)).sum::<u64>();
        let (literals, matched) = (sum(runs), sum(lens));
        ensure(
            literals + SLACK as u64 <= self.literals.len() as u64,
            "literal run",
        )?;
        let room = (self.out.len() - self.done) as u64;
        ensure(literals + matched <= room, "match length")?;

        let (mut roomy, mut spare) = (count, room - literals - matched);
        while roomy > 0 && spare < SLACK as u64 {
            roomy -= 1;
            spare += u64::from(runs[roomy]) + u64::from(lens[roomy]);
        }
        let has_long_runs = literals > (NARROW / MOVES_PER_LENGTH * count) as u64;
        let has_long_matches = matched > (WIDE / MOVES_PER_MATCH * count) as u64;
        let first = &offsets[..roomy];
        // SAFETY: these sequences end `SLACK` before the output and the literals do.
        unsafe {
            match (has_long_runs, has_long_matches) {
                (false, false) => self.widely::<NARROW, WIDE>(isa, runs, lens, first),
                (false, true) => self.widely::<NARROW, SLACK>(isa, runs, lens, first),
                (true, false) => self.widely::<WIDE, WIDE>(isa, runs, lens, first),
                (true, true) => self.widely::<WIDE, SLACK>(isa, runs, lens, first),
            }?;
        }
        (roomy..count)
            .try_for_each(|at| self.exactly(offsets[at], runs[at] as usize, lens[at] as usize))
    }

    /// Literals are moved `RUN` bytes at a time and matches `MATCH`: enough, for most of them, to
    /// need no loop. In a function of its own, the loop keeps all it needs in registers.
    ///
    /// # Safety
    /// The sequences, one for each of `offsets`, must end [`SLACK`] before the output and the
    /// literals do.
    #[inline(never)]
    unsafe fn widely<const RUN: usize, const MATCH: usize>(
        &mut self,
        isa: Isa,
        runs: &[u32],
        lens: &[u32],
        offsets: &[u32],
    ) -> Result<(), Malformed> {
        let (start, mut literals, done) =
            (self.out.as_mut_ptr(), self.literals.as_ptr(), self.done);
        // SAFETY: the caller vouches for the lengths, and each match is checked to start inside the output.
        let ends = vectorize!(isa, move || unsafe {
            let mut to = start.add(done);
            for ((&offset, &run), &len) in offsets.iter().zip(runs).zip(lens) {
                let (offset, run, len) = (offset as usize, run as usize, len as usize);
                move_widely::<RUN>(literals, to, run);
                (literals, to) = (literals.add(run), to.add(run));
                if offset > to.offset_from_unsigned(start) {
                    return None;
                }
                if offset >= len {
                    move_widely::<MATCH>(to.sub(offset), to, len);
                } else {
                    repeat(to, offset, len);
                }
                to = to.add(len);
            }
            Some((to, literals))
        });
        let (to, literals) = ends.ok_or(BAD_OFFSET)?;
        self.done = to.addr() - start.addr();
        self.literals = &self.literals[literals.addr() - self.literals.as_ptr().addr()..];
        Ok(())
    }

    /// Carries out a sequence whose lengths fit, and writes nothing beyond it.
    fn exactly(&mut self, offset: u32, run: usize, len: usize) -> Result<(), Malformed> {
        self.put_literals(run);
        let from = self.done.checked_sub(offset as usize).ok_or(BAD_OFFSET)?;
        let end = self.done + len;
        while self.done < end {
            let part = (self.done - from).min(end - self.done);
            self.out.copy_within(from..from + part, self.done);
            self.done += part;
        }
        Ok(())
    }

    /// Appends the literals that no sequence took.
    pub fn finish(&mut self) -> Result<(), Malformed> {
        let run = self.literals.len() - SLACK;
        ensure(run <= self.out.len() - self.done, "number of literals")?;
        self.put_literals(run);
        Ok(())
    }

    fn put_literals(&mut self, run: usize) {
        let (literals, rest) = self.literals.split_at(run);
        self.out[self.done..][..run].copy_from_slice(literals);
        (self.done, self.literals) = (self.done + run, rest);
    }
}

/// Moves `len` bytes, and up to `STEP` more. The first `len` of the two sides must not overlap.
///
/// # Safety
/// Both sides must have `len + STEP` initialised bytes.
#[inline(always)]
unsafe fn move_widely<const STEP: usize>(from: *const u8, to: *mut u8, len: usize) {
    // SAFETY: the caller vouches for the room.
    let step = |at: usize| unsafe {
        let bytes = from.add(at).cast::<[u8; STEP]>().read();
        to.add(at).cast::<[u8; STEP]>().write(bytes);
    };
    step(0);
    let mut done = STEP;
    while done < len {
        step(done);
        // Keeps the loop from being unrolled, which costs more than most lengths save.
        done = std::hint::black_box(done + STEP);
    }
}

/// Fills `len` bytes, and up to [`WIDE`] more, with the `period` bytes before them, which is not 0.
///
/// # Safety
/// All of those bytes must be initialised, and lie in the slice that `to` came from.
#[inline(always)]
unsafe fn repeat(to: *mut u8, period: usize, len: usize) {
    // SAFETY: the caller vouches for the room on both sides.
    unsafe {
        let from = to.sub(period);
        let mut done = 0;
        if period <= 8 && period.is_power_of_two() {
            let mut word = u64::from_le_bytes(from.cast::<[u8; 8]>().read());
            word &= u64::MAX >> (64 - 8 * period);
            word *= [
                u64::MAX / 0xFF,
                u64::MAX / 0xFFFF,
                u64::MAX / 0xFFFF_FFFF,
                1,
            ][period.trailing_zeros() as usize % 4];
            while done < len {
                to.add(done)
                    .cast::<[[u8; 8]; WIDE / 8]>()
                    .write([word.to_le_bytes(); _]);
                done += WIDE;
            }
        }
        // Each round doubles what there is to copy from.
        while done < len {
            let part = (period + done).min(len - done);
            move_widely::<WIDE>(from, to.add(done), part);
            done += part;
        }
    }
}
