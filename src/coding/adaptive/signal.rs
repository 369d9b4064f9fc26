//! Words as a signal: their neighbours tell about where each lies, and how far off that may be.
//!
//! Two linear filters learn as they go. One predicts the word; the other predicts the size of the
//! error, which picks the contexts and the number of raw bits.

use std::hint::select_unpredictable;

use super::Channel;
use super::mixer::{Context, Mixer, Pace};
use crate::buffer::Buffer;
use crate::simd::{ELEMENTS, Isa, Vector, VectorJob, with_vectors};
use crate::wire::Malformed;
use crate::wire::{unzigzag, zigzag};

/// Neighbours come in runs of this many: [`OWN_RUNS`] from the lane, and one from each guide.
const RUN: usize = 8;
const OWN_RUNS: usize = 4;
const VECTORS: usize = (OWN_RUNS + 2) * RUN / ELEMENTS;
/// A run in a row above, or in a guide, starts this far before the word.
const LEFT: usize = 4;
const CONTEXTS: usize = 3;
const OWN_WEIGHTS: usize = 32;
/// No float goes beyond this, so that sums of squares are finite.
const LARGEST: f32 = (1u64 << 58) as f32;

/// The least size that is expected.
const LEAST: f32 = 1.0 / 64.0;
/// An outlier teaches no more than an error of this many expected sizes.
const MOST_SURPRISE: f32 = 2.5;
const WORD_RATE: f32 = 1.0 / 32.0;
const SIZE_RATE: f32 = 1.0 / 2048.0;

/// The lowest step of each token, and its raw bits. The first is for zero; the last escapes.
#[rustfmt::skip]
const TOKENS: [(u64, u32); 16] = [
    (0, 0), (0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (5, 0), (6, 0), (7, 0), (8, 0), (9, 0),
    (10, 1), (12, 2), (16, 3), (24, 4), (ESCAPED as u64, 0),
];
const ESCAPED: usize = 40;
const ESCAPE: usize = TOKENS.len() - 1;
static TOKEN_OF_STEP: [u8; ESCAPED + 1] = {
    let (mut tokens, mut step, mut token) = ([0; ESCAPED + 1], 0, 0);
    while step <= ESCAPED {
        token += (TOKENS[token + 1].0 == step as u64) as usize;
        tokens[step] = token as u8;
        step += 1;
    }
    tokens
};

type Weights = [[f32; ELEMENTS]; VECTORS];

/// The lengths of a row and of a slice of rows, or zeros where there are none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Geometry {
    pub row: usize,
    pub slice: usize,
}

impl Geometry {
    /// The shortest row or slice.
    pub const LEAST: usize = 2 * RUN;

    /// How far before a word each run of its own lane starts.
    fn lags(self) -> [usize; OWN_RUNS] {
        match (self.row, self.slice) {
            (0, _) => [RUN, 2 * RUN, 3 * RUN, 4 * RUN],
            (row, 0) => [RUN, row + LEFT, 2 * row + LEFT, 2 * RUN],
            (row, slice) => [RUN, row + LEFT, 2 * row + LEFT, slice + LEFT],
        }
    }

    /// How many words a lane remembers.
    pub fn reach(self) -> usize {
        self.lags().into_iter().fold(0, usize::max)
    }
}

/// What one lane remembers.
pub struct Signal<'a> {
    number: usize,
    /// The words so far and the sizes of their errors, `filled` of each.
    words: &'a mut [f32],
    sizes: &'a mut [f32],
    filled: usize,
    word_weights: Weights,
    size_weights: Weights,
    /// The mean size of late errors.
    level: f32,
}

impl<'a> Signal<'a> {
    /// The floats of memory that a lane needs, on tiles of up to `tile` words.
    pub fn memory_len(geometry: Geometry, tile: usize) -> usize {
        // For words and for sizes, twice the reach, so that sliding copies each about once.
        2 * (2 * geometry.reach() + tile)
    }

    /// Lanes that share a model have different numbers. `memory` may hold anything.
    pub fn new(number: usize, geometry: Geometry, memory: &'a mut [f32]) -> Self {
        let (words, sizes) = memory.split_at_mut(memory.len() / 2);
        let filled = geometry.reach();
        words[..filled].fill(0.0);
        sizes[..filled].fill(0.0);
        let mut size_weights = Weights::default();
        size_weights[0].fill(1.0 / 32.0);
        Self {
            number,
            words,
            sizes,
            filled,
            word_weights: Weights::default(),
            size_weights,
            level: 1.0,
        }
    }

