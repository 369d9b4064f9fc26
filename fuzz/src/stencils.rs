//! The stencils model, with its streams in the open, so that a mutation hits one field.

use torz::internals::{Reader, put_count};

use crate::twins::describe;
use crate::{put_stint, put_stored, read_len, read_part};

pub const MODEL_ID: u8 = 5;
/// A label has a length less 1 in its low bits, and is a stencil's from this on.
const STENCIL_LABEL: u8 = 64;
/// A departure has one of so many kinds, and the last takes a name.
const KINDS: u8 = 11;

/// The length, the number of strips, the labels, the departures, the extras, the low and the high names, the text, the
/// cutouts, and the lanes.
pub fn run(input: &[u8]) -> Option<()> {
    let mut input = Reader::new(input);
    let (len, strips) = (read_len(&mut input)?, read_len(&mut input)?);
    let [labels, departures, extras, lows, highs, text, cutouts] =
        [(); 7].map(|()| read_part(&mut input));
    let (labels, departures, extras, cutouts) = (labels?, departures?, extras?, cutouts?);
    let mut payload = vec![MODEL_ID];
    for count in [len, strips, labels.len(), cutouts.len()] {
        put_count(&mut payload, count);
    }
    put_stored(&mut payload, labels);
    for stream in [departures, extras] {
        put_count(&mut payload, stream.len());
    }
    for stream in [departures, extras] {
        put_stored(&mut payload, stream);
    }
    let resized = |bytes: &[u8], len: usize, filler: u8| {
        let mut bytes = bytes.to_vec();
        bytes.resize(len, filler);
        bytes
    };
    for names in [
        resized(lows?, names_of(departures), 1),
        resized(highs?, names_of(departures), 0),
    ] {
        put_stint(&mut payload, &names);
    }
    put_stored(&mut payload, &resized(text?, len_of(labels), b'0'));
    put_stored(&mut payload, cutouts);
    payload.extend(input.rest());
    describe(&payload, len);
    Some(())
}

/// The bytes of the strips with these `labels`.
pub fn len_of(labels: &[u8]) -> usize {
    labels
        .iter()
        .map(|label| usize::from(label % STENCIL_LABEL) + 1)
        .sum()
}

/// How many of these `departures` take a name.
pub fn names_of(departures: &[u8]) -> usize {
    departures
        .iter()
        .filter(|&&departure| departure % KINDS == KINDS - 1)
        .count()
}
