//! Folding the lanes of a section into byte streams, and unfolding them.

mod adaptive;
pub mod bricks;
mod planes;
pub mod scale;
mod scaled;

pub use adaptive::{AdaptiveLanes, AdaptiveMemory};
use bricks::{Brick, Bricks};
use planes::Planes;
use scale::{BINS, GROUP, Scale};
use scaled::{ScaledReader, ScaledWriter};

use super::plan::{Fold, Lane, Plan};
use super::tile::{LaneId, Tile};
use super::word::{Wide, Word, with_word};
use crate::buffer::Buffer;
use crate::coding::entropy::Histogram;
use crate::coding::streams::StreamKind;
use crate::simd::{Isa, vectorize};
use crate::wire::{Malformed, Reader};

/// The sizes of a section's streams.
#[derive(Clone, Copy)]
struct Sizes {
    records: usize,
    /// Bytes in all planes, in the row, and of scales.
    planes: usize,
    row: usize,
    scales: usize,
}

impl Sizes {
    fn new(plan: &Plan, records: usize) -> Self {
        let mut sizes = Self {
            records,
            planes: 0,
            row: 0,
            scales: 0,
        };
        for lane in &plan.lanes {
            match lane.fold {
                Fold::Planes | Fold::Zigzag => sizes.planes += lane.size.bytes() * records,
                Fold::Row => sizes.row += lane.size.bytes() * records,
                Fold::Scaled | Fold::Bricks { .. } => sizes.scales += sizes.groups(),
                Fold::Signal | Fold::Symbols { .. } => {}
            }
        }
        sizes
    }

    fn groups(self) -> usize {
        self.records.div_ceil(GROUP)
    }

    fn planes_of(self, lane: Lane, first: usize) -> Planes {
        Planes {
            size: lane.size,
            zigzag: lane.fold == Fold::Zigzag,
            records: self.records,
            first,
        }
    }
}

/// The `groups` of a tile of `lane`, if they are bricks.
fn bricks_of(lane: Lane, bricks: &mut Bricks, groups: usize) -> Option<&[Brick]> {
    match lane.fold {
        Fold::Bricks { row } => Some(bricks.of(row, groups)),
        _ => None,
    }
}

/// Collects the streams of a section, tile by tile.
pub struct Folder<'a> {
    isa: Isa,
    plan: &'a Plan,
    sizes: Sizes,
    planes: &'a mut [u8],
    row: &'a mut [u8],
    scales: &'a mut [u8],
    sorted: &'a mut [u8],
    scaled: ScaledWriter<'a>,
    bricks: Bricks,
}

impl<'a> Folder<'a> {
    pub fn new(isa: Isa, plan: &'a Plan, records: usize, memory: &'a mut Buffer) -> Self {
        let sizes = Sizes::new(plan, records);
        let scaled_bits: usize = plan.scaled_lanes().map(|lane| lane.size.bits()).sum();
        let scaled = ScaledWriter::memory(sizes.scales, scaled_bits * sizes.groups());
        let memory = memory.room(sizes.scales * (GROUP + 1) + sizes.planes + sizes.row + scaled);
        let (sorted, memory) = memory.split_at_mut(sizes.scales * GROUP);
        let (planes, memory) = memory.split_at_mut(sizes.planes);
        let (row, memory) = memory.split_at_mut(sizes.row);
        let (scales, memory) = memory.split_at_mut(sizes.scales);
        Self {
            isa,
            plan,
            sizes,
            planes,
            row,
            scales,
            sorted,
            scaled: ScaledWriter::new(sizes.scales, memory),
            bricks: Bricks::default(),
        }
    }

    /// Takes the tile that begins at record number `first`.
    pub fn fold(&mut self, tile: &mut Tile, first: usize) {
        let (isa, sizes, records) = (self.isa, self.sizes, tile.records());
        let mut planes = &mut *self.planes;
        let mut row = &mut self.row[sizes.row / sizes.records * first..];
        let mut scales = self.scales.chunks_exact_mut(sizes.groups());
        for (index, &lane) in self.plan.lanes.iter().enumerate() {
            with_word!(lane.size, W => {
                let words = tile.lane_mut::<W>(LaneId(index));
                match lane.fold {
                    Fold::Planes | Fold::Zigzag => {
                        let own;
                        (own, planes) = planes.split_at_mut(lane.size.bytes() * sizes.records);
                        sizes.planes_of(lane, first).cut(isa, &words[..records], own);
                    }
                    Fold::Row => {
                        let own;
                        (own, row) = row.split_at_mut(lane.size.bytes() * records);
                        planes::write_row(isa, words, lane.size, own);
                    }
                    Fold::Scaled | Fold::Bricks { .. } => {
                        words[records..].fill(W::ZERO);
                        let own = scales.next().expect("each scaled lane has its scales");
                        let own = &mut own[first / GROUP..][..records.div_ceil(GROUP)];
                        self.scaled.fold(isa, words, bricks_of(lane, &mut self.bricks, own.len()), own);
                    }
                    Fold::Signal | Fold::Symbols { .. } => {}
                }
            });
        }
    }

