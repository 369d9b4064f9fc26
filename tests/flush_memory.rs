//! In a program of its own, so that no other test adds to its resident memory.
#![cfg(target_os = "linux")]

use std::io::{self, Write};

use torz::{BlockSize, Encoder, Options};

fn resident_kib() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let (_, rest) = status.split_once("VmRSS:").unwrap();
    rest.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn memory_is_flat_over_a_million_flushes() {
    let options = Options::new().block_size(BlockSize::new(1 << 20).unwrap());
    let mut encoder = Encoder::new(io::sink(), &options);
    let mut resident_after = |lines: std::ops::Range<u32>| {
        for line in lines {
            writeln!(encoder, "job {line}")
                .and_then(|()| encoder.flush())
                .unwrap();
        }
        resident_kib()
    };
    let (early, late) = (
        resident_after(0..250_000),
        resident_after(250_000..1_000_000),
    );
    assert!(late < early + 512, "{early} KiB, then {late} KiB");
}
