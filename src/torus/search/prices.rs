//! What each kind of word would take at each offset of a record.

use std::num::Wrapping;

use super::grid;
use super::meter::sampled_entropy;
use crate::coding::entropy::{Cost, Histogram, Ratio, log2};
use crate::simd::{Isa, vectorize};
use crate::torus::plan::Grid;
use crate::torus::word::{ByteOrder, Narrow, Wide, Word, WordSize, with_word};

/// A word whose plain bytes beat its differences is charged this share of the gap. Words of any
/// size tie on plain bytes, and differences tell which size is the true one.
const DIFFERENCE_WEIGHT: Ratio = Ratio(1, 8);
/// A word that takes no more than this has too little to gain from the slow search for a grid.
const GRID_WORTH_FROM: Cost = Cost::bits(4);
/// The words that are looked at first, to dismiss quickly the many offsets that hold no floats.
const FLOAT_PROBE: usize = 16;
/// The words on which a grid is looked for. That happens at every offset, so they are few.
const GRID_PROBE: usize = 64;

pub type Kind = (WordSize, ByteOrder);

/// What a lane must save in each record, since whole words are faster and open to more steps.
const LANE_TOLL: Cost = Cost(Cost::bits(1).0 / 4);

/// The commonest first, since those win ties.
pub const KINDS: [Kind; 9] = [
    (WordSize::Four, ByteOrder::Little),
    (WordSize::Two, ByteOrder::Little),
    (WordSize::One, ByteOrder::Little),
    (WordSize::Three, ByteOrder::Little),
    (WordSize::Eight, ByteOrder::Little),
    (WordSize::Four, ByteOrder::Big),
    (WordSize::Two, ByteOrder::Big),
    (WordSize::Three, ByteOrder::Big),
    (WordSize::Eight, ByteOrder::Big),
];

/// What a word takes in each record.
#[derive(Clone, Copy, Default)]
pub struct Price {
    pub bits: Cost,
    /// With what decides between layouts that take the same.
    pub weighted: Cost,
}

/// The price of each kind of word at each offset, from the records that begin at `records`.
pub fn prices(
    isa: Isa,
    data: &[u8],
    width: usize,
    records: &[usize],
    with_grids: bool,
) -> Vec<[Price; KINDS.len()]> {
    let count = records.len();
    let is_still = |offset: usize| {
        let mut bytes = records
            .iter()
            .map(|record| &data[record + offset - width..=record + offset]);
        bytes.all(|it| (it[0], it[width]) == (data[records[0] + offset], data[records[0] + offset]))
    };
    let is_still: Vec<bool> = (0..width).map(is_still).collect();
    let plain = |offset: usize| {
        if is_still[offset] {
            return Cost(0);
        }
        let mut histogram = Histogram([0; 256]);
        for record in records {
            histogram.0[usize::from(data[record + offset])] += 1;
        }
        sampled_entropy(isa, &histogram).scaled(1, count)
    };
    let plain: Vec<Cost> = (0..width).map(plain).collect();
    let (mut pairs, mut lengths) = ([vec![0; count], vec![0; count]], vec![0; count]);
    let mut last_grid = None;
    let at_offset = |offset: usize| {
        for (words, back) in pairs.iter_mut().zip([0, width]) {
            for (word, record) in words.iter_mut().zip(records) {
                *word = bytemuck::pod_read_unaligned::<u64>(&data[record + offset - back..][..8])
                    .to_le();
            }
        }
        KINDS.map(|(size, order)| {
            if size.bytes() > width {
                return Price::default();
            }
            // Most bytes of a wide record never change.
            if (0..size.bytes()).all(|byte| is_still[(offset + byte) % width]) {
                return Price {
                    bits: Cost(0),
                    weighted: LANE_TOLL,
                };
            }
            difference_lengths(isa, &pairs, size, order, &mut lengths);
            let mut differenced = gamma_cost(&lengths).scaled(1, count);
            if with_grids && size.fits_float() && differenced > GRID_WORTH_FROM {
                let on_grid = with_word!(size, W => grid_cost::<W>(&pairs, order, &mut last_grid));
                differenced = differenced.min(on_grid.unwrap_or(Cost::INFINITE));
            }
            let bits = differenced.min(
                (0..size.bytes())
                    .map(|byte| plain[(offset + byte) % width])
                    .sum(),
            );
            Price {
                bits,
                weighted: bits + (differenced - bits).times(DIFFERENCE_WEIGHT) + LANE_TOLL,
            }
        })
    };
    (0..width).map(at_offset).collect()
}

