//! The steps that subtract a weighted sum of other words: shears, lagged shears and filters.

use std::cell::Cell;

use crate::buffer::Buffer;
use crate::simd::{ELEMENTS, Isa, Vector, VectorJob, vectorize, with_vectors};
use crate::torus::kernels::{self, SQUARE};
use crate::torus::plan::{MAX_TERMS, MIN_LAG, Prediction};
use crate::torus::tile::{LaneId, Tile};
use crate::torus::word::{Narrow, Word, WordSize};

/// A filter starts afresh in each of this many parts of a tile, so that they are undone side by side.
const SEGMENTS: usize = SQUARE;
const NARROW_BITS: usize = <Narrow as Word>::BITS;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Apply,
    Undo,
}

/// Where the words of one pass lie in a slice.
#[derive(Clone, Copy)]
struct Pass {
    from: usize,
    to: usize,
    len: usize,
    size: WordSize,
    direction: Direction,
}

impl Pass {
    /// Writes each word less (or plus) its prediction, `BATCH` at a time: no source may be nearer.
    /// With a `lane`, the words are taken from there, and the results go there too.
    /// `start_of` says where the words of a term's source begin.
    fn run<W: Word, const BATCH: usize>(
        self,
        isa: Isa,
        words: &mut [W],
        mut lane: Option<&mut [W]>,
        prediction: &Prediction,
        start_of: impl Fn(usize) -> usize,
    ) {
        let mut terms = [(0, W::ZERO); MAX_TERMS];
        // Last term first: in a filter the nearest word is the one still being computed.
        for (slot, term) in terms.iter_mut().zip(prediction.terms.iter().rev()) {
            *slot = (start_of(term.source), W::of(term.weight.into()));
        }
        let terms = &terms[..prediction.terms.len()];
        let shift = prediction.shift;
        if W::BITS == NARROW_BITS {
            return with_vectors!(
                isa,
                NarrowPass::<W, BATCH> {
                    pass: self,
                    words,
                    lane,
                    terms,
                    shift,
                }
            );
        }
        let half = W::of((1 << shift) >> 1);
        vectorize!(isa, move || {
            for at in (0..self.len / BATCH).map(|batch| batch * BATCH) {
                let mut sums = [half; BATCH];
                for &(start, weight) in terms {
                    let sources = &words[start + at..start + at + BATCH];
                    for index in 0..BATCH {
                        sums[index] = sums[index] + sources[index] * weight;
                    }
                }
                let own = &lane.as_deref().unwrap_or(&words[self.from..])[at..][..BATCH];
                for index in 0..BATCH {
                    sums[index] = self.size.wrap(match self.direction {
                        Direction::Apply => own[index] - (sums[index] >> shift),
                        Direction::Undo => own[index] + (sums[index] >> shift),
                    });
                }
                words[self.to + at..][..BATCH].copy_from_slice(&sums);
                if let Some(lane) = &mut lane {
                    lane[at..][..BATCH].copy_from_slice(&sums);
                }
            }
        },);
    }
}

/// [`Pass::run`] on 32-bit words, whose batches the compiler would cut into uneven vectors.
struct NarrowPass<'a, W, const BATCH: usize> {
    pass: Pass,
    words: &'a mut [W],
    lane: Option<&'a mut [W]>,
    terms: &'a [(usize, W)],
    shift: usize,
}

