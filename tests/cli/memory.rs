//! `--memory` against the peak of the process's resident memory.

use crate::greedy;
use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise, samples};

/// Runs `script` with `$torz` under a limit of `mib`. Gives the limit that a refusal asks for.
fn attempt(here: &Sandbox, script: &str, mib: u64) -> Result<(), u64> {
    let torz = format!("command time -qf %M -o peak torz -T4 --memory {mib}M");
    let output = here.run(&format!(
        "set -eo pipefail; {}",
        script.replace("$torz", &torz)
    ));
    let (peak, message) = (text(&here.read("peak")), text(&output.stderr));
    let peak: u64 = peak.trim().parse().unwrap();
    assert!(peak <= mib << 10, "{script}: {peak} KiB under {mib}M");
    if output.status.success() {
        return Ok(());
    }
    let (_, advice) = message.split_once("use --memory ").expect(&message);
    Err(advice.split_once('M').unwrap().0.parse().unwrap())
}

/// Requires that `script` is refused under `mib`, and then works under the limit that it asks for.
fn is_refused_and_then_works(here: &Sandbox, script: &str, mib: u64) {
    let enough = attempt(here, script, mib).expect_err(script);
    assert_eq!(attempt(here, script, enough), Ok(()), "{script}");
}

#[test]
fn default_archives_decode_within_zstds_default_limit_and_half_of_it() {
    let content = [log(9 << 20), samples(9 << 20), noise(9 << 20)].concat();
    let here = Sandbox::with(&[("a", &content)]);
    here.ok("torz a; torz -dc -M128M a.torz | cmp - a");
    for script in [
        "$torz -dc a.torz | cmp - a",
        "cat a.torz | $torz -d | cmp - a",
    ] {
        assert_eq!(attempt(&here, script, 64), Ok(()));
    }
}

#[test]
fn a_crafted_section_is_refused_before_it_passes_the_limit() {
    for archive in [greedy::with_spare_lanes(), greedy::with_palettes()] {
        let here = Sandbox::with(&[("a.torz", &archive)]);
        for flags in ["-t", "-dc", "-lv", "-dc --range 5:9", "-t --salvage"] {
            is_refused_and_then_works(&here, &format!("$torz {flags} a.torz > out"), 36);
        }
    }
}

#[test]
fn a_listing_of_many_sections_is_not_held() {
    let here = Sandbox::with(&[]);
    let archive = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/frozen/crafted/limit-inner-sections.torz"
    );
    assert_eq!(
        attempt(&here, &format!("$torz -lv --json {archive} > out"), 64),
        Ok(())
    );
    let listing: serde_json::Value = serde_json::from_slice(&here.read("out")).unwrap();
    assert!(listing["blocks"][0]["sections"][0]["groups"][0]["sections"][0]["model"].is_string());
}

#[test]
fn a_long_block_is_refused_before_it_is_read_and_a_tree_needs_one_more_try() {
    let here = Sandbox::with(&[("a", &noise(30 << 20))]);
    assert!(attempt(&here, "$torz -9 -c a", 24).is_err());
    is_refused_and_then_works(&here, "mkdir -p t; ln -f a t; $torz -1 -f t", 24);
}

#[test]
fn parity_shares_the_limit() {
    let here = Sandbox::with(&[("a", &noise(34 << 20))]);
    is_refused_and_then_works(&here, "$torz -1 --parity 100% -f a", 60);
    here.ok("torz -1 --parity 100% -c a | cmp - a.torz");
}

#[test]
fn repeats_stay_within_the_limit_in_both_directions() {
    let here = Sandbox::with(&[("a", &noise(20 << 20).repeat(2))]);
    is_refused_and_then_works(&here, "$torz -1 --long -f a", 40);
    here.ok("torz -1 --long -c a | cmp - a.torz");
    for script in [
        "$torz -dc a.torz | cmp - a",
        "cat a.torz | $torz -d | cmp - a",
    ] {
        assert_eq!(attempt(&here, script, 40), Ok(()));
    }
}

/// A tar stream of empty files with these `names`, the first of which has these pax `records`.
fn tar_of(names: impl Iterator<Item = String>, records: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    builder
        .append_pax_extensions(records.iter().copied())
        .unwrap();
    for name in names {
        let mut header = tar::Header::new_ustar();
        header.set_size(0);
        header.set_mode(0o644);
        builder.append_data(&mut header, name, &[][..]).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn what_an_extraction_remembers_counts() {
    let many = tar_of((0..60_000).map(|number| format!("d/{number}")), &[]);
    let map = "0,0,".repeat(1 << 20) + "0,0";
    let mapped = tar_of(
        ["a".into()].into_iter(),
        &[("GNU.sparse.map", map.as_bytes())],
    );
    let here = Sandbox::with(&[("many.tar", &many), ("mapped.tar", &mapped)]);
    here.ok("torz -1 --block-size 256K many.tar mapped.tar; mkdir out");
    assert!(attempt(&here, "$torz --compare -C out many.tar.torz", 24).is_err());
    is_refused_and_then_works(&here, "$torz -t --only d many.tar.torz", 24);
    is_refused_and_then_works(&here, "$torz -d -C out mapped.tar.torz", 32);
}
