#![no_main]

use torz_fuzz::extract;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    extract::run(input);
});
