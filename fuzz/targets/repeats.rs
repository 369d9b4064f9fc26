#![no_main]

use torz_fuzz::repeats;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    repeats::decode(input);
});
