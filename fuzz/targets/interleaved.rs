#![no_main]

use torz_fuzz::interleaved;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    interleaved::run(input);
});
