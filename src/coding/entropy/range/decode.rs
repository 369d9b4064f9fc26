//! Reading a range-coded stint.

use super::frequencies::frequencies;
use super::states::{self, Slots};
use super::{Escape, FLOOR, HAS_ESCAPE, MAX_STATES};
use crate::coding::entropy::codebook::Codebook;
use crate::simd::Isa;
use crate::wire::{Malformed, Reader, ensure};

/// Owns the slots.
#[derive(Debug, Default)]
pub struct RangeDecoder {
    slots: Option<Box<Slots>>,
}

impl RangeDecoder {
    /// Fills `symbols` from the body of a stint, up to the stream that an escape calls for.
    pub fn decode(
        &mut self,
        isa: Isa,
        input: &mut Reader,
        symbols: &mut [u8],
    ) -> Result<Option<Escape>, Malformed> {
        let layout = input.byte()?;
        let state_bits = layout & !HAS_ESCAPE;
        ensure(
            u32::from(state_bits) <= MAX_STATES.ilog2(),
            "number of lanes",
        )?;
        let roots = Codebook::read(isa, input, u8::MAX)?;
        ensure(roots.entries().len() >= 2, "set of frequencies")?;
        let slots = self.slots.get_or_insert_default();
        slots.fill(isa, &roots, &frequencies(&roots));

        let states = &mut [0; MAX_STATES][..1 << state_bits];
        for state in states.iter_mut() {
            *state = u32::from_le_bytes(input.array()?);
            ensure(*state >= FLOOR, "first range state")?;
        }
        let read = states::decode(isa, slots, input.rest(), states, symbols);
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
