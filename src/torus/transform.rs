//! Running a plan over a section, in either direction.

use super::fold::{AdaptiveLanes, AdaptiveMemory, Folder, Unfolder};
use super::kernels::Shuffler;
use super::plan::Plan;
use super::steps::Runner;
use super::tile::{LaneId, Tile};
use super::word::{Word, with_word};
use crate::buffer::Buffer;
use crate::coding::adaptive;
use crate::coding::streams::StreamKind;
use crate::simd::Isa;
use crate::wire::{Malformed, Reader};

/// Turns records into streams and back; owns the scratch memory for it.
pub struct Transform {
    tiles: Tiles,
    streams: Buffer,
    adaptive: AdaptiveMemory,
}

impl Transform {
    /// A transform that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            tiles: Tiles::new(isa),
            streams: Buffer::default(),
            adaptive: AdaptiveMemory::default(),
        }
    }

    /// Appends the streams for `data`, which is one or more whole records, each as `code` writes it.
    pub fn apply(
        &mut self,
        plan: &Plan,
        data: &[u8],
        out: &mut Vec<u8>,
        code: impl FnMut(&[u8], StreamKind, &mut Vec<u8>),
    ) {
        let (isa, records) = (self.tiles.isa, data.len() / plan.width());
        let mut folder = Folder::new(isa, plan, records, &mut self.streams);
        let mut adaptive = AdaptiveLanes::new(isa, plan, records, &mut self.adaptive);
        let mut channel = adaptive::Encoder::default();
        self.tiles.apply(plan, data, &mut |tile, first| {
            folder.fold(tile, first);
            if let Some(lanes) = &mut adaptive {
                lanes.code(&mut channel, tile, |_, _| ());
            }
        });
        folder.write(out, code);
        if adaptive.is_some() {
            channel.finish(out);
        }
    }

    /// The bits that each adaptive lane takes for the tiles of `data` from record `first` on; 0 for the others.
    pub fn adaptive_bits(&mut self, plan: &Plan, data: &[u8], first: usize) -> Vec<usize> {
        let mut bits = vec![0; plan.lanes.len()];
        let records = data.len() / plan.width();
        if let Some(mut lanes) =
            AdaptiveLanes::new(self.tiles.isa, plan, records, &mut self.adaptive)
        {
            let (mut channel, mut before) = (adaptive::Encoder::default(), 0);
            self.tiles.apply(plan, data, &mut |tile, start| {
                lanes.code(&mut channel, tile, |lane, channel| {
                    bits[lane.0] += usize::from(start >= first) * (channel.bits() - before);
                    before = channel.bits();
                });
            });
        }
        bits
    }

    /// Fills `data` from the streams at the front of `input`, each read with `decode`.
    pub fn undo(
        &mut self,
        plan: &Plan,
        input: &mut Reader,
        data: &mut [u8],
        decode: impl FnMut(&mut Reader, StreamKind, &mut [u8]) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        let (isa, records) = (self.tiles.isa, data.len() / plan.width());
        self.tiles.reserve(plan)?;
        self.adaptive.reserve(plan, records)?;
        let mut unfolder = Unfolder::read(isa, plan, records, &mut self.streams, input, decode)?;
        let mut adaptive = match AdaptiveLanes::new(isa, plan, records, &mut self.adaptive) {
            Some(lanes) => Some((lanes, adaptive::Decoder::new(input)?)),
            None => None,
        };
        self.tiles.undo(plan, data, &mut |tile, first| {
            unfolder.unfold(tile, first);
            if let Some((lanes, channel)) = &mut adaptive {
                lanes.code(channel, tile, |_, _| ());
            }
        });
        Ok(())
    }
}

/// Takes records through the steps, a tile at a time.
struct Tiles {
    isa: Isa,
    tile: Tile,
    scratch: Buffer,
    /// What the lagged steps remember.
    histories: Buffer,
}

impl Tiles {
    fn new(isa: Isa) -> Self {
        Self {
            isa,
            tile: Tile::default(),
            scratch: Buffer::default(),
            histories: Buffer::default(),
        }
    }

    /// Gives `fold` each tile after the steps, with the number of its first record.
    fn apply(&mut self, plan: &Plan, data: &[u8], fold: &mut dyn FnMut(&mut Tile, usize)) {
        let shuffler = self.lay_out(plan);
        let mut runners = Runner::all(plan.steps.iter(), &self.tile, &mut self.histories);
        let first_spare = plan.fields().count();
        for (index, records) in data.chunks(plan.tile * plan.width()).enumerate() {
            shuffler.gather(records, &mut self.tile);
            for (lane, spare) in plan.lanes.iter().enumerate().skip(first_spare) {
                with_word!(spare.size, W => self.tile.lane_mut(LaneId(lane)).fill(W::ZERO));
            }
            for runner in &mut runners {
                runner.apply(self.isa, &mut self.tile, &mut self.scratch);
            }
            fold(&mut self.tile, index * plan.tile);
        }
    }

    /// Lays out the tile, and takes all the memory that undoing `plan` needs.
    fn reserve(&mut self, plan: &Plan) -> Result<(), Malformed> {
        (self.tile).try_reset(plan.lanes.iter().map(|lane| lane.size), plan.tile)?;
        Runner::reserve(
            &plan.steps,
            &self.tile,
            &mut self.histories,
            &mut self.scratch,
        )
    }

    /// Has `unfold` fill each tile, and undoes the steps.
    fn undo(&mut self, plan: &Plan, data: &mut [u8], unfold: &mut dyn FnMut(&mut Tile, usize)) {
        let (shuffler, width) = (self.lay_out(plan), plan.width());
        let mut runners = Runner::all(plan.steps.iter().rev(), &self.tile, &mut self.histories);
        for (index, records) in data.chunks_mut(plan.tile * width).enumerate() {
            self.tile.set_records(records.len() / width);
            unfold(&mut self.tile, index * plan.tile);
            for runner in &mut runners {
                runner.undo(self.isa, &mut self.tile, &mut self.scratch);
            }
            shuffler.scatter(&mut self.tile, records);
        }
    }

    fn lay_out(&mut self, plan: &Plan) -> Shuffler {
        self.tile
            .reset(plan.lanes.iter().map(|lane| lane.size), plan.tile);
        Shuffler::new(self.isa, plan.fields().collect(), &self.tile)
    }
}