    /// Appends the streams, each as `code` writes it.
    pub fn write(self, out: &mut Vec<u8>, mut code: impl FnMut(&[u8], StreamKind, &mut Vec<u8>)) {
        for plane in self.planes.chunks_exact(self.sizes.records) {
            code(plane, StreamKind::Ordered, out);
        }
        code(self.row, StreamKind::Ordered, out);

        let mut before = 0;
        for scale in self.scales.iter_mut() {
            (*scale, before) = (scale.wrapping_sub(before), *scale);
        }
        code(self.scales, StreamKind::Sorted, out);
        let (counts, raw) = self.scaled.finish(self.sorted.as_chunks_mut().0);
        let mut sorted = &*self.sorted;
        for count in counts {
            let bin;
            (bin, sorted) = sorted.split_at(count * GROUP);
            code(bin, StreamKind::Sorted, out);
        }
        out.extend_from_slice(raw);
    }
}

/// Turns the differences in `scales` into scales, and counts the groups of each bin and the raw bits
/// of a column. Each lane has `groups` of them. Nothing, if one is above the `largest` of its lane.
fn tally(
    isa: Isa,
    scales: &mut [u8],
    groups: usize,
    largest: impl Iterator<Item = Scale>,
) -> Option<([usize; BINS], usize)> {
    let mut scale = 0_u8;
    for stored in scales.iter_mut() {
        scale = scale.wrapping_add(*stored);
        *stored = scale;
    }
    for (scales, largest) in scales.chunks_exact(groups).zip(largest) {
        let most = vectorize!(isa, || scales
            .iter()
            .fold(0, |most, &scale| most.max(scale)));
        (most <= largest.0).then_some(())?;
    }
    let (mut counts, mut raw_bits) = ([0; BINS], 0);
    let histogram = Histogram::with(isa, scales);
    for (scale, &count) in (0..=Scale::largest::<Wide>().0)
        .map(Scale)
        .zip(&histogram.0)
    {
        counts[scale.bin()] += count as usize;
        raw_bits += count as usize * scale.raw_bits();
    }
    Some((counts, raw_bits))
}

/// Holds the decoded streams of a section, and fills one tile after another from them.
pub struct Unfolder<'a> {
    isa: Isa,
    plan: &'a Plan,
    sizes: Sizes,
    planes: &'a [u8],
    row: &'a [u8],
    scales: &'a [u8],
    scaled: ScaledReader<'a>,
    bricks: Bricks,
}

impl<'a> Unfolder<'a> {
    /// Reads the streams, each with `decode`.
    pub fn read<'input: 'a>(
        isa: Isa,
        plan: &'a Plan,
        records: usize,
        memory: &'a mut Buffer,
        input: &mut Reader<'input>,
        mut decode: impl FnMut(&mut Reader, StreamKind, &mut [u8]) -> Result<(), Malformed>,
    ) -> Result<Self, Malformed> {
        let sizes = Sizes::new(plan, records);
        let memory = memory
            .try_room((sizes.scales + 1) * GROUP + sizes.planes + sizes.row + sizes.scales)?;
        let (sorted, memory) = memory.split_at_mut((sizes.scales + 1) * GROUP);
        let (planes, memory) = memory.split_at_mut(sizes.planes);
        let (row, scales) = memory.split_at_mut(sizes.row);
        for plane in planes.chunks_exact_mut(records) {
            decode(input, StreamKind::Ordered, plane)?;
        }
        decode(input, StreamKind::Ordered, row)?;
        decode(input, StreamKind::Sorted, scales)?;

        let lanes = plan
            .scaled_lanes()
            .map(|lane| with_word!(lane.size, W => Scale::largest::<W>()));
        let tallied = tally(isa, scales, sizes.groups(), lanes);
        let (mut counts, raw_bits) = tallied.ok_or(Malformed::Invalid("scale"))?;
        counts[0] = 1;
        let (zeros, mut bins) = sorted.split_at_mut(GROUP);
        zeros.fill(0);
        for count in &counts[1..] {
            let bin;
            (bin, bins) = bins.split_at_mut(count * GROUP);
            decode(input, StreamKind::Sorted, bin)?;
        }
        let scaled = ScaledReader::new(sorted, counts, input.take(scaled::raw_len(raw_bits))?);
        Ok(Self {
            isa,
            plan,
            sizes,
            planes,
            row,
            scales,
            scaled,
            bricks: Bricks::default(),
        })
    }

    /// Fills the tile that begins at record number `first`.
    pub fn unfold(&mut self, tile: &mut Tile, first: usize) {
        let (isa, sizes, records) = (self.isa, self.sizes, tile.records());
        let mut planes = self.planes;
        let mut row = &self.row[sizes.row / sizes.records * first..];
        let mut scales = self.scales.chunks_exact(sizes.groups());
        for (index, &lane) in self.plan.lanes.iter().enumerate() {
            with_word!(lane.size, W => {
                let words = tile.lane_mut::<W>(LaneId(index));
                match lane.fold {
                    Fold::Planes | Fold::Zigzag => {
                        sizes.planes_of(lane, first).join(isa, planes, &mut words[..records]);
                        planes = &planes[lane.size.bytes() * sizes.records..];
                    }
                    Fold::Row => {
                        planes::read_row(isa, row, lane.size, &mut words[..records]);
                        row = &row[lane.size.bytes() * records..];
                    }
                    Fold::Scaled | Fold::Bricks { .. } => {
                        let own = scales.next().expect("each scaled lane has its scales");
                        let own = &own[first / GROUP..][..records.div_ceil(GROUP)];
                        self.scaled.unfold(isa, own, lane.size, bricks_of(lane, &mut self.bricks, own.len()), words);
                    }
                    Fold::Signal | Fold::Symbols { .. } => {}
                }
            });
        }
    }
}
