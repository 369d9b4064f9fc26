//! Plans, with their steps and folds run on streams that need no coder.

use std::cell::RefCell;

use torz::internals::torus::{Fold, Plan, Transform};
use torz::internals::{Isa, Malformed, Reader};

use crate::twins::{agree, portable};
use crate::{MAX_LEN, read_len, read_part};

/// Adaptive lanes are a hundred times slower than the others, and would starve them.
pub fn is_adaptive(plan: &Plan) -> bool {
    (plan.lanes.iter()).any(|lane| matches!(lane.fold, Fold::Signal | Fold::Symbols { .. }))
}

/// A length, a plan without adaptive lanes, and its streams.
pub fn plain(input: &[u8]) -> Option<()> {
    run(input, MAX_LEN, |plan| !is_adaptive(plan))
}

/// The most content for [`adaptive`].
pub const MAX_ADAPTIVE_LEN: usize = 4 << 10;

/// The same with adaptive lanes, whose code comes last.
pub fn adaptive(input: &[u8]) -> Option<()> {
    run(input, MAX_ADAPTIVE_LEN, is_adaptive)
}

fn run(input: &[u8], most: usize, is_wanted: fn(&Plan) -> bool) -> Option<()> {
    thread_local!(static WORN: RefCell<Transform> = Transform::new(portable()).into());
    let mut input = Reader::new(input);
    let len = (read_len(&mut input)? - 1) % most + 1;
    let plan = Plan::read(&mut input, len).ok().filter(is_wanted)?;
    // Raw bits come in thousands of bytes, which the input is too short to hold.
    let coded = input.rest().repeat(1 + len / input.rest().len().max(16));
    let (fresh, len) = (Transform::new(Isa::detect()), len - len % plan.width());
    agree(fresh, &WORN, &coded, len, |transform, input, records| {
        transform.undo(&plan, input, records, |input, _, stream| {
            fill(input, stream)
        })
    });
    Some(())
}

/// A stream is a part of the input, repeated.
fn fill(input: &mut Reader, stream: &mut [u8]) -> Result<(), Malformed> {
    if stream.is_empty() {
        return Ok(());
    }
    match read_part(input).ok_or(Malformed::Overrun)? {
        [] => stream.fill(0),
        part => {
            (stream.chunks_mut(part.len())).for_each(|it| it.copy_from_slice(&part[..it.len()]))
        }
    }
    Ok(())
}
