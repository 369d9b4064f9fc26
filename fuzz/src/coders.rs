//! The entropy coders and LZ, below any checksum.

use std::cell::RefCell;

use torz::internals::{Isa, LzDecoder, Reader, RunningDecoder, StreamDecoder, put_count};

use crate::twins::{agree, portable};
use crate::{MAX_LEN, read_len, read_part};

/// The ids of the pieces that have a body worth fuzzing.
#[derive(Clone, Copy)]
pub enum PieceId {
    Huffman = 2,
    Range = 3,
    Sparse = 4,
}

/// A length, and the body of one piece.
pub fn piece(id: PieceId, input: &[u8]) -> Option<()> {
    thread_local!(static WORN: RefCell<StreamDecoder> = StreamDecoder::new(portable()).into());
    let mut input = Reader::new(input);
    let (len, mut header) = (read_len(&mut input)?, Vec::new());
    put_count(&mut header, (len.div_ceil(4096) - 1) << 4 | id as usize);
    let (fresh, coded) = (
        StreamDecoder::new(Isa::detect()),
        [&header, input.rest()].concat(),
    );
    agree(fresh, &WORN, &coded, len, StreamDecoder::decode);
    Some(())
}

/// A length, and an LZ stream.
pub fn lz(input: &[u8]) -> Option<()> {
    fn decoders(isa: Isa) -> (LzDecoder, StreamDecoder) {
        (LzDecoder::new(isa), StreamDecoder::new(isa))
    }
    thread_local!(static WORN: RefCell<(LzDecoder, StreamDecoder)> = decoders(portable()).into());
    let mut input = Reader::new(input);
    let len = read_len(&mut input)?;
    agree(
        decoders(Isa::detect()),
        &WORN,
        input.rest(),
        len,
        |(lz, streams), input, out| lz.decode(input, streams, out),
    );
    Some(())
}

/// The pieces of a live block, each a length and a code.
pub fn running(input: &[u8]) -> Option<()> {
    let (mut input, mut decoder) = (Reader::new(input), RunningDecoder::default());
    while decoder.history().len() < MAX_LEN {
        let (before, len) = (decoder.history().len(), read_len(&mut input)?);
        decoder.decode(read_part(&mut input)?, len).ok()?;
        assert_eq!(decoder.history().len(), before + len);
    }
    Some(())
}
