//! Outputs appear whole or not at all, and nothing is overwritten or removed unasked.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::os::unix::process::ExitStatusExt;

use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise};

#[test]
fn mode_and_times_go_there_and_back() {
    let here = Sandbox::with(&[("a", &log(5000))]);
    here.ok("chmod 640 a; touch -d @1000000000.123456789 a; torz a; mv a old; torz -d a.torz");
    assert_eq!(here.names(), ["a", "a.torz", "old"]);
    assert_eq!(here.read("a"), log(5000));
    for name in ["a", "a.torz"] {
        let it = fs::metadata(here.path(name)).unwrap();
        assert_eq!(
            (it.mode() & 0o7777, it.mtime(), it.mtime_nsec()),
            (0o640, 1_000_000_000, 123_456_789)
        );
    }
    assert_eq!(
        here.ok("umask 027; torz -o piped < a; stat -c %a piped"),
        b"640\n"
    );
}

#[test]
fn an_unfinished_output_is_private_and_has_another_name() {
    let here = Sandbox::with(&[]);
    here.ok("truncate -s 1T endless; chmod 644 endless");
    let mut child = here.spawn("torz -T1 endless");
    let mode = fs::metadata(here.temporary()).map(|it| it.mode() & 0o777);
    let is_named = here.path("endless.torz").exists();
    here.ok(&format!("kill {}", child.id()));
    child.wait().unwrap();
    assert_eq!((mode.unwrap(), is_named), (0o600, false));
}

#[test]
fn a_signal_leaves_no_partial_file_and_the_old_target() {
    let here = Sandbox::with(&[("out", b"old")]);
    for signal in [1, 2, 15] {
        let mut child = here.spawn("env --default-signal torz -T2 --block-size 1K -fo out");
        let mut input = child.stdin.take().unwrap();
        input.write_all(&log(50_000)).unwrap();
        here.temporary();
        here.ok(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_eq!(
            (here.names(), here.read("out")),
            (vec!["out".into()], b"old".into())
        );
    }
}

#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let here = Sandbox::with(&[]);
    let mut child = here.spawn("nohup torz -o out");
    here.temporary();
    here.ok(&format!("kill -HUP {}", child.id()));
    assert!(child.wait().unwrap().success());
    assert_eq!(here.ok("torz -dc out"), b"");
}

#[test]
fn a_failed_write_leaves_no_partial_file_and_the_old_target() {
    // With 8 KiB of room, the block fits and only the end marker does not.
    for len in [100_000, 8192 - 40] {
        let here = Sandbox::with(&[("a", &noise(len)), ("a.torz", b"old")]);
        here.exits(1, "ulimit -f 8; torz -f --rm a", "a.torz: cannot write");
        assert_eq!(
            (here.names().len(), here.read("a.torz")),
            (2, b"old".into())
        );
        here.exits(
            1,
            "torz -c a > /dev/full",
            "stdout: cannot write: No space left",
        );
        here.exits(
            1,
            "torz -c a | torz -d > /dev/full",
            "stdout: cannot write: No space left",
        );
    }
}

#[test]
fn a_damaged_archive_leaves_no_partial_file_and_is_kept() {
    let here = Sandbox::with(&[("a", &log(50_000))]);
    here.ok("torz --block-size 4K a; truncate -s -1 a.torz; echo old > a");
    here.exits(
        1,
        "torz -df --rm a.torz",
        "a.torz: the archive is truncated",
    );
    assert_eq!((here.names().len(), here.read("a")), (2, b"old\n".into()));
}

#[test]
fn a_fifo_is_written_to_and_not_replaced() {
    let here = Sandbox::with(&[("a", &log(5000))]);
    assert_eq!(
        here.ok("mkfifo pipe; torz -o pipe a & torz -d < pipe; wait $!"),
        log(5000)
    );
    here.exits(
        1,
        "cat pipe > /dev/null & torz --rm -fo pipe a",
        "a: not removed",
    );
    assert!(
        fs::metadata(here.path("pipe"))
            .unwrap()
            .file_type()
            .is_fifo()
    );
    assert_eq!(here.names(), ["a", "pipe"]);
}

#[test]
fn a_link_named_by_o_is_followed() {
    let here = Sandbox::with(&[("a", b"text"), ("real", b"old")]);
    here.ok("ln -s real link; torz -fo link a; test -L link");
    assert_eq!(here.ok("torz -dc real"), b"text");
    here.ok("ln -s /dev/fd/1 out; echo -n first > both; torz -do out real >> both; test -L out");
    assert_eq!(here.read("both"), b"firsttext");
}

#[test]
fn nothing_is_overwritten_without_force() {
    let here = Sandbox::with(&[("a", b"new"), ("a.torz", b"old")]);
    here.exits(1, "torz a", "a.torz: already exists; use -f");
    assert_eq!(here.read("a.torz"), b"old");
    here.ok("torz -f a");
    here.exits(1, "torz -d a.torz", "a: already exists");
    here.exits(1, "ln -s nowhere b; torz -o b a", "b: already exists");
    assert_eq!(here.ok("torz -dc a.torz"), b"new");
}

#[test]
fn a_target_that_appears_meanwhile_is_not_overwritten() {
    let here = Sandbox::with(&[]);
    let child = here.spawn("torz -o out");
    here.temporary();
    here.write("out", b"theirs");
    let output = child.wait_with_output().unwrap();
    assert!(output.status.code() == Some(1) && text(&output.stderr).contains("already exists"));
    assert_eq!(
        (here.names().len(), here.read("out")),
        (1, b"theirs".into())
    );
}

#[test]
fn the_input_is_never_the_output() {
    let here = Sandbox::with(&[("a", b"precious")]);
    here.ok("ln a hard; ln -s a a.torz");
    for script in [
        "torz -fo a a",
        "torz -fo hard a",
        "torz -f a",
        "torz -c a >> a",
        "torz -fo a < a",
    ] {
        here.exits(1, script, "is the input itself");
    }
    assert_eq!(here.read("a"), b"precious");
}

#[test]
fn a_directory_is_never_removed() {
    let here = Sandbox::with(&[("a", b"text"), ("a.torz/inner", b"kept"), ("d/b", b"text")]);
    here.exits(1, "torz -f a", "a.torz: is not a regular file");
    here.exits(1, "torz -fo d a", "d: is not a regular file");
    here.exits(1, "torz --rm d", "--rm never deletes a tree");
    here.ok("torz -r --rm d");
    assert_eq!(here.ok("cat a.torz/inner; ls d"), b"keptb.torz\n");
}

#[test]
fn rm_removes_the_source_in_both_directions() {
    let here = Sandbox::with(&[("a", &log(300_000))]);
    here.ok("torz --rm --block-size 64K a");
    assert_eq!(here.names(), ["a.torz"]);
    here.ok("torz -d --rm a.torz");
    assert_eq!(
        (here.names(), here.read("a")),
        (vec!["a".into()], log(300_000))
    );
    here.ok("torz --rm -k a");
    assert_eq!(here.names(), ["a", "a.torz"]);
}

#[test]
fn rm_never_applies_to_stdout_tests_or_lists() {
    let here = Sandbox::with(&[("a", b"text")]);
    here.ok("torz a");
    for flags in ["-c a", "-o - a", "-dc a.torz", "-t a.torz", "-l a.torz"] {
        here.exits(0, &format!("torz --rm {flags}"), "--rm has no effect");
        assert_eq!(here.names(), ["a", "a.torz"]);
    }
}
