//! An error that shows only when an output is closed fails the command. `strace` injects it.

use crate::sandbox::Sandbox;
use crate::support::log;

const QUOTA: &str = "cannot write: Disk quota exceeded";

/// Runs what follows so that the first close of `out` fails, as on NFS.
const FAILING: &str = r#"strace -fo /dev/null -P "$PWD/out" -e inject=close:error=EDQUOT:when=1"#;

#[test]
fn every_mode_checks_the_close_of_standard_output() {
    let here = Sandbox::with(&[("a", &log(5000)), ("d/b", b"text")]);
    here.ok("torz a d; zstd -q a -o z.zst");
    for flags in [
        "-c a",
        "-c a a",
        "< a",
        "-o /dev/stdout a",
        "-c d",
        "-dc a.torz",
        "-dcf a",
        "-dc --only d/b d.torz",
        "-dc --salvage a.torz",
        "-d --range 1:5 a.torz",
        "-dc --follow < <(cat a.torz)",
        "--repack -c a.torz",
        "--repack -c z.zst",
        "--flush-interval 1 < a",
        "--flush-interval 1 -fo out < a",
        "-l a.torz",
        "-l d.torz",
        "-l --json a.torz",
        "--analyze d/b",
        "--help",
        "--version",
    ] {
        here.exits(1, &format!("{FAILING} torz {flags} > out"), QUOTA);
    }
}

#[test]
fn the_close_of_a_fifo_is_checked() {
    let here = Sandbox::with(&[("a", b"text")]);
    let script = format!("mkfifo out; cat out > /dev/null & {FAILING} torz -o out a");
    here.exits(1, &script, QUOTA);
}

#[test]
fn a_failed_close_of_a_new_file_keeps_the_source_and_leaves_nothing() {
    let here = Sandbox::with(&[("a", &log(5000))]);
    for flags in ["a", "--rm a"] {
        let script = format!(
            "cp a b; strace -yo trace -e close torz {flags}; mv b a; rm a.torz
            n=$(grep -n -m1 '/.torz-' trace | cut -d: -f1); rm trace
            strace -o /dev/null -e inject=close:error=EDQUOT:when=$n torz {flags}"
        );
        here.exits(1, &script, QUOTA);
        assert_eq!(here.names(), ["a"]);
    }
}

#[test]
fn standard_output_is_closed_only_after_its_last_byte() {
    let here = Sandbox::with(&[("a", b"text")]);
    let calls = here.ok(
        r#"strace -fo trace -P "$PWD/out" -e write,close torz -c a a a > out
        grep -oE '(write|close)\(' trace | uniq"#,
    );
    assert_eq!(calls, b"write(\nclose(\n");
}

#[test]
fn a_stream_that_is_not_open_is_an_error() {
    let here = Sandbox::with(&[("a", b"text"), ("d/b", b"text")]);
    here.ok("torz a d <&- >&-");
    for flags in ["-c a", "-dc a.torz", "-l a.torz", "-l d.torz", "--help"] {
        for redirection in [">&-", "1< /dev/null"] {
            let script = format!("torz {flags} {redirection}");
            here.exits(1, &script, "stdout: cannot write: Bad file descriptor");
        }
    }
    here.exits(1, "torz -fo a.torz <&-", "stdin: cannot read");
    assert_eq!(here.ok("torz -dc a.torz"), b"text");
}
