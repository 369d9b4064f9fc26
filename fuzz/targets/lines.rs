#![no_main]

use torz_fuzz::lines;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    lines::run(input);
});
