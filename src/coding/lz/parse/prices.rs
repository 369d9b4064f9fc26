//! What each symbol of each stream costs, learnt from the parse so far.

use crate::coding::entropy::{Cost, log2};
use crate::coding::lz::format::{self, Field, LONG_EXTRA, MATCH, MIN_MATCH, RUN, Source};
use crate::coding::lz::offsets;

/// Prices are in units of `2^-PLACES` bits.
const PLACES: u32 = 6;
/// The price of one bit.
pub const BIT: u32 = 1 << PLACES;
/// Counts are in units of this fraction of a symbol, so that they can fade.
const ONE: u32 = 16;
/// What is added to each count, so that no symbol is ruled out.
const PRIOR: u32 = ONE / 4;
/// About what the varint of a long length takes.
const VARINT: u32 = 10 * BIT;

/// The lengths that are priced at once.
pub const BATCH: usize = 8;

/// Counts are halved once a stream has more symbols than this, so that prices follow the data but
/// never rest on only a few.
const FADE_FROM: u32 = 4096 * ONE;

/// The first guess at the tokens. Most matches have a new offset, so that outweighs each recent one.
const NEW_OFFSET_GUESS: u32 = 8;
const RECENT_OFFSET_GUESS: u32 = 2;
/// The first guess at the extras. Like the others it is light, so that one parse overrules it.
const EXTRA_GUESS: u32 = 16 * ONE;
/// A guess falls as one over the length plus this: steeply for runs, and gently for matches.
const RUN_FLATNESS: u32 = 1;
const MATCH_FLATNESS: u32 = 4;
/// The first guess favours offsets with fewer raw bits than this, since near matches are the more common.
const NEAR_WIDTH: u32 = 13;

/// What the token and the extra take for each length of a match. The last stands for longer ones too.
pub type LenPrices = [u32; MIN_MATCH + MATCH.full as usize + LONG_EXTRA as usize + 1];

/// A number for each symbol of each stream.
#[derive(Clone, Debug)]
struct Streams {
    literals: [u32; 256],
    tokens: [u32; 256],
    run_extras: [u32; 256],
    match_extras: [u32; 256],
    classes: [u32; 256],
}

impl Streams {
    const ZERO: Self = Self {
        literals: [0; 256],
        tokens: [0; 256],
        run_extras: [0; 256],
        match_extras: [0; 256],
        classes: [0; 256],
    };

    fn each(&mut self) -> [&mut [u32; 256]; 5] {
        [
            &mut self.literals,
            &mut self.tokens,
            &mut self.run_extras,
            &mut self.match_extras,
            &mut self.classes,
        ]
    }
}

/// How often each symbol was used.
#[derive(Clone, Debug)]
pub struct Counts(Streams);

impl Default for Counts {
    fn default() -> Self {
        Self(Streams::ZERO)
    }
}

impl Counts {
    /// A guess for a parse that starts with `bytes`: short lengths are the more common.
    pub fn guess(bytes: &[u8]) -> Self {
        let mut counts = Self::default();
        counts.add_literals(bytes);
        for symbol in 0..=u8::MAX {
            let (streams, index) = (&mut counts.0, usize::from(symbol));
            let weight = if Source::of(symbol) == Source::NEW {
                NEW_OFFSET_GUESS
            } else {
                RECENT_OFFSET_GUESS
            };
            streams.tokens[index] = weight * ONE / (MATCH_FLATNESS + u32::from(MATCH.of(symbol)));
            streams.run_extras[index] = EXTRA_GUESS / (RUN_FLATNESS + u32::from(symbol));
            streams.match_extras[index] = EXTRA_GUESS / (MATCH_FLATNESS + u32::from(symbol));
            streams.classes[index] = if offsets::width(symbol) < NEAR_WIDTH {
                ONE
            } else {
                0
            };
        }
        counts
    }

    pub fn add_literals(&mut self, literals: &[u8]) {
        for &literal in literals {
            self.0.literals[usize::from(literal)] += ONE;
        }
    }

    pub fn add_sequence(&mut self, run: usize, len: usize, source: Source, offset: u32) {
        self.0.tokens[usize::from(format::token(run, len, source))] += ONE;
        if let Some(extra) = extra(RUN, run) {
            self.0.run_extras[extra] += ONE;
        }
        if let Some(extra) = extra(MATCH, len - MIN_MATCH) {
            self.0.match_extras[extra] += ONE;
        }
        if source == Source::NEW {
            self.0.classes[usize::from(offsets::class(offset))] += ONE;
        }
    }

    /// Lets the past count for less, in each stream that has enough of it.
    pub fn fade(&mut self) {
        for counts in self.0.each() {
            if counts.iter().sum::<u32>() > FADE_FROM {
                *counts = counts.map(|count| count / 2);
            }
        }
    }
}

/// The symbol that `value` puts in the extras of `field`, if any.
#[inline(always)]
fn extra(field: Field, value: usize) -> Option<usize> {
    Some(value.checked_sub(field.full.into())?.min(LONG_EXTRA.into()))
}

/// The price of each symbol.
pub struct Prices {
    streams: Streams,
    /// For each source, and each value of the token's run.
    lens: [[LenPrices; 4]; 4],
}

impl Prices {
    pub fn new(counts: &Counts) -> Self {
        let mut streams = counts.0.clone();
        for counts in streams.each() {
            let total = log2(counts.iter().sum::<u32>() + 256 * PRIOR);
            *counts = counts.map(|count| (total - log2(count + PRIOR)) >> (Cost::PLACES - PLACES));
        }
        streams.run_extras[usize::from(LONG_EXTRA)] += VARINT;
        streams.match_extras[usize::from(LONG_EXTRA)] += VARINT;
        for (class, price) in (0..=u8::MAX).zip(&mut streams.classes) {
            *price += offsets::width(class) * BIT;
        }
        let mut lens = [[[0; _]; _]; _];
        for (source, by_run) in (0..).zip(&mut lens) {
            for (run, prices) in by_run.iter_mut().enumerate() {
                let prices: &mut LenPrices = prices;
                let token =
                    |len| streams.tokens[usize::from(format::token(run, len, Source(source)))];
                let (short, long) = prices[MIN_MATCH..].split_at_mut(MATCH.full.into());
                for (len, price) in (MIN_MATCH..).zip(short) {
                    *price = token(len);
                }
                let full = token(MIN_MATCH + usize::from(MATCH.full));
                for (price, extra) in long.iter_mut().zip(streams.match_extras) {
                    *price = full + extra;
                }
            }
        }
        Self { streams, lens }
    }

    #[inline(always)]
    pub fn literal(&self, literal: u8) -> u32 {
        self.streams.literals[usize::from(literal)]
    }

    #[inline(always)]
    pub fn token(&self, run: usize, len: usize, source: Source) -> u32 {
        self.streams.tokens[usize::from(format::token(run, len, source))]
    }

    /// What a run of literals takes besides them and the token.
    #[inline(always)]
    pub fn run(&self, run: usize) -> u32 {
        extra(RUN, run).map_or(0, |extra| self.streams.run_extras[extra])
    }

    #[inline(always)]
    pub fn lens(&self, run: usize, source: Source) -> &LenPrices {
        &self.lens[usize::from(source.0)][run.min(RUN.full.into())]
    }

    #[inline(always)]
    pub fn new_offset(&self, offset: u32) -> u32 {
        self.streams.classes[usize::from(offsets::class(offset))]
    }
}
