//! Replacing the values of a column by the words that they stand for.

use super::number::{Guess, Spelling, UNREAD};
use super::span::{Span, word_at};
use super::stamp::Pattern;
use crate::coding::entropy::Ratio;
use crate::simd::{Isa, vectorize};

/// Values are read this many at a time.
pub const RUN: usize = 64;
/// If one way to read decimals in vectors misses this share of a run, the next run gets the other.
const MOSTLY_MISSED: Ratio = Ratio(1, 2);

/// A value that stands for no word, and its row. Its place in the lane follows its neighbours.
pub type Patch = [Span; 2];

/// Reads numbers, and returns the values that are none.
pub fn numbers(isa: Isa, text: &[u8], guess: Guess, values: &mut [Span]) -> Vec<Patch> {
    let mut reader = Numbers::new(isa, text, guess);
    let patches = vectorize!(isa, || read(values, |run, words| reader.parse(run, words)));
    fill_gaps(values, &patches);
    patches
}

/// The words of those `values` that are numbers.
pub fn sampled_numbers(isa: Isa, text: &[u8], guess: Guess, values: &[Span]) -> Vec<i64> {
    let (mut reader, mut words) = (Numbers::new(isa, text, guess), vec![0; values.len()]);
    for (run, words) in values.chunks(RUN).zip(words.chunks_mut(RUN)) {
        reader.parse(run, words);
    }
    words.retain(|&word| word != UNREAD);
    words
}

/// Reads one run of numbers after another.
struct Numbers<'a> {
    isa: Isa,
    text: &'a [u8],
    guess: Guess,
    /// Whether short values have too many digits for the quicker way, once their decimals are filled up.
    are_long: bool,
}

impl<'a> Numbers<'a> {
    fn new(isa: Isa, text: &'a [u8], guess: Guess) -> Self {
        Self {
            isa,
            text,
            guess,
            are_long: false,
        }
    }

    fn parse(&mut self, run: &[Span], words: &mut [i64]) {
        let (text, guess) = (self.text, self.guess);
        vectorize!(self.isa, || {
            let mut cores = [Span::default(); RUN];
            let cores = if guess.affixes.len() > 0 || guess.spelling.width > 0 {
                for (core, &value) in cores.iter_mut().zip(run) {
                    let value = guess.affixes.strip(text, value).unwrap_or_default();
                    *core = guess.spelling.unpadded(text, value).unwrap_or_default();
                }
                &cores[..run.len()]
            } else {
                run
            };
            let longest = cores
                .iter()
                .fold(0, |most, core| most.max(core.len() as u32));
            for (front, core) in words.iter_mut().zip(cores) {
                *front = word_at(text, core.start()) as i64;
            }
            if guess.spelling.scale == 0 {
                short_numbers::<false>(guess.spelling, cores, words);
            } else if longest <= 8 && !self.are_long {
                short_numbers::<true>(guess.spelling, cores, words);
            } else {
                long_decimals(text, guess.spelling, cores, words);
            }
            if !words
                .iter()
                .fold(false, |any, &word| any | (word == UNREAD))
            {
                return;
            }
            let mut missed = 0;
            for (word, &value) in words.iter_mut().zip(run) {
                if *word == UNREAD {
                    *word = guess.parse(text, value).unwrap_or(UNREAD);
                    missed += usize::from(*word != UNREAD);
                }
            }
            self.are_long ^= MOSTLY_MISSED.is_reached(missed, RUN);
        })
    }
}

/// Replaces the first eight bytes of each of `values` by its word, if it has no more.
#[inline(always)]
fn short_numbers<const HAS_POINT: bool>(spelling: Spelling, values: &[Span], fronts: &mut [i64]) {
    for (front, value) in fronts.iter_mut().zip(values) {
        *front = spelling.parse_short::<HAS_POINT>(*front as u64, value.len() as u64);
    }
}

/// The same for values of any length that have a point among those bytes.
#[inline(always)]
fn long_decimals(text: &[u8], spelling: Spelling, values: &[Span], fronts: &mut [i64]) {
    let [mut magnitudes, mut afters, mut flaws, mut bytes] = [[0; RUN]; 4];
    let count = values.len().min(fronts.len()).min(RUN);
    for at in 0..count {
        let (whole, after) = spelling.parse_whole(fronts[at] as u64, values[at].len() as u64);
        (magnitudes[at], afters[at], flaws[at]) = (whole << 1 >> 1, after, u64::from(after == 0));
        fronts[at] = whole as i64 >> 63;
    }
    for done in (0..spelling.scale).step_by(8) {
        for at in 0..count {
            bytes[at] = word_at(text, values[at].start() + afters[at] as u8 as usize + done);
        }
        for at in 0..count {
            let decimals = (values[at].len() as u64).wrapping_sub(afters[at]);
            let (magnitude, flaw) =
                spelling.parse_decimals(magnitudes[at], bytes[at], decimals, done);
            (magnitudes[at], flaws[at]) = (magnitude, flaws[at] | flaw);
        }
    }
    for at in 0..count {
        let (magnitude, negation) = (magnitudes[at] as i64, fronts[at]);
        let fits = (flaws[at] == 0) & (magnitude >= -negation);
        fronts[at] = if fits {
            (magnitude ^ negation).wrapping_sub(negation)
        } else {
            UNREAD
        };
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
