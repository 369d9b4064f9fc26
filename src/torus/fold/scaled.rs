//! The scaled fold: each word becomes one byte for the coders and some raw bits.
//!
//! Raw bits are packed down columns: word `i` of every group goes to column `i` of a matrix of
//! 32-bit cells. All columns fill at the same pace, so packing is plain element-wise work.

use super::bricks::{BRICK_ROWS, Brick, OCTET};
use super::scale::{BINS, GROUP, Scale, zigzag_group};
use crate::simd::{Isa, vectorize};
use crate::torus::word::{Word, WordSize};

const CELL_BITS: usize = 32;
/// The raw bits of an eight-byte word go in two parts, the first no longer than this.
const PART_BITS: usize = 28;
/// The bytes in a row of the matrix of raw bits.
const ROW_BYTES: usize = GROUP * CELL_BITS / 8;

type Group = [u8; GROUP];
type Row = [[u8; 4]; GROUP];

/// The bytes that hold `bits` raw bits in each column.
pub fn raw_len(bits: usize) -> usize {
    bits.div_ceil(CELL_BITS) * ROW_BYTES
}

/// Takes the scaled lanes of one tile after another.
pub struct ScaledWriter<'a> {
    /// The top bytes of each group that is not all zeros, as they came.
    tops: &'a mut [Group],
    /// The bin of each of these.
    bins: &'a mut [u8],
    kept: usize,
    raw: RawWriter<'a>,
}

impl<'a> ScaledWriter<'a> {
    /// The memory that [`Self::new`] needs for `groups` groups of words that total `bits` a column.
    pub fn memory(groups: usize, bits: usize) -> usize {
        groups * (GROUP + 1) + raw_len(bits) + 2 * ROW_BYTES
    }

    pub fn new(groups: usize, memory: &'a mut [u8]) -> Self {
        let (tops, rest) = memory.split_at_mut(groups * GROUP);
        let (bins, raw) = rest.split_at_mut(groups);
        let rows = raw.as_chunks_mut().0.as_chunks_mut().0;
        Self {
            tops: tops.as_chunks_mut().0,
            bins,
            kept: 0,
            raw: RawWriter {
                rows,
                bits: 0,
                open: [0; GROUP],
            },
        }
    }

    /// Folds as many groups of `words` as there are `scales` to fill: `bricks`, or else one after another.
    pub fn fold<W: Word>(
        &mut self,
        isa: Isa,
        words: &[W],
        bricks: Option<&[Brick]>,
        scales: &mut [u8],
    ) {
        match bricks {
            None => self.fold_groups(isa, words.as_chunks().0.iter().copied(), scales),
            Some(bricks) => {
                let (octets, _) = words.as_chunks::<OCTET>();
                let groups = bricks.iter().map(
                    #[inline(always)]
                    |brick| {
                        let mut group = [W::ZERO; GROUP];
                        for row in 0..BRICK_ROWS {
                            group.as_chunks_mut().0[row] = octets[usize::from(brick[row])];
                        }
                        group
                    },
                );
                self.fold_groups(isa, groups, scales)
            }
        }
    }

    fn fold_groups<W: Word>(
        &mut self,
        isa: Isa,
        groups: impl Iterator<Item = [W; GROUP]>,
        scales: &mut [u8],
    ) {
        vectorize!(isa, move || {
            // Locals, so that they stay in registers.
            let mut raw = RawWriter {
                rows: &mut *self.raw.rows,
                ..self.raw
            };
            let mut kept = self.kept;
            for (words, stored) in groups.zip(scales) {
                let (group, sum) = zigzag_group(&words);
                let scale = Scale::of_sum::<W>(sum);
                let bits = scale.raw_bits();
                *stored = scale.0;
                let mut tops = [0; GROUP];
                for index in 0..GROUP {
                    tops[index] = (group[index] >> bits).get() as u8;
                }
                (self.tops[kept], self.bins[kept]) = (tops, scale.bin() as u8);
                kept += usize::from(sum > 0);
                raw.put(&group, 0, bits.min(PART_BITS));
                if W::BITS > CELL_BITS {
                    raw.put(&group, PART_BITS, bits.saturating_sub(PART_BITS));
                }
            }
            (self.kept, self.raw.bits, self.raw.open) = (kept, raw.bits, raw.open);
        },);
    }

