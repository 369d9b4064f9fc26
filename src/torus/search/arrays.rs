//! Finding where one array of words ends and the next begins.
//!
//! Arrays of one word size look alike to [`super::regions`]. But the steps from word to word have a
//! *grain* that lasts through an array, and a Viterbi path over probes finds where it changes.

use std::cmp::Reverse;
use std::ops::Range;

use super::{grid, viterbi};
use crate::simd::{Isa, vectorize};
use crate::torus::plan::{Action, Plan};
use crate::torus::word::{Field, Word, with_bytes, with_word};

/// The words in which the grain is measured.
const PROBE: usize = 64;
/// The words from one probe to the next, so that one in 64 is read.
const SPACING: usize = 4096;
/// A boundary is looked for up to this many probes from where the path has put it.
const REACH: usize = 2;
/// The path chooses among so many of the commonest grains, which bounds its time.
const STATES: usize = 16;

/// The records of a passage, about a second of sound. Shorter ones lose to their codebooks what their filters gain.
const PASSAGE: usize = 32 << 10;
/// Longer sections have longer passages, which keeps within the limit on sections.
const MOST_PASSAGES: usize = 128;
const STEREO: usize = 2;

/// A logarithm to base two, in eighths. Misfits are in the same unit, as bits lost on each word.
type Octaves = i32;
const OCTAVE: Octaves = 8;

/// The misfit of a probe that has nothing to do with a grain.
const UNRELATED: Octaves = 3 * OCTAVE;
/// The misfit of a step that is too short for a lattice: one such value spoils a palette for many.
const TOO_FINE: Octaves = 2 * UNRELATED;
/// What a boundary must save: as much as seven unrelated probes. A shorter array would not repay
/// a search and codebooks of its own.
const BOUNDARY_TOLL: Octaves = 7 * UNRELATED;

/// Independent words lie about 1.4 times as far from each other as from their mean, and the words
/// of a signal much nearer. This lies between.
const SCATTERED_FROM: f64 = 1.2;
/// Steps up to this many times the least count as equal, since a lattice is rounded to whole words.
const SAME_STEP: f64 = 4.0 / 3.0;
/// With this many such steps a probe shows a lattice. By chance, one probe in 16 does.
const FEWEST_LEAST_STEPS: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Grain {
    /// The words are a signal whose least step is this.
    Lattice(Octaves),
    /// The words come in no order, and their mean step is this.
    Scatter(Octaves),
}

impl Grain {
    /// About what the words of `probe` lose in an array of this grain.
    fn misfit(self, probe: Self) -> Octaves {
        match (self, probe) {
            (Self::Lattice(own), Self::Lattice(step)) => match step - own {
                -1..=1 => 0,
                ..-1 => TOO_FINE,
                coarser => (OCTAVE + coarser).min(UNRELATED),
            },
            // The probes of one array differ by up to an octave.
            (Self::Scatter(own), Self::Scatter(step)) => {
                ((step - own).abs() - OCTAVE).clamp(0, UNRELATED)
            }
            // The noisy and the smooth parts of one picture may well share a plan.
            _ => OCTAVE,
        }
    }
}

/// The words of a section that has one lane.
#[derive(Clone, Copy)]
struct Words<'a> {
    isa: Isa,
    data: &'a [u8],
    field: Field,
}

/// The first word of a probe, and its grain.
type Probe = (usize, Grain);

/// The numbers of the words at which another array seems to begin, in rising order.
pub fn boundaries(isa: Isa, data: &[u8], field: Field) -> Vec<usize> {
    let (words, count) = (Words { isa, data, field }, data.len() / field.size.bytes());
    if count / SPACING < 2 * (BOUNDARY_TOLL / UNRELATED) as usize {
        return Vec::new();
    }
    let probes: Vec<Probe> = words.probes(0..count, SPACING).collect();
    let Some(grains) = commonest(&probes) else {
        return Vec::new();
    };
    let misfits = (probes.iter()).map(|&(_, probe)| grains.map(|grain| grain.misfit(probe) as u32));
    let path = viterbi::cheapest_states(misfits, BOUNDARY_TOLL as u32);
    let changes = (1..path.len()).filter(|&index| path[index - 1] != path[index]);
    let boundary = |index: usize| {
        let [(first, _), (last, _)] = [index.saturating_sub(REACH), index + REACH - 1]
            .map(|index| probes[index.min(probes.len() - 1)]);
        words.boundary(
            first..last + PROBE,
            [grains[path[index - 1]], grains[path[index]]],
        )
    };
    let mut boundaries: Vec<usize> = changes.map(boundary).collect();
    boundaries.sort_unstable();
    boundaries.dedup();
    boundaries
}

