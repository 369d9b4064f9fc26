//! The lines model, with its text and structure in the open, so that a mutation hits one field.

use torz::internals::{Reader, put_count};

use crate::twins::describe;
use crate::{put_stored, read_len, read_part};

pub const MODEL_ID: u8 = 2;

/// A length, a terminator, the structure, the text, and the data of the lanes.
pub fn run(input: &[u8]) -> Option<()> {
    let mut input = Reader::new(input);
    let (len, mut payload) = (read_len(&mut input)?, vec![MODEL_ID]);
    put_count(&mut payload, len);
    payload.push(input.byte().ok()?);
    let [structure, text] = [read_part(&mut input)?, read_part(&mut input)?];
    put_count(&mut payload, text.len());
    put_count(&mut payload, structure.len());
    put_stored(&mut payload, text);
    put_stored(&mut payload, structure);
    payload.extend(input.rest());
    describe(&payload, len);
    Some(())
}
