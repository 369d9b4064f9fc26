#![no_main]

use torz_fuzz::stencils;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    stencils::run(input);
});
