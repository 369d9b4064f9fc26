//! Decoding twice, to catch wrong bytes as well as crashes.

use std::cell::RefCell;
use std::thread::LocalKey;

use torz::internals::{BlockDecoder, Isa, Malformed, Reader};

pub fn portable() -> Isa {
    Isa::available().next().expect("the portable level")
}

/// Requires one verdict, and one content of `len` bytes, from two decoders of `coded`.
///
/// The `fresh` one runs the level under test, and its memory is no larger than it asks for, so that
/// the sanitizer sees overruns. The `worn` one is portable, and holds what earlier inputs left.
pub fn agree<D>(
    mut fresh: D,
    worn: &'static LocalKey<RefCell<D>>,
    coded: &[u8],
    len: usize,
    decode: impl Fn(&mut D, &mut Reader, &mut [u8]) -> Result<(), Malformed>,
) {
    let outcome = |decoder: &mut D, dirt: u8| {
        let (mut input, mut content) = (Reader::new(coded), vec![dirt; len]);
        let verdict = decode(decoder, &mut input, &mut content);
        verdict.ok().map(|()| (content, input.rest().len()))
    };
    let expected = worn.with_borrow_mut(|worn| outcome(worn, 0xA5));
    assert!(outcome(&mut fresh, 0) == expected, "the twins differ");
}

/// Requires the level under test and the portable code to agree on a `payload` of `len` bytes of content.
pub fn describe(payload: &[u8], len: usize) {
    thread_local!(static WORN: RefCell<BlockDecoder> = BlockDecoder::new(portable()).into());
    agree(
        BlockDecoder::new(Isa::detect()),
        &WORN,
        payload,
        len,
        |decoder, input, content| decoder.describe(input.rest(), content).map(drop),
    );
}
