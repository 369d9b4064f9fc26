#![no_main]

use torz_fuzz::coders;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    coders::piece(coders::PieceId::Huffman, input);
});
