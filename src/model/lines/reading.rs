//! Replacing the values of a column by the words that they stand for.

use super::number::{Guess, UNREAD};
use super::span::{Span, word_at};
use super::stamp::Pattern;
use crate::model::share::Share;
use crate::simd::{Isa, vectorize};

/// Values are read this many at a time.
const RUN: usize = 64;
/// Once this share of a run is too long for the vector parser, trying it first only wastes time.
const MOSTLY_LONG: Share = Share(3, 4);

/// A value that stands for no word, and its row. Its place in the lane follows its neighbours.
pub type Patch = [Span; 2];

/// Reads numbers, and returns the values that are none.
pub fn numbers(isa: Isa, text: &[u8], guess: Guess, values: &mut [Span]) -> Vec<Patch> {
    let mut are_short = guess.spelling.width == 0;
    let patches = vectorize!(isa, || {
        read(
            values,
            #[inline(always)]
            |run, words| {
                words.fill(UNREAD);
                if are_short {
                    short_numbers(text, &guess, run, words);
                }
                if words
                    .iter()
                    .fold(false, |any, &word| any | (word == UNREAD))
                {
                    let mut long = 0;
                    for (word, &value) in words
                        .iter_mut()
                        .zip(run)
                        .filter(|(word, _)| **word == UNREAD)
                    {
                        *word = guess.parse(text, value).unwrap_or(UNREAD);
                        long += usize::from(*word != UNREAD);
                    }
                    are_short &= MOSTLY_LONG.is_missed(long, RUN);
                }
            },
        )
    });
    fill_gaps(values, &patches);
    patches
}

#[inline(always)]
fn short_numbers(text: &[u8], guess: &Guess, run: &[Span], words: &mut [i64]) {
    let (mut fronts, mut lens) = ([0; RUN], [0; RUN]);
    for ((&value, front), len) in run.iter().zip(&mut fronts).zip(&mut lens) {
        let value = if guess.affixes.len() > 0 {
            guess.affixes.strip(text, value).unwrap_or_default()
        } else {
            value
        };
        (*front, *len) = (word_at(text, value.start()), value.len() as u64);
    }
    let (spelling, each) = (
        guess.spelling,
        words.iter_mut().zip(fronts.iter().zip(&lens)),
    );
    if spelling.scale > 0 {
        for (word, (&front, &len)) in each {
            *word = spelling.parse_short::<true>(front, len);
        }
    } else {
        for (word, (&front, &len)) in each {
            *word = spelling.parse_short::<false>(front, len);
        }
    }
}

/// Reads stamps, and returns the values that are none.
pub fn stamps(isa: Isa, text: &[u8], pattern: &Pattern, values: &mut [Span]) -> Vec<Patch> {
    let frame = pattern.frame();
    let patches = vectorize!(isa, || {
        read(
            values,
            #[inline(always)]
            |run, words| pattern.parse(&frame, text, run, words),
        )
    });
    fill_gaps(values, &patches);
    patches
}

#[inline(always)]
fn read(values: &mut [Span], mut parse: impl FnMut(&[Span], &mut [i64])) -> Vec<Patch> {
    let mut patches = Vec::new();
    let (mut words, mut latest) = ([0; RUN], 0);
    for (index, run) in values.chunks_mut(RUN).enumerate() {
        let words = &mut words[..run.len()];
        parse(run, words);
        if words
            .iter()
            .fold(false, |any, &word| any | (word == UNREAD))
        {
            for (place, word) in words.iter_mut().enumerate() {
                if *word == UNREAD {
                    patches.push([Span::holding((index * RUN + place) as i64), run[place]]);
                    *word = latest;
                }
                latest = *word;
            }
        }
        latest = words[words.len() - 1];
        run.copy_from_slice(bytemuck::cast_slice(words));
    }
    patches
}

/// Gives the rows of `patches` words that cost their lane little.
fn fill_gaps(values: &mut [Span], patches: &[Patch]) {
    let leading = patches
        .iter()
        .zip(0..)
        .take_while(|([row, _], index)| row.word() == *index)
        .count();
    if let Some(&first) = values.get(leading) {
        values[..leading].fill(first);
    }
    for [row, _] in patches {
        bridge(values, row.word() as usize);
    }
}

/// Continues the last step into the gap at `row` if that leads towards the next word, so that a
/// counter or a smooth signal keeps its course, and its common divisor.
fn bridge(words: &mut [Span], row: usize) {
    if let Some([second_last, last, gap, next]) = words.get_mut(row.wrapping_sub(2)..row + 2) {
        let (last, next) = (last.word(), next.word());
        let continued = last.wrapping_add(last.wrapping_sub(second_last.word()));
        if (last.min(next)..=last.max(next)).contains(&continued) {
            *gap = Span::holding(continued);
        }
    }
}
