//! Palettes: a lane's values numbered in sorted order, or by how often they occur.

use std::cmp::Reverse;

use super::Effort;
use super::column::Column;
use super::draft::{Draft, Stage};
use super::meter::Meter;
use super::sample::Sample;
use crate::coding::entropy::{Cost, Ratio, log2};
use crate::torus::plan::Action;
use crate::torus::steps::Positions;
use crate::torus::word::{Wide, Word, WordSize};

/// A palette pays the toll of this many steps, since looking words up is the slowest step there is.
pub const PALETTE_TOLLS: usize = 6;
/// Reading an entry takes as long as looking up this many words.
const ENTRY_WORDS: usize = 8;
/// So many words are looked at first, to dismiss quickly the lanes whose values hardly recur.
const GLANCE_WORDS: usize = 256;
/// That is so if more than this share of them are distinct, which takes about 4,000 equally likely values.
const MOST_DISTINCT_AT_A_GLANCE: Ratio = Ratio(31, 32);
/// If more than this share of the sampled words are distinct, the sample has missed too many values
/// to price a palette.
const MOST_DISTINCT: Ratio = Ratio(4, 5);
/// If more than this share of the values have their successor among them, a palette closes few gaps.
const MOST_ADJACENT: Ratio = Ratio(1, 2);
/// A palette must promise to bring the cost down to this share, since making it takes a pass over
/// every record.
const PALETTE_WINS: Ratio = Ratio(15, 16);
/// That pass gives up at this many times the values that were expected, as the promise is then void.
const PALETTE_GROWTH: usize = 6;
/// It allows this many values more, since a sample misses the rare values of a small palette.
const PALETTE_SLACK: usize = 256;

/// The different words of a lane, and how often each occurs.
struct Census {
    positions: Positions,
    counts: Vec<u32>,
    most: usize,
}

impl Census {
    /// Room for `most` different words among about `len`.
    fn new(size: WordSize, most: usize, len: usize) -> Self {
        Self {
            positions: Positions::new(most + 1, size, len),
            counts: Vec::new(),
            most,
        }
    }

    /// Nothing, if `word` is one too many.
    #[inline(always)]
    fn count(&mut self, word: i64) -> Option<()> {
        match self.counts.get_mut(self.positions.add(word)) {
            Some(count) => *count += 1,
            None => self.counts.push(1),
        }
        (self.counts.len() <= self.most).then_some(())
    }

    /// The census of sampled `words`, unless more than `most` are different. A run counts once,
    /// since it does not show that values recur.
    fn of_sample<W: Word>(words: &[W], size: WordSize, most: usize) -> Option<Self> {
        let mut census = Self::new(size, most, words.len());
        words
            .chunk_by(W::eq)
            .try_for_each(|run| census.count(run[0].get()))?;
        Some(census)
    }

    /// Whether the values lie so close that a palette would close few gaps.
    fn is_dense(&self, size: WordSize) -> bool {
        let has_successor = |&&word: &&i64| {
            self.positions
                .contains(size.wrap(Wide::of(word) + Wide::ONE).get())
        };
        let adjacent = self.positions.words().iter().filter(has_successor).count();
        MOST_ADJACENT.is_exceeded(adjacent, self.len())
    }

    /// The least that the counted words can take, going by the chance that two of them are equal.
    fn least_cost(&self) -> Cost {
        let pairs = |count: u32| count * count.saturating_sub(1);
        let (total, equal) = (
            self.counts.iter().sum(),
            self.counts.iter().copied().map(pairs).sum(),
        );
        (Cost(log2(pairs(total)).into()) - Cost(log2(equal).into())).scaled(total as usize, 1)
    }

    fn len(&self) -> usize {
        self.counts.len()
    }

    fn occurring(&self, times: u32) -> usize {
        self.counts.iter().filter(|&&count| count == times).count()
    }

    /// About how many values a sample has missed: Chao's estimate from those seen once and twice.
    fn unseen(&self, meter: Meter) -> usize {
        let once = self.occurring(1);
        let if_none_recurs = once * (meter.records - meter.counted) / meter.counted;
        (once * once / (2 * self.occurring(2) + 1)).min(if_none_recurs)
    }

    fn sorted(&self) -> Vec<i64> {
        let mut palette = self.positions.words().to_vec();
        palette.sort_unstable();
        palette
    }

    /// The commonest first. Equally common values are sorted, which keeps their differences short.
    fn ranked(&self) -> Vec<i64> {
        let counts = self.counts.iter().map(Reverse);
        let mut entries: Vec<_> = counts.zip(self.positions.words()).collect();
        entries.sort_unstable();
        entries.into_iter().map(|(_, &word)| word).collect()
    }
}

/// Makes the palettes of one plan.
pub struct Palettes<'a> {
    sample: &'a Sample<'a>,
    meter: Meter,
    toll: Cost,
    /// The entries that may still be made, which bounds the memory of a plan with many lanes.
    room: usize,
    /// No lane that would take more is worth a pass, since another plan is far better.
    rival: Cost,
}