    /// Sorts the groups by bin into `sorted`. Returns how many each bin has, and the raw bits.
    pub fn finish(self, sorted: &mut [Group]) -> ([usize; BINS], &'a [u8]) {
        let bins = &self.bins[..self.kept];
        let mut counts = [0; BINS];
        bins.iter().for_each(|&bin| counts[usize::from(bin)] += 1);
        let mut next = first_groups(counts);
        for (tops, &bin) in self.tops.iter().zip(bins) {
            sorted[next[usize::from(bin)]] = *tops;
            next[usize::from(bin)] += 1;
        }
        self.raw.rows[self.raw.bits / CELL_BITS] = self.raw.open.map(u32::to_le_bytes);
        (
            counts,
            &self.raw.rows.as_flattened().as_flattened()[..raw_len(self.raw.bits)],
        )
    }
}

struct RawWriter<'a> {
    rows: &'a mut [Row],
    /// The bits in each column so far.
    bits: usize,
    /// The row being filled.
    open: [u32; GROUP],
}

impl RawWriter<'_> {
    #[inline(always)]
    fn put<W: Word>(&mut self, group: &[W; GROUP], lowest: usize, bits: usize) {
        let used = self.bits % CELL_BITS;
        let mask = (1u32 << bits) - 1;
        let keep = if used + bits < CELL_BITS { u32::MAX } else { 0 };
        let mut row = [[0; 4]; GROUP];
        for index in 0..GROUP {
            let part = (group[index] >> lowest).get() as u32 & mask;
            let cell = self.open[index] | part << used;
            row[index] = cell.to_le_bytes();
            self.open[index] = (cell & keep) | (part >> 1 >> (CELL_BITS - 1 - used));
        }
        self.rows[self.bits / CELL_BITS] = row;
        self.bits += bits;
    }
}

fn first_groups(counts: [usize; BINS]) -> [usize; BINS] {
    let mut total = 0;
    counts.map(|count| {
        total += count;
        total - count
    })
}

/// Gives back the scaled lanes of one tile after another.
pub struct ScaledReader<'a> {
    sorted: &'a [Group],
    next: [usize; BINS],
    rows: &'a [Row],
    bits: usize,
}

impl<'a> ScaledReader<'a> {
    /// `sorted` holds `counts` groups for each bin, where the first bin has one, of zeros.
    pub fn new(sorted: &'a [u8], counts: [usize; BINS], raw: &'a [u8]) -> Self {
        let rows = if raw.is_empty() {
            &[[[0; 4]; GROUP]]
        } else {
            raw.as_chunks().0.as_chunks().0
        };
        Self {
            sorted: sorted.as_chunks().0,
            next: first_groups(counts),
            rows,
            bits: 0,
        }
    }

    /// Fills as many groups of `words` as there are `scales`: `bricks`, or else one after another.
    pub fn unfold<W: Word>(
        &mut self,
        isa: Isa,
        scales: &[u8],
        size: WordSize,
        bricks: Option<&[Brick]>,
        words: &mut [W],
    ) {
        match bricks {
            None => {
                let groups = &mut words.as_chunks_mut().0[..scales.len()];
                self.unfold_groups(
                    isa,
                    scales,
                    size,
                    #[inline(always)]
                    move |index, group: [W; GROUP]| groups[index] = group,
                )
            }
            Some(bricks) => {
                let (octets, _) = words.as_chunks_mut::<OCTET>();
                self.unfold_groups(
                    isa,
                    scales,
                    size,
                    #[inline(always)]
                    move |index, group: [W; GROUP]| {
                        for (octet, words) in bricks[index].into_iter().zip(group.as_chunks().0) {
                            octets[usize::from(octet)] = *words;
                        }
                    },
                )
            }
        }
    }

