#![no_main]

use torz_fuzz::torus;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    torus::adaptive(input);
});
