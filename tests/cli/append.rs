//! `--append`: continuing whole, torn and damaged archives.

use std::io::Write;
use std::time::Duration;

use crate::running::{WRITER, until};
use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise};

#[test]
fn a_whole_archive_is_continued_and_not_rewritten() {
    let sandbox = Sandbox::with(&[]);
    sandbox.ok("torz --append -o app.torz <<< one");
    let before = sandbox.read("app.torz");
    sandbox.ok("torz --append -o app.torz < /dev/null");
    assert_eq!(sandbox.read("app.torz"), before);
    sandbox.ok("echo two > app; torz --append app");
    assert!(sandbox.read("app.torz").starts_with(&before));
    assert_eq!(sandbox.ok("torz -dc app.torz"), b"one\ntwo\n");
}

#[test]
fn a_torn_tail_is_dropped_and_reported() {
    let sandbox = Sandbox::with(&[]);
    let mut writer = sandbox.writer_of(b"kept\n");
    let whole = sandbox.read("app.torz");
    writer.feed(b"torn in two\n");
    sandbox.await_decodable("app.torz", b"kept\ntorn in two\n");
    writer.kill();
    sandbox.write("app.torz", &sandbox.read("app.torz")[..whole.len() + 9]);
    sandbox.exits(
        0,
        "torz --append -o app.torz <<< more",
        "dropped a torn tail of 9 B",
    );
    assert!(sandbox.read("app.torz").starts_with(&whole));
    assert_eq!(sandbox.ok("torz -dc app.torz"), b"kept\nmore\n");
}

#[test]
fn damage_and_other_files_are_left_alone() {
    let options = torz::Options::new().block_size(torz::BlockSize::MIN);
    let mut damaged = torz::compress(&noise(9000), &options).unwrap();
    damaged[4000] ^= 1;
    damaged.truncate(8000);
    for (bytes, message) in [
        (&damaged[..], "damaged"),
        (b"plain text\n", "not a torz archive"),
    ] {
        let sandbox = Sandbox::with(&[("app.torz", bytes)]);
        sandbox.exits(1, "torz --append -f -o app.torz <<< more", message);
        assert_eq!(sandbox.read("app.torz"), bytes);
    }
}

#[test]
fn a_full_disk_is_an_error_that_the_next_writer_mends() {
    let content = noise(50_000);
    let sandbox = Sandbox::with(&[("app", &content)]);
    sandbox.exits(
        1,
        "ulimit -f 20; cat app | torz --block-size 4K --append -o app.torz",
        "cannot write",
    );
    sandbox.exits(0, "torz --append -o app.torz", "torn tail");
    assert_eq!(sandbox.ok("torz -dc app.torz"), content[..4 * 4096]);
}

#[test]
fn a_hundred_kills_lose_no_flushed_byte() {
    let sandbox = Sandbox::with(&[]);
    let (lines, dice) = (log(10_000), noise(300));
    let mut kept = Vec::new();
    for (round, dice) in dice.chunks(3).enumerate() {
        let [delay, size, phase] = [0, 1, 2].map(|at| usize::from(dice[at]));
        let mut writer = sandbox.start(&format!("{WRITER} --block-size 2K -T2"));
        let sent = [format!("round {round}\n").as_bytes(), &lines].concat();
        let (input, mut writes) = (
            writer.0.stdin.as_mut().unwrap(),
            sent.chunks(1 + size * size / 64),
        );
        input.write_all(writes.next().unwrap()).unwrap();
        // One kill in four may come while the writer starts, and mends the last one's work.
        let mut flushed = kept.len();
        if phase % 4 > 0 {
            until("a flush", || {
                flushed = sandbox.decodable("app.torz").len();
                flushed > kept.len()
            });
        }
        for bytes in writes.take(delay % 8) {
            input.write_all(bytes).unwrap();
            std::thread::sleep(Duration::from_micros(delay as u64));
        }
        std::thread::sleep(Duration::from_micros(4 * delay as u64));
        writer.kill();
        let now = sandbox.decodable("app.torz");
        assert!(
            now.len() >= flushed && now.starts_with(&kept),
            "round {round}"
        );
        assert!(sent.starts_with(&now[kept.len()..]), "round {round}");
        kept = now;
    }
    let last = sandbox.run("torz --append -o app.torz");
    assert!(last.status.success(), "{}", text(&last.stderr));
    assert_eq!(sandbox.ok("torz -dc app.torz"), kept);
}