impl<'a> Palettes<'a> {
    pub fn new(sample: &'a Sample<'a>, meter: Meter, effort: &Effort, rival: Cost) -> Self {
        Self {
            sample,
            meter,
            toll: meter.toll(PALETTE_TOLLS * effort.step_toll),
            room: effort.palette_entries,
            rival,
        }
    }

    /// Numbers the values of a lane with no steps in sorted order, if they recur and lie far apart.
    /// Later steps work on the positions, and `cost` says what they would leave.
    pub fn sorted<W: Word>(
        &mut self,
        plain: &Draft<W>,
        to_beat: Cost,
        cost: impl Fn(Draft<W>) -> Cost,
    ) -> Option<Draft<W>> {
        let size = plain.column.size;
        self.glance(&plain.column)
            .filter(|(glance, _)| !glance.is_dense(size))?;
        let seen = self
            .seen(&plain.column)
            .filter(|seen| !seen.is_dense(size))?;
        let tried = self.embedded(plain, Stage::Map, seen.sorted());
        // The missing values lie between the others, and stretch every difference.
        let unseen = seen.unseen(self.meter);
        let stretch = growth_bits(seen.len(), unseen).scaled(self.meter.records, 1);
        let promise = stretch + (tried.stored - plain.stored).scaled(unseen, seen.len());
        if promise + cost(tried) > to_beat.times(PALETTE_WINS).min(self.rival) {
            return None;
        }
        let all = self.census(plain, seen.len() + unseen)?;
        Some(self.embedded(plain, Stage::Map, all.sorted()))
    }

    /// Numbers the words of a lane by how often they occur, if that beats `to_beat`. The planes of a
    /// word are coded apart, and those of a rank tell next to nothing about each other.
    ///
    /// `draft` has no step, or only a difference.
    pub fn ranked<W: Word>(&mut self, draft: &Draft<W>, to_beat: Cost) -> Option<Draft<W>> {
        let size = draft.column.size;
        if size == WordSize::One || to_beat <= self.toll {
            return None;
        }
        let (glance, words) = self.glance(&draft.column)?;
        if glance.least_cost().scaled(self.meter.records, words) + self.toll
            > to_beat.times(PALETTE_WINS)
        {
            return None;
        }
        let seen = self.seen(&draft.column)?;
        let tried = self.embedded(draft, Stage::Rank, seen.ranked());
        // The words that were seen once stand for all the missing values too.
        let (once, unseen) = (seen.occurring(1), seen.unseen(self.meter));
        let rare = growth_bits(once, unseen).scaled(once * self.meter.records, self.meter.counted);
        let promise = rare + (tried.stored - draft.stored).scaled(unseen, seen.len());
        // This promise errs on the high side, so it needs no margin.
        if promise + tried.cost() > to_beat.min(self.rival) {
            return None;
        }
        let all = self.census(draft, seen.len() + unseen)?;
        Some(self.embedded(draft, Stage::Rank, all.ranked())).filter(|it| it.cost() < to_beat)
    }

    /// The census of a few words of a sample, and how many they are, unless hardly any recur.
    fn glance<W: Word>(&self, column: &Column<W>) -> Option<(Census, usize)> {
        let words = column.probe(GLANCE_WORDS);
        let most = MOST_DISTINCT_AT_A_GLANCE.of(words.len());
        Some((Census::of_sample(&words, column.size, most)?, words.len()))
    }

    /// The census of a sample, unless too few of its values recur.
    fn seen<W: Word>(&self, column: &Column<W>) -> Option<Census> {
        let most = MOST_DISTINCT.of(column.words.len()).min(self.room);
        Census::of_sample(&column.words, column.size, most)
    }

    /// The census of the whole lane of `draft`, which has no step or only a difference, unless it has
    /// far more values than `expected`.
    fn census<W: Word>(&mut self, draft: &Draft<W>, expected: usize) -> Option<Census> {
        if expected > self.room {
            return None;
        }
        let most = (PALETTE_GROWTH * expected + PALETTE_SLACK).min(self.room);
        let field = self.sample.fields[draft.lane.0];
        let mut all = Census::new(field.size, most, self.sample.records);
        let (is_differenced, mut before) = (draft.differences() > 0, Wide::ZERO);
        self.sample.each_word(
            field,
            #[inline(always)]
            |word| {
                let stepped = field.size.wrap(Wide::of(word) - before);
                before = if is_differenced {
                    Wide::of(word)
                } else {
                    Wide::ZERO
                };
                all.count(stepped.get())
            },
        )?;
        self.room -= all.len();
        Some(all)
    }

    fn embedded<W: Word>(&self, draft: &Draft<W>, stage: Stage, palette: Vec<i64>) -> Draft<W> {
        let toll = self.toll
            + self
                .toll
                .scaled(ENTRY_WORDS * palette.len(), self.meter.records);
        let column = draft.column.embedded(&palette);
        let draft = draft.with_step(stage, Action::Embed(palette.into()), column);
        draft.tolled(toll).measured_plain(self.meter)
    }
}

/// The bits that it takes to tell `known` values from `more` besides.
fn growth_bits(known: usize, more: usize) -> Cost {
    let log = |count: usize| Cost(log2(u32::try_from(count).unwrap_or(u32::MAX)).into());
    log(known + more) - log(known)
}
