//! Sorting strips into those that stay text and those that become rows.

use super::census::{NO_STENCIL, Strips};
use super::digits::BATCH;
use super::limits::STRIP;
use super::sequence::room_for;
use super::strip::{Label, strip_at};
use crate::buffer::Buffer;
use crate::simd::{Isa, vectorize};

/// A stencil with fewer strips does not repay the description of its numerals.
const FEWEST_WITH_NUMERALS: u32 = 3;

/// What becomes of the strips of a stencil.
#[derive(Clone, Copy)]
struct Fate {
    /// Whether the section has the stencil. Otherwise all its strips stay text.
    is_kept: bool,
    /// Its number in the section, once its first strip has been met.
    number: u16,
    /// The starts of its strips are listed if it has numerals. The next one goes here.
    is_listed: bool,
    next: u32,
}

/// The strips of a text, as a section has them.
pub struct Sorted<'a> {
    /// The stencil of each strip, or 0 if it has none. They lie as [`room_for`] says.
    pub numbers: &'a [u16],
    /// The number of strips, and of stencils.
    pub counts: [usize; 2],
    pub labels: &'a [Label],
    pub text: &'a [u8],
    /// The most strips of a stencil that has numerals.
    pub most_listed: usize,
    fates: &'a [Fate],
    starts: &'a [u32],
}

impl Sorted<'_> {
    /// Each stencil of the section by its number among `strips`, with the starts of its strips if it has
    /// numerals. Those go on to a whole batch, with its first.
    pub fn stencils<'s>(&'s self, strips: &'s Strips) -> impl Iterator<Item = (usize, &'s [u32])> {
        let kept = self
            .fates
            .iter()
            .enumerate()
            .filter(|(_, fate)| fate.is_kept);
        kept.map(|(number, fate)| {
            let listed = strips.usages[number].strips as usize * usize::from(fate.is_listed);
            (
                number,
                &self.starts[fate.next as usize - listed..][..listed.next_multiple_of(BATCH)],
            )
        })
    }
}

/// The memory behind [`Sorted`].
#[derive(Default)]
pub struct Sorter {
    fates: Vec<Fate>,
    starts: Buffer,
    numbers: Buffer,
    labels: Vec<Label>,
    text: Buffer,
}

impl Sorter {
    pub fn sort(&mut self, isa: Isa, content: &[u8], strips: &Strips) -> Sorted<'_> {
        let (listed, most_listed) = vectorize!(isa, || self.judge(strips));
        let (starts, numbers): (&mut [u32], &mut [u16]) = (
            self.starts.room(listed),
            self.numbers.room(room_for(strips.lens.len())),
        );
        let (text, labels, fates) = (
            self.text.room(content.len() + STRIP),
            &mut self.labels,
            &mut self.fates[..],
        );
        labels.clear();
        numbers[0] = 0;
        let (count, text_len, kept) = vectorize!(isa, || {
            let (mut at, mut count, mut text_len, mut kept) = (0, 0, 0, 0);
            // Where the last strip ends that has no stencil.
            let mut joinable = None;
            for (&len, &stencil) in strips.lens.iter().zip(strips.stencils) {
                let (fate, len) = (&mut fates[usize::from(stencil)], usize::from(len));
                starts[fate.next as usize] = at as u32;
                fate.next += u32::from(fate.is_listed);
                count += 1;
                numbers[count] = fate.number;
                if fate.number == 0 {
                    match at + STRIP <= content.len() {
                        true => text[text_len..][..STRIP].copy_from_slice(strip_at(content, at)),
                        false => text[text_len..][..len].copy_from_slice(&content[at..][..len]),
                    }
                    text_len += len;
                    let mut left = len;
                    if fate.is_kept {
                        kept += 1;
                        (fate.number, numbers[count]) = (kept, kept);
                    } else if joinable.replace(at + len) == Some(at)
                        && let Some(last) = labels.last_mut()
                    {
                        let joined = len.min(STRIP - last.len());
                        (*last, left) = (Label::new(last.len() + joined, false), len - joined);
                    }
                    match left {
                        0 => count -= 1,
                        _ => labels.push(Label::new(left, fate.is_kept)),
                    }
                }
                at += len;
            }
            (count, text_len, kept)
        });
        for (fate, usage) in fates
            .iter()
            .zip(strips.usages)
            .filter(|(fate, _)| fate.is_listed)
        {
            let (end, listed) = (fate.next as usize, usage.strips as usize);
            let first = starts[end - listed];
            starts[end..end - listed + listed.next_multiple_of(BATCH)].fill(first);
        }
        Sorted {
            numbers,
            counts: [count, kept.into()],
            labels,
            text: &text[..text_len],
            most_listed,
            fates,
            starts,
        }
    }

    /// Gives each stencil its fate. Returns the room for all lists, and the length of the longest.
    #[inline(always)]
    fn judge(&mut self, strips: &Strips) -> (usize, usize) {
        // The first place takes the starts that are not listed, to spare a branch.
        let (mut listed, mut most_listed) = (1, 0);
        self.fates.clear();
        for (number, (bounds, &usage)) in strips.bounds.iter().zip(strips.usages).enumerate() {
            let has_numerals = bounds.changes(usage) != 0;
            let fewest = if has_numerals {
                FEWEST_WITH_NUMERALS
            } else {
                2
            };
            let is_kept = number != usize::from(NO_STENCIL) && usage.strips >= fewest;
            let is_listed = is_kept && has_numerals;
            let (next, own) = if is_listed {
                (listed as u32, usage.strips as usize)
            } else {
                (0, 0)
            };
            self.fates.push(Fate {
                is_kept,
                number: 0,
                is_listed,
                next,
            });
            (listed, most_listed) = (listed + own.next_multiple_of(BATCH), most_listed.max(own));
        }
        (listed, most_listed)
    }
}
