//! The order of the stencils. It mostly repeats an earlier stretch, so only the *departures* from that are written.
//!
//! After a departure to a stencil, the order is taken to go on as it did after the last departure to that one.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use crate::buffer::Buffer;
use crate::coding::streams::{StreamKind, StreamReader, StreamWriter};
use crate::model::text::tally;
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, Reader, ensure, put_count};

/// A stencil remembers so many of those to which the order has departed after it.
const SUCCESSORS: usize = 8;
/// The kinds of departure after those that name a successor: to a loose strip, to a new stencil, and to one by its number.
const LOOSE: usize = SUCCESSORS;
const NEW: usize = SUCCESSORS + 1;
const NAMED: usize = SUCCESSORS + 2;
const KINDS: usize = SUCCESSORS + 3;
/// A departure is a byte with its kind and the length of the run before it. This length goes on in the extras.
const LONG_RUN: usize = 22;
/// An extra of this value is followed by another.
const LONG_EXTRA: u8 = u8::MAX;
/// Numbers are compared and copied so many at a time.
const STRIDE: usize = 16;

/// The room for the numbers of so many `strips`: a 0 comes before them, and slack after them.
pub fn room_for(strips: usize) -> usize {
    1 + strips + STRIDE
}

/// What is remembered of a stencil.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Memory {
    /// The latest comes first.
    successors: [u16; SUCCESSORS],
    /// The place of the last departure to it.
    arrival: u32,
}

/// What writer and reader both know of the order so far.
struct Forecast<'a> {
    memories: &'a mut [Memory],
    /// A run repeats the numbers that lie so far back.
    offset: usize,
    /// The highest number.
    known: usize,
}

impl<'a> Forecast<'a> {
    fn new(memories: &'a mut [Memory]) -> Self {
        memories.fill(Memory::zeroed());
        Self {
            memories,
            offset: 1,
            known: 0,
        }
    }

    /// Takes in a departure of this `kind` at the place `at`, from the number `before` to a stencil's `number`.
    #[inline(always)]
    fn depart(&mut self, kind: usize, at: usize, before: u16, number: u16) {
        let successors = &mut self.memories[usize::from(before)].successors;
        let (mut moved, mut promoted) = ([number; SUCCESSORS + 1], *successors);
        moved[1..].copy_from_slice(successors);
        for rank in 0..SUCCESSORS {
            promoted[rank] =
                select_unpredictable(rank as u16 <= kind as u16, moved[rank], promoted[rank]);
        }
        *successors = promoted;
        let arrival = std::mem::replace(&mut self.memories[usize::from(number)].arrival, at as u32);
        self.offset = select_unpredictable(kind == NEW, self.offset, at - arrival as usize);
        self.known += usize::from(kind == NEW);
    }
}

/// Writes the numbers of a section; owns the scratch memory for it.
#[derive(Default)]
pub struct SequenceWriter {
    memories: Buffer,
    streams: Buffer,
    extras: Vec<u8>,
}

impl SequenceWriter {
    /// Appends the `numbers` of so many `strips`, which lie as [`room_for`] says. They name so many `stencils`.
    pub fn write(
        &mut self,
        isa: Isa,
        streams: &mut StreamWriter,
        numbers: &[u16],
        [strips, stencils]: [usize; 2],
        out: &mut Vec<u8>,
    ) {
        let (departures, rest) = self.streams.room::<u8>(3 * strips).split_at_mut(strips);
        let ((lows, highs), extras) = (rest.split_at_mut(strips), &mut self.extras);
        let memories = self.memories.room(stencils + 1);
        extras.clear();
        let (count, named) = vectorize!(isa, || {
            let (mut forecast, mut at, mut count, mut named) = (Forecast::new(memories), 1, 0, 0);
            loop {
                let run = run_at(numbers, at..strips + 1, forecast.offset);
                at += run;
                if at > strips {
                    break (count, named);
                }
                let (before, number, mut kind) = (numbers[at - 1], numbers[at], LOOSE);
                if number != 0 {
                    kind = select_unpredictable(usize::from(number) > forecast.known, NEW, NAMED);
                    for (rank, &successor) in forecast.memories[usize::from(before)]
                        .successors
                        .iter()
                        .enumerate()
                        .rev()
                    {
                        kind = select_unpredictable(successor == number, rank, kind);
                    }
                    forecast.depart(kind, at, before, number);
                }
                [lows[named], highs[named]] = number.to_le_bytes();
                departures[count] = (run.min(LONG_RUN) * KINDS + kind) as u8;
                if let Some(rest) = run.checked_sub(LONG_RUN) {
                    extras.resize(extras.len() + rest / usize::from(LONG_EXTRA), LONG_EXTRA);
                    extras.push((rest % usize::from(LONG_EXTRA)) as u8);
                }
                (at, count, named) = (at + 1, count + 1, named + usize::from(kind == NAMED));
            }
        });
        for count in [count, extras.len()] {
            put_count(out, count);
        }
        streams.write(&departures[..count], StreamKind::Ordered, out);
        streams.write(extras, StreamKind::Ordered, out);
        streams.write(&lows[..named], StreamKind::Sorted, out);
        streams.write(&highs[..named], StreamKind::Sorted, out);
    }
}

