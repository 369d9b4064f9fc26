//! `--bench`.

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, text};
use crate::support::{log, mixed, samples};

fn sandbox() -> Sandbox {
    Sandbox::with(&[
        ("one", &mixed(150_000)),
        ("d/log", &log(40_000)),
        ("d/deep/samples", &samples(30_000)),
        ("d/empty", b""),
    ])
}

fn report(sandbox: &Sandbox, flags: &str) -> Value {
    serde_json::from_slice(&sandbox.ok(&format!("torz --bench --json --runs 1 {flags}"))).unwrap()
}

fn column(input: &Value, key: &str) -> Value {
    let results = input["results"].as_array().unwrap();
    results.iter().map(|row| row[key].clone()).collect()
}

#[test]
fn sizes_equal_those_of_the_command() {
    let sandbox = sandbox();
    for flags in ["-T1", "-T3 --block-size 16K", "--model bytes --coder range"] {
        let report = report(&sandbox, &format!("--levels 1,4 {flags} one d"));
        for (at, level) in [1, 4].into_iter().enumerate() {
            let size = |paths| {
                sandbox
                    .ok(&format!("torz -rc -{level} {flags} {paths}"))
                    .len()
            };
            let measured = |input| column(input, "archive_size")[at].clone();
            assert_eq!(measured(&report["inputs"][0]), size("one"), "{flags}");
            assert_eq!(measured(&report["inputs"][1]), size("d"), "{flags}");
            assert_eq!(measured(&report["total"]), size("one d"), "{flags}");
        }
        assert_eq!(report["total"]["file_count"], 4);
        assert_eq!(report["total"]["content_size"], 220_000);
    }
    assert_eq!(sandbox.names(), ["d", "one"]);
}

#[test]
fn chunks_are_compressed_on_their_own() {
    let sandbox = sandbox();
    for threads in [1, 2] {
        let report = report(&sandbox, &format!("-3 -T{threads} --chunk-size 64K one"));
        let size = sandbox.ok("split -b 64K --filter torz one").len();
        assert_eq!(column(&report["total"], "archive_size")[0], size);
        assert_eq!(report["chunk_size"], 64 << 10);
    }
}

#[test]
fn a_geometric_mean_is_that_of_the_files_that_hold_data() {
    let input = &report(&sandbox(), "-3 --geomean d")["inputs"][0];
    let files = input["files"].as_array().unwrap();
    let paths: Vec<_> = files.iter().map(|file| &file["path"]).collect();
    assert_eq!(paths, ["d/deep/samples", "d/empty", "d/log"]);
    for key in ["ratio", "compress_mb_per_s", "decompress_mb_per_s"] {
        let [mean, one, other] =
            [input, &files[0], &files[2]].map(|it| column(it, key)[0].as_f64().unwrap());
        assert!((mean * mean / (one * other) - 1.0).abs() < 1e-9, "{key}");
    }
}

#[test]
fn levels_and_threads_are_as_chosen() {
    let sandbox = sandbox();
    for (flags, levels) in [
        ("", json!([1, 3, 6, 1, 3, 9, null])),
        ("-9", json!([9, 19, null])),
        ("--levels 2 --zstd-levels -5,4", json!([2, -5, 4, null])),
    ] {
        let report = report(&sandbox, &format!("{flags} -T2 - <d/log"));
        assert_eq!(column(&report["total"], "level"), levels);
        assert_eq!(report["threads"], 2);
    }
    let total = &report(&sandbox, "-1 --zstd-levels -50,9 d/log")["total"];
    assert_eq!(
        column(total, "codec"),
        json!(["torz", "zstd", "zstd", "memcpy"])
    );
    let ratios = column(total, "ratio");
    assert!(
        ratios[1].as_f64() < ratios[2].as_f64() && ratios[3] == 1.0,
        "{ratios}"
    );
}

#[test]
fn the_text_and_the_picture_name_the_input_safely() {
    let sandbox = Sandbox::with(&[("<a>\x1b", &log(9000))]);
    let report = text(&sandbox.ok("TORZ_SIMD=scalar torz --bench -3 --plot p.svg ./*"));
    for expected in [
        "(scalar) and libzstd 1.",
        r"<a>\u{1b}: 8.79 KiB",
        "torz -3 against zstd -3",
    ] {
        assert!(report.contains(expected), "{report}");
    }
    let picture = text(&sandbox.read("p.svg"));
    assert_eq!(picture.matches(r"&lt;a&gt;\u{1b}<").count(), 2, "{picture}");
    assert_eq!(picture.matches(">-3<").count(), 4, "{picture}");
}

#[test]
fn a_bad_input_does_not_stop_the_others() {
    let sandbox = sandbox();
    for (bad, message) in [
        ("missing", "missing: cannot open"),
        ("d/empty", "d/empty: holds no data"),
        ("--plot no/p.svg", "no/p.svg: cannot write"),
    ] {
        let report = sandbox.exits(1, &format!("torz --bench -1 {bad} d/log"), message);
        assert!(text(&report).contains("d/log: 39.06 KiB in 1 file\n"));
    }
}

#[test]
fn misuse_is_refused() {
    let sandbox = sandbox();
    for (flags, message) in [
        ("--bench", "required"),
        ("--bench --runs 0 one", "--runs"),
        ("--bench --chunk-size 0 one", "at least one byte"),
        ("--geomean one", "required"),
        ("--bench --levels 0 one", "levels go from"),
        ("--bench --zstd-levels 0 one", "zstd's levels"),
        ("--bench --zstd-levels 23 one", "zstd's levels"),
        ("--bench --plot one d/log", "must end in .svg"),
        ("--bench --rm one", "cannot be used"),
        ("--bench -d one", "cannot be used"),
        ("--bench -l one", "cannot be used"),
        ("--runs 2 one", "required"),
        ("-d --runs 2 one", "cannot be used"),
        ("--plot p.svg one", "required"),
    ] {
        sandbox.exits(2, &format!("torz {flags}"), message);
    }
    assert_eq!(sandbox.names(), ["d", "one"]);
}
