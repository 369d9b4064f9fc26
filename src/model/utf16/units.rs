//! UTF-16 text, narrowed so that the other models can read it.
//!
//! Each code unit becomes the one to three bytes that UTF-8 has for its number. Surrogates are
//! numbers like any other, so all bytes have a narrow form, even where a block cuts a pair.

use crate::coding::entropy::Ratio;
use crate::model::text::{looks_like_text, probes};
use crate::wire::{Malformed, ensure};

/// Runs of this many ASCII units are converted at once.
const RUN: usize = 32;

/// Only one probe in this many is read for East Asian text, since nearly every block is asked.
const EAST_ASIAN_ONE_IN: usize = 8;
/// Prose has more spaces, commas and full stops than this. Samples in the range of ideographs do not.
const FEWEST_STOPS: Ratio = Ratio(1, 64);
/// Prose has fewer units than this from other ranges. Random units have about a third.
const MOST_FOREIGN: Ratio = Ratio(1, 32);

/// With more of them than this, no sample is long enough to come below that share.
const MOST_FOREIGN_UNITS: usize = 16;

const INVALID: Malformed = Malformed::Invalid("narrowed UTF-16");

/// The order of the two bytes of a code unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    pub const ALL: [Self; 2] = [Self::Little, Self::Big];

    /// The order in which a sample of `units` is text that narrowing does not lengthen.
    pub fn detect(units: &[[u8; 2]]) -> Option<Self> {
        // Spaces and line feeds have a zero byte, which narrow text lacks.
        if !probes(units).any(|probe| probe.as_flattened().contains(&0)) {
            return None;
        }
        let sample = probes(units).collect::<Vec<_>>().concat();
        Self::ALL.into_iter().find(|order| {
            // A byte for each unit is far quicker than narrowing, and turns binary data away.
            let number = |&unit: &[u8; 2]| order.arrange(u16::from_le_bytes(unit));
            let mut narrow: Vec<u8> = sample.iter().map(|it| number(it).min(0xFF) as u8).collect();
            looks_like_text(&narrow) && {
                narrow.clear();
                order.narrow(&sample, &mut narrow).is_some()
            }
        })
    }

    /// Whether a sample of `units` is Chinese, Japanese or Korean text, in either order.
    pub fn is_east_asian(units: &[[u8; 2]]) -> bool {
        Self::ALL.into_iter().any(|order| {
            let (mut count, mut stops, mut others) = (0, 0, 0);
            for &unit in probes(units).step_by(EAST_ASIAN_ONE_IN).flatten() {
                count += 1;
                match order.arrange(u16::from_le_bytes(unit)) {
                    0x0A | 0x20 | 0x3001 | 0x3002 | 0xFF0C => stops += 1,
                    0x09..0x7F | 0x2010..0x2030 | 0x3000..0xD7A4 | 0xFF00..0xFFF0 => {}
                    _ => others += 1,
                }
                if others > MOST_FOREIGN_UNITS {
                    return false;
                }
            }
            FEWEST_STOPS.is_exceeded(stops, count) && MOST_FOREIGN.is_missed(others, count)
        })
    }

    /// Turns a little-endian unit into one of this order, and back.
    #[inline(always)]
    fn arrange(self, unit: u16) -> u16 {
        match self {
            Self::Little => unit,
            Self::Big => unit.swap_bytes(),
        }
    }

    /// Fills the empty `text` with the narrow form of `units`, unless that is longer than they are.
    pub fn narrow(self, units: &[[u8; 2]], text: &mut Vec<u8>) -> Option<()> {
        let number = |unit: &[u8; 2]| self.arrange(u16::from_le_bytes(*unit));
        let continuation = |bits: u16| 0x80 | bits as u8 & 0x3F;
        text.reserve_exact(2 * units.len() + 3 * RUN);
        for run in units.chunks(RUN) {
            let numbers = run.iter().map(number);
            if numbers.clone().fold(0, |all, number| all | number) < 0x80 {
                text.extend(numbers.map(|number| number as u8));
            } else {
                numbers.for_each(|number| match number {
                    ..0x80 => text.push(number as u8),
                    0x80..0x800 => text.extend([0xC0 | (number >> 6) as u8, continuation(number)]),
                    _ => text.extend([
                        0xE0 | (number >> 12) as u8,
                        continuation(number >> 6),
                        continuation(number),
                    ]),
                });
            }
            if text.len() > 2 * units.len() {
                return None;
            }
        }
        Some(())
    }

    /// Fills `section` with the units of all of `text`.
    pub fn widen(self, mut text: &[u8], section: &mut [u8]) -> Result<(), Malformed> {
        let (units, odd) = section.as_chunks_mut::<2>();
        let unit = |number: u16| self.arrange(number).to_le_bytes();
        for run in units.chunks_mut(RUN) {
            match text.split_at_checked(run.len()) {
                Some((ascii, rest)) if ascii.is_ascii() => {
                    for (place, &byte) in run.iter_mut().zip(ascii) {
                        *place = unit(byte.into());
                    }
                    text = rest;
                }
                _ => {
                    for place in run {
                        *place = unit(take_number(&mut text).ok_or(INVALID)?);
                    }
                }
            }
        }
        ensure(text.is_empty() && odd.is_empty(), "length of UTF-16")
    }
}

#[inline(always)]
fn take_number(text: &mut &[u8]) -> Option<u16> {
    let low = |byte: u8| u16::from(byte & 0x3F);
    let (number, len) = match **text {
        [first @ ..0x80, ..] => (first.into(), 1),
        [first @ 0xC0..0xE0, last @ 0x80..0xC0, ..] => (low(first) << 6 | low(last), 2),
        [
            first @ 0xE0..0xF0,
            second @ 0x80..0xC0,
            last @ 0x80..0xC0,
            ..,
        ] => (low(first & 0x0F) << 12 | low(second) << 6 | low(last), 3),
        _ => return None,
    };
    *text = &text[len..];
    Some(number)
}
