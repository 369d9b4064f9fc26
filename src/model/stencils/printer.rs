//! Putting strips in their order: each is one copy, with the digits of its row laid over it.

use bytemuck::{Pod, Zeroable};

use super::limits::STRIP;
use super::strip::{Strip, strip_at};
use crate::simd::{Isa, vectorize};

/// What it takes to print the next row of a stencil.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Stencil {
    /// Where its first strip starts in the text.
    pub first: u32,
    pub strips: u32,
    /// Where its next row would start among the digits, and how far on the one after it.
    pub next: u32,
    pub stride: u8,
    pub len: u8,
    /// The number of the mask that has the places of its digits.
    pub mask: u16,
}

/// Where a strip that has no stencil lies in the text.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct Loose(u32);

impl Loose {
    #[inline(always)]
    pub fn new(start: usize, len: usize) -> Self {
        Self((start as u32).wrapping_mul(STRIP as u32) | (len as u32 - 1))
    }
}

/// The checked parts of a section. A whole strip can be read at any place of the text or the digits.
pub struct Printer<'a> {
    pub numbers: &'a [u16],
    pub loose: &'a [Loose],
    pub text: &'a [u8],
    pub stencils: &'a mut [Stencil],
    pub digits: &'a [u8],
    pub masks: &'a [Strip],
}

impl Printer<'_> {
    /// Fills `content`, which is as long as the strips.
    pub fn print(mut self, isa: Isa, content: &mut [u8]) {
        vectorize!(isa, move || {
            // Each strip is stored whole, so the last ones need more room than is left.
            let (left, mut last) = (self.fill(content), [0; 2 * STRIP]);
            self.fill(&mut last);
            let done = content.len() - left;
            content[done..].copy_from_slice(&last[..left]);
        });
    }

    /// Prints strips while `room` has a whole one left, and tells how much is left of it.
    #[inline(always)]
    fn fill(&mut self, mut room: &mut [u8]) -> usize {
        let (text, digits, masks, stencils) =
            (self.text, self.digits, self.masks, &mut *self.stencils);
        let (mut numbers, mut loose) = (self.numbers.iter(), self.loose.iter());
        while let Some(strip) = room.first_chunk_mut::<STRIP>()
            && let Some(&number) = numbers.next()
        {
            let len;
            if number == 0 {
                let Loose(place) = loose.next().copied().unwrap_or_default();
                (*strip, len) = (
                    *strip_at(text, place as usize / STRIP),
                    place as usize % STRIP + 1,
                );
            } else {
                let stencil = &mut stencils[usize::from(number)];
                let (first, row) = (
                    *strip_at(text, stencil.first as usize),
                    *strip_at(digits, stencil.next as usize),
                );
                let mask = masks[usize::from(stencil.mask)];
                for place in 0..STRIP {
                    strip[place] = first[place] & !mask[place] | row[place] & mask[place];
                }
                stencil.next += u32::from(stencil.stride);
                len = stencil.len.into();
            }
            room = &mut room[len..];
        }
        (self.numbers, self.loose) = (numbers.as_slice(), loose.as_slice());
        room.len()
    }
}
