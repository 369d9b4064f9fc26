#![no_main]

use torz_fuzz::parity;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    parity::repair(input);
});
