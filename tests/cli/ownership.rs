//! Changes to an archive that meet a writer, another name of the file, or a sudden end.

use crate::running::{WRITER, until};
use crate::sandbox::Sandbox;
use crate::support::noise;

#[test]
fn a_log_is_not_replaced_under_a_writer_that_started_late() {
    for before in ["true", "echo old | torz -o app.torz"] {
        let here = Sandbox::with(&[]);
        here.ok(before);
        let mut rival = here.start("torz -fo app.torz");
        here.temporary();
        let (writer, logged) = (here.writer_of(b"line\n"), here.decodable("app.torz"));
        rival.0.stdin = None;
        let (status, message) = rival.ended();
        assert!(
            status.code() == Some(1) && message.contains("locked"),
            "{message}"
        );
        writer.finish();
        assert_eq!(
            (here.ok("torz -dc app.torz"), here.names().len()),
            (logged, 1)
        );
    }
}

#[test]
fn a_writer_takes_the_file_that_has_the_name_once_it_has_the_lock() {
    let here = Sandbox::with(&[]);
    here.ok("echo old | torz -o app.torz");
    let slowly = "strace -fo trace -e flock -e inject=flock:delay_enter=500ms:when=1";
    let mut writer = here.start(&format!("{slowly} {WRITER}"));
    until("it is about to lock", || {
        here.run("grep -q flock trace").status.success()
    });
    here.ok("echo new | torz -o other; mv other app.torz");
    writer.feed(b"line\n");
    writer.finish();
    assert_eq!(here.ok("torz -dc app.torz"), b"new\nline\n");
}

#[test]
fn a_log_whose_writer_has_added_nothing_yet_is_not_removed() {
    let here = Sandbox::with(&[]);
    here.ok("echo old | torz -o app.torz");
    here.exits(
        1,
        "flock app.torz torz -d --rm app.torz",
        "still being written",
    );
    assert_eq!(here.names(), ["app", "app.torz"]);
}

#[test]
fn a_repair_reaches_every_name() {
    let here = Sandbox::with(&[("a", &noise(50_000))]);
    here.ok(
        "torz --parity 10% a; head -c -900 a.torz > b.torz; ln b.torz c.torz
        torz --repair b.torz; cmp a.torz c.torz; test b.torz -ef c.torz",
    );
    assert_eq!(here.names(), ["a", "a.torz", "b.torz", "c.torz"]);
}

#[test]
fn a_repair_into_a_pipe_is_checked_on_its_way() {
    let here = Sandbox::with(&[("a", &noise(50_000))]);
    here.ok("torz --parity 10% a; torz -c a >> a.torz; cp a.torz good
        printf X | dd of=a.torz bs=1 seek=999 conv=notrunc status=none
        torz --repair -c a.torz | cmp - good
        printf X | dd of=a.torz bs=1 seek=90000 conv=notrunc status=none");
    here.exits(
        1,
        "torz --repair -c a.torz | cat > out",
        "where it has no parity",
    );
}

#[test]
fn an_addition_that_is_interrupted_leaves_the_archive_as_it_was() {
    let here = Sandbox::with(&[("d/a", b"text"), ("e/big", &noise(400_000))]);
    here.ok("torz d; torz d/a -o log.torz");
    for archive in ["d.torz", "log.torz"] {
        let (before, command) = (
            here.read(archive),
            format!("torz --block-size 16K --append e/big -o {archive}"),
        );
        for fault in ["signal=TERM", "signal=USR1", "signal=ABRT", "error=ENOSPC"] {
            let strace = format!(
                r#"strace -o /dev/null -P "$PWD/{archive}" -e inject=write:{fault}:when=5"#
            );
            assert!(
                !here
                    .run(&format!("ulimit -c 0; {strace} {command}"))
                    .status
                    .success()
            );
            assert!(here.read(archive) == before, "{archive} {fault}");
        }
        let mut refusals = 0;
        for megabytes in (8..200).step_by(4) {
            let script = format!("ulimit -v {megabytes}000; {command} -T2 --long --block-size 4M");
            if here.run(&script).status.success() {
                break;
            }
            assert!(here.read(archive) == before, "{archive} {megabytes} MB");
            refusals += 1;
        }
        assert!(refusals > 0 && here.read(archive).len() > before.len() + 400_000);
    }
}

#[test]
fn a_flush_into_a_log_that_has_just_been_emptied_is_repeated() {
    let here = Sandbox::with(&[("app.torz", b"")]);
    let slowly =
        r#"strace -fo trace -P "$PWD/app.torz" -e write -e inject=write:delay_enter=1s:when=2"#;
    let mut writer = here.start(&format!("{slowly} {WRITER}"));
    writer.feed(b"one\n");
    here.await_decodable("app.torz", b"one\n");
    writer.feed(b"two\n");
    until("it is about to write", || {
        here.ok("grep -c write trace") == b"2\n"
    });
    here.write("app.torz", b"");
    here.await_decodable("app.torz", b"two\n");
    writer.feed(b"three\n");
    writer.finish();
    assert_eq!(here.ok("torz -dc app.torz"), b"two\nthree\n");
}