impl<W: Word, const BATCH: usize> VectorJob for NarrowPass<'_, W, BATCH> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let (pass, shift) = (self.pass, self.shift as i32);
        let words: &mut [u32] = bytemuck::cast_slice_mut(self.words);
        let mut lane: Option<&mut [u32]> = self.lane.map(bytemuck::cast_slice_mut);
        let unused = (NARROW_BITS - pass.size.bits()) as i32;
        if pass.direction == Direction::Undo {
            let lane = lane.as_deref_mut();
            match *self.terms {
                [a] => return undo_few::<V, W, 1>(pass, words, lane, [a], shift),
                [a, b] => return undo_few::<V, W, 2>(pass, words, lane, [a, b], shift),
                [a, b, c] => return undo_few::<V, W, 3>(pass, words, lane, [a, b, c], shift),
                [a, b, c, d] => return undo_few::<V, W, 4>(pass, words, lane, [a, b, c, d], shift),
                _ => {}
            }
        }
        for at in (0..pass.len / BATCH).map(|batch| batch * BATCH) {
            let mut sums = [V::int((1 << shift) >> 1); MIN_LAG / ELEMENTS];
            let sums = &mut sums[..BATCH / ELEMENTS];
            for &(start, weight) in self.terms {
                let weight = V::int(weight.get() as u32);
                let (sources, _) = words[start + at..start + at + BATCH].as_chunks::<ELEMENTS>();
                for (sum, &source) in sums.iter_mut().zip(sources) {
                    *sum = sum.int_add(V::load(source).int_mul(weight));
                }
            }
            let own = match &lane {
                Some(lane) => &lane[at..at + BATCH],
                None => &words[pass.from + at..][..BATCH],
            };
            let (own, _) = own.as_chunks::<ELEMENTS>();
            for (sum, &own) in sums.iter_mut().zip(own) {
                let word = match pass.direction {
                    Direction::Apply => V::load(own).int_sub(sum.int_sar(shift)),
                    Direction::Undo => V::load(own).int_add(sum.int_sar(shift)),
                };
                *sum = word.int_shl(unused).int_sar(unused);
            }
            let (results, _) = words[pass.to + at..][..BATCH].as_chunks_mut::<ELEMENTS>();
            for (result, sum) in results.iter_mut().zip(&*sums) {
                *result = sum.store();
            }
            if let Some(lane) = &mut lane {
                let (results, _) = lane[at..at + BATCH].as_chunks_mut::<ELEMENTS>();
                for (result, sum) in results.iter_mut().zip(&*sums) {
                    *result = sum.store();
                }
            }
        }
    }
}

/// Undoes a pass whose weights all stay in registers.
#[inline(always)]
fn undo_few<V: Vector, W: Word, const TERMS: usize>(
    pass: Pass,
    words: &mut [u32],
    lane: Option<&mut [u32]>,
    terms: [(usize, W); TERMS],
    shift: i32,
) {
    type Cells = [Cell<u32>; ELEMENTS];
    #[inline(always)]
    fn load<V: Vector>(cells: &Cells) -> V {
        let mut words = [0; ELEMENTS];
        for index in 0..ELEMENTS {
            words[index] = cells[index].get();
        }
        V::load(words)
    }
    // Sources overlap the results. As cells they can all be cut to length before the loop.
    let (count, words) = (
        pass.len / ELEMENTS,
        Cell::from_mut(words).as_slice_of_cells(),
    );
    let results = &words[pass.to..].as_chunks::<ELEMENTS>().0[..count];
    let own = lane.map_or(&words[pass.from..], |lane| {
        Cell::from_mut(lane).as_slice_of_cells()
    });
    let own = &own.as_chunks::<ELEMENTS>().0[..count];
    let mut sources = [(results, V::int(0)); TERMS];
    for (source, (start, weight)) in sources.iter_mut().zip(terms) {
        *source = (
            &words[start..].as_chunks().0[..count],
            V::int(weight.get() as u32),
        );
    }
    let (half, unused) = (
        V::int((1 << shift) >> 1),
        (NARROW_BITS - pass.size.bits()) as i32,
    );
    for at in 0..count {
        let mut sum = half;
        for (source, weight) in sources {
            sum = sum.int_add(load::<V>(&source[at]).int_mul(weight));
        }
        let restored = load::<V>(&own[at]).int_add(sum.int_sar(shift));
        let restored: [u32; ELEMENTS] = restored.int_shl(unused).int_sar(unused).store();
        for cells in [&results[at], &own[at]] {
            for index in 0..ELEMENTS {
                cells[index].set(restored[index]);
            }
        }
    }
}

