//! Cutting a block where the width of its records changes.

use std::ops::Range;

use super::distance::SHORT;
use super::mismatch::{PROBE, RUN, UNRELATED, add_mismatches, mismatch};
use super::viterbi::cheapest_states;
use crate::simd::{Isa, vectorize};

/// Bounds the time on a large block, where the probes then lie further apart.
const MOST_PROBES: usize = 128;
/// Half as many do, until they lie this far apart.
const USUAL_PROBES: usize = 64;
const USUAL_SPACING: usize = 64 << 10;
/// Keeps the probes to at most a sixteenth of a small block's bytes.
const LEAST_SPACING: usize = 8 << 10;
/// What a cut must save: as much as five probes in which a sixth of the bytes come to match.
const CUT_TOLL: u32 = 5 * PROBE as u32 * UNRELATED / 6;

/// A distance stands out if its mismatch is below this many sixteenths of the mean. Without a
/// margin, one of the many distances would always win by chance.
const STANDS_OUT: u32 = 15;
/// Words also match at twice their size, which would hide a column of them among wider ones. So a
/// distance that does no better than its half pays one part in this many more.
const DOUBLE_TOLL_ONE_IN: u32 = 8;
/// Two distances that are primes, and so no multiples of a shorter width, stand in for the mean of all.
const UNRELATED_DISTANCES: [usize; 2] = [59, 61];
/// [`STANDS_OUT`] for the sum of those two, halved and rounded down.
const STANDS_OUT_OF_TWO: u32 = STANDS_OUT / 2;

/// The distance at which bytes match best, or zero where none stands out.
type State = usize;
const STATES: usize = SHORT + 1;

/// The parts of `block` that each want a model of their own. They cover it, in order.
pub fn regions(isa: Isa, block: &[u8]) -> Vec<Range<usize>> {
    let spacing = (block.len() / USUAL_PROBES)
        .clamp(LEAST_SPACING, USUAL_SPACING)
        .max(block.len() / MOST_PROBES);
    let place = |probe: usize| probe * spacing + spacing / 2;
    let probes = (0..block.len() / spacing).map(|probe| {
        let mut costs = [0; STATES];
        add_mismatches(isa, block, place(probe), &mut costs[1..]);
        costs[0] = costs.iter().sum::<u32>() / SHORT as u32 * STANDS_OUT / 16;
        for state in (2..STATES).step_by(2).rev() {
            let is_double = costs[state / 2] <= costs[state];
            costs[state] += u32::from(is_double) * costs[state] / DOUBLE_TOLL_ONE_IN;
        }
        costs
    });
    let states = cheapest_states(probes, CUT_TOLL);
    let mut start = 0;
    let mut regions = Vec::new();
    for (probe, pair) in states
        .windows(2)
        .enumerate()
        .filter(|(_, pair)| pair[0] != pair[1])
    {
        let end = best_cut(
            isa,
            block,
            place(probe)..place(probe + 1),
            [pair[0], pair[1]],
        );
        regions.push(start..end);
        start = end;
    }
    regions.push(start..block.len());
    regions
}

/// Where in `between` the first of two states gives way to the second.
fn best_cut(isa: Isa, block: &[u8], between: Range<usize>, states: [State; 2]) -> usize {
    vectorize!(isa, move || {
        let (mut balance, mut best) = (0, (0, between.start));
        for at in between.step_by(RUN) {
            let [one, other] = UNRELATED_DISTANCES;
            let both = mismatch::<RUN>(block, at, one) + mismatch::<RUN>(block, at, other);
            let plain = both * STANDS_OUT_OF_TWO / 16;
            for (state, sign) in states.into_iter().zip([1, -1]) {
                balance += sign
                    * i64::from(if state == 0 {
                        plain
                    } else {
                        mismatch::<RUN>(block, at, state)
                    });
            }
            best = best.min((balance, at));
        }
        best.1
    },)
}
