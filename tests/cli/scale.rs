//! Long inputs, in bounded memory.

#![cfg(target_os = "linux")]

use crate::sandbox::{Sandbox, text};
use crate::support::mixed;

/// Peak resident memory in KiB, as GNU time recorded it in the file `name`.
fn peak(here: &Sandbox, name: &str) -> u64 {
    text(&here.read(name)).trim().parse().unwrap()
}

#[test]
fn an_input_over_4_gib_takes_under_128_mib_with_two_threads() {
    let here = Sandbox::with(&[("data", &mixed(36 << 20))]);
    // Real data at both ends fills the scratch memory; the hole between keeps the test quick.
    here.ok("cp data a; truncate -s 4G a; cat data >> a");
    here.ok("command time -f %M -o compressing torz -T2 a");
    here.ok("command time -f %M -o decompressing torz -T2 -dc a.torz | cmp - a");
    let peaks = [peak(&here, "compressing"), peak(&here, "decompressing")];
    assert!(peaks.iter().all(|&peak| peak < 128 << 10), "{peaks:?} KiB");
}

#[test]
fn threads_shrink_to_fit_the_address_space() {
    let here = Sandbox::with(&[("a", &mixed(36 << 20))]);
    here.ok("ulimit -v 200000; torz -T16 -c a | torz -T16 -d | cmp - a");
}
