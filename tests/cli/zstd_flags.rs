//! The flags and variables that scripts written for zstd and gzip use.

use std::os::unix::fs::MetadataExt;

use serde_json::Value;

use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise};

/// Content on which levels 1, 6 and 9 differ from the default.
fn sandbox() -> Sandbox {
    Sandbox::with(&[("a", &log(40_000))])
}

#[test]
fn mapped_flags_give_the_archive_of_their_counterparts() {
    let here = sandbox();
    let archive = |flags: &str| here.ok(&format!("torz {flags} -c a"));
    let plain = archive("");
    for (ours, theirs) in [
        (
            "-1",
            &[
                "--fast",
                "--fast=200000",
                "-9 --fast=3",
                "--best --fast",
                "--adapt=max=1",
            ][..],
        ),
        (
            "-6",
            &["--fast -6", "--best -6", "-1 --adapt=min=6,max=8", "-T2k6"],
        ),
        (
            "-9",
            &[
                "--best",
                "--max",
                "--ultra -22",
                "-99",
                "--fast --best",
                "-19T0f",
            ],
        ),
        (
            "--block-size 4K",
            &["-B4K", "-B4096", "-B4KiBf", "-B 4k", "--jobsize=4KB"],
        ),
        (
            "--block-size 4K",
            &["--block-size 8K -B4K", "-B8K --block-size=4K"],
        ),
        ("--block-size 1K", &["-B1"]),
        ("--long", &["--long=12", "--long=31"]),
    ] {
        let expected = archive(ours);
        assert!(expected != plain, "{ours}");
        for flags in theirs {
            assert!(archive(flags) == expected, "{flags}");
        }
    }
}

#[test]
fn harmless_flags_change_nothing_in_either_direction() {
    let here = sandbox();
    let (archive, content) = (here.ok("torz -c a | tee a.torz"), here.read("a"));
    for flags in [
        "-1 -0",
        "-B0 -M0",
        "-n --no-name -3e",
        "--ultra --adapt --single-thread --auto-threads=logical --priority=rt",
        "--check --no-check --sparse --no-sparse --asyncio --no-asyncio",
        "--content-size --no-content-size --size-hint=1MB --stream-size 5",
        "--compress-literals --no-compress-literals --row-match-finder --no-row-match-finder",
        "--no-dictID --mmap-dict --no-mmap-dict --target-compressed-block-size=1K",
        "--format=gzip --format=torz",
        "-o unused",
    ] {
        assert!(here.ok(&format!("torz {flags} -c a")) == archive, "{flags}");
        assert!(
            here.ok(&format!("torz {flags} -dc a.torz")) == content,
            "{flags}"
        );
    }
    for flag in [
        "--zstd=wlog=23,strat=6",
        "--show-default-cparams",
        "--trace t",
    ] {
        assert!(here.exits(0, &format!("torz {flag} -c a"), "has no effect") == archive);
    }
    assert!(here.ok("torz -dc --long=31 --format=zstd --zstd=wlog=28 a.torz") == content);
    assert_eq!(here.names(), ["a", "a.torz"]);
    assert_eq!(here.ok("torz -H"), here.ok("torz --help"));
}

#[test]
fn the_last_mode_and_the_last_output_win() {
    let here = sandbox();
    assert!(
        here.ok("torz -c -o b a; torz -lt b; torz -tz a; cmp b a.torz")
            .is_empty()
    );
    assert_eq!(here.ok("torz -tl b"), here.ok("torz -l b"));
}

#[test]
fn refusals_say_why_and_what_to_use() {
    let here = sandbox();
    for (flags, message) in [
        ("-D a", "no dictionaries"),
        ("-fD a", "no dictionaries"),
        ("--train a -o b", "use zstd --train"),
        (
            "--train-cover=k=50,d=8 --maxdict 4K --dictID=1",
            "use zstd --train",
        ),
        ("--train-legacy -s5", "use zstd --train"),
        ("--patch-from a", "use zstd for patches"),
        ("-d --patch-from=a", "use zstd for patches"),
        ("--format=zstd", "only its own format"),
        ("-b -P50", "use -b FILE"),
        ("-N", "use -a"),
        ("--suffix .x", "use -o"),
        ("-S .x", "--bench"),
        ("-f -C", "--check"),
        ("--fast=0", "invalid value"),
        ("--long=32", "invalid value"),
        ("--adapt=min=10,max=9", "above max"),
        ("--zstd=wlog=21,slog", "such as wlog"),
        ("--memlimit=32LB", "such as 512K"),
        ("--output-dir-flat=", "required"),
    ] {
        here.exits(2, &format!("torz {flags} a"), message);
    }
    assert_eq!(here.names(), ["a"]);
}

