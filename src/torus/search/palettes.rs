//! Palettes: a lane's values numbered in sorted order, or by how often they occur.

use std::cmp::Reverse;

use super::column::Column;
use super::draft::{Draft, Stage};
use super::meter::Meter;
use super::sample::Sample;
use crate::coding::entropy::{Cost, Ratio, log2};
use crate::torus::plan::{Action, MAX_PALETTE};
use crate::torus::steps::Positions;
use crate::torus::word::{Word, WordSize};

/// A palette pays the toll of this many steps, since looking words up is the slowest step there is.
pub const PALETTE_TOLLS: usize = 6;
/// So many words are looked at first, to dismiss quickly the lanes whose values hardly recur.
const GLANCE_WORDS: usize = 256;
/// That is so if more than this share of them are distinct, which takes about 4,000 equally likely values.
const MOST_DISTINCT_AT_A_GLANCE: Ratio = Ratio(31, 32);
/// If more than this share of the sampled words are distinct, the sample has missed too many values
/// to price a palette.
const MOST_DISTINCT: Ratio = Ratio(2, 3);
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
}

impl Census {
    /// Counts about `len` words, unless more than `most` of them are different.
    fn of(
        mut words: impl Iterator<Item = i64>,
        size: WordSize,
        most: usize,
        len: usize,
    ) -> Option<Self> {
        let (mut positions, mut counts) = (Positions::new(most + 1, size, len), vec![0; most]);
        words.try_for_each(|word| counts.get_mut(positions.add(word)).map(|count| *count += 1))?;
        counts.truncate(positions.words().len());
        Some(Self { positions, counts })
    }

    /// The census of a sample, if its values recur. A run counts once, since it says nothing of that.
    fn of_sample<W: Word>(column: &Column<W>, most: usize) -> Option<Self> {
        let census = |words: &[W], share: Ratio| {
            let runs = words.chunk_by(W::eq).map(|run| run[0].get());
            Self::of(
                runs,
                column.size,
                share.of(words.len()).min(most),
                words.len(),
            )
        };
        census(&column.probe(GLANCE_WORDS), MOST_DISTINCT_AT_A_GLANCE)?;
        census(&column.words, MOST_DISTINCT)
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
}

impl<'a> Palettes<'a> {
    pub fn new(sample: &'a Sample<'a>, meter: Meter, step_toll: usize) -> Self {
        Self {
            sample,
            meter,
            toll: meter.toll(PALETTE_TOLLS * step_toll),
            room: MAX_PALETTE,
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
        let seen = Census::of_sample(&plain.column, self.room)?;
        let has_successor = |&&word: &&i64| {
            let successor = size.wrap(W::of(word) + W::ONE);
            seen.positions.contains(successor.get())
        };
        let adjacent = seen.positions.words().iter().filter(has_successor).count();
        if MOST_ADJACENT.is_exceeded(adjacent, seen.len()) {
            return None;
        }
        let tried = self.embedded(plain, Stage::Map, seen.sorted());
        // The missing values lie between the others, and stretch every difference.
        let unseen = seen.unseen(self.meter);
        let stretch = growth_bits(seen.len(), unseen).scaled(self.meter.records, 1);
        let promise = stretch + (tried.stored - plain.stored).scaled(unseen, seen.len());
        if promise + cost(tried) > to_beat.times(PALETTE_WINS) {
            return None;
        }
        let words = self.sample.words(self.sample.fields[plain.lane.0]);
        let all = self.census(words, size, seen.len() + unseen)?;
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
        let seen = Census::of_sample(&draft.column, self.room)?;
        let tried = self.embedded(draft, Stage::Rank, seen.ranked());
        // The words that were seen once stand for all the missing values too.
        let (once, unseen) = (seen.occurring(1), seen.unseen(self.meter));
        let rare = growth_bits(once, unseen).scaled(once * self.meter.records, self.meter.counted);
        let promise = rare + (tried.stored - draft.stored).scaled(unseen, seen.len());
        if promise + tried.cost() > to_beat.times(PALETTE_WINS) {
            return None;
        }
        let (is_differenced, mut before) = (draft.differences() > 0, W::ZERO);
        let words = self.sample.words(self.sample.fields[draft.lane.0]);
        let words = words.map(W::of).map(|word| {
            let stepped = size.wrap(word - before);
            before = if is_differenced { word } else { W::ZERO };
            stepped.get()
        });
        let all = self.census(words, size, seen.len() + unseen)?;
        Some(self.embedded(draft, Stage::Rank, all.ranked())).filter(|it| it.cost() < to_beat)
    }

    /// The census of a whole lane, unless it has far more values than `expected`.
    fn census(
        &mut self,
        words: impl Iterator<Item = i64>,
        size: WordSize,
        expected: usize,
    ) -> Option<Census> {
        let most = (PALETTE_GROWTH * expected + PALETTE_SLACK).min(self.room);
        let all =
            (expected <= most).then(|| Census::of(words, size, most, self.sample.records))??;
        self.room -= all.len();
        Some(all)
    }

    fn embedded<W: Word>(&self, draft: &Draft<W>, stage: Stage, palette: Vec<i64>) -> Draft<W> {
        let column = draft.column.embedded(&palette);
        let draft = draft.with_step(stage, Action::Embed(palette.into()), column);
        draft.tolled(self.toll).measured_plain(self.meter)
    }
}

/// The bits that it takes to tell `known` values from `more` besides.
fn growth_bits(known: usize, more: usize) -> Cost {
    let log = |count: usize| Cost(log2(u32::try_from(count).unwrap_or(u32::MAX)).into());
    log(known + more) - log(known)
}
