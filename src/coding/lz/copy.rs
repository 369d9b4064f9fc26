//! Carrying out sequences with wide moves.
//!
//! The lengths of a whole tile are checked first, so the loop has only offsets left to check.
#![expect(unsafe_code)]

use super::format::{Recent, Source};
use crate::wire::{Malformed, ensure};

/// The bytes in one move.
const WIDE: usize = 32;
/// How far moves may reach beyond a sequence, in the literals and in the output.
pub const SLACK: usize = 2 * WIDE;

const BAD_OFFSET: Malformed = Malformed::Invalid("match offset");

/// The state of decoding one chunk.
pub struct Copier<'a> {
    /// The whole segment.
    pub out: &'a mut [u8],
    /// How much of it is decoded.
    pub done: usize,
    /// The literals not yet used, followed by [`SLACK`] bytes of anything.
    pub literals: &'a [u8],
    /// The new offsets not yet used, none of them 0, followed by a tile of anything.
    pub offsets: &'a [u32],
    pub recent: Recent,
}

impl Copier<'_> {
    /// Carries out one sequence for each of `tokens`.
    #[inline(always)]
    pub fn tile(&mut self, tokens: &[u8], runs: &[u32], lens: &[u32]) -> Result<(), Malformed> {
        let (runs, lens) = (&runs[..tokens.len()], &lens[..tokens.len()]);
        let sum = |lengths: &[u32]| lengths.iter().map(|&len| u64::from(len)).sum::<u64>();
        let (literals, matched) = (sum(runs), sum(lens));
        ensure(
            literals + SLACK as u64 <= self.literals.len() as u64,
            "literal run",
        )?;
        let room = (self.out.len() - self.done) as u64;
        ensure(literals + matched <= room, "match length")?;
        assert!(self.offsets.len() >= tokens.len());

        let (mut roomy, mut spare) = (tokens.len(), room - literals - matched);
        while roomy > 0 && spare < SLACK as u64 {
            roomy -= 1;
            spare += u64::from(runs[roomy]) + u64::from(lens[roomy]);
        }
        let (tokens, last_tokens) = tokens.split_at(roomy);
        // SAFETY: these sequences end `SLACK` before the output and the literals do, and there is an
        // offset for each.
        unsafe {
            if matched > 16 * tokens.len() as u64 {
                self.widely::<SLACK>(tokens, runs, lens)?;
            } else {
                self.widely::<WIDE>(tokens, runs, lens)?;
            }
        }
        for ((&token, &run), &len) in last_tokens.iter().zip(&runs[roomy..]).zip(&lens[roomy..]) {
            self.exactly(Source::of(token), run as usize, len as usize)?;
        }
        Ok(())
    }

    /// Matches are moved `STEP` bytes at a time: enough, for most of them, to need no loop.
    #[inline(always)]
    unsafe fn widely<const STEP: usize>(
        &mut self,
        tokens: &[u8],
        runs: &[u32],
        lens: &[u32],
    ) -> Result<(), Malformed> {
        let (start, mut recent) = (self.out.as_mut_ptr(), self.recent);
        let (mut literals, mut offsets) = (self.literals.as_ptr(), self.offsets.as_ptr());
        // SAFETY: the caller vouches for the lengths and the number of offsets, and each match is
        // checked to start inside the output.
        unsafe {
            let mut to = start.add(self.done);
            for ((&token, &run), &len) in tokens.iter().zip(runs).zip(lens) {
                let (source, run, len) = (Source::of(token), run as usize, len as usize);
                let offset = recent.offset(source, *offsets);
                recent.promote(source, offset);
                offsets = offsets.add(usize::from(source == Source::NEW));

                move_widely::<WIDE>(literals, to, run);
                (literals, to) = (literals.add(run), to.add(run));
                let offset = offset as usize;
                if offset > to.offset_from_unsigned(start) {
                    return Err(BAD_OFFSET);
                }
                if offset >= len {
                    move_widely::<STEP>(to.sub(offset), to, len);
                } else {
                    repeat(to, offset, len);
                }
                to = to.add(len);
            }
            self.done = to.offset_from_unsigned(start);
            self.literals = &self.literals[literals.offset_from_unsigned(self.literals.as_ptr())..];
            self.offsets = &self.offsets[offsets.offset_from_unsigned(self.offsets.as_ptr())..];
        }
        self.recent = recent;
        Ok(())
    }

    /// Carries out a sequence whose lengths fit, and writes nothing beyond it.
    fn exactly(&mut self, source: Source, run: usize, len: usize) -> Result<(), Malformed> {
        let offset = self.recent.offset(source, self.offsets[0]);
        self.recent.promote(source, offset);
        self.offsets = &self.offsets[usize::from(source == Source::NEW)..];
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

/// Moves `len` bytes, and up to `STEP` more, which both sides must have room for.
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
        done += STEP;
    }
}

/// Fills `len` bytes, and up to [`WIDE`] more, with the `period` bytes before them, which is not 0.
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