    /// Makes room for `len` more words after the last `reach`.
    fn slide(&mut self, reach: usize, len: usize) {
        if self.filled + len > self.words.len() {
            for history in [&mut self.words, &mut self.sizes] {
                history.copy_within(self.filled - reach..self.filled, 0);
            }
            self.filled = reach;
        }
    }
}

/// The memory behind a [`SignalModel`].
#[derive(Default)]
pub struct SignalMemory {
    slots: Buffer,
    surprises: [Vec<f32>; 3],
}

/// What the lanes of a section share.
pub struct SignalModel<'a> {
    isa: Isa,
    geometry: Geometry,
    mixer: Mixer<'a, CONTEXTS>,
    /// For the last lane coded, the one before it and the present one: each error over its expected size.
    surprises: &'a mut [Vec<f32>; 3],
}

impl<'a> SignalModel<'a> {
    const MOST_BITS: u32 = 13;
    /// The most memory that a model takes, besides its lanes.
    pub const MEMORY: usize = Mixer::<CONTEXTS>::memory(Self::MOST_BITS);

    fn bits(words: usize) -> u32 {
        (words | 1).ilog2().clamp(8, Self::MOST_BITS)
    }

    /// Takes the memory that [`Self::new`] needs for `words` words.
    pub fn reserve(memory: &mut SignalMemory, words: usize) -> Result<(), Malformed> {
        let size = Mixer::<CONTEXTS>::memory(Self::bits(words));
        memory.slots.try_room::<u8>(size).map(drop)
    }

    /// A model for `words` words in all, in `lanes` lanes.
    pub fn new(
        isa: Isa,
        memory: &'a mut SignalMemory,
        geometry: Geometry,
        lanes: usize,
        words: usize,
    ) -> Self {
        let bits = Self::bits(words);
        let pace = Pace {
            memory: 1023.0,
            rate: 1.0 / 512.0,
        };
        let mixer = Mixer::new(&mut memory.slots, bits, lanes.min(OWN_WEIGHTS), pace);
        Self {
            isa,
            geometry,
            mixer,
            surprises: &mut memory.surprises,
        }
    }

    /// Begins a tile of `len` records. Each lane in it is guided by the two before.
    pub fn begin_tile(&mut self, len: usize) {
        for surprises in self.surprises.iter_mut() {
            surprises.clear();
            surprises.resize(len + RUN, 0.0);
        }
    }

    /// Codes the tile's `words` of `lane`.
    pub fn code(&mut self, channel: &mut impl Channel, lane: &mut Signal, words: &mut [i64]) {
        lane.slide(self.geometry.reach(), words.len());
        with_vectors!(
            self.isa,
            Job {
                model: self,
                channel,
                lane,
                words,
            }
        );
        lane.filled += words.len();
        self.surprises.rotate_right(1);
    }
}

struct Job<'a, 'memory, 'lane, C> {
    model: &'a mut SignalModel<'memory>,
    channel: &'a mut C,
    lane: &'a mut Signal<'lane>,
    words: &'a mut [i64],
}

