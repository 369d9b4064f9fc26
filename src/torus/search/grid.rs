//! Finding the grid that floats lie on: decimals, or multiples of a step from some origin.

use std::ops::Range;

use super::column::{Column, MARGIN, WINDOW};
use crate::torus::plan::Grid;
use crate::torus::word::Word;

/// The magnitudes that measurements have. Integers read as floats are mostly tiny, huge or no
/// numbers at all.
const PLAUSIBLE: Range<f64> = 1e-12..1e15;
/// One word in this many may be implausible, which leaves room for markers of missing data.
const IMPLAUSIBLE_ONE_IN: usize = 4;
/// Fewer distinct values than this lie on some grid by chance.
const FEWEST_VALUES: usize = 8;
/// The points of a decimal grid stay below these, so that a float of 24 or 53 significant bits
/// tells each from the next with bits to spare.
const MOST_NARROW_POINT: f64 = 4e6;
const MOST_WIDE_POINT: f64 = 1e15;
/// The powers of ten from 10^0 to 10^22 are exact in an `f64`.
const EXACT_POWERS: usize = 23;
/// A value is on a decimal grid if the rest takes no more bits than this: arithmetic on decimals
/// leaves an error in the last place or two.
const ROUNDING_BITS: usize = 2;
/// One value in this many may be off a decimal grid. The spare lane keeps those exact.
const MISS_ONE_IN: usize = 16;
/// A step shorter than this many times its error cannot be told from rounding.
const LEAST_STEP_IN_ERRORS: f64 = 4.0;
/// A count of steps is beyond doubt if their errors sum to less than a step divided by this. At half
/// a step it could round either way.
const SURE_COUNT_MARGIN: f64 = 3.0;

/// The words of each window from which a coarse grid is told.
const RUN: usize = 16;
/// Its step is this many times shorter than the usual second difference, so that predictions do not notice it.
const STEPS_PER_BEND: f64 = 32.0;

/// A number, and how far it may be from the truth.
#[derive(Clone, Copy)]
struct Rough {
    value: f64,
    error: f64,
}

fn is_plausible(value: &f64) -> bool {
    PLAUSIBLE.contains(&value.abs()) || *value == 0.0
}

/// Whether most of `words` look like floats.
pub fn are_floats<W: Word>(words: impl ExactSizeIterator<Item = W>) -> bool {
    let tolerated = words.len() / IMPLAUSIBLE_ONE_IN;
    words
        .filter(|word| !is_plausible(&word.decode_float()))
        .nth(tolerated)
        .is_none()
}

/// The nearest point, and how far the bits of `word` are from that point's.
pub fn split<W: Word>(grid: Grid, word: W) -> (W, W) {
    let point = nearest_point(grid, word.decode_float());
    (
        W::of(point as i64),
        word - W::encode_float(grid.value(point)),
    )
}

/// The grid that explains `words` best, if any explains them at all. `hint` is tried first.
pub fn find<W: Word>(words: &[W], hint: Option<Grid>) -> Option<Grid> {
    if !are_floats(words.iter().copied()) {
        return None;
    }
    let mut values: Vec<f64> = words
        .iter()
        .map(|word| word.decode_float())
        .filter(is_plausible)
        .collect();
    if let Some(hint) = hint
        && values.iter().all(|&value| misfit::<W>(hint, &[value]) == 0)
        && !fits_coarser(hint, &values)
    {
        return Some(hint);
    }
    values.sort_unstable_by(f64::total_cmp);
    values.dedup();
    if values.len() < FEWEST_VALUES {
        return None;
    }
    let largest = values[0].abs().max(values[values.len() - 1].abs());
    let precision = largest
        * if W::BITS == 32 {
            f32::EPSILON.into()
        } else {
            f64::EPSILON
        };
    let grids = decimal::<W>(&values)
        .into_iter()
        .chain(lattices(&values, precision).into_iter().flatten());
    // A finer grid spends on its points what it saves on the rest. Both count in sixteenths of
    // a bit: the top 16 bits of an `f64` are about its logarithm with four binary places.
    let bits = |grid: &Grid| {
        let fineness = (grid.denominator / grid.numerator).to_bits() >> 48;
        fineness as usize * values.len() + 16 * misfit::<W>(*grid, &values)
    };
    grids.min_by_key(bits)
}

/// A grid for floats that lie on none. Its points can be predicted by their values, which the bits
/// of a float cannot where its sign or exponent changes. The rests are then noise.
pub fn coarse<W: Word>(column: &Column<W>) -> Option<Grid> {
    let words = &column.words[..];
    let runs = || {
        words
            .as_chunks::<WINDOW>()
            .0
            .iter()
            .map(|window| &window[MARGIN..][..RUN])
    };
    if !column.size.fits_float() || !are_floats(runs().map(|run| run[0])) {
        return None;
    }
    let (mut bends, mut largest) = (Vec::new(), 0f64);
    for run in runs() {
        let values = run
            .iter()
            .map(|word| word.decode_float())
            .filter(is_plausible);
        let values: Vec<f64> = values.collect();
        largest = values
            .iter()
            .fold(largest, |most, value| most.max(value.abs()));
        bends.extend(
            values
                .windows(3)
                .map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()),
        );
    }
    bends.retain(|&bend| bend > 0.0);
    bends.sort_unstable_by(f64::total_cmp);
    let step = bends.get(bends.len() / 2)? / STEPS_PER_BEND;
    // A power of two, so that the points are floats themselves.
    let step = f64::from_bits(step.to_bits() >> 52 << 52);
    (step.is_normal() && largest < most_point::<W>() * step).then_some(Grid {
        numerator: step,
        denominator: 1.0,
        origin: 0.0,
    })
}

