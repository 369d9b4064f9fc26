//! Following the body of a bytes section.

use super::Bytes;
use crate::coding::streams::StreamKind;
use crate::model::BlockDecoder;
use crate::model::interface::Decode;
use crate::wire::{Malformed, Reader};

impl Decode for Bytes {
    type Scratch = ();

    fn decode(
        decoder: &mut BlockDecoder,
        input: &mut Reader,
        content: &mut [u8],
    ) -> Result<(), Malformed> {
        decoder.streams.read(input, StreamKind::Ordered, content)
    }
}