impl<C: Channel> VectorJob for Job<'_, '_, '_, C> {
    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self {
            model,
            channel,
            lane,
            words,
        } = self;
        let lags = model.geometry.lags();
        let [guide, other_guide, surprises] = &mut *model.surprises;
        let (mut word_weights, mut size_weights) = (
            lane.word_weights.map(V::load),
            lane.size_weights.map(V::load),
        );
        let mut level = lane.level;
        let own = Context::default().with(lane.number as u64);
        for (index, word) in words.iter_mut().enumerate() {
            let at = lane.filled + index;
            let guides = runs::<V>([(guide, index), (other_guide, index)]) * V::all(level);
            let near = neighbours(lane.words, at, lags, guides);
            let sizes = neighbours(lane.sizes, at, lags, guides & V::int(!0 >> 1));

            let size = within(dot(&size_weights, &sizes) + level / 16.0, LEAST, LARGEST);
            let mean = within(dot(&word_weights, &near), -LARGEST, LARGEST);
            let nearest = mean.round_ties_even();
            let (rounded, lean) = (nearest as i64, mean - nearest);
            // In quarters of an octave, with 24 for a size of 1.
            let scale = (size.to_bits() >> 21) - (121 << 2);
            let shift = (scale / 4).saturating_sub(6);
            let inverse = 1.0 / size;
            let grade = |ratio: f32| ((ratio + 0.25).to_bits() >> 23).min(129) - 125;
            let (left, above) = (lane.sizes[at - 1], lane.sizes[at + LEFT - lags[1]]);
            let lean_grade = (lean.abs() + 0.5).to_bits() >> 21 & 3;
            let shape = select_unpredictable(shift == 0, scale << 2 | lean_grade, 256 + scale % 4);
            let contexts = [
                Context::default().with(shape.into()),
                own.with(u64::from(
                    (scale / 2) << 8 | grade(guide[index + LEFT].abs()),
                )),
                own.with(u64::from(
                    (scale / 4) << 16 | grade(left * inverse) << 8 | grade(above * inverse),
                )),
            ];

            // Zigzag has -1 before 1, so the error is turned to make that the likelier one.
            let turn = i64::from((0.0 - lean).to_bits() as i32 >> 31);
            let turned = |error: i64| (error ^ turn).wrapping_sub(turn);
            let bits = zigzag(turned(word.wrapping_sub(rounded)));
            let set = lane.number % OWN_WEIGHTS;
            let bits = code_error::<V>(channel, &mut model.mixer, set, contexts, shift, bits);
            *word = turned(unzigzag(bits)).wrapping_add(rounded);

            let value = within(*word as f32, -LARGEST, LARGEST);
            let error = value - mean;
            let surprise = within(error * inverse, -MOST_SURPRISE, MOST_SURPRISE);
            lane.words[at] = value;
            lane.sizes[at] = error.abs();
            surprises[index + LEFT] = surprise;
            level += (error.abs() + LEAST - level) / 16.0;
            let step = V::all((surprise.abs() - 1.0) * SIZE_RATE * inverse);
            for (weights, sizes) in size_weights.iter_mut().zip(sizes) {
                *weights = (*weights + step * sizes).max(V::all(0.0)).min(V::all(1.0));
            }
            let pace = size * WORD_RATE / (dot(&near, &near) + size * size * 16.0);
            let step = V::all(surprise * pace);
            for (weights, near) in word_weights.iter_mut().zip(near) {
                *weights = *weights + step * near;
            }
        }
        (lane.word_weights, lane.size_weights) =
            (word_weights.map(V::store), size_weights.map(V::store));
        lane.level = level;
    }
}

/// Two runs, each from some floats and where it starts in them.
#[inline(always)]
fn runs<V: Vector>(runs: [(&[f32], usize); 2]) -> V {
    let run =
        |(floats, start): (&[f32], usize)| *floats[start..].first_chunk().expect("a whole run");
    V::from_halves([run(runs[0]), run(runs[1])])
}

#[inline(always)]
fn neighbours<V: Vector>(
    own: &[f32],
    at: usize,
    lags: [usize; OWN_RUNS],
    guides: V,
) -> [V; VECTORS] {
    [
        runs([(own, at - lags[0]), (own, at - lags[1])]),
        runs([(own, at - lags[2]), (own, at - lags[3])]),
        guides,
    ]
}

/// Codes the zigzagged error `bits` as a token and raw bits, of which there are at least `shift`.
#[inline(always)]
fn code_error<V: Vector>(
    channel: &mut impl Channel,
    mixer: &mut Mixer<CONTEXTS>,
    set: usize,
    mut contexts: [Context; CONTEXTS],
    shift: u32,
    bits: u64,
) -> u64 {
    let rest = bits.wrapping_sub(1);
    let token = TOKEN_OF_STEP[(rest >> shift).min(ESCAPED as u64) as usize] * u8::from(bits != 0);
    let token = mixer.code::<V>(channel, set, contexts, token.into());
    let (step, extra) = TOKENS[token];
    let (lowest, mut count) = (step << shift, (shift + extra) * u32::from(token != 0));
    let above = rest.wrapping_sub(lowest);
    let mut top = 0;
    if token == ESCAPE {
        count += 3;
        let (length, mut found) = (u64::BITS - (above >> count).leading_zeros(), 0);
        for place in [4, 0] {
            for context in &mut contexts {
                *context = context.with(found.into());
            }
            found |= (mixer.code::<V>(channel, set, contexts, (length >> place) as usize & 15)
                as u32)
                << place;
        }
        count = (count + found.saturating_sub(1)).min(63);
        top = u64::from(found > 0) << count;
    }
    (top | channel.raw(count, above))
        .wrapping_add(lowest)
        .wrapping_add(u64::from(token != 0))
}

/// Unlike `clamp`, this is two instructions, and turns what is no number into `least`.
#[inline(always)]
fn within(value: f32, least: f32, most: f32) -> f32 {
    let value = if value > least { value } else { least };
    if value < most { value } else { most }
}

#[inline(always)]
fn dot<V: Vector>(a: &[V; VECTORS], b: &[V; VECTORS]) -> f32 {
    // The first is the last to be ready.
    (a[2] * b[2] + a[1] * b[1] + a[0] * b[0]).sum()
}