fn most_point<W: Word>() -> f64 {
    if W::BITS == 32 {
        MOST_NARROW_POINT
    } else {
        MOST_WIDE_POINT
    }
}

fn nearest_point(grid: Grid, value: f64) -> f64 {
    round((value - grid.origin) * grid.denominator / grid.numerator)
}

/// Rounds without the call that `f64::round` is on older CPUs.
fn round(value: f64) -> f64 {
    (value + 0.5f64.copysign(value)) as i64 as f64
}

/// The bits that it takes to tell each value from its point on the grid.
fn misfit<W: Word>(grid: Grid, values: &[f64]) -> usize {
    let rest = |&value: &f64| split(grid, W::encode_float(value)).1;
    values
        .iter()
        .map(|value| usize::from(rest(value).zigzag().bit_length()))
        .sum()
}

/// Whether the values use only every second, third or fifth point.
fn fits_coarser(grid: Grid, values: &[f64]) -> bool {
    let point = |&value: &f64| nearest_point(grid, value) as i64;
    [2, 3, 5]
        .iter()
        .any(|factor| values.iter().all(|value| point(value) % factor == 0))
}

/// The fewest decimal places that spell nearly all `values`.
fn decimal<W: Word>(values: &[f64]) -> Option<Grid> {
    let usual = values[values.len() / 4]
        .abs()
        .max(values[values.len() * 3 / 4].abs());
    let powers = std::iter::successors(Some(1.0), |power| Some(power * 10.0));
    let grids = powers
        .take(EXACT_POWERS)
        .take_while(|power| usual * power < most_point::<W>());
    grids
        .map(|denominator| Grid {
            numerator: 1.0,
            denominator,
            origin: 0.0,
        })
        .find(|&grid| {
            let mut misses = values
                .iter()
                .filter(|&&value| misfit::<W>(grid, &[value]) > ROUNDING_BITS);
            misses.nth(values.len() / MISS_ONE_IN).is_none()
        })
}

/// Ways to spell the lattice that the sorted `values` lie on, each to within `precision`.
fn lattices(values: &[f64], precision: f64) -> Option<[Grid; 4]> {
    let between = |low: f64, high: f64| Rough {
        value: high - low,
        error: precision,
    };
    let mut gaps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    let mut step = between(0.0, gaps[0]);
    // Each span is measured in the step so far, and being longer, tells it more exactly.
    let spans = values[1..].iter().map(|&value| between(values[0], value));
    for span in gaps.iter().map(|&gap| between(0.0, gap)).chain(spans) {
        step = step.common_measure(span)?;
    }

    let from = |numerator: f64, denominator: f64, origin: f64| Grid {
        numerator,
        denominator,
        origin,
    };
    let furthest = if -values[0] > values[values.len() - 1] {
        values[0]
    } else {
        values[values.len() - 1]
    };
    let from_zero = furthest / round(furthest / step.value);
    let anchor = values
        .iter()
        .copied()
        .min_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    let per_unit = round(1.0 / step.value).max(1.0);
    let grids = [
        from(f64::from(from_zero as f32), 1.0, 0.0),
        from(from_zero, 1.0, 0.0),
        from(1.0, per_unit, anchor),
        from(step.value, 1.0, anchor),
    ];
    from_zero.is_normal().then_some(grids)
}

impl Rough {
    /// The longest measure of both, by Euclid's algorithm, unless it drowns in the errors.
    fn common_measure(self, span: Self) -> Option<Self> {
        let (mut long, mut short) = (span, self);
        loop {
            if short.value < LEAST_STEP_IN_ERRORS * short.error {
                return None;
            }
            let times = round(long.value / short.value);
            let left = Self {
                value: (long.value - times * short.value).abs(),
                error: long.error + times * short.error,
            };
            if left.value <= left.error {
                break;
            }
            (long, short) = (short, left);
        }
        // Only a count of steps that is beyond doubt makes the measure more exact.
        let sharpened = |measure: Self, span: Self| {
            let times = round(span.value / measure.value);
            let sharper = times >= 1.0
                && times * measure.error < measure.value / SURE_COUNT_MARGIN
                && span.error < times * measure.error;
            if sharper {
                Self {
                    value: span.value / times,
                    error: span.error / times,
                }
            } else {
                measure
            }
        };
        Some(sharpened(sharpened(short, self), span))
    }
}
