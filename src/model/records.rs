//! The records model: a plan, the bytes before and after the whole records, and the plan's streams.

use super::packing::{Packer, Unpacker};
use crate::torus::{Plan, StreamKind, Transform};
use crate::wire::{Malformed, Reader, put_count};

/// Appends the body of a section whose records begin after `lead` bytes.
pub fn encode(
    transform: &mut Transform,
    packer: &mut Packer,
    section: &[u8],
    lead: usize,
    plan: &Plan,
    out: &mut Vec<u8>,
) {
    let (before, rest) = section.split_at(lead);
    let (records, after) = rest.split_at(rest.len() - rest.len() % plan.width());
    put_count(out, lead);
    plan.write(out);
    packer.pack(before, StreamKind::Sorted, out);
    packer.pack(after, StreamKind::Sorted, out);
    transform.apply(plan, records, out, |stream, kind, out| {
        packer.pack(stream, kind, out)
    });
}

/// Fills `section` from its body, and returns the plan that it followed.
pub fn decode(
    transform: &mut Transform,
    unpacker: &mut Unpacker,
    input: &mut Reader,
    section: &mut [u8],
) -> Result<Plan, Malformed> {
    let lead = input.count(section.len(), "lead")?;
    let (before, rest) = section.split_at_mut(lead);
    let plan = Plan::read(input, rest.len())?;
    let (records, after) = rest.split_at_mut(rest.len() - rest.len() % plan.width());
    unpacker.unpack(input, StreamKind::Sorted, before)?;
    unpacker.unpack(input, StreamKind::Sorted, after)?;
    transform.undo(&plan, input, records, |input, kind, stream| {
        unpacker.unpack(input, kind, stream)
    })?;
    Ok(plan)
}
