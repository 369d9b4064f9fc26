//! `--flush-interval`: flushes, signals, the lock and rotation.

use std::fs;
use std::os::unix::process::ExitStatusExt;

use crate::running::{WRITER, until};
use crate::sandbox::Sandbox;
use crate::support::log;

#[test]
fn a_line_that_stops_halfway_is_flushed_and_survives_a_kill() {
    let sandbox = Sandbox::with(&[]);
    let mut writer = sandbox.start("torz --flush-interval 20ms --sync -o app.torz");
    writer.feed(b"one\ntw");
    sandbox.await_decodable("app.torz", b"one\ntw");
    writer.kill();
    assert_eq!(
        sandbox.exits(1, "torz -dc app.torz", "truncated"),
        b"one\ntw"
    );
    assert_eq!(sandbox.names(), ["app.torz"]);
}

#[test]
fn a_steady_trickle_does_not_put_the_flush_off() {
    let sandbox = Sandbox::with(&[]);
    let mut writer = sandbox.start("torz --flush-interval 0.3 -o app.torz");
    until("the first byte is flushed", || {
        writer.feed(b".");
        !sandbox.decodable("app.torz").is_empty()
    });
    writer.finish();
}

#[test]
fn a_busy_stream_gets_the_archive_that_a_file_would() {
    let sandbox = Sandbox::with(&[("log", &log(3 << 20))]);
    sandbox.ok("torz --block-size 256K log
        cat log | torz --block-size 256K --flush-interval 1h --sync | cmp - log.torz");
}

#[cfg(target_os = "linux")]
#[test]
fn an_idle_stream_writes_nothing_and_never_wakes() {
    let sandbox = Sandbox::with(&[]);
    let mut writer = sandbox.start("torz --flush-interval 1ms --block-size 16K -T2 -o app.torz");
    let content = log(200_000);
    writer.feed(&content);
    sandbox.await_decodable("app.torz", &content);
    // Each thread's state, and how often it has left the CPU.
    let threads = || -> Vec<String> {
        let tasks = fs::read_dir(format!("/proc/{}/task", writer.0.id())).unwrap();
        let status = tasks.map(|it| fs::read_to_string(it.unwrap().path().join("status")).unwrap());
        let status: String = status.collect();
        let lines = status
            .lines()
            .filter(|it| it.starts_with("State") || it.contains("ctxt"));
        lines.map(str::to_owned).collect()
    };
    let archive = sandbox.read("app.torz");
    until("every thread sleeps through 300 intervals", || {
        let before = threads();
        std::thread::sleep(std::time::Duration::from_millis(300));
        before == threads()
            && before
                .iter()
                .all(|it| it.contains("ctxt") || it.contains("sleeping"))
    });
    assert_eq!(sandbox.read("app.torz"), archive);
    writer.finish();
}

#[test]
fn a_signal_finishes_the_archive_with_all_that_was_in_the_pipe() {
    for (name, number) in [("HUP", 1), ("INT", 2), ("TERM", 15)] {
        let sandbox = Sandbox::with(&[]);
        let mut writer = sandbox.start("env --default-signal torz --flush-interval 1h -o app.torz");
        writer.feed(b"read, ");
        until("the archive appears", || sandbox.path("app.torz").exists());
        writer.signal("STOP");
        writer.feed(b"unread");
        writer.signal(name);
        writer.signal("CONT");
        let (status, said) = writer.ended();
        assert_eq!((status.signal(), said.as_str()), (Some(number), ""));
        assert_eq!(sandbox.ok("torz -dc app.torz"), b"read, unread");
    }
}

#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let sandbox = Sandbox::with(&[]);
    let mut writer = sandbox.start(&format!("env --ignore-signal=TERM {WRITER}"));
    writer.feed(b"running\n");
    sandbox.await_decodable("app.torz", b"running\n");
    writer.signal("TERM");
    writer.feed(b"last words\n");
    writer.finish();
    assert_eq!(sandbox.ok("torz -dc app.torz"), b"running\nlast words\n");
}

#[test]
fn a_second_writer_is_refused() {
    let sandbox = Sandbox::with(&[]);
    let writer = sandbox.writer_of(b"first\n");
    for second in ["--append -o app.torz", "-f -o app.torz", ">> app.torz"] {
        sandbox.exits(
            1,
            &format!("torz --flush-interval 1s {second} <<< second"),
            "locked",
        );
    }
    writer.finish();
    assert_eq!(sandbox.ok("torz -dc app.torz"), b"first\n");
}

#[test]
fn an_existing_file_needs_append_or_force_and_is_never_the_input() {
    let sandbox = Sandbox::with(&[("old", b"precious")]);
    sandbox.exits(1, "torz --flush-interval 1s -o old", "--append");
    sandbox.exits(
        1,
        "torz --flush-interval 1s -f -o old old",
        "the input itself",
    );
    assert_eq!(sandbox.read("old"), b"precious");
    let replaced = sandbox.ok("torz --flush-interval 1s -f -o old <<< new; torz -dc old");
    assert_eq!(replaced, b"new\n");
}

#[test]
fn a_renamed_log_is_finished_and_a_new_one_begun() {
    let sandbox = Sandbox::with(&[]);
    let mut writer = sandbox.writer_of(b"old\n");
    fs::rename(sandbox.path("app.torz"), sandbox.path("app.1.torz")).unwrap();
    writer.feed(b"new\n");
    sandbox.await_decodable("app.torz", b"new\n");
    assert_eq!(sandbox.ok("torz -dc app.1.torz"), b"old\n");
    writer.finish();
}

#[test]
fn an_emptied_log_starts_again() {
    let sandbox = Sandbox::with(&[]);
    let mut writer = sandbox.writer_of(b"old\n");
    sandbox.write("app.torz", b"");
    writer.feed(b"new\n");
    writer.finish();
    assert_eq!(sandbox.ok("torz -dc app.torz"), b"new\n");
}

#[test]
fn a_pipe_is_decoded_piece_by_piece() {
    let sandbox = Sandbox::with(&[]);
    let mut both = sandbox.start("bash -c 'torz --flush-interval 5ms | torz -dc -T4 > out'");
    let mut sent = Vec::new();
    for piece in [&b"one\n"[..], b"tw", &log(600_000), b"three\n"] {
        both.feed(piece);
        sent.extend(piece);
        sandbox.await_file("out", &sent);
    }
    both.finish();
}

#[test]
fn flags_that_make_no_sense_are_usage_errors() {
    let sandbox = Sandbox::with(&[]);
    for (flags, message) in [
        ("--flush-interval soon", "such as 200ms"),
        ("--flush-interval 1s a b", "one input"),
        ("--flush-interval 1s --rm a", "--rm"),
        ("--sync", "--flush-interval"),
        ("--append", "name it with -o"),
        ("--append -d a.torz", "--decompress"),
        ("--follow a.torz", "needs -dc"),
        ("--repack -d a.torz", "--decompress"),
    ] {
        sandbox.exits(2, &format!("torz {flags}"), message);
    }
}
