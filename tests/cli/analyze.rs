//! `--analyze`.

use serde_json::Value;
use torz::classic::Code;

use crate::sandbox::{Sandbox, text};

/// Records of two letters out of four, the second a function of the first.
fn linked(len: usize) -> Vec<u8> {
    let record = |random: u8| [b"abcd"[usize::from(random % 4)]; 2];
    (crate::support::noise(len / 2).into_iter().flat_map(record)).collect()
}

fn json(sandbox: &Sandbox, script: &str) -> Value {
    serde_json::from_slice(&sandbox.ok(script)).unwrap()
}

#[test]
fn the_figures_are_those_of_the_real_coders() {
    let content = linked(8000);
    let sandbox = Sandbox::with(&[("in", &content)]);
    let report = json(&sandbox, "torz --analyze --json in");
    assert_eq!(report["sampled"], false);
    assert_eq!(report["archive_size"], sandbox.ok("torz -c in").len());

    let entropy = |view: &Value| view["entropy"].as_f64().unwrap();
    let views = report["byte_torus"].as_array().unwrap();
    assert!(
        views
            .iter()
            .map(|view| view["dimension"].as_u64().unwrap())
            .eq(1..=16)
    );
    assert!((entropy(&report["bytes"]) - 2.0).abs() < 0.01);
    assert_eq!(entropy(&views[0]), entropy(&report["bytes"]));
    // One lane becomes zeros, which leaves the shares 5/8, 1/8, 1/8 and 1/8.
    assert!((entropy(&views[1]) - 1.549).abs() < 0.02);
    assert!((entropy(&report["word_torus"][1]) - 1.0).abs() < 0.1);

    let trials = report["bytes"]["codes"].as_array().unwrap();
    assert_eq!(trials[1]["coded_size"], report["bytes"]["range_coded_size"]);
    for code in Code::ALL {
        let trial = trials.iter().find(|it| it["name"] == code.name()).unwrap();
        assert_eq!(trial["coded_size"], code.encode(&content).unwrap().len());
    }
    assert_eq!(sandbox.names(), ["in"]);
}

#[test]
fn the_text_and_the_picture_escape_the_name() {
    let sandbox = Sandbox::with(&[("<a>\x1b", &linked(2000))]);
    let report = text(&sandbox.ok("torz --analyze --plot out.svg ?a??"));
    assert!(
        report.starts_with("<a>\\u{1b}: all figures are for all 1.95 KiB\n"),
        "{report}"
    );
    assert_eq!(report.matches("\n  adaptive-huffman ").count(), 3);
    assert_eq!(report.matches("matrix:").count(), 2);
    let picture = text(&sandbox.read("out.svg"));
    assert!(
        picture.contains("byte torus") && !picture.contains("<a>") && !picture.contains('\x1b')
    );
}

#[test]
fn a_long_input_is_sampled_and_says_so() {
    let sandbox = Sandbox::with(&[("in", &vec![0; 3 << 20])]);
    let report = text(&sandbox.ok("torz --analyze in"));
    assert!(
        report.contains("a sample of 2.00 MiB, spread over 3.00 MiB"),
        "{report}"
    );
    let report = json(&sandbox, "torz --analyze --json - < <(cat in)");
    assert!(report["sampled"] == true && report["content_size"].is_null());
    assert_eq!(report["sample_size"], 2 << 20);
}

#[test]
fn bad_requests_are_refused() {
    let sandbox = Sandbox::with(&[("empty", b""), ("one", b"x")]);
    sandbox.exits(1, "torz --analyze empty", "empty: is empty");
    sandbox.exits(1, "torz --analyze missing", "missing: cannot open");
    sandbox.exits(1, "torz --analyze .", "is a directory");
    sandbox.exits(1, "torz --analyze one --plot no/x.svg", "no/x.svg: cannot");
    sandbox.exits(2, "torz --analyze one one --plot x.svg", "one input");
    for flag in ["-d", "-l", "--rm", "-o out", "--append"] {
        sandbox.exits(
            2,
            &format!("torz --analyze one {flag}"),
            "cannot be used with",
        );
    }
    assert_eq!(sandbox.names(), ["empty", "one"]);
}
