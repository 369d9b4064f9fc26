//! The stencils model, with its four streams in the open, so that a mutation hits one field.

use torz::internals::{Reader, put_count};

use crate::twins::describe;
use crate::{MAX_LEN, put_stored, read_part};

pub const MODEL_ID: u8 = 5;
/// A label has a length less 1 in its low bits, and is a stencil's from this on.
const STENCIL_LABEL: u8 = 64;

/// The numbers, the labels, the text, the cutouts, and the lanes. The lengths of the text and of the section follow from the first two.
pub fn run(input: &[u8]) -> Option<()> {
    let mut input = Reader::new(input);
    let [numbers, labels, text, cutouts] = [(); 4].map(|()| read_part(&mut input));
    let (numbers, labels, cutouts) = (numbers?.as_chunks::<2>().0, labels?, cutouts?);
    let stencils: Vec<_> = labels
        .iter()
        .filter(|&&label| label >= STENCIL_LABEL)
        .collect();
    let rows = numbers.iter().filter_map(|&number| {
        stencils
            .get(usize::from(u16::from_le_bytes(number)).checked_sub(1)?)
            .copied()
    });
    let mut text = text?.to_vec();
    text.resize(len_of(labels), b'0');
    let len = (text.len() + len_of(rows)).clamp(1, MAX_LEN);
    let mut payload = vec![MODEL_ID];
    for count in [len, numbers.len(), labels.len(), cutouts.len()] {
        put_count(&mut payload, count);
    }
    for stream in [numbers.as_flattened(), labels, &text, cutouts] {
        put_stored(&mut payload, stream);
    }
    payload.extend(input.rest());
    describe(&payload, len);
    Some(())
}

/// The bytes of the strips with these `labels`.
pub fn len_of<'a>(labels: impl IntoIterator<Item = &'a u8>) -> usize {
    labels
        .into_iter()
        .map(|label| usize::from(label % STENCIL_LABEL) + 1)
        .sum()
}
