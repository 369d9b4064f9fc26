//! One lane of a sample, and what each step makes of it.

use crate::simd::{Isa, vectorize};
use crate::torus::plan::{Prediction, Split};
use crate::torus::steps::{self, Positions};
use crate::torus::word::{Word, WordSize};

/// The first words of a window are only there for steps to look back on.
pub const MARGIN: usize = 32;
/// The words of a window that count: four groups of the scaled fold.
pub const VALID: usize = 128;
pub const WINDOW: usize = MARGIN + VALID;

/// A probe takes runs of at least about this many words, so that it also shows their differences.
const PROBE_RUN: usize = 4;
/// The words that a median is taken from. An offset only has to come near the middle.
const MEDIAN_WORDS: usize = 32;

/// The words of one window after another.
#[derive(Clone)]
pub struct Column<W> {
    pub words: Vec<W>,
    pub size: WordSize,
}

/// Words that a prediction may draw on: those of a column, `delay` places earlier.
#[derive(Clone, Copy)]
pub struct Source<'a, W> {
    /// What a term calls it: a lane number or a lag.
    pub name: usize,
    pub column: &'a Column<W>,
    pub delay: usize,
}

impl<W: Word> Source<'_, W> {
    #[inline(always)]
    pub fn window(&self, index: usize) -> &[W; VALID] {
        let words = &self.column.words[index * WINDOW + MARGIN - self.delay..];
        words
            .first_chunk()
            .expect("columns of a sample are equally long")
    }
}

impl<W: Word> Column<W> {
    pub fn source(&self, name: usize, delay: usize) -> Source<'_, W> {
        Source {
            name,
            column: self,
            delay,
        }
    }

    /// The words that count, window by window.
    #[inline(always)]
    pub fn windows(&self) -> impl ExactSizeIterator<Item = &[W]> + Clone {
        self.words
            .chunks_exact(WINDOW)
            .map(|window| &window[MARGIN..])
    }

    /// About `count` of the words that count, in short runs from all over the sample.
    pub fn probe(&self, count: usize) -> Vec<W> {
        let windows = self.windows();
        let stride = (windows.len() * PROBE_RUN).div_ceil(count);
        let run = (count * stride).div_ceil(windows.len()).min(VALID);
        let mut words = Vec::with_capacity(windows.len().div_ceil(stride) * run);
        for window in windows.step_by(stride) {
            words.extend_from_slice(&window[VALID - run..]);
        }
        words
    }

    pub fn median(&self) -> W {
        let mut words = self.probe(MEDIAN_WORDS);
        let middle = words.len() / 2;
        *words.select_nth_unstable(middle).1
    }

    pub fn minus(&self, isa: Isa, offset: W) -> Self {
        let mut column = self.clone();
        steps::add(isa, &mut column.words, W::ZERO - offset, self.size);
        column
    }

    /// Each word less the one at its place in `other`.
    pub fn less(&self, isa: Isa, other: &Self) -> Self {
        let mut column = self.clone();
        vectorize!(isa, || {
            for (word, &other) in column.words.iter_mut().zip(&other.words) {
                *word = self.size.wrap(*word - other);
            }
        });
        column
    }

    pub fn differences(&self, isa: Isa) -> Self {
        let mut column = self.clone();
        steps::differences(isa, &mut column.words, self.words[0], self.size);
        column
    }

    pub fn embedded(&self, palette: &[i64]) -> Self {
        let mut column = self.clone();
        Positions::of(palette, self.size, self.words.len()).embed(&mut column.words, self.size);
        column
    }

    /// The same for a sorted `palette`, which is too long to be worth a table for so few words.
    pub fn embedded_in_sorted(&self, palette: &[i64]) -> Self {
        let position = |word: &W| {
            self.size.wrap(W::of(
                palette.partition_point(|&entry| entry < word.get()) as i64
            ))
        };
        Self {
            words: self.words.iter().map(position).collect(),
            size: self.size,
        }
    }

    /// What stays in the lane, and what goes to the spare lane.
    pub fn split(&self, isa: Isa, split: Split) -> [Self; 2] {
        let [mut kept, mut rest] = [self.clone(), self.clone()];
        steps::split(
            isa,
            split,
            [&mut kept.words, &mut rest.words],
            W::ZERO,
            self.size,
        );
        [kept, rest]
    }

    /// What is left after `prediction`, whose terms name some of `sources`.
    pub fn residual(&self, isa: Isa, prediction: &Prediction, sources: &[Source<W>]) -> Self {
        let furthest = sources.iter().map(|source| source.delay).max().unwrap_or(0);
        let mut column = self.clone();
        let (shift, size) = (prediction.shift, self.size);
        vectorize!(isa, || {
            let mut sums = vec![W::of((1 << shift) >> 1); self.words.len() - furthest];
            for term in &prediction.terms {
                let Some(source) = sources.iter().find(|source| source.name == term.source) else {
                    continue;
                };
                let weight = W::of(term.weight.into());
                for (sum, &word) in sums
                    .iter_mut()
                    .zip(&source.column.words[furthest - source.delay..])
                {
                    *sum = *sum + word * weight;
                }
            }
            for (word, sum) in column.words[furthest..].iter_mut().zip(sums) {
                *word = size.wrap(*word - (sum >> shift));
            }
        },);
        column
    }
}
