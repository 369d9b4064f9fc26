//! Proposing the weights of a prediction: least squares, one source at a time.

use super::column::{Column, Source, VALID};
use crate::buffer::Buffer;
use crate::coding::entropy::Ratio;
use crate::simd::{Isa, vectorize};
use crate::torus::fold::scale::GROUP;
use crate::torus::plan::{Prediction, Term};
use crate::torus::word::Word;

/// The most binary places of a weight. More would be finer than a sample can tell, and lengthen the plan.
const MOST_SHIFT: usize = 12;

/// A fit takes windows for at least this many sources, so that a few weights also see varied data.
const FEWEST_SOURCES: usize = 16;
/// A term that explains a small share of the energy saves log2(e) / 2 times that share, in bits.
const BITS_PER_SHARE: f64 = 0.72;
/// By chance alone, the best of many sources explains the energy of about this many words.
const CHANCE_WORDS: f64 = 6.0;
/// A source with less than this share of its energy left is only rounding errors of `f32`.
const LEAST_ENERGY: f64 = 1e-6;
/// The bits of a word that a weighted sum leaves free, for its sign and for weights above one.
const HEADROOM_BITS: usize = 3;
/// A weight is snapped if it is nearer than this to a multiple of a half, counted in halves. The
/// snapped prediction is only one more candidate, so the test is loose.
const SNAP_DISTANCE: f64 = 0.25;
/// A group is loud if this share of the groups are quieter. The loudest may be outliers.
const LOUD_RANK: Ratio = Ratio(15, 16);
/// Few words exceed this many times the mean magnitude of a loud group.
const PEAK_OVER_MEAN: f32 = 4.0;
/// A group counts as louder than it is, by this much and this share of the median group, so that
/// silent ones do not outweigh all others.
const LEAST_FLOOR: f32 = 0.5;
const FLOOR_ONE_IN: f32 = 4.0;

/// How far a fit goes.
#[derive(Clone, Copy)]
pub struct Limits {
    pub terms: usize,
    /// The most windows of the sample that are read for each source.
    pub windows_per_source: usize,
    /// What a term must save on each word, in bits.
    pub least_gain: f64,
}

/// Sources by name with their weights, the most useful first.
pub struct Fit {
    weights: Vec<(usize, f64)>,
    /// The most binary places with which the weighted sum still fits a word.
    places: usize,
}

/// What is left of a source once those chosen are projected out: a row of a Cholesky factor.
struct Candidate {
    index: usize,
    projections: Vec<f64>,
    energy: f64,
    /// Rounding errors are a share of this.
    first_energy: f64,
    correlation: f64,
}

impl Fit {
    /// Adds the source that explains most of what is left of `target`, while that pays.
    pub fn find<W: Word>(
        isa: Isa,
        scratch: &mut Buffer,
        target: &Column<W>,
        sources: &[Source<W>],
        limits: Limits,
    ) -> Option<Self> {
        let stride = target
            .windows()
            .len()
            .div_ceil(limits.windows_per_source * sources.len().max(FEWEST_SOURCES));
        let len = target.windows().len().div_ceil(stride) * VALID;
        let (wanted, features) = scratch
            .room::<f32>((sources.len() + 1) * len)
            .split_at_mut(len);
        let usual_peak = weigh(isa, target, sources, stride, wanted, features);
        let feature = |index: usize| &features[index * len..][..len];
        let dot = |a: &[f32], b: &[f32]| dot(isa, a, b);

        let mut left = dot(wanted, wanted);
        let mut open: Vec<Candidate> = (0..sources.len())
            .map(|index| {
                let (energy, correlation) = (
                    dot(feature(index), feature(index)),
                    dot(feature(index), wanted),
                );
                Candidate {
                    index,
                    projections: Vec::new(),
                    energy,
                    first_energy: energy,
                    correlation,
                }
            })
            .collect();
        let least_share = limits.least_gain / BITS_PER_SHARE + CHANCE_WORDS / len as f64;
        let mut chosen: Vec<Candidate> = Vec::new();
        while chosen.len() < limits.terms {
            open.retain(|candidate| candidate.energy > candidate.first_energy * LEAST_ENERGY);
            let explained = |candidate: &Candidate| {
                candidate.correlation * candidate.correlation / candidate.energy
            };
            let best = (0..open.len())
                .rev()
                .max_by(|&a, &b| explained(&open[a]).total_cmp(&explained(&open[b])));
            let Some(best) = best.filter(|&best| explained(&open[best]) > left * least_share)
            else {
                break;
            };
            left -= explained(&open[best]);
            let best = open.remove(best);
            let norm = best.energy.sqrt();
            for other in &mut open {
                let shared: f64 = best
                    .projections
                    .iter()
                    .zip(&other.projections)
                    .map(|(a, b)| a * b)
                    .sum();
                let projection = (dot(feature(best.index), feature(other.index)) - shared) / norm;
                other.energy -= projection * projection;
                other.correlation -= projection * best.correlation / norm;
                other.projections.push(projection);
            }
            chosen.push(best);
        }

        let mut weights = vec![(0, 0.0); chosen.len()];
        for (rank, candidate) in chosen.iter().enumerate().rev() {
            let later: f64 = (rank + 1..chosen.len())
                .map(|later| chosen[later].projections[rank] * weights[later].1)
                .sum();
            let norm = candidate.energy.sqrt();
            weights[rank] = (
                sources[candidate.index].name,
                (candidate.correlation / norm - later) / norm,
            );
        }
        let places = (W::BITS - HEADROOM_BITS)
            .saturating_sub((usual_peak as u64 | 1).ilog2() as usize)
            .min(MOST_SHIFT);
        (!weights.is_empty()).then_some(Self { weights, places })
    }

