//! Cutting a stream into stints where its statistics change.
//!
//! The stream is counted in steps. A step joins the stint before it, and so reuses its codebook,
//! unless a codebook of its own would pay for itself.

use super::stint::MAX_STINT;
use super::{Cost, Histogram};
use crate::simd::{Isa, vectorize};

/// What a codebook takes for each symbol in it, roughly.
const CODEBOOK_ENTRY: Cost = Cost::bits(3);

/// How closely to look at a stream.
#[derive(Clone, Copy, Debug)]
pub struct Cutting {
    /// The distance between possible cuts: a multiple of the format's unit.
    pub step: usize,
    /// What a cut must save besides the new codebook.
    pub toll: Cost,
    /// Whether a step is taken for noise when a sample of it looks so.
    pub skips_noise: bool,
}

/// The symbols of one stint.
pub struct Stint<'a> {
    pub symbols: &'a [u8],
    /// Missing for noise, which is not counted.
    pub statistics: Option<Statistics>,
}

pub struct Statistics {
    pub histogram: Histogram,
    pub entropy: Cost,
}

impl Statistics {
    fn new(isa: Isa, histogram: Histogram) -> Self {
        let entropy = histogram.entropy_with(isa);
        Self { histogram, entropy }
    }

    /// Takes in `next` if that costs less than keeping the two apart.
    #[inline(always)]
    fn absorb(&mut self, isa: Isa, next: &Self, toll: Cost) -> bool {
        let mut both = self.histogram.clone();
        both += &next.histogram;
        let both = Self::new(isa, both);
        let codebook = CODEBOOK_ENTRY.scaled(next.histogram.distinct(), 1);
        let joins = both.entropy <= self.entropy + next.entropy + codebook + toll;
        if joins {
            *self = both;
        }
        joins
    }
}

impl Cutting {
    /// Calls `emit` with each stint of `symbols` in turn.
    pub fn cut(self, isa: Isa, symbols: &[u8], mut emit: impl FnMut(&Stint)) {
        let (mut start, mut end) = (0, 0);
        let mut stint = Stint {
            symbols: &[],
            statistics: None,
        };
        for step in symbols.chunks(self.step) {
            let is_noise = self.skips_noise && looks_like_noise(step);
            let next = (!is_noise).then(|| {
                let histogram = match &stint.statistics {
                    Some(so_far) => so_far.histogram.recount(isa, step),
                    None => Histogram::with(isa, step),
                };
                Statistics::new(isa, histogram)
            });
            let joins = (1..=MAX_STINT - step.len()).contains(&(end - start))
                && match (&mut stint.statistics, &next) {
                    (Some(statistics), Some(next)) => {
                        vectorize!(isa, || statistics.absorb(isa, next, self.toll))
                    }
                    (current, next) => current.is_none() && next.is_none(),
                };
            if !joins {
                if end > start {
                    emit(&stint);
                }
                (start, stint.statistics) = (end, next);
            }
            end += step.len();
            stint.symbols = &symbols[start..end];
        }
        if end > start {
            emit(&stint);
        }
    }
}

/// Whether an evenly spread sample passes a chi-squared test for being uniform.
///
/// Symbols that could shrink by 1% score about 370, and by 2% about 480; noise scores 255 ± 23.
pub fn looks_like_noise(symbols: &[u8]) -> bool {
    /// Four symbols for each value, in runs from all over the step.
    const RUNS: usize = 32;
    const RUN: usize = 32;
    const SAMPLE: usize = RUNS * RUN;
    /// Nearly three deviations above noise, and below symbols that could shrink by 1%.
    const MOST_CHI_SQUARED: usize = 320;
    /// On fewer symbols the test saves too little over counting them all.
    const SHORTEST: usize = 4 * SAMPLE;
    if symbols.len() < SHORTEST {
        return false;
    }
    let mut counts = [0u16; 256];
    // Each symbol adds how often it came before, which sums to the number of equal pairs.
    let mut pairs = 0;
    let most_pairs = (MOST_CHI_SQUARED + SAMPLE - 256) * SAMPLE / 512;
    for part in symbols.chunks_exact(symbols.len() / RUNS) {
        for &symbol in &part[..RUN] {
            pairs += usize::from(counts[usize::from(symbol)]);
            counts[usize::from(symbol)] += 1;
        }
        if pairs > most_pairs {
            return false;
        }
    }
    true
}