pub fn shear<W: Word>(
    isa: Isa,
    direction: Direction,
    prediction: &Prediction,
    tile: &mut Tile,
    lane: LaneId,
) {
    let first = tile.start::<W>(LaneId(0));
    let stride = tile.start::<W>(LaneId(1)) - first;
    let start = tile.start::<W>(lane);
    let pass = Pass {
        from: start,
        to: start,
        len: tile.padded(),
        size: tile.size(lane),
        direction,
    };
    pass.run::<W, MIN_LAG>(isa, tile.words(), None, prediction, |source| {
        first + source * stride
    });
}

/// The words that a lagged step has seen, as far back as it looks.
pub struct History<'a> {
    /// Holds words of either size, at first whatever the last user left.
    memory: &'a mut [i64],
    /// Zero before the first tile.
    filled: usize,
}

impl<'a> History<'a> {
    /// The length of the memory that `prediction` needs, on tiles of up to `len` words.
    pub fn memory_len<W: Word>(prediction: &Prediction, len: usize) -> usize {
        // Twice the reach, so that sliding copies each word about once.
        2 * (Self::reach(prediction) + len) * size_of::<W>() / size_of::<i64>()
    }

    pub fn new(memory: &'a mut [i64]) -> Self {
        Self { memory, filled: 0 }
    }

    fn reach(prediction: &Prediction) -> usize {
        prediction.furthest_source().next_multiple_of(MIN_LAG)
    }

    pub fn run<W: Word>(
        &mut self,
        isa: Isa,
        direction: Direction,
        prediction: &Prediction,
        lane: &mut [W],
        size: WordSize,
    ) {
        let (reach, len) = (Self::reach(prediction), lane.len());
        let words: &mut [W] = bytemuck::cast_slice_mut(self.memory);
        if self.filled == 0 {
            words[..reach].fill(W::ZERO);
            self.filled = reach;
        }
        if self.filled + 2 * len > words.len() {
            words.copy_within(self.filled - reach..self.filled, 0);
            self.filled = reach;
        }
        let from = self.filled;
        self.filled += len;
        // History holds the words as they are before the step: applying must leave them be.
        let to = if direction == Direction::Apply {
            words[from..][..len].copy_from_slice(lane);
            self.filled
        } else {
            from
        };
        let pass = Pass {
            from,
            to,
            len,
            size,
            direction,
        };
        pass.run::<W, MIN_LAG>(isa, words, Some(lane), prediction, |lag| from - lag);
    }
}

pub fn apply_filter<W: Word>(
    isa: Isa,
    prediction: &Prediction,
    lane: &mut [W],
    size: WordSize,
    scratch: &mut Buffer,
) {
    let len = lane.len() / SEGMENTS;
    let words = scratch.room(MAX_TERMS + 2 * len);
    words[..MAX_TERMS].fill(W::ZERO);
    let pass = Pass {
        from: MAX_TERMS,
        to: MAX_TERMS + len,
        len,
        size,
        direction: Direction::Apply,
    };
    for segment in lane.chunks_exact_mut(len) {
        words[pass.from..][..len].copy_from_slice(segment);
        pass.run::<W, SEGMENTS>(isa, words, None, prediction, |lag| pass.from - lag);
        segment.copy_from_slice(&words[pass.to..]);
    }
}

/// The words of scratch memory that undoing a filter takes, beyond those of the lane.
pub const FILTER_LEAD: usize = MAX_TERMS * SEGMENTS;

pub fn undo_filter<W: Word>(
    isa: Isa,
    prediction: &Prediction,
    lane: &mut [W],
    size: WordSize,
    scratch: &mut Buffer,
) {
    let (start, len) = (FILTER_LEAD, lane.len());
    let words = scratch.room(start + len);
    words[..start].fill(W::ZERO);
    kernels::transpose(isa, lane, SEGMENTS, &mut words[start..]);
    let pass = Pass {
        from: start,
        to: start,
        len,
        size,
        direction: Direction::Undo,
    };
    pass.run::<W, SEGMENTS>(isa, words, None, prediction, |lag| start - lag * SEGMENTS);
    kernels::transpose(isa, &words[start..], len / SEGMENTS, lane);
}