    pub fn exact(&self) -> Option<Prediction> {
        self.rounded(self.places)
    }

    /// The weights as whole numbers or halves, if they are near those: sums and means of lanes are common.
    pub fn snapped(&self) -> Option<Prediction> {
        let is_near = |&(_, weight): &(usize, f64)| {
            (2.0 * weight - (2.0 * weight).round()).abs() < SNAP_DISTANCE
        };
        self.weights
            .iter()
            .all(is_near)
            .then(|| self.rounded(1))
            .flatten()
    }

    fn rounded(&self, shift: usize) -> Option<Prediction> {
        let term = |&(source, weight): &(usize, f64)| Term {
            source,
            weight: (weight * f64::from(1 << shift)).round() as i32,
        };
        let mut terms: Vec<Term> = self
            .weights
            .iter()
            .map(term)
            .filter(|term| term.weight != 0)
            .collect();
        let spare = terms
            .iter()
            .map(|term| term.weight.trailing_zeros() as usize)
            .min()?
            .min(shift);
        terms.iter_mut().for_each(|term| term.weight >>= spare);
        terms.sort_unstable_by_key(|term| term.source);
        Some(Prediction {
            terms,
            shift: shift - spare,
        })
    }
}

/// Converts every `stride`th window to floats, divided by the target's magnitude thereabouts: size
/// goes by the logarithm, so quiet parts count as much as loud ones.
///
/// Returns a magnitude that few of the target's words exceed.
fn weigh<W: Word>(
    isa: Isa,
    target: &Column<W>,
    sources: &[Source<W>],
    stride: usize,
    wanted: &mut [f32],
    features: &mut [f32],
) -> f32 {
    vectorize!(isa, move || {
        let mut means = Vec::with_capacity(wanted.len() / GROUP);
        for window in target.windows().step_by(stride) {
            for group in window.as_chunks::<GROUP>().0 {
                let mut magnitudes = [0.0; GROUP];
                for index in 0..GROUP {
                    magnitudes[index] = group[index].to_f32().abs();
                }
                means.push(sum_in_halves(magnitudes) / GROUP as f32);
            }
        }
        let mut sorted = means.clone();
        let loud = *sorted
            .select_nth_unstable_by(LOUD_RANK.of(means.len()), f32::total_cmp)
            .1;
        let floor = LEAST_FLOOR
            + *sorted
                .select_nth_unstable_by(means.len() / 2, f32::total_cmp)
                .1
                / FLOOR_ONE_IN;
        means
            .iter_mut()
            .for_each(|mean| *mean = 1.0 / (*mean + floor));

        // A weight for each word, so that the loop below is plain.
        let len = wanted.len();
        for (weights, &weight) in wanted.as_chunks_mut::<GROUP>().0.iter_mut().zip(&means) {
            *weights = [weight; GROUP];
        }
        for (source, floats) in sources.iter().zip(features.chunks_exact_mut(len)) {
            let windows = floats
                .chunks_exact_mut(VALID)
                .zip(wanted.chunks_exact(VALID));
            for (index, (floats, weights)) in windows.enumerate() {
                let words = *source.window(index * stride);
                let mut weighed = [0.0; VALID];
                for at in 0..VALID {
                    weighed[at] = words[at].to_f32() * weights[at];
                }
                floats.copy_from_slice(&weighed);
            }
        }
        for (weights, words) in wanted
            .chunks_mut(VALID)
            .zip(target.windows().step_by(stride))
        {
            for (weight, word) in weights.iter_mut().zip(words) {
                *weight *= word.to_f32();
            }
        }
        PEAK_OVER_MEAN * loud
    },)
}

fn dot(isa: Isa, a: &[f32], b: &[f32]) -> f64 {
    const SUMS: usize = 64;
    vectorize!(isa, move || {
        let mut sums = [0.0; SUMS];
        for (a, b) in a.as_chunks::<SUMS>().0.iter().zip(b.as_chunks::<SUMS>().0) {
            for index in 0..SUMS {
                sums[index] += a[index] * b[index];
            }
        }
        sum_in_halves(sums).into()
    },)
}

/// Adds in an order that is the same at any vector width.
#[inline(always)]
fn sum_in_halves<const N: usize>(values: [f32; N]) -> f32 {
    let mut sums = [0.0; 16];
    for part in values.as_chunks::<16>().0 {
        for index in 0..16 {
            sums[index] += part[index];
        }
    }
    let quarter = |at: usize| (sums[at] + sums[at + 8]) + (sums[at + 4] + sums[at + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}
