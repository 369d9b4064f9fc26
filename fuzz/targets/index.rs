#![no_main]

use torz_fuzz::container;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    container::by_the_index(input);
});
