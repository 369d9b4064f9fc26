//! Reading a range-coded piece.

use super::frequencies::frequencies;
use super::lanes::{self, Slots};
use super::{Escape, FLOOR, HAS_ESCAPE, MAX_LANES};
use crate::coding::entropy::table::Table;
use crate::simd::Isa;
use crate::wire::{Malformed, Reader, ensure};

/// Owns the slot table.
#[derive(Debug, Default)]
pub struct RangeDecoder {
    slots: Option<Box<Slots>>,
}

impl RangeDecoder {
    /// Fills `symbols` from the body of a piece, up to the stream that an escape calls for.
    pub fn decode(
        &mut self,
        isa: Isa,
        input: &mut Reader,
        symbols: &mut [u8],
    ) -> Result<Option<Escape>, Malformed> {
        let layout = input.byte()?;
        let lane_bits = layout & !HAS_ESCAPE;
        ensure(u32::from(lane_bits) <= MAX_LANES.ilog2(), "number of lanes")?;
        let roots = Table::read(input, u8::MAX)?;
        ensure(roots.entries().len() >= 2, "set of frequencies")?;
        let slots = self.slots.get_or_insert_default();
        slots.fill(isa, &roots, &frequencies(&roots));

        let states = &mut [0; MAX_LANES][..1 << lane_bits];
        for state in states.iter_mut() {
            *state = u32::from_le_bytes(input.array()?);
            ensure(*state >= FLOOR, "first range state")?;
        }
        let read = lanes::decode(isa, slots, input.rest(), states, symbols);
        input.take(read)?;
        ensure(
            states.iter().all(|&state| state == FLOOR),
            "last range state",
        )?;

        if layout & HAS_ESCAPE == 0 {
            return Ok(None);
        }
        Ok(Some(Escape {
            symbol: input.byte()?,
            count: input.count(symbols.len(), "escape count")?,
        }))
    }
}