/// What each word takes if they are floats on a grid. `hint` is the last grid found.
fn grid_cost<W: Word>(
    [here, before]: &[Vec<u64>; 2],
    order: ByteOrder,
    hint: &mut Option<Grid>,
) -> Option<Cost> {
    let word = |bytes: &u64| {
        W::of(if order == ByteOrder::Big {
            bytes.swap_bytes() >> (64 - W::BITS)
        } else {
            *bytes
        } as i64)
    };
    if !grid::are_floats(
        here.iter()
            .step_by(here.len().div_ceil(FLOAT_PROBE))
            .map(word),
    ) {
        return None;
    }
    let pairs = here
        .iter()
        .zip(before)
        .step_by((2 * here.len()).div_ceil(GRID_PROBE));
    let words: Vec<W> = pairs
        .flat_map(|(here, before)| [word(here), word(before)])
        .collect();
    let grid = grid::find(&words, *hint)?;
    *hint = Some(grid);
    let (steps, rests): (Vec<u8>, Vec<u8>) = (words.chunks_exact(2))
        .map(|pair| {
            let [(here, rest), (before, _)] =
                [pair[0], pair[1]].map(|word| grid::split(grid, word));
            (
                (here - before).zigzag().bit_length(),
                rest.zigzag().bit_length(),
            )
        })
        .unzip();
    Some((gamma_cost(&steps) + gamma_cost(&rests)).scaled(1, steps.len()))
}

/// The bit length of each word's zigzagged difference from the one before.
fn difference_lengths(
    isa: Isa,
    [here, before]: &[Vec<u64>; 2],
    size: WordSize,
    order: ByteOrder,
    lengths: &mut [u8],
) {
    vectorize!(isa, move || {
        let items = lengths.iter_mut().zip(here.iter().zip(before));
        if size.is_wide() {
            let word = |bytes: u64| {
                Wrapping(if order == ByteOrder::Big {
                    bytes.swap_bytes()
                } else {
                    bytes
                } as i64)
            };
            items.for_each(|(length, (&here, &before))| {
                *length = Wide::zigzag(word(here) - word(before)).bit_length()
            });
        } else {
            let unused = 32 - size.bits();
            let word = |bytes: u64| {
                Wrapping(if order == ByteOrder::Big {
                    (bytes as u32).swap_bytes() >> unused
                } else {
                    bytes as u32
                } as i32)
            };
            items.for_each(|(length, (&here, &before))| {
                *length = Narrow::zigzag(size.wrap(word(here) - word(before))).bit_length()
            });
        }
    },);
}

/// The size of numbers if their bit `lengths` are entropy coded, and the bits below stored raw.
fn gamma_cost(lengths: &[u8]) -> Cost {
    // Two tallies, so that equal lengths wait less on each other.
    let mut counts = [[0u16; 2]; 128];
    let (pairs, odd) = lengths.as_chunks::<2>();
    for pair in pairs {
        counts[usize::from(pair[0] & 127)][0] += 1;
        counts[usize::from(pair[1] & 127)][1] += 1;
    }
    odd.iter()
        .for_each(|&length| counts[usize::from(length & 127)][0] += 1);
    let (shortest, longest) = (lengths.iter()).fold((u8::MAX, 0), |(least, most), &it| {
        (it.min(least), it.max(most))
    });
    let all = u64::from(log2(lengths.len() as u32));
    let mut cost = Cost(0);
    for length in (shortest..=longest).map(usize::from) {
        let count = u32::from(counts[length][0] + counts[length][1]);
        cost += Cost(
            u64::from(count) * (all - u64::from(log2(count)) + Cost::bits(length.max(1) - 1).0),
        );
        // A bit makes up for a sample's own entropy being too low.
        cost += Cost::bits(usize::from(count > 0));
    }
    cost
}
