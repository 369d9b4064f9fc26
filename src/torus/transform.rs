//! Running a plan over a section, in either direction.

use super::fold::{Folder, StreamKind, Unfolder};
use super::kernels::Shuffler;
use super::plan::Plan;
use super::steps::Runner;
use super::tile::{LaneId, Tile};
use super::word::{Word, with_word};
use crate::buffer::Buffer;
use crate::simd::Isa;
use crate::wire::{Malformed, Reader};

/// Turns records into streams and back; owns the scratch memory for it.
pub struct Transform {
    isa: Isa,
    tile: Tile,
    step_scratch: Buffer,
    streams: Buffer,
}

impl Transform {
    /// A transform that runs the kernels of `isa`.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            tile: Tile::default(),
            step_scratch: Buffer::default(),
            streams: Buffer::default(),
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
        let (shuffler, width) = (self.lay_out(plan), plan.width());
        let mut runners: Vec<_> = plan.steps.iter().map(Runner::new).collect();
        let mut folder = Folder::new(self.isa, plan, data.len() / width, &mut self.streams);
        for (index, records) in data.chunks(plan.tile * width).enumerate() {
            shuffler.gather(records, &mut self.tile);
            for (lane, spare) in plan
                .lanes
                .iter()
                .enumerate()
                .filter(|(_, lane)| lane.order.is_none())
            {
                with_word!(spare.size, W => self.tile.lane_mut(LaneId(lane)).fill(W::ZERO));
            }
            for runner in &mut runners {
                runner.apply(self.isa, &mut self.tile, &mut self.step_scratch);
            }
            folder.fold(&mut self.tile, index * plan.tile);
        }
        folder.write(out, code);
    }

    /// Fills `data` from the streams at the front of `input`, each read with `decode`.
    pub fn undo(
        &mut self,
        plan: &Plan,
        input: &mut Reader,
        data: &mut [u8],
        decode: impl FnMut(&mut Reader, StreamKind, &mut [u8]) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        let (shuffler, width) = (self.lay_out(plan), plan.width());
        let mut runners: Vec<_> = plan.steps.iter().rev().map(Runner::new).collect();
        let mut unfolder = Unfolder::read(
            self.isa,
            plan,
            data.len() / width,
            &mut self.streams,
            input,
            decode,
        )?;
        for (index, records) in data.chunks_mut(plan.tile * width).enumerate() {
            self.tile.set_records(records.len() / width);
            unfolder.unfold(&mut self.tile, index * plan.tile);
            for runner in &mut runners {
                runner.undo(self.isa, &mut self.tile, &mut self.step_scratch);
            }
            shuffler.scatter(&mut self.tile, records);
        }
        Ok(())
    }

    fn lay_out(&mut self, plan: &Plan) -> Shuffler {
        self.tile
            .reset(plan.lanes.iter().map(|lane| lane.size), plan.tile);
        Shuffler::new(self.isa, plan.fields().collect(), &self.tile)
    }
}