#[test]
fn long_finds_a_repeat_beyond_the_default_block() {
    let half = noise(5 << 20);
    let here = Sandbox::with(&[("a", &half.repeat(2))]);
    here.ok("torz --long a; torz -dc a.torz | cmp - a; torz a -o plain");
    assert!(here.read("a.torz").len() < 6 << 20);
    assert!(here.read("plain").len() > 9 << 20);
}

#[test]
fn the_memory_limit_of_zstd_binds_only_decoding() {
    let here = sandbox();
    here.ok("torz -M2K a; torz -tM1G a.torz; torz -t -M2K --memory 1G a.torz");
    for flags in [
        "-M2K",
        "--memlimit=2K",
        "--memlimit-decompress 2K",
        "--memory 1G -M2KB",
    ] {
        here.exits(
            1,
            &format!("torz -t {flags} a.torz"),
            "do not fit in 2.00 KiB",
        );
    }
    here.exits(1, "torz -c --memory 2K -M1G a", "do not fit in 2.00 KiB");
}

#[test]
fn a_stream_of_another_size_than_promised_fails() {
    let here = Sandbox::with(&[]);
    here.exits(1, "echo abc | torz --stream-size=5 -o b", "has 4 bytes");
    assert!(here.names().is_empty());
    assert_eq!(
        here.ok("echo abc | torz --stream-size=4 | torz -d"),
        b"abc\n"
    );
}

#[test]
fn no_sparse_writes_the_zeros_out() {
    let here = Sandbox::with(&[("full", &vec![0; 1 << 20])]);
    here.ok("torz full; torz -d --no-sparse full.torz -o dense; cmp dense full");
    here.ok("torz -d --no-sparse --sparse full.torz -o holes; cmp holes full; sync full dense");
    let blocks = |name| here.path(name).metadata().unwrap().blocks();
    assert_eq!(blocks("dense"), blocks("full"));
    here.ok("torz -ac full | torz -d --no-sparse -C tree; cmp tree/full full; sync tree/full");
    assert_eq!(blocks("tree/full"), blocks("full"));
    assert!(blocks("holes") <= blocks("full") / 2 || blocks("full") < 1024);
}

#[test]
fn sparse_output_can_be_followed_and_appended_to() {
    let here = Sandbox::with(&[("full", &vec![0; 1 << 20])]);
    here.ok("torz full; (cat full; echo end) > expected; sync full");
    here.ok("(torz -dc --sparse full.torz; echo end) > holes; cmp holes expected");
    here.ok("torz -dc --sparse full.torz >> twice; torz -dc --sparse full.torz >> twice");
    here.ok("cat full full | cmp - twice; torz -dc --sparse full.torz full.torz | cmp - twice");
    here.ok("torz -dc --sparse full.torz full.torz > joined; cmp joined twice");
    let blocks = |name| here.path(name).metadata().unwrap().blocks();
    assert!(blocks("holes") <= blocks("full") / 2 || blocks("full") < 1024);
}

#[test]
fn variables_replace_the_defaults_and_bad_ones_are_ignored() {
    let here = sandbox();
    let archive = |flags: &str| here.ok(&format!("torz {flags} -c a"));
    for (value, flags, same) in [
        ("1", "", "-1"),
        ("-12", "", "-1"),
        ("+99", "", "-9"),
        ("0", "", ""),
        ("1", "-2", "-2"),
        ("1", "-0", ""),
        ("9", "--fast", "-1"),
    ] {
        let script = format!("TORZ_CLEVEL={value} torz {flags} -c a");
        assert!(here.ok(&script) == archive(same), "{script}");
    }
    for bad in ["", "-", "+a", "3a7", "5000000000"] {
        for name in ["TORZ_CLEVEL", "TORZ_NBTHREADS"] {
            let setting = format!("{name}={bad}");
            let warning = format!("{setting} is ignored");
            assert!(here.exits(0, &format!("{setting} torz -c a"), &warning) == archive(""));
        }
    }
    here.exits(0, "TORZ_NBTHREADS=-3 torz -c a", "is ignored");
    here.exits(0, r"TORZ_CLEVEL=$'\a' torz -c a", r"=\u{7} is");

    for (flags, threads) in [("", 3), ("-T2", 2), ("-T2 --single-thread", 1)] {
        let script = format!("TORZ_NBTHREADS=3 torz -b1 --runs 1 --json {flags} a");
        let report: Value = serde_json::from_slice(&here.ok(&script)).unwrap();
        assert_eq!(report["threads"], threads, "{flags}");
    }
}

#[test]
fn the_benchmark_takes_a_range_of_levels() {
    let report = sandbox().ok("torz -i0b2e4 -S --runs 1 --json a");
    let report: Value = serde_json::from_str(&text(&report)).unwrap();
    let results = report["total"]["results"].as_array().unwrap();
    let ours = results.iter().filter(|it| it["codec"] == "torz");
    assert!(ours.map(|it| it["level"].as_u64().unwrap()).eq(2..=4));
}
