//! Following the body of a records section.

use super::Records;
use crate::coding::streams::{StreamKind, StreamReader};
use crate::model::interface::{Decode, Scratch};
use crate::model::{BlockDecoder, SectionReport};
use crate::quota::Lease;
use crate::simd::Isa;
use crate::torus::{Plan, Transform};
use crate::wire::{Malformed, Reader};

impl Decode for Records {
    type Scratch = Transform;

    fn decode(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
    ) -> Result<(), Malformed> {
        decode(
            &mut decoder.scratch.records,
            &mut decoder.streams,
            input,
            content,
        )
        .map(drop)
    }

    fn describe(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
        report: &mut SectionReport,
    ) -> Result<(), Malformed> {
        let plan = decode(
            &mut decoder.scratch.records,
            &mut decoder.streams,
            input,
            content,
        )?;
        report.record_width = Some(plan.width());
        report.lanes = plan.lanes.iter().map(ToString::to_string).collect();
        report.steps = plan.steps.iter().map(ToString::to_string).collect();
        Ok(())
    }
}

impl Scratch for Transform {
    fn new(isa: Isa) -> Self {
        Self::new(isa)
    }
}

/// Fills `section` from its body, and returns the plan that it followed.
pub fn decode(
    transform: &mut Transform,
    streams: &mut StreamReader,
    input: &mut Reader,
    section: &mut [u8],
) -> Result<Plan, Malformed> {
    let lead = input.count(section.len(), "lead")?;
    let (before, rest) = section.split_at_mut(lead);
    let mut lease = Lease::default();
    let plan = Plan::read_counting(input, rest.len(), &mut lease)?;
    let (records, after) = rest.split_at_mut(rest.len() - rest.len() % plan.width());
    streams.read(input, StreamKind::Sorted, before)?;
    streams.read(input, StreamKind::Sorted, after)?;
    transform.undo(&plan, input, records, |input, kind, stream| {
        streams.read(input, kind, stream)
    })?;
    Ok(plan)
}
