//! The rANS loops in plain Rust.

use std::hint::select_unpredictable;

use super::super::{FLOOR, PRECISION, SLOTS, WORD_BITS};
use super::{FREQUENCY_SHIFT, Intervals, OFFSET_SHIFT, Slots};

/// Takes a symbol out of `state`, and `word` in if it is needed. Returns the bytes used of it.
#[inline(always)]
fn pop(slots: &Slots, state: &mut u32, word: [u8; 2], symbol: &mut u8) -> usize {
    let slot = slots.0[*state as usize % SLOTS];
    *symbol = slot as u8;
    let offset = (slot >> OFFSET_SHIFT) % SLOTS as u32;
    let next = (slot >> FREQUENCY_SHIFT) * (*state >> PRECISION) + offset;
    let refilled = next << WORD_BITS | u32::from(u16::from_le_bytes(word));
    *state = select_unpredictable(next < FLOOR, refilled, next);
    2 * usize::from(next < FLOOR)
}

/// Returns the symbols written and the bytes read.
pub fn decode<const STATES: usize>(
    slots: &Slots,
    words: &[u8],
    states: &mut [u32],
    symbols: &mut [u8],
) -> (usize, usize) {
    let mut held = [0; STATES];
    held.copy_from_slice(states);
    let (mut done, mut read) = (0, 0);
    for round in symbols.as_chunks_mut::<STATES>().0 {
        let Some(window) = words[read..].as_chunks().0.first_chunk::<STATES>() else {
            break;
        };
        let mut taken = 0;
        for (state, symbol) in held.iter_mut().zip(round) {
            taken += pop(slots, state, window[taken % STATES], symbol) / 2;
        }
        read += 2 * taken;
        done += STATES;
    }
    states.copy_from_slice(&held);
    (done, read)
}

/// Decodes what a kernel left, reading zeros past the end. Returns the bytes read.
pub fn decode_rest(slots: &Slots, words: &[u8], states: &mut [u32], symbols: &mut [u8]) -> usize {
    let (words, mut read) = (words.as_chunks().0, 0);
    for round in symbols.chunks_mut(states.len()) {
        for (state, symbol) in states.iter_mut().zip(round) {
            let word = words.get(read / 2).copied().unwrap_or_default();
            read += pop(slots, state, word, symbol);
        }
    }
    read
}

/// Puts a symbol into `state`, after giving out `word` if need be. Returns whether it did.
#[inline(always)]
fn push(interval: u32, state: &mut u32, word: &mut [u8; 2], divide: impl Fn(u32) -> u32) -> bool {
    let (start, frequency) = (interval >> 16, interval & 0xFFFF);
    let is_full = *state >> (u32::BITS - PRECISION) >= frequency;
    *word = (*state as u16).to_le_bytes();
    let kept = select_unpredictable(is_full, *state >> WORD_BITS, *state);
    *state = kept + start + divide(kept) * (SLOTS as u32 - frequency);
    is_full
}

/// A state is below `frequency << 20`, for which a reciprocal of this many places is exact.
const RECIPROCAL_PLACES: u32 = 44;

/// Codes whole rounds into the end of `room`, and returns how much of it is still free.
pub fn encode<const STATES: usize>(
    intervals: &Intervals,
    symbols: &[u8],
    states: &mut [u32],
    room: &mut [u8],
) -> Option<usize> {
    let reciprocals = (intervals.0).map(|interval| match interval & 0xFFFF {
        1 => 1 << RECIPROCAL_PLACES,
        frequency => (1u64 << RECIPROCAL_PLACES).div_ceil(frequency.into()),
    });
    let mut held = [0; STATES];
    held.copy_from_slice(states);
    let mut free = room.len();
    for round in symbols.as_chunks::<STATES>().0.iter().rev() {
        let window = room[..free].as_rchunks_mut().1.last_chunk_mut::<STATES>()?;
        let mut given = 0;
        for (state, &symbol) in held.iter_mut().zip(round).rev() {
            let reciprocal = reciprocals[usize::from(symbol)];
            let divide = |state| ((u64::from(state) * reciprocal) >> RECIPROCAL_PLACES) as u32;
            let word = &mut window[!given % STATES];
            given += usize::from(push(intervals.0[usize::from(symbol)], state, word, divide));
        }
        free -= 2 * given;
    }
    states.copy_from_slice(&held);
    Some(free)
}

/// Codes less than a round into fresh states, which have room for any symbol.
pub fn encode_rest(intervals: &Intervals, symbols: &[u8], states: &mut [u32]) {
    for (state, &symbol) in states.iter_mut().zip(symbols) {
        let interval = intervals.0[usize::from(symbol)];
        push(interval, state, &mut [0; 2], |state| {
            state / (interval & 0xFFFF)
        });
    }
}
