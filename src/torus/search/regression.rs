//! Proposing the weights of a prediction: least squares, one source at a time.

use super::column::{Column, Source, VALID};
use crate::buffer::Buffer;
use crate::simd::{Isa, vectorize};
use crate::torus::fold::scale::GROUP;
use crate::torus::plan::{Prediction, Term};
use crate::torus::word::Word;

/// More windows than this, for each source, would hardly change the weights.
const WINDOWS_PER_SOURCE: usize = 2;
const MOST_SHIFT: usize = 12;

/// When to stop adding terms.
#[derive(Clone, Copy)]
pub struct Limits {
    pub terms: usize,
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
            .div_ceil(WINDOWS_PER_SOURCE * sources.len().max(16));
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
        // A term that explains a small share of the energy saves 0.72 times that in bits. By chance
        // alone, the best of many explains a few parts in `len`.
        let least_share = limits.least_gain / 0.72 + 6.0 / len as f64;
        let mut chosen: Vec<Candidate> = Vec::new();
        while chosen.len() < limits.terms {
            open.retain(|candidate| candidate.energy > candidate.first_energy * 1e-6);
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
        let places = (W::BITS - 3)
            .saturating_sub((usual_peak as u64 | 1).ilog2() as usize)
            .min(MOST_SHIFT);
        (!weights.is_empty()).then_some(Self { weights, places })
    }

    pub fn exact(&self) -> Option<Prediction> {
        self.rounded(self.places)
    }

    /// The weights as whole numbers or halves, if they are near those: sums and means of lanes are common.
    pub fn snapped(&self) -> Option<Prediction> {
        let is_near =
            |&(_, weight): &(usize, f64)| (2.0 * weight - (2.0 * weight).round()).abs() < 0.25;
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
            .select_nth_unstable_by(means.len() * 15 / 16, f32::total_cmp)
            .1;
        let floor = 0.5
            + *sorted
                .select_nth_unstable_by(means.len() / 2, f32::total_cmp)
                .1
                / 4.0;
        means
            .iter_mut()
            .for_each(|mean| *mean = 1.0 / (*mean + floor));

        let len = wanted.len();
        let own = target.source(0, 0);
        for (source, floats) in sources
            .iter()
            .zip(features.chunks_exact_mut(len))
            .chain([(&own, wanted)])
        {
            let weights = means.as_chunks::<{ VALID / GROUP }>().0;
            for (index, (floats, weights)) in floats
                .as_chunks_mut::<VALID>()
                .0
                .iter_mut()
                .zip(weights)
                .enumerate()
            {
                let groups = source.window(index * stride).as_chunks::<GROUP>().0;
                for ((floats, words), weight) in floats
                    .as_chunks_mut::<GROUP>()
                    .0
                    .iter_mut()
                    .zip(groups)
                    .zip(weights)
                {
                    let words = *words;
                    for index in 0..GROUP {
                        floats[index] = words[index].to_f32() * weight;
                    }
                }
            }
        }
        4.0 * loud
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
