//! `-dc --follow`.

use std::fs;
use std::os::unix::process::ExitStatusExt;

use crate::sandbox::Sandbox;
use crate::support::noise;

const FOLLOWER: &str = "torz -dc --follow app.torz > out";

#[test]
fn flushes_and_appends_are_followed_from_an_empty_file() {
    let sandbox = Sandbox::with(&[("app.torz", b"")]);
    let follower = sandbox.start(FOLLOWER);
    let mut writer = sandbox.writer_of(b"one\nt");
    sandbox.await_file("out", b"one\nt");
    writer.feed(b"wo\n");
    writer.finish();
    sandbox.await_file("out", b"one\ntwo\n");
    sandbox.ok("torz --append -o app.torz <<< three");
    sandbox.await_file("out", b"one\ntwo\nthree\n");
    assert_eq!(follower.kill(), "");
}

#[test]
fn a_crash_and_its_mending_repeat_and_lose_nothing() {
    // The next writer leaves the file shorter than the torn one, or longer.
    for more in [b"more\n".to_vec(), noise(9000)[4000..].to_vec()] {
        let sandbox = Sandbox::with(&[("more", &more)]);
        let mut writer = sandbox.writer_of(b"kept\n");
        writer.feed(&noise(2000));
        writer.finish();
        sandbox.write("app.torz", &sandbox.read("app.torz")[..1000]);
        let follower = sandbox.start(FOLLOWER);
        sandbox.await_file("out", b"kept\n");
        follower.signal("STOP");
        sandbox.exits(0, "torz --append -o app.torz more", "torn tail");
        follower.signal("CONT");
        sandbox.await_file("out", &[b"kept\n", &more[..]].concat());
        assert_eq!(follower.kill(), "");
    }
}

#[test]
fn a_renamed_file_is_read_to_its_end_before_the_next() {
    let sandbox = Sandbox::with(&[]);
    sandbox.ok("torz -o app.torz <<< same");
    let follower = sandbox.start(FOLLOWER);
    sandbox.await_file("out", b"same\n");
    sandbox.ok("mv app.torz old.torz; touch app.torz; torz --append -o old.torz <<< late");
    sandbox.await_file("out", b"same\nlate\n");
    sandbox.ok("torz -dc old.torz | torz --append -o app.torz");
    sandbox.await_file("out", b"same\nlate\nsame\nlate\n");
    assert_eq!(follower.kill(), "");
}

#[test]
fn an_emptied_file_is_followed_from_its_start() {
    let sandbox = Sandbox::with(&[]);
    let mut writer = sandbox.writer_of(b"old\n");
    let follower = sandbox.start(FOLLOWER);
    sandbox.await_file("out", b"old\n");
    follower.signal("STOP");
    sandbox.write("app.torz", b"");
    writer.feed(b"new, and longer\n");
    writer.finish();
    follower.signal("CONT");
    sandbox.await_file("out", b"old\nnew, and longer\n");
    assert!(follower.kill().contains("from its start"));
}

#[test]
fn a_repacked_file_is_not_shown_again() {
    let sandbox = Sandbox::with(&[]);
    sandbox.writer_of(b"one\n").finish();
    let follower = sandbox.start(FOLLOWER);
    sandbox.await_file("out", b"one\n");
    sandbox.ok("torz --repack app.torz; torz --append -o app.torz <<< two");
    sandbox.await_file("out", b"one\ntwo\n");
    assert_eq!(follower.kill(), "");
}

#[test]
fn following_ends_with_its_reader_with_a_pipe_and_at_damage() {
    let sandbox = Sandbox::with(&[]);
    sandbox.ok("torz -o app.torz <<< one");
    let mut follower = sandbox.start("torz -dc --follow app.torz");
    std::io::Read::read_exact(&mut follower.0.stdout.take().unwrap(), &mut [0; 4]).unwrap();
    assert_eq!(follower.ended().0.signal(), Some(13));
    assert_eq!(sandbox.ok("cat app.torz | torz -dc --follow"), b"one\n");
    let junk = [sandbox.read("app.torz"), b"other data".to_vec()].concat();
    fs::write(sandbox.path("app.torz"), junk).unwrap();
    assert_eq!(
        sandbox.exits(1, "torz -dc --follow app.torz", "other data"),
        b"one\n"
    );
}
