//! The interleaved model, with its turns in the open, so that a mutation hits one of them.

use torz::internals::{Reader, put_count};

use crate::twins::describe;
use crate::{put_stored, read_len, read_part};

pub const MODEL_ID: u8 = 4;

/// A length, the headers of the groups, the turns, and the bodies of the groups.
pub fn run(input: &[u8]) -> Option<()> {
    let mut input = Reader::new(input);
    let (len, mut payload) = (read_len(&mut input)?, vec![MODEL_ID]);
    put_count(&mut payload, len);
    let [headers, turns] = [read_part(&mut input)?, read_part(&mut input)?];
    payload.extend(headers);
    put_count(&mut payload, turns.len());
    put_stored(&mut payload, turns);
    payload.extend(input.rest());
    describe(&payload, len);
    Some(())
}