    /// Gives `put` the words of each group, with its number.
    fn unfold_groups<W: Word>(
        &mut self,
        isa: Isa,
        scales: &[u8],
        size: WordSize,
        put: impl FnMut(usize, [W; GROUP]),
    ) {
        vectorize!(isa, move || {
            let most_bits = Scale(scales.iter().fold(0, |most, &scale| most.max(scale))).raw_bits();
            if most_bits == 0 {
                self.unfold_bytes(scales, put)
            } else if most_bits + 8 <= size.bits() {
                self.unfold_and(
                    scales,
                    put,
                    #[inline(always)]
                    |word| word,
                )
            } else {
                self.unfold_and(
                    scales,
                    put,
                    #[inline(always)]
                    |word| size.wrap(word),
                )
            }
        });
    }

    #[inline(always)]
    fn next_tops(&mut self, scale: Scale) -> &'a Group {
        let next = &mut self.next[scale.bin()];
        let tops = &self.sorted[*next];
        *next += usize::from(scale.bin() > 0);
        tops
    }

    /// For groups that have no raw bits.
    #[inline(always)]
    fn unfold_bytes<W: Word>(&mut self, scales: &[u8], mut put: impl FnMut(usize, [W; GROUP])) {
        for (number, &scale) in scales.iter().enumerate() {
            let mut words = [W::ZERO; GROUP];
            let tops = *self.next_tops(Scale(scale));
            for index in 0..GROUP {
                words[index] =
                    W::of(((tops[index] >> 1 ^ (tops[index] & 1).wrapping_neg()) as i8).into());
            }
            put(number, words);
        }
    }

    #[inline(always)]
    fn unfold_and<W: Word>(
        &mut self,
        scales: &[u8],
        mut put: impl FnMut(usize, [W; GROUP]),
        wrap: impl Fn(W) -> W,
    ) {
        let (rows, mut position) = (self.rows, self.bits);
        for (number, &scale) in scales.iter().enumerate() {
            let mut words = [W::ZERO; GROUP];
            let (tops, bits) = (*self.next_tops(Scale(scale)), Scale(scale).raw_bits());
            let first_bits = if W::BITS > CELL_BITS {
                bits.min(PART_BITS)
            } else {
                bits
            };
            let low = read_raw(rows, position, first_bits);
            let high = if W::BITS > CELL_BITS {
                read_raw(rows, position + first_bits, bits - first_bits)
            } else {
                [0; GROUP]
            };
            position += bits;
            for index in 0..GROUP {
                let raw = W::of(low[index].into()) | (W::of(high[index].into()) << PART_BITS);
                words[index] = wrap(((W::of(tops[index].into()) << bits) | raw).unzigzag());
            }
            put(number, words);
        }
        self.bits = position;
    }
}

#[inline(always)]
fn read_raw(rows: &[Row], position: usize, bits: usize) -> [u32; GROUP] {
    // Bits past the last row are masked away, so any row will do for it.
    let row = |index: usize| &rows[index.min(rows.len() - 1)];
    let (used, mask) = (position % CELL_BITS, (1u32 << bits) - 1);
    let (this, next) = (row(position / CELL_BITS), row(position / CELL_BITS + 1));
    // No mask reaches the highest bit, so the longest shift does for one that is longer still.
    let shift = (CELL_BITS - used).min(CELL_BITS - 1);
    let mut parts = [0; GROUP];
    for index in 0..GROUP {
        let (this, next) = (
            u32::from_le_bytes(this[index]),
            u32::from_le_bytes(next[index]),
        );
        parts[index] = (this >> used | next << shift) & mask;
    }
    parts
}