/// How many of the numbers at `places` equal the one `offset` before them.
#[inline(always)]
fn run_at(numbers: &[u16], places: std::ops::Range<usize>, offset: usize) -> usize {
    let mut run = 0;
    while run < places.len() {
        let words = |at: usize| -> [u64; STRIDE / 4] {
            bytemuck::pod_read_unaligned(bytemuck::cast_slice(&numbers[at..at + STRIDE]))
        };
        let (own, earlier, mut equal) = (
            words(places.start + run),
            words(places.start + run - offset),
            STRIDE,
        );
        for index in (0..own.len()).rev() {
            let difference = u64::from_le(own[index] ^ earlier[index]);
            equal = select_unpredictable(
                difference != 0,
                4 * index + difference.trailing_zeros() as usize / 16,
                equal,
            );
        }
        run += equal;
        if equal < STRIDE {
            break;
        }
    }
    run.min(places.len())
}

/// Reads the numbers of a section; owns the scratch memory for it.
#[derive(Default)]
pub struct SequenceReader {
    memories: Buffer,
    streams: Buffer,
    numbers: Buffer,
}

impl SequenceReader {
    /// The numbers of so many `strips`. Each of so many `stencils` is among them, and no other.
    pub fn read(
        &mut self,
        isa: Isa,
        streams: &mut StreamReader,
        input: &mut Reader,
        [strips, stencils]: [usize; 2],
    ) -> Result<&[u16], Malformed> {
        let (count, extras_len) = (
            input.count(strips, "number of departures")?,
            input.count(strips, "number of extras")?,
        );
        let (departures, rest) = self
            .streams
            .try_room::<u8>(3 * count + extras_len + 2)?
            .split_at_mut(count);
        let (extras, rest) = rest.split_at_mut(extras_len);
        streams.read(input, StreamKind::Ordered, departures)?;
        streams.read(input, StreamKind::Ordered, extras)?;
        let named = vectorize!(isa, || tally(departures, |departure| departure
            % KINDS as u8
            == NAMED as u8));
        // Each has a spare byte, which is read in vain once all are taken.
        let (lows, highs) = rest[..2 * named + 2].split_at_mut(named + 1);
        streams.read(input, StreamKind::Sorted, &mut lows[..named])?;
        streams.read(input, StreamKind::Sorted, &mut highs[..named])?;
        let (numbers, memories): (&mut [u16], &mut [Memory]) = (
            self.numbers.try_room(room_for(strips))?,
            self.memories.try_room(stencils + 1)?,
        );
        numbers[0] = 0;
        vectorize!(isa, || {
            let (mut forecast, mut at, mut named, mut extras) =
                (Forecast::new(memories), 1, 0, Reader::new(extras));
            for &departure in &*departures {
                let (mut run, kind) = (
                    usize::from(departure) / KINDS,
                    usize::from(departure) % KINDS,
                );
                let mut goes_on = run >= LONG_RUN;
                while goes_on {
                    let extra = extras.byte()?;
                    (run, goes_on) = (run.saturating_add(extra.into()), extra == LONG_EXTRA);
                }
                ensure(
                    usize::from(departure) < (LONG_RUN + 1) * KINDS && run < strips + 1 - at,
                    "run of stencils",
                )?;
                copy_run(numbers, at, run, forecast.offset);
                at += run;
                let (before, mut number) = (numbers[at - 1], 0);
                if kind != LOOSE {
                    let successor =
                        forecast.memories[usize::from(before)].successors[kind % SUCCESSORS];
                    let by_name = usize::from(u16::from_le_bytes([lows[named], highs[named]]));
                    let other = select_unpredictable(kind == NEW, forecast.known + 1, by_name);
                    number = select_unpredictable(kind < SUCCESSORS, successor.into(), other);
                    let highest = stencils.min(forecast.known + usize::from(kind == NEW));
                    ensure(number.wrapping_sub(1) < highest, "number of a stencil")?;
                    forecast.depart(kind, at, before, number as u16);
                }
                numbers[at] = number as u16;
                (at, named) = (at + 1, named + usize::from(kind == NAMED));
            }
            copy_run(numbers, at, strips + 1 - at, forecast.offset);
            ensure(
                extras.rest().is_empty() && forecast.known == stencils,
                "number of stencils",
            )
        })?;
        Ok(&numbers[1..=strips])
    }
}

/// Makes `run` numbers from `at` on equal to the one `offset` before each. It spoils up to [`STRIDE`] more.
#[inline(always)]
fn copy_run(numbers: &mut [u16], at: usize, run: usize, offset: usize) {
    let (mut from, mut to) = (at - offset, at);
    loop {
        numbers.copy_within(from..from + STRIDE, to);
        // If the two overlap, only those between them are right. The next copy then has twice as many.
        let step = STRIDE.min(to - from);
        (from, to) = (from + if step == STRIDE { STRIDE } else { 0 }, to + step);
        if to >= at + run {
            break;
        }
    }
}