/// The records at which to cut a signal like a sound, whose best filter changes as it goes on.
pub fn passages(plan: &Plan, records: usize) -> Vec<usize> {
    let count = |is_wanted: fn(&Action) -> bool| {
        plan.steps
            .iter()
            .filter(|step| is_wanted(&step.action))
            .count()
    };
    let is_smooth = count(|it| *it == Action::Delta) == 2 * plan.lanes.len();
    let is_filtered = count(|it| matches!(it, Action::Filter(_))) > 0
        && count(|it| matches!(it, Action::Lagged(_))) == 0;
    let is_sound = plan.lanes.len() <= STEREO && (is_smooth || is_filtered);
    let passages = if is_sound {
        (records / PASSAGE).min(MOST_PASSAGES)
    } else {
        0
    };
    (1..passages)
        .map(|index| index * (records / passages))
        .collect()
}

/// The commonest grains. If they are fewer than the states, some come twice.
fn commonest(probes: &[Probe]) -> Option<[Grain; STATES]> {
    let mut grains: Vec<Grain> = probes.iter().map(|&(_, grain)| grain).collect();
    grains.sort_unstable();
    let mut runs: Vec<&[Grain]> = grains.chunk_by(Grain::eq).collect();
    runs.sort_by_key(|run| Reverse(run.len()));
    (!runs.is_empty()).then(|| std::array::from_fn(|state| runs[state % runs.len()][0]))
}

/// Adds the `term` of each value in an order that is the same at any vector width.
#[inline(always)]
fn sum(values: &[f64; PROBE], term: impl Fn(f64) -> f64) -> f64 {
    let mut sums = [0.0; 8];
    for part in values.as_chunks::<8>().0 {
        for index in 0..8 {
            sums[index] += term(part[index]);
        }
    }
    sums.into_iter().sum()
}

impl Words<'_> {
    fn word(self, index: usize) -> i64 {
        self.field.read(self.data, index * self.field.size.bytes())
    }

    /// The probes in `range` that have a grain.
    fn probes(self, range: Range<usize>, spacing: usize) -> impl Iterator<Item = Probe> {
        let firsts = (range.start..=range.end - PROBE).step_by(spacing);
        firsts.filter_map(move |first| Some((first, self.grain(first)?)))
    }

    /// The words of a probe as the numbers that they seem to stand for.
    #[inline(always)]
    fn values(self, first: usize) -> [f64; PROBE] {
        let (size, mut values) = (self.field.size, [0.0; PROBE]);
        let field = Field {
            offset: 0,
            ..self.field
        };
        with_word!(size, W => {
            let mut words = [W::ZERO; PROBE];
            with_bytes!(size, BYTES => {
                let records = &self.data.as_chunks::<BYTES>().0[first..][..PROBE];
                for index in 0..PROBE {
                    words[index] = W::of(field.read_sized::<BYTES>(&records[index]));
                }
            });
            let are_floats = size.fits_float() && grid::are_floats(words.iter().copied());
            for index in 0..PROBE {
                values[index] = if are_floats { words[index].decode_float() } else { words[index].to_f64() };
            }
        });
        values
    }

    fn grain(self, first: usize) -> Option<Grain> {
        vectorize!(self.isa, || {
            let values = self.values(first);
            let mean =
                Some(sum(&values, |value| value) / PROBE as f64).filter(|it| it.is_finite())?;
            let (mut steps, mut least) = ([0.0; PROBE], u64::MAX);
            for index in 1..PROBE {
                steps[index] = (values[index] - values[index - 1]).abs();
            }
            // The bits of positive floats are in their order, and those of zero wrap to the top.
            for step in steps {
                least = least.min(step.to_bits().wrapping_sub(1));
            }
            let longest = SAME_STEP * f64::from_bits(least.wrapping_add(1));
            // The top 15 bits of an `f64` are about its logarithm with three binary places.
            let octaves = |value: f64| (value.to_bits() >> 49) as Octaves;
            let total = sum(&steps, |step| step);
            if total > SCATTERED_FROM * sum(&values, |value| (value - mean).abs()) {
                return Some(Grain::Scatter(octaves(total / PROBE as f64)));
            }
            let count = sum(&steps, |step| {
                u8::from((step > 0.0) & (step <= longest)).into()
            });
            let shortest = sum(&steps, |step| if step <= longest { step } else { 0.0 });
            (count >= FEWEST_LEAST_STEPS as f64).then(|| Grain::Lattice(octaves(shortest / count)))
        })
    }

    /// The word in `between` at which one grain gives way to the other.
    fn boundary(self, between: Range<usize>, [before, after]: [Grain; 2]) -> usize {
        let (mut balance, mut best) = (0, (0, between.start));
        for (first, grain) in self.probes(between.clone(), PROBE) {
            balance += i64::from(before.misfit(grain) - after.misfit(grain));
            best = best.min((balance, first + PROBE));
        }
        // Within a probe's length of that, the longest step most likely leads from one array to the other.
        let (_, rough) = best;
        let near = rough.saturating_sub(PROBE).max(1)..(rough + PROBE).min(between.end);
        let step = |&index: &usize| self.word(index).abs_diff(self.word(index - 1));
        near.max_by_key(step).unwrap_or(rough)
    }
}
