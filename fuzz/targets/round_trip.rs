#![no_main]

use torz_fuzz::round_trip;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    round_trip::run(input);
});
